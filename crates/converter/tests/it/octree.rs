//! The promises about the tree, checked without the converter's own `verify`.

use std::collections::HashMap;

use pc_core::random::Random;
use pc_format::{DVec3, Dataset, Node, record::position_of};
use pcconv::Method;
use proptest::{prelude::*, test_runner::RngSeed};

use crate::support::*;

/// Points in cells of some size, to find the neighbours within that distance.
struct Neighbours {
    cells: HashMap<[i64; 3], Vec<DVec3>>,
    reach: f64,
}

impl Neighbours {
    fn new(points: &[DVec3], reach: f64) -> Self {
        let mut cells = HashMap::<_, Vec<_>>::new();
        points.iter().for_each(|&p| {
            cells
                .entry((p / reach).floor().as_i64vec3().into())
                .or_default()
                .push(p)
        });
        Self { cells, reach }
    }

    fn count(&self, p: DVec3) -> usize {
        let [x, y, z]: [i64; 3] = (p / self.reach).floor().as_i64vec3().into();
        let around = (0..27).filter_map(|i| {
            self.cells
                .get(&[x + i % 3 - 1, y + i / 3 % 3 - 1, z + i / 9 - 1])
        });
        around
            .flatten()
            .filter(|other| other.distance(p) < self.reach)
            .count()
    }
}

/// Checks containment, spacing and coverage below `node`, and returns the node's own points.
fn check(dataset: &Dataset, node: &Node, inherited: &[DVec3], method: Method) -> Vec<DVec3> {
    let own = dataset.read(node).unwrap().positions();
    let bounds = dataset.node_bounds(node).grown(DVec3::splat(1e-8));
    assert!(
        own.iter().all(|&p| bounds.contains(p)),
        "{node:?} has points outside"
    );
    let all: Vec<_> = inherited
        .iter()
        .copied()
        .filter(|&p| bounds.contains(p))
        .chain(own.iter().copied())
        .collect();
    if node.child_mask() == 0 {
        assert!(
            own.len() <= 20_000 || own.iter().all(|&p| p == own[0]),
            "{node:?} is too large a leaf"
        );
        return own;
    }
    let spacing = dataset.metadata().spacing_at(node.key().level());
    let near = Neighbours::new(&own, spacing);
    let cover = Neighbours::new(
        &all,
        spacing
            * if method == Method::Poisson {
                1.02
            } else {
                1.74
            },
    );
    assert!(
        method != Method::Poisson || own.iter().all(|&p| near.count(p) == 1),
        "{node:?} has points too close"
    );
    for child in dataset.children(node).unwrap() {
        assert!(
            check(dataset, &child, &all, method)
                .iter()
                .step_by(97)
                .all(|&p| cover.count(p) > 0),
            "{node:?} leaves a gap"
        );
    }
    own
}

fn convert_and_check(las: &Las, options: &pcconv::Options) -> (Scratch, pcconv::Summary) {
    let scratch = Scratch::new();
    let summary = scratch
        .convert("in.las", las.bytes(false), options)
        .unwrap();
    let dataset = scratch.dataset();
    check(&dataset, &dataset.root(), &[], options.method);
    // Position and intensity, which is random and so tells duplicates apart.
    let identity = |record: &[u8]| (position_of(record), record[12], record[13]);
    let mut ours: Vec<_> = scratch
        .points()
        .iter()
        .flat_map(|points| points.records().map(identity))
        .collect();
    let mut theirs: Vec<_> = las.records.iter().map(|record| identity(record)).collect();
    ours.sort_unstable();
    theirs.sort_unstable();
    assert!(ours == theirs, "points were lost or changed");
    assert_eq!(
        (
            dataset.metadata().grid.scale,
            dataset.metadata().grid.offset
        ),
        (las.scale.into(), las.offset.into())
    );
    (scratch, summary)
}

