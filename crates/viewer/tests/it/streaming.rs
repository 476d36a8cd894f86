//! Loading, the caches, the extended format, and what happens when files are damaged.

use std::{collections::HashMap, fs};

use pc_core::{
    augmented::ExactPoint,
    frustum::Frustum,
    lod::{CutNode, Parent},
    masks::{ListBoxes, ListNode, masks},
    random::Random,
};
use pc_format::{
    Query,
    extended::{Channel, ExactList, ListBuilder},
    record::position_of,
};
use pcview::{Camera, Cloud, DVec3, RendererOptions, View, Warning, WarningKind};

use crate::support::*;

/// Compute blends its large splats in any order, so its half floats round differently each time.
const REPEATABLE: Option<pcview::Expansion> = Some(pcview::Expansion::Delayed);

fn close_up(cloud: &Cloud, x: f64, y: f64) -> Camera {
    let bounds = cloud.bulk_bounds();
    let target = bounds.min + bounds.size() * DVec3::new(x, y, 0.2);
    Camera::looking_at(target + DVec3::new(1.0, -4.0, 22.0), target)
}

#[test]
fn each_point_of_the_cut_is_drawn_exactly_once_while_children_come_and_go() {
    let folder = tempfile::tempdir().unwrap();
    let cloud = town(&folder.path().join("town"), 300_000, false);
    let dataset = cloud.dataset();
    let mut random = Random::new(1);
    let builder = ListBuilder::new(dataset.clone(), &Channel::Intensity);
    let mut cut: Vec<CutNode<pc_format::Node>> = Vec::new();
    let mut lists: Vec<ExactList> = Vec::new();
    for node in dataset.nodes(Query::all()).map(Result::unwrap) {
        let parent = cut
            .iter()
            .position(|other| Some(other.node.key()) == node.key().parent())
            .map(|index| Parent {
                index,
                octant: node.key().octant(),
            });
        lists.push(
            builder
                .build(
                    &node,
                    parent.map(|parent| lists[parent.index].inherited(parent.octant)),
                )
                .unwrap(),
        );
        let cube = dataset.node_bounds(&node);
        cut.push(match parent {
            Some(parent) => cut[parent.index].child(node, parent),
            None => CutNode::root(node, cube, cube, 1.0),
        });
    }
    let grid = dataset.metadata().grid;
    for round in 0..12 {
        let camera = if round % 2 == 0 {
            pcview::overview(std::slice::from_ref(&cloud), SIZE)
        } else {
            close_up(&cloud, random.unit(), random.unit())
        };
        let view = View::new(&camera, SIZE, &dataset.metadata().cube);
        let loaded: Vec<bool> = (0..cut.len())
            .map(|index| index == 0 || random.unit() < 0.7)
            .collect();
        let tight = |list: &ExactList| {
            pcview::Aabb::new(grid.world(list.info().min), grid.world(list.info().max))
        };
        let list = |index: usize| loaded[index].then_some(lists[index].info().occupancy);
        let nodes = cut
            .iter()
            .enumerate()
            .map(|(index, node)| ListNode::new(node.parent, list(index)));
        let masks = masks(
            nodes,
            |index| ListBoxes::new(cut[index].cube, tight(&lists[index])),
            &Frustum::new(&view, 0.0, None),
        );

        // Each position's count in the cut, less its count in the draws.
        let mut balance = HashMap::<[i32; 3], i32>::new();
        for (index, masks) in masks.iter().enumerate() {
            let has_ancestors =
                std::iter::successors(Some(index), |&i| cut[i].parent.map(|parent| parent.index))
                    .all(|i| loaded[i]);
            assert_eq!(masks.is_some(), has_ancestors);
            let Some(masks) = masks else { continue };
            dataset
                .read(&cut[index].node)
                .unwrap()
                .records()
                .for_each(|record| *balance.entry(position_of(record)).or_default() += 1);
            let drawn = lists[index]
                .info()
                .ranges(masks.render())
                .flatten()
                .map(|i| lists[index].points()[i as usize]);
            drawn.for_each(|point: ExactPoint| *balance.entry(point.position).or_default() -= 1);
        }
        for (position, undrawn) in balance {
            let (pixel, depth) = view.project(grid.world(position));
            let is_in_view =
                depth > view.near && pixel.min_element() >= 0.0 && pixel.max_element() <= 64.0;
            assert!(
                undrawn == 0 || undrawn > 0 && !is_in_view,
                "round {round}: {position:?} is off by {undrawn}"
            );
        }
    }
}

