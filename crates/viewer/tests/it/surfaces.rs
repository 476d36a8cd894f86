//! Close views with the default settings: surfaces close, and all else stays what it is.

use std::{ops::Range, sync::LazyLock};

use pc_core::random::Random;
use pcview::{
    Camera, Cloud, DVec3, Expansion, Projection, RendererOptions, Settings, View, wgpu::Features,
};

use crate::support::*;

const WIDE: [u32; 2] = [480, 270];
const GREY: [u8; 3] = [128; 3];
const FOLLOWING: [Expansion; 2] = [Expansion::Forward, Expansion::Compute];

/// 10 points a square metre at random places, in a square of 60 m.
fn ground(height: impl Fn(f64, f64) -> f64) -> Vec<Point> {
    let mut random = Random::new(5);
    let point = |_| {
        let [x, y] = [(); 2].map(|()| random.range(0.0, 60.0));
        ([x, y, height(x, y)], GREY)
    };
    (0..36_000).map(point).collect()
}

static FIELD: LazyLock<Cloud> = LazyLock::new(|| converted(&ground(|_, _| 0.0)));

fn standing() -> Camera {
    Camera::looking_at([30.0, 20.0, 1.7], [30.0, 30.0, 0.0])
}

fn looking_down(height: f64) -> Camera {
    Camera::looking_at([30.0, 30.0, height], [30.0, 30.0, 0.0])
}

struct Shot {
    picture: Picture,
    view: View,
}

impl Shot {
    fn of(cloud: &Cloud, camera: &Camera, change: impl FnOnce(&mut Settings)) -> Self {
        let mut headless = headless(&GPU, cloud, WIDE, Default::default());
        headless.renderer.settings.min_spacing = Settings::default().min_spacing;
        change(&mut headless.renderer.settings);
        headless.renderer.converge(camera, WIDE);
        Self {
            picture: Picture::new(headless.picture().unwrap()),
            view: headless.renderer.view(camera, WIDE),
        }
    }

    fn at(&self, point: impl Into<DVec3>) -> [u8; 3] {
        let pixel = self.view.project(point.into()).0.as_uvec2();
        let start = 4 * (pixel.y * WIDE[0] + pixel.x) as usize;
        self.picture.rgba[start..][..3].try_into().unwrap()
    }

    /// The pixels below the one that shows `point`.
    fn below(&self, point: [f64; 3]) -> Picture {
        let row = self.view.project(point.into()).0.y as usize;
        Picture::new(self.picture.rgba[4 * row * WIDE[0] as usize..].to_vec())
    }

    /// The share of a rectangle of the ground that is drawn.
    fn coverage(&self, x: Range<f64>, y: Range<f64>) -> f64 {
        let steps = |range: Range<f64>| {
            (0..20).map(move |n| range.start + (range.end - range.start) * f64::from(n) / 19.0)
        };
        let places = steps(x).flat_map(|x| steps(y.clone()).map(move |y| [x, y, 0.0]));
        places.filter(|&place| self.at(place) != BLACK).count() as f64 / 400.0
    }
}

fn share_of_holes(picture: &Picture) -> f64 {
    picture.count(BLACK) as f64 / (picture.rgba.len() / 4) as f64
}

/// The root of the mean squared difference from the ground's grey.
fn false_texture(picture: &Picture) -> f64 {
    let greys = picture.rgba.chunks(4).map(|pixel| pixel[0]);
    let drawn: Vec<_> = greys.filter(|&grey| grey > 0).collect();
    let squares = drawn
        .iter()
        .map(|&grey| f64::from(grey.abs_diff(GREY[0])).powi(2));
    (squares.sum::<f64>() / drawn.len() as f64).sqrt()
}

#[test]
fn a_field_seen_from_head_height_is_closed_and_lighting_adds_no_texture() {
    let noisy = converted(&ground(|x, y| 0.03 * (x * 7919.0 + y * 4271.0).sin()));
    // Without it, lighting sees the rim of every disc of a noisy scan.
    let blends_depth = GPU.device.features().contains(Features::FLOAT32_BLENDABLE);
    for expansion in FOLLOWING {
        for (cloud, is_smooth) in [(&*FIELD, true), (&noisy, blends_depth)] {
            let shot = Shot::of(cloud, &standing(), |settings| {
                settings.eye_dome = 1.0;
                settings.expansion = Some(expansion);
            });
            let near = shot.below([30.0, 40.0, 0.0]);
            let holes = share_of_holes(&near);
            assert!(holes < 0.005, "{expansion:?}: {holes}");
            let texture = false_texture(&near);
            assert!(
                texture < if is_smooth { 3.0 } else { 8.0 },
                "{expansion:?}: {texture}"
            );
        }
    }
}

