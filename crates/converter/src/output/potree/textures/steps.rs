//! Measures a scan's angular steps from its points, which may come in any order and without a grid.

use std::{
    collections::BTreeMap,
    f64::consts::{FRAC_PI_2, PI, TAU},
};

use glam::{DVec2, dvec2};

use super::samples::{self, Sample, Scanned};
use crate::{Result, partition::PointStore};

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

pub(super) fn survey(store: &PointStore, scan: &Scanned) -> Result<Survey> {
    // Windows as wide as they must be if the scan covers the whole sphere.
    let rows = ((scan.count / WINDOW_POINTS / 2).isqrt() as usize).clamp(8, 512);
    let window_of = |angles: DVec2| {
        ((angles.y / PI * rows as f64) as usize).min(rows - 1) * 2 * rows
            + (angles.x / TAU * 2.0 * rows as f64) as usize % (2 * rows)
    };
    let (mut counts, mut ranges, mut seen) = (vec![0u64; 2 * rows * rows], Vec::new(), 0u64);
    samples::read(store, &scan.extents, |samples| {
        for sample in samples {
            counts[window_of(angles(sample))] += 1;
            ranges.extend(
                seen.is_multiple_of(scan.count / 10_000 + 1)
                    .then(|| f64::from(sample.position.length())),
            );
            seen += 1;
        }
        Ok(())
    })?;

    // Of the windows that have points, those a little fuller than the median are the least likely
    // to have gaps.
    let mut occupied: Vec<usize> = (0..counts.len())
        .filter(|&window| counts[window] > 0)
        .collect();
    occupied.sort_by_key(|&window| counts[window]);
    let typical = counts[occupied[occupied.len() * 3 / 4]];
    let crowded: u64 = counts.iter().filter(|&&count| count > 4 * typical).sum();
    let upper = &occupied[occupied.len() / 2..];
    let mut windows: BTreeMap<usize, Vec<DVec2>> = upper
        .iter()
        .step_by(upper.len().div_ceil(WINDOWS))
        .map(|&window| (window, Vec::new()))
        .collect();
    let mut anchors = BTreeMap::new();
    let mut radii = BTreeMap::new();
    samples::read(store, &scan.extents, |samples| {
        for angles in samples.iter().map(angles) {
            let window = window_of(angles);
            let Some(points) = windows.get_mut(&window) else {
                continue;
            };
            // A window that is too full shrinks around its first point.
            let anchor = *anchors.entry(window).or_insert(angles);
            let radius: &mut f64 = radii.entry(window).or_insert(PI);
            points.extend((angles.distance(anchor) <= *radius).then_some(angles));
            while points.len() > 4 * WINDOW_POINTS as usize {
                *radius *= 0.8;
                points.retain(|point| point.distance(anchor) < *radius);
            }
        }
        Ok(())
    })?;

    // The distance to the next point within a narrow wedge along an axis.
    let step = |axis: usize| {
        let next = |points: &[DVec2], from: DVec2| {
            let offsets = points
                .iter()
                .map(|&to| to - from)
                .filter(|d| d[axis] > 1e-7 && d[1 - axis].abs() < 0.3 * d[axis]);
            offsets.map(|d| d[axis]).reduce(f64::min)
        };
        quantile(
            windows
                .values()
                .flat_map(|points| {
                    points
                        .iter()
                        .step_by(points.len() / 100 + 1)
                        .filter_map(|&from| next(points, from))
                })
                .collect(),
            0.5,
        )
    };
    let fallback = (4.0 * PI / scan.count as f64).sqrt().min(0.1);
    Ok(Survey {
        steps: [0, 1].map(|axis| step(axis).unwrap_or(fallback)),
        reach: quantile(ranges, 0.9).unwrap_or(1.0),
        is_uneven: scan.count > 1000 && (2 * crowded > scan.count || occupied.len() <= 2),
    })
}
