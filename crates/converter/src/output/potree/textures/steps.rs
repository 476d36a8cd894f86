//! Measures a scan's angular steps from its points, which may come in any order and without a grid.

use std::{
    collections::BTreeMap,
    f64::consts::{FRAC_PI_2, PI, TAU},
};

use glam::{DVec2, dvec2};
use rayon::prelude::*;

use super::samples::{self, Sample, Scanned};
use crate::{Result, blob::Extent, partition::PointStore};

/// How many windows the steps are measured in, and about how many points each should hold.
const WINDOWS: usize = 24;
const WINDOW_POINTS: u64 = 400;

pub(super) struct Survey {
    /// The angles between samples, across and up.
    pub steps: [f64; 2],
    /// The distance within which nine tenths of the points lie.
    pub reach: f64,
    /// Whether the points crowd into some directions, as they do not when a scanner sweeps evenly.
    pub is_uneven: bool,
}

/// Azimuth from 0 to 2π, and elevation from 0 to π.
fn angles(sample: &Sample) -> DVec2 {
    let p = sample.position.as_dvec3();
    dvec2(
        p.y.atan2(p.x) + PI,
        p.z.atan2(p.truncate().length()) + FRAC_PI_2,
    )
}

fn quantile(mut values: Vec<f64>, share: f64) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get((values.len() as f64 * share) as usize).copied()
}

/// Cuts the sphere into windows, as wide as they must be if the scan covers all of it.
#[derive(Clone, Copy)]
struct WindowGrid {
    rows: usize,
}

impl WindowGrid {
    fn of(scan: &Scanned) -> Self {
        Self {
            rows: ((scan.count / WINDOW_POINTS / 2).isqrt() as usize).clamp(8, 512),
        }
    }

    fn windows(self) -> usize {
        2 * self.rows * self.rows
    }

    fn window_of(self, angles: DVec2) -> usize {
        let Self { rows } = self;
        let row = ((angles.y / PI * rows as f64) as usize).min(rows - 1);
        row * 2 * rows + (angles.x / TAU * 2.0 * rows as f64) as usize % (2 * rows)
    }
}

/// The directions in one window. If it is too full, it shrinks around its first point.
struct Window {
    anchor: DVec2,
    radius: f64,
    points: Vec<DVec2>,
}

impl Window {
    fn around(anchor: DVec2) -> Self {
        Self {
            anchor,
            radius: PI,
            points: Vec::new(),
        }
    }

    fn add(&mut self, angles: DVec2) {
        if angles.distance(self.anchor) <= self.radius {
            self.points.push(angles);
        }
        while self.points.len() > 4 * WINDOW_POINTS as usize {
            self.radius *= 0.8;
            self.points
                .retain(|point| point.distance(self.anchor) < self.radius);
        }
    }

    /// For some of its points, the distance to the next within a narrow wedge along `axis`.
    fn steps(&self, axis: usize) -> impl Iterator<Item = f64> {
        let next = move |&from: &DVec2| {
            let offsets = self.points.iter().map(|&to| to - from);
            offsets
                .filter(|offset| offset[axis] > 1e-7 && offset[1 - axis].abs() < 0.3 * offset[axis])
                .map(|offset| offset[axis])
                .reduce(f64::min)
        };
        let some = self.points.iter().step_by(self.points.len() / 100 + 1);
        some.filter_map(next)
    }
}

/// Visits the samples in order, each with its angles, which all threads work out.
fn for_each_sample(
    store: &PointStore,
    extents: &[Extent],
    mut visit: impl FnMut(&Sample, DVec2),
) -> Result<()> {
    let mut all_angles = Vec::new();
    samples::read(store, extents, |samples| {
        let each = samples.par_iter().with_min_len(256).map(angles);
        each.collect_into_vec(&mut all_angles);
        for (sample, &angles) in samples.iter().zip(&all_angles) {
            visit(sample, angles);
        }
        Ok(())
    })
}

pub(super) fn survey(store: &PointStore, scan: &Scanned) -> Result<Survey> {
    let grid = WindowGrid::of(scan);
    let mut counts = vec![0u64; grid.windows()];
    let mut ranges = Vec::new();
    let mut is_measured = (0..scan.count / 10_000 + 1).map(|turn| turn == 0).cycle();
    for_each_sample(store, &scan.extents, |sample, angles| {
        counts[grid.window_of(angles)] += 1;
        if is_measured.next() == Some(true) {
            ranges.push(f64::from(sample.position.length()));
        }
    })?;

    let mut occupied: Vec<usize> = (0..counts.len())
        .filter(|&window| counts[window] > 0)
        .collect();
    occupied.sort_by_key(|&window| counts[window]);
    let typical = counts[occupied[occupied.len() * 3 / 4]];
    let crowded: u64 = counts.iter().filter(|&&count| count > 4 * typical).sum();

    // Windows that are a little fuller than the median are the least likely to have gaps.
    let upper = &occupied[occupied.len() / 2..];
    let mut is_chosen = vec![false; grid.windows()];
    for &window in upper.iter().step_by(upper.len().div_ceil(WINDOWS)) {
        is_chosen[window] = true;
    }
    let mut windows = BTreeMap::new();
    for_each_sample(store, &scan.extents, |_, angles| {
        let window = grid.window_of(angles);
        if is_chosen[window] {
            let new = || Window::around(angles);
            windows.entry(window).or_insert_with(new).add(angles);
        }
    })?;

    let step = |axis: usize| {
        let steps = windows.values().flat_map(|window| window.steps(axis));
        quantile(steps.collect(), 0.5)
    };
    let fallback = (4.0 * PI / scan.count as f64).sqrt().min(0.1);
    Ok(Survey {
        steps: [0, 1].map(|axis| step(axis).unwrap_or(fallback)),
        reach: quantile(ranges, 0.9).unwrap_or(1.0),
        is_uneven: scan.count > 1000 && (2 * crowded > scan.count || occupied.len() <= 2),
    })
}