#[test]
fn lighting_still_outlines_a_step_and_shades_a_slope() {
    let terrain = converted(&ground(
        |x, _| if x < 30.0 { 3.0 } else { (x - 35.0).max(0.0) },
    ));
    let mut camera = looking_down(50.0);
    camera.projection = Projection::Orthographic(16.0);
    let shot = Shot::of(&terrain, &camera, |settings| settings.eye_dome = 1.0);
    let grey = |x| shot.at([x, 30.0, 0.0])[0];
    let near_step = (0..40).map(|n| grey(29.5 + 0.04 * f64::from(n)));
    let darkest = near_step.filter(|&grey| grey > 0).min().unwrap();
    assert!(darkest < 100, "{darkest}");
    assert!(grey(25.0) > 125 && grey(33.0) > 125 && (105..120).contains(&grey(40.0)));
}

#[test]
fn a_gap_stays_open_and_an_edge_stays_where_it_is() {
    let mut points = ground(|_, _| 0.0);
    let is_in_gap = |x: f64, y: f64| (24.0..26.5).contains(&x) && (27.0..33.0).contains(&y);
    points.retain(|&([x, y, _], _)| x < 36.0 && !is_in_gap(x, y));
    let shot = Shot::of(&converted(&points), &looking_down(9.0), |_| {});
    assert_eq!(shot.coverage(24.7..25.8, 28.0..32.0), 0.0);
    // The points are 0.32 m apart.
    assert_eq!(shot.coverage(36.55..37.5, 26.0..34.0), 0.0);
    assert!(shot.coverage(35.2..35.7, 26.0..34.0) > 0.95);
}

#[test]
fn a_wire_is_a_thin_line_and_a_stray_is_a_dot() {
    let mut points = ground(|_, _| 0.0);
    points.extend((0..200).map(|n| ([0.3 * f64::from(n), 31.0, 6.0], RED)));
    points.push(([30.0, 29.0, 5.0], BLUE));
    let cloud = converted(&points);
    for expansion in FOLLOWING {
        let shot = Shot::of(&cloud, &looking_down(9.0), |s| {
            s.expansion = Some(expansion)
        });
        let is_red = |n: &u32| shot.at([28.0 + 0.01 * f64::from(*n), 31.0, 6.0]) == RED;
        assert_eq!((0..400).filter(is_red).count(), 400, "{expansion:?}");
        assert!(
            shot.picture.count(RED) <= 3 * WIDE[0] as usize,
            "{expansion:?}"
        );
        assert!((1..=4).contains(&shot.picture.count(BLUE)), "{expansion:?}");
    }
}

#[test]
fn noise_that_fills_the_air_is_not_drawn_as_discs() {
    // The fewer there are in a node, the likelier they lie in a plane.
    for count in (100..=300).step_by(20) {
        let mut random = Random::new(count as u64);
        let mut points = ground(|_, _| 0.0);
        let noise = |_| ([60.0, 60.0, 50.0].map(|side| random.range(3.0, side)), BLUE);
        points.extend((0..count).map(noise));
        let camera = Camera::looking_at([30.0, -10.0, 30.0], [30.0, 30.0, 20.0]);
        let picture = Shot::of(&converted(&points), &camera, |_| {}).picture;
        let pixels: Vec<_> = picture
            .rgba
            .chunks(4)
            .map(|pixel| pixel[..3] == BLUE)
            .collect();
        let blue_runs = pixels.split(|&is_blue| !is_blue).map(<[bool]>::len);
        let widest = blue_runs.max().unwrap();
        assert!(
            picture.count(BLUE) > count && widest <= 8,
            "{count}: {widest}"
        );
    }
}

