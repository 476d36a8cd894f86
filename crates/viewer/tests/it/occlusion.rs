//! Skipping the nodes that the last frame hid.

use std::ops::Range;

use pcview::{Aabb, Camera, Cloud, Headless, RendererOptions, Settings};

use crate::support::*;

/// A small blue node at (28, 28, 25), under red roofs that each span some x at a height.
fn roofed(roofs: &[(Range<u32>, f64)]) -> Cloud {
    let sheet = |x: Range<u32>, y: Range<u32>, z: f64, color| -> Vec<Point> {
        let halves =
            |range: Range<u32>| (2 * range.start..2 * range.end).map(|half| f64::from(half) / 2.0);
        halves(x)
            .flat_map(|x| halves(y.clone()).map(move |y| ([x, y, z], color)))
            .collect()
    };
    let roofs: Vec<_> = roofs
        .iter()
        .flat_map(|(x, z)| sheet(x.clone(), 0..64, *z, RED))
        .collect();
    cloud(
        [0.0; 3],
        0.5,
        &[("r", &roofs), ("r077", &sheet(26..30, 26..30, 25.0, BLUE))],
    )
}

fn above(x: f64) -> Camera {
    Camera::looking_at([x, 28.0, 100.0], [x, 28.0, 0.0])
}

/// A renderer whose last frame, from straight above, hid the blue node.
fn covered(cloud: &Cloud, skip_occluded: bool) -> Headless {
    let mut headless = headless(&GPU, cloud, SIZE, RendererOptions::default());
    let settings = &mut headless.renderer.settings;
    settings.min_point_size = 2.6;
    settings.max_point_size = 2.6;
    settings.average_at_rest = false;
    settings.skip_occluded = skip_occluded;
    headless.renderer.converge(&above(28.0), SIZE);
    assert_eq!(Picture::new(headless.picture().unwrap()).count(BLUE), 0);
    headless
}

/// How many pixels are blue in the first frame after a move, and at rest.
fn blue_after(
    mut headless: Headless,
    camera: &Camera,
    change: impl FnOnce(&mut Settings),
) -> [usize; 2] {
    change(&mut headless.renderer.settings);
    headless.renderer.prepare(camera, SIZE);
    let moving = Picture::new(headless.picture().unwrap()).count(BLUE);
    headless.renderer.converge(camera, SIZE);
    [
        moving,
        Picture::new(headless.picture().unwrap()).count(BLUE),
    ]
}

#[test]
fn a_hidden_node_is_skipped_only_while_the_camera_moves() {
    // The gap between two roofs is the one thing that the last frame cannot tell of.
    let cloud = roofed(&[(0..34, 60.0), (34..64, 40.0)]);
    let [moving, resting] = blue_after(covered(&cloud, true), &above(46.0), |_| {});
    assert!(moving == 0 && resting > 4, "{moving}, {resting}");
    assert_eq!(
        blue_after(covered(&cloud, false), &above(46.0), |_| {}),
        [resting; 2]
    );

    let status = covered(&cloud, true).renderer.prepare(&above(29.0), SIZE);
    assert!(
        status.is_reduced && !status.converged,
        "the host is told to prepare again"
    );
}

#[test]
fn a_node_that_comes_into_sight_is_drawn_at_once() {
    let cloud = roofed(&[(0..40, 60.0)]);
    let under_the_roof = Camera::looking_at([28.0, 28.0, 55.0], [28.0, 28.0, 0.0]);
    let mut cut_away = above(28.1);
    cut_away.depth_range = Some((50.0, 100.0));
    let clip = Some(Aabb::new([0.0; 3], [64.0, 64.0, 50.0]));
    for (camera, clip) in [
        (above(62.0), None),
        (under_the_roof, None),
        (cut_away, None),
        (above(28.1), clip),
    ] {
        let [moving, resting] = blue_after(covered(&cloud, true), &camera, |settings| {
            settings.clip = clip
        });
        assert!(
            moving == resting && resting > 4,
            "{camera:?}: {moving}, {resting}"
        );
    }
}