/// Clusters, each a point, a line, a plane or a solid of any size, anywhere in the range of `i32`.
fn clusters(seed: u64) -> Vec<[i32; 3]> {
    let mut random = Random::new(seed);
    let mut points = Vec::new();
    let spread = 1 << random.below(31);
    for _ in 0..1 + random.below(4) {
        let size = 1 << random.below(31);
        let axes = [(); 3].map(|()| {
            (
                random.below(2 * spread) as i64 - spread as i64,
                if random.below(3) == 0 { 1 } else { size },
            )
        });
        let count = [1, 300, 25_000, 45_000][random.below(4) as usize];
        points.extend(
            (0..count)
                .map(|_| axes.map(|(start, size)| (start + random.below(size) as i64) as i32)),
        );
    }
    points
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Default::default()
    })]

    #[test]
    fn any_cloud_keeps_its_points_and_its_spacing_with_or_without_spilling(
        seed: u64,
        scale in prop::sample::select(vec![[0.01; 3], [0.001, 0.001, 0.00001], [0.1, 0.025, 0.007]]),
        method in prop::sample::select(vec![Method::Poisson, Method::Poisson, Method::Random]),
    ) {
        let las = Las { scale, ..Las::new(0, 0, clusters(seed)) };
        let (scratch, roomy) = convert_and_check(&las, &options(|o| o.method = method));
        let before = checksums(&scratch.path("out"));
        let tight = scratch.convert("in.las", las.bytes(false), &options(|o| (o.method, o.memory) = (method, TIGHT))).unwrap();
        prop_assert!(roomy.spilled_bytes == 0 && tight.spilled_bytes > 0);
        prop_assert_eq!(checksums(&scratch.path("out")), before);
    }
}

/// Wide records make chunks small, so that a modest cloud has every kind of task.
pub fn awkward_cloud() -> Las {
    let dense = terrain(60_000, 3000, 2)
        .into_iter()
        .map(|p| p.map(|c| c + 400_000));
    let pile = std::iter::repeat_n([777_000, 5, 5], 45_000);
    Las::new(
        1,
        400,
        terrain(70_000, 1_000_000, 1)
            .into_iter()
            .chain(dense)
            .chain(pile),
    )
}

#[test]
fn chunks_splits_and_piles_give_the_same_bytes_for_any_threads_and_memory() {
    let las = awkward_cloud();
    let (scratch, summary) = convert_and_check(&las, &options(|o| o.extended = true));
    assert!(summary.chunks > 8, "{}", summary.chunks);
    let expected = checksums(&scratch.path("out"));
    for (threads, memory) in [(1, None), (7, None), (7, TIGHT), (3, Some(300 << 20))] {
        let options =
            options(|o| (o.threads, o.memory, o.extended) = (Some(threads), memory, true));
        pcconv::convert(&[scratch.path("in.las")], scratch.path("out"), &options).unwrap();
        assert_eq!(
            checksums(&scratch.path("out")),
            expected,
            "{threads} threads, {memory:?}"
        );
    }
}

#[test]
fn a_solid_in_random_order_keeps_its_spacing() {
    let mut random = Random::new(3);
    convert_and_check(
        &Las::new(
            0,
            400,
            (0..120_000).map(|_| [(); 3].map(|()| random.below(9000) as i32)),
        ),
        &options(|o| o.spacing = Some(2.5)),
    );
}

#[test]
fn any_spacing_holds_and_an_absurd_one_is_refused() {
    let las = Las::new(0, 0, terrain(50_000, 100_000, 5));
    for spacing in [0.3, 20.0, 5000.0] {
        assert_eq!(
            convert_and_check(&las, &options(|o| o.spacing = Some(spacing)))
                .1
                .spacing,
            spacing
        );
    }
    assert_fails(
        Scratch::new().convert(
            "in.las",
            las.bytes(false),
            &options(|o| o.spacing = Some(1e-6)),
        ),
        &["<Spacing>", "at least"],
    );
}

#[test]
fn coordinates_may_span_all_of_32_bits() {
    let corners = [[i32::MIN; 3], [i32::MAX; 3]];
    convert_and_check(
        &Las {
            scale: [5e-8; 3],
            offset: [0.0; 3],
            ..Las::new(
                0,
                0,
                terrain(30_000, i32::MAX, 6).into_iter().chain(corners),
            )
        },
        &options(|_| {}),
    );
}

#[test]
fn a_far_stray_is_kept_and_warned_of() {
    let las = Las::new(
        0,
        0,
        terrain(30_000, 10_000, 7)
            .into_iter()
            .chain([[2_000_000_000, 0, 0]]),
    );
    assert_warns(
        &convert_and_check(&las, &options(|_| {})).1,
        "1 stray point",
    );
}
