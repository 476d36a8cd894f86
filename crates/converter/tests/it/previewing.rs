//! The first look at scans that are yet to be converted.

use std::{collections::HashSet, time::Duration};

use pc_core::{Camera, View};
use pc_format::{Dataset, Query};
use pcconv::{Options, Scene};

use crate::support::*;

/// Each point by its coordinates and its time, in thousandths.
fn fingerprints(dataset: &Dataset) -> HashSet<[i64; 4]> {
    let mut all = HashSet::new();
    for points in dataset.query(Query::all()).map(Result::unwrap) {
        for (position, time) in points
            .positions()
            .into_iter()
            .zip(points.values("gps-time").unwrap())
        {
            all.insert(
                [position.x, position.y, position.z, time]
                    .map(|value| (value * 1e3).round() as i64),
            );
        }
    }
    all
}

#[test]
fn a_preview_has_true_points_and_fills_in_where_a_view_looks() {
    let scratch = Scratch::new();
    let options = Options::default();
    pcconv::synthesize(
        Scene::Town,
        scratch.path("town.laz"),
        1_200_000,
        1,
        &options,
    )
    .unwrap();
    pcconv::convert(
        &[scratch.path("town.laz")],
        scratch.path("town.las"),
        &options,
    )
    .unwrap();
    pcconv::convert(&[scratch.path("town.laz")], scratch.path("out"), &options).unwrap();
    let all = fingerprints(&scratch.dataset());
    let bounds = scratch.dataset().metadata().bounds();
    let spot = bounds.center().with_z(bounds.min.z);
    let from_above = Camera::looking_at(spot + pcconv::DVec3::new(0.0, -1.0, 60.0), spot);
    let view = View::new(&from_above, [300, 300], &bounds);

    for (name, first_points) in [("town.laz", 24..=26), ("town.las", 48..=52)] {
        let mut preview = pcconv::preview(&[scratch.path(name)], &options).unwrap();
        assert!(preview.outlines()[0].min.distance(bounds.min) < 1e-6);
        let first = fingerprints(&preview.dataset().unwrap());
        assert!(
            first_points.contains(&first.len()) && first.is_subset(&all),
            "{}",
            first.len()
        );

        while preview.fill_in(&view, Duration::ZERO).unwrap() {}
        let filled = preview.dataset().unwrap();
        assert_eq!(
            filled.metadata().projection,
            scratch.dataset().metadata().projection
        );
        let filled = fingerprints(&filled);
        let is_in_view = |point: &[i64; 4]| (point[0] as f64 / 1e3 - spot.x).abs() < 40.0;
        assert!(filled.len() > 5000 && filled.is_subset(&all));
        assert!(filled.difference(&first).all(is_in_view));
    }
}

#[test]
fn text_has_no_preview() {
    let scratch = Scratch::new();
    let text = scratch.write("a.xyz", "1 2 3\n");
    assert_fails(
        pcconv::preview(&[text], &Options::default()),
        &["only local LAS"],
    );
}