#[test]
fn plain_and_extended_give_the_same_picture_and_damage_falls_back() {
    let folder = tempfile::tempdir().unwrap();
    let plain = town(&folder.path().join("plain"), 300_000, false);
    let extended = town(&folder.path().join("extended"), 300_000, true);
    assert!(extended.is_extended() && !plain.is_extended());
    let camera = close_up(&plain, 0.4, 0.4);
    for budget in [1, 100, 1000, 3000, 6000, 40_000, 100_000, 1_000_000] {
        let [a, b] = [&plain, &extended].map(|cloud| {
            render(cloud, &camera, |settings| {
                settings.budget = budget;
                settings.expansion = REPEATABLE;
            })
        });
        assert!(a.error(&b) < 0.01, "budget {budget}: {}", a.error(&b));
        let holes = render(&plain, &camera, |s| s.budget = budget).count(BLACK);
        assert!(holes < 40, "budget {budget}: {holes} holes");
    }
    let expected = render(&plain, &camera, |s| s.expansion = REPEATABLE);
    type Damage = fn(&mut Vec<u8>);
    let damages: [(&str, Damage, &str); 5] = [
        ("metadata.json", |b| b.push(b'\n'), "stale"),
        ("augmented.bin", |b| b.truncate(9000), "truncated"),
        ("augmented.bin", |b| b[99] ^= 1, "damaged"),
        ("augmented.idx", |b| b[75] ^= 1, "damaged"),
        ("augmented.idx", |b| b[8] = 9, "newer"),
    ];
    for (name, damage, word) in damages {
        let path = folder.path().join("extended").join(name);
        let whole = fs::read(&path).unwrap();
        let mut bytes = fs::read(&path).unwrap();
        damage(&mut bytes);
        fs::write(&path, bytes).unwrap();
        let mut headless = headless(
            &GPU,
            &Cloud::open(folder.path().join("extended")).unwrap(),
            SIZE,
            RendererOptions::default(),
        );
        headless.renderer.settings.expansion = REPEATABLE;
        headless.renderer.converge(&camera, SIZE);
        let typed = headless.renderer.take_typed_warnings();
        let kinds: Vec<_> = typed.iter().map(Warning::kind).collect();
        let warnings: Vec<_> = typed.iter().map(Warning::to_string).collect();
        assert!(
            warnings.len() == 1
                && warnings[0].contains(word)
                && kinds == [WarningKind::ExtendedFiles],
            "{warnings:?}"
        );
        assert!(Picture::new(headless.picture().unwrap()).error(&expected) < 0.01);
        fs::write(&path, whole).unwrap();
    }
}

#[test]
fn uploads_and_caches_keep_their_limits_on_a_looping_path() {
    let folder = tempfile::tempdir().unwrap();
    let cloud = town(&folder.path().join("town"), 2_000_000, false);
    let mut options = RendererOptions::default();
    options.gpu_cache = 4 << 20;
    options.cpu_cache = 2 << 20;
    let mut headless = headless(&GPU, &cloud, SIZE, options);
    headless.renderer.settings.budget = 120_000;
    headless.renderer.settings.upload_cap = 50_000;
    headless.renderer.settings.expansion = REPEATABLE;
    let stops =
        [(0.1, 0.1), (0.9, 0.1), (0.9, 0.9), (0.1, 0.9)].map(|(x, y)| close_up(&cloud, x, y));
    let mut pictures = Vec::new();
    for camera in stops.iter().cycle().take(12) {
        let mut uploaded = 0;
        loop {
            let status = headless.renderer.prepare(camera, SIZE);
            assert!(
                status.uploaded_points <= 50_000 && status.points <= 120_000,
                "{status:?}"
            );
            assert!(
                status.gpu_bytes <= 4 << 20 && status.cpu_bytes <= 2 << 20,
                "{status:?}"
            );
            uploaded += status.uploaded_points;
            if status.converged {
                break;
            }
            std::thread::yield_now();
        }
        assert!(
            uploaded > 0,
            "the caches are too small to have kept this stop"
        );
        pictures.push(Picture::new(headless.picture().unwrap()));
        assert!(
            !headless.renderer.prepare(camera, SIZE).changed,
            "a still camera draws nothing more"
        );
    }
    assert!((4..12).all(|stop| pictures[stop].error(&pictures[stop - 4]) < 0.01));
    assert_eq!(headless.renderer.take_warnings(), [""; 0]);

    headless.renderer.settings.budget = 2_000_000;
    let status = headless
        .renderer
        .converge(&pcview::overview(&[cloud], SIZE), SIZE);
    assert!(
        status.points > 100_000
            && status.gpu_bytes <= 4 << 20
            && headless.renderer.take_warnings()[0].contains("GPU cache")
    );
}

#[test]
fn a_node_that_fails_is_reported_once_and_the_rest_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let whole = town(&folder.path().join("town"), 300_000, false);
    let camera = pcview::overview(&[whole], SIZE);
    let path = folder.path().join("town/hierarchy.bin");
    let mut hierarchy = fs::read(&path).unwrap();
    hierarchy[22 + 13] = 1;
    fs::write(path, hierarchy).unwrap();
    let mut headless = headless(
        &GPU,
        &Cloud::open(folder.path().join("town")).unwrap(),
        SIZE,
        RendererOptions::default(),
    );
    for budget in [300_000, 299_000] {
        headless.renderer.settings.budget = budget;
        assert!((150_000..290_000).contains(&headless.renderer.converge(&camera, SIZE).points));
    }
    let warnings = headless.renderer.take_warnings();
    assert!(
        warnings.len() == 1
            && warnings[0].contains("octree.bin")
            && warnings[0].contains("Node r0 "),
        "{warnings:?}"
    );
}

#[test]
fn a_deep_tree_loads_its_hierarchy_and_the_first_view_ignores_a_stray() {
    let bulk: Vec<Point> = (0..400)
        .map(|i| {
            (
                [f64::from(i % 20) * 0.002, f64::from(i / 20) * 0.002, 0.0],
                RED,
            )
        })
        .collect();
    let cloud = cloud(
        [0.0; 3],
        0.5,
        &[("r", &[([60.0; 3], BLUE)]), ("r0000000000", &bulk)],
    );
    let picture = render(
        &cloud,
        &pcview::overview(std::slice::from_ref(&cloud), SIZE),
        |_| {},
    );
    assert!(picture.count(RED) > 1000, "{}", picture.count(RED));
}
