//! Reads every point of a stretch of a profile, and thins them to what a plot can show.

use std::{collections::HashSet, ops::RangeInclusive};

use anyhow::Result;
use pc_format::{Strip, record::ColorReader};
use pcconv::Monitor;
use pcview::{Aabb, DVec3};

use crate::app::scene::shown::Shown;

const MOST_SAMPLES: usize = 300_000;
/// Thinning starts with this many cells along the stretch.
const FINEST_CELLS: f64 = 8192.0;
/// Plots exaggerate heights, so a cell is this many times as long as it is high.
const CELL_ASPECT: f64 = 4.0;

#[derive(Clone, Copy)]
pub struct Sample {
    /// The distance along the line.
    pub along: f64,
    pub height: f64,
    pub color: Option<[u8; 3]>,
}

#[derive(Clone, PartialEq)]
pub struct ProfileRequest {
    pub shown: Shown,
    pub strip: Strip,
    /// Distances along the line.
    pub stretch: RangeInclusive<f64>,
}

pub struct Samples {
    pub kept: Vec<Sample>,
    /// The points that they stand for.
    pub points: u64,
    /// Once there have been too many, one is kept for each cell.
    cell: f64,
    taken: Option<HashSet<[i64; 2]>>,
}

impl Samples {
    pub fn are_thinned(&self) -> bool {
        self.points > self.kept.len() as u64
    }

    fn add(&mut self, sample: Sample) {
        self.points += 1;
        self.keep_if_new(sample);
        while self.kept.len() > MOST_SAMPLES {
            self.cell *= 2.0;
            self.taken = Some(HashSet::new());
            for sample in std::mem::take(&mut self.kept) {
                self.keep_if_new(sample);
            }
        }
    }

    fn keep_if_new(&mut self, sample: Sample) {
        let cell = [sample.along, sample.height * CELL_ASPECT]
            .map(|value| (value / self.cell).floor() as i64);
        if self.taken.as_mut().is_none_or(|taken| taken.insert(cell)) {
            self.kept.push(sample);
        }
    }
}

/// The box around a stretch of `strip`.
fn reach(strip: &Strip, stretch: &RangeInclusive<f64>) -> Aabb {
    let ends = [stretch.start(), stretch.end()].map(|&distance| strip.place_at(distance));
    let corners = strip
        .line
        .iter()
        .filter(|&&corner| stretch.contains(&strip.distance_along(corner)));
    let places = corners.chain(&ends).map(|&[x, y]| DVec3::new(x, y, 0.0));
    Aabb::around(places).grown(DVec3::new(strip.width, strip.width, 1e30))
}

pub fn gather(
    ProfileRequest {
        shown,
        strip,
        stretch,
    }: &ProfileRequest,
    monitor: Monitor,
) -> Result<Samples> {
    let mut samples = Samples {
        kept: Vec::new(),
        points: 0,
        cell: ((stretch.end() - stretch.start()) / FINEST_CELLS / 2.0).max(1e-9),
        taken: None,
    };
    for (dataset, mut filter) in shown.parts() {
        filter.strip = Some(strip.clone());
        let color = ColorReader::new(dataset.metadata());
        for points in dataset.filtered(shown.query(reach(strip, stretch)), &filter)? {
            let points = points?;
            for (record, position) in points.records().zip(points.positions()) {
                let along = strip.distance_along([position.x, position.y]);
                if stretch.contains(&along) {
                    let color = color.map(|color| color.read(record));
                    samples.add(Sample {
                        along,
                        height: position.z,
                        color,
                    });
                }
            }
            monitor.check()?;
        }
    }
    Ok(samples)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_lone_wire_above_dense_ground() {
        let mut samples = Samples {
            kept: Vec::new(),
            points: 0,
            cell: 1e-3,
            taken: None,
        };
        for index in 0..1_000_000 {
            samples.add(Sample {
                along: f64::from(index % 10_000) / 100.0,
                height: if index == 900_001 {
                    12.0
                } else {
                    f64::from(index / 10_000) / 100.0
                },
                color: None,
            });
        }
        assert!(samples.are_thinned() && samples.kept.len() <= MOST_SAMPLES);
        assert!(samples.kept.iter().any(|sample| sample.height == 12.0));
    }
}