#[test]
fn a_size_that_the_user_sets_is_obeyed() {
    let mut points = ground(|_, _| 0.0);
    points.push(([30.0, 30.0, 1.0], BLUE));
    let cloud = converted(&points);
    let shot = |change: fn(&mut Settings)| Shot::of(&cloud, &looking_down(3.0), change).picture;
    let limited = shot(|settings| settings.max_point_size = 4.0);
    assert!(share_of_holes(&limited) > 0.95 && (10..=16).contains(&limited.count(BLUE)));
    assert!(share_of_holes(&shot(|settings| settings.point_scale = 0.3)) > 0.5);
    let blue = shot(|settings| settings.min_point_size = 10.0).count(BLUE);
    assert!((70..=90).contains(&blue), "{blue}");
}

#[test]
fn a_surface_that_is_seen_edge_on_is_an_unbroken_line() {
    let mut camera = Camera::looking_at([30.0, -50.0, 0.0], [30.0, 30.0, 0.0]);
    camera.projection = Projection::Orthographic(4.0);
    let shot = Shot::of(&FIELD, &camera, |_| {});
    assert_eq!(shot.coverage(27.0..33.0, 30.0..30.0), 1.0);
    assert!(share_of_holes(&shot.picture) > 0.95);
}

#[test]
fn a_budget_below_the_roots_size_leaves_no_holes() {
    for budget in [10, 100, 1000, 5000] {
        let shot = Shot::of(&FIELD, &standing(), |settings| settings.budget = budget);
        let holes = share_of_holes(&shot.below([30.0, 40.0, 0.0]));
        assert!(holes < 0.005, "{budget}: {holes}");
    }
}

#[test]
fn a_thinned_root_of_rough_ground_leaves_no_holes_either() {
    let rough = converted(&ground(|x, y| 1.5 * (x * 7919.0 + y * 4271.0).sin()));
    let shot = Shot::of(&rough, &looking_down(20.0), |settings| {
        settings.budget = 100
    });
    assert!(
        share_of_holes(&shot.picture) < 0.005,
        "{}",
        share_of_holes(&shot.picture)
    );
}

#[test]
fn the_ground_closes_when_the_class_that_grew_on_it_is_hidden() {
    // A point's class is its green.
    let mut points = ground(|_, _| 0.0);
    for (_, color) in points.iter_mut().step_by(2) {
        *color = [128, 3, 128];
    }
    let mut headless = headless(&GPU, &converted(&points), WIDE, Default::default());
    for hidden in [[].into(), [3].into()] {
        headless.renderer.settings.hidden_classes = hidden;
        headless.renderer.converge(&looking_down(9.0), WIDE);
        let holes = share_of_holes(&Picture::new(headless.picture().unwrap()));
        assert!(holes < 0.01, "{holes}");
    }
}

#[test]
fn a_node_whose_children_find_no_room_is_closed_itself() {
    let mut options = RendererOptions::default();
    options.gpu_cache = 200_000;
    let mut headless = headless(&GPU, &FIELD, WIDE, options);
    let status = headless.renderer.converge(&looking_down(3.0), WIDE);
    let holes = share_of_holes(&Picture::new(headless.picture().unwrap()));
    assert!(status.nodes == 1 && holes < 0.005, "{status:?}: {holes}");
}

/// Compute drops the discs and the nodes that near discs hide, and must drop nothing else.
#[test]
fn compute_agrees_with_forward_in_a_street() {
    let folder = tempfile::tempdir().unwrap();
    let cloud = town(&folder.path().join("town"), 400_000, false);
    let bounds = cloud.bulk_bounds();
    for place in [[0.1, 0.1, 0.2], [0.5, 0.3, 0.3], [0.9, 0.6, 0.25]] {
        let eye = bounds.min + bounds.size() * DVec3::from(place);
        let camera = Camera::looking_at(eye, bounds.center().with_z(eye.z));
        let [forward, compute] = FOLLOWING
            .map(|expansion| Shot::of(&cloud, &camera, |s| s.expansion = Some(expansion)).picture);
        assert!(share_of_holes(&forward) < 0.7);
        // Of the small splats, compute blends only the front one of each pixel.
        let error = compute.error(&forward);
        assert!(error < 1.5, "{place:?}: {error}");
        let holes = share_of_holes(&compute) - share_of_holes(&forward);
        assert!(holes.abs() < 0.002, "{place:?}: {holes}");
    }
}
