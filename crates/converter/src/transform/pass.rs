//! One reading of all points, which checks what the headers said of them.

use std::{
    path::PathBuf,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use pc_format::{
    Aabb, Attribute, names,
    record::{Ranges, Schema, Sink},
};

use serde::{Deserialize, Serialize};

use super::{
    cloud::{Cloud, Measurement},
    sample::PositionSample,
};
use crate::{Monitor, Result, WarningCode, input::ReadAhead, lock, monitor::Meter};

/// What a pass showed of one source.
#[derive(Clone, Serialize, Deserialize)]
struct Tally {
    points: u64,
    /// On the common grid.
    ranges: Ranges,
    /// Where the points lie on the source's own grid, which reaches them all.
    own_bounds: Aabb,
    largest_shift: f64,
}

impl Tally {
    fn blank(attributes: &[Attribute]) -> Self {
        Self {
            points: 0,
            ranges: Ranges::new(attributes),
            own_bounds: Aabb::EMPTY,
            largest_shift: 0.0,
        }
    }

    fn add(&mut self, other: &Self) {
        self.points += other.points;
        self.ranges.merge(&other.ranges);
        self.own_bounds = self.own_bounds.union(&other.own_bounds);
        self.largest_shift = self.largest_shift.max(other.largest_shift);
    }
}

/// What a pass showed of the sources of a cloud.
#[derive(Serialize, Deserialize)]
pub(crate) struct Reading {
    tallies: Vec<Tally>,
    /// Whether a point lay outside the stated bounds, so that not all were passed on.
    has_outlier: bool,
    pub sample: PositionSample,
}

impl Reading {
    pub fn blank(cloud: &Cloud) -> Self {
        Self {
            tallies: vec![Tally::blank(&cloud.attributes); cloud.sources.len()],
            has_outlier: false,
            sample: PositionSample::default(),
        }
    }

    /// Takes in the tallies of an excerpt, whose sources come from `first_source` on.
    pub fn add(&mut self, first_source: usize, excerpt: &Self) {
        let pairs = self.tallies[first_source..]
            .iter_mut()
            .zip(&excerpt.tallies);
        pairs.for_each(|(own, other)| own.add(other));
        self.has_outlier |= excerpt.has_outlier;
    }
}

pub(crate) struct Pass<'a> {
    pub cloud: &'a Cloud,
    meter: Meter<'a>,
    blank: Tally,
    reading: Mutex<Reading>,
    has_found_outlier: AtomicBool,
}

impl<'a> Pass<'a> {
    pub fn new(cloud: &'a Cloud, meter: Meter<'a>) -> Self {
        Self {
            cloud,
            meter,
            blank: Tally::blank(&cloud.attributes),
            reading: Mutex::new(Reading::blank(cloud)),
            has_found_outlier: AtomicBool::new(false),
        }
    }

    /// Gives the records of `piece` to `sink`. From the first batch whose box, in steps of the grid, is
    /// not allowed, the pass only measures. A piece counts once it has been read to its end.
    pub fn read(
        &self,
        piece: usize,
        ahead: &mut ReadAhead,
        is_allowed: impl Fn(&Aabb) -> bool,
        sink: Sink,
    ) -> Result<()> {
        let Cloud { grid, sources, .. } = self.cloud;
        let stride = self.cloud.stride();
        let mut tally = self.blank.clone();
        let mut sample = PositionSample::default();
        let shift = self.cloud.read(piece, ahead, &mut |records| {
            let count = (records.len() / stride) as u64;
            tally.ranges.add(records);
            tally.points += count;
            sample.draw(piece, records, stride, grid);
            if count > 0 && !is_allowed(&tally.ranges.steps()) {
                self.has_found_outlier.store(true, Relaxed);
            }
            if !self.has_found_outlier.load(Relaxed) {
                sink(records)?;
            }
            self.meter.advance(count)
        })?;

        let source = self.cloud.source_of(piece);
        let moved_from = shift.bounds_on(&sources[source].grid);
        tally.own_bounds = moved_from.unwrap_or_else(|| tally.ranges.world(grid));
        tally.largest_shift = shift.largest;
        let mut reading = lock(&self.reading);
        reading.tallies[source].add(&tally);
        if shift.overflowed {
            self.has_found_outlier.store(true, Relaxed);
        } else {
            reading.sample.merge(sample);
        }
        Ok(())
    }

    pub fn finish(self) -> Reading {
        let mut reading = self
            .reading
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        reading.has_outlier = self.has_found_outlier.into_inner();
        reading.sample.thin();
        reading
    }
}

/// The source whose points moved farthest on their way to the common grid.
struct LargestShift {
    source: PathBuf,
    distance: f64,
}

/// What a whole pass showed.
pub(crate) struct Survey {
    /// With the ranges of all points.
    pub attributes: Vec<Attribute>,
    pub mixed_color_depth: bool,
    largest_shift: Option<LargestShift>,
}

impl Survey {
    pub fn warn_of_shifts(&self, monitor: &Monitor) {
        let Some(LargestShift { source, distance }) = &self.largest_shift else {
            return;
        };
        let message = format!(
            "no 32-bit grid holds all inputs exactly, so points moved; the largest shift, in this file, is \
             {distance:.3e}. Convert the files one by one to keep them exact"
        );
        monitor
            .about(source.display())
            .warn(WarningCode::PointsMoved, message);
    }
}

impl Cloud {
    /// Takes over what a whole pass found, and warns where the headers were wrong. `None` says that
    /// they were too wrong for the pass to be of any other use.
    pub fn settle(&mut self, reading: &Reading, monitor: &Monitor) -> Result<Option<Survey>> {
        let tallies = &reading.tallies;
        let found = tallies.iter().map(|tally| Measurement {
            points: tally.points,
            bounds: tally.own_bounds,
        });
        if reading.has_outlier {
            return self.correct_wrong_bounds(found, monitor).map(|()| None);
        }
        self.correct(found.enumerate(), monitor)?;

        let mut all = Ranges::new(&self.attributes);
        tallies.iter().for_each(|tally| all.merge(&tally.ranges));
        let shifts = self
            .sources
            .iter()
            .zip(tallies)
            .filter(|(_, tally)| tally.largest_shift > 0.0);
        let largest_shift = shifts
            .map(|(source, tally)| LargestShift {
                source: source.path.clone(),
                distance: tally.largest_shift,
            })
            .max_by(|a, b| a.distance.total_cmp(&b.distance));
        Ok(Some(Survey {
            attributes: self.attributes_with(&all),
            mixed_color_depth: self.has_mixed_color_depth(tallies),
            largest_shift,
        }))
    }

    fn attributes_with(&self, ranges: &Ranges) -> Vec<Attribute> {
        let mut attributes = self.attributes.clone();
        ranges.apply(&self.grid, &mut attributes);
        attributes
    }

    fn has_mixed_color_depth(&self, tallies: &[Tally]) -> bool {
        let brightest = |tally: &Tally| {
            self.attributes_with(&tally.ranges)
                .field(names::RGB)?
                .attribute
                .max
                .iter()
                .copied()
                .reduce(f64::max)
        };
        let peaks: Vec<f64> = tallies.iter().filter_map(brightest).collect();
        self.sources.iter().any(|source| source.has_mixed_colors)
            || peaks.iter().any(|&peak| peak > 255.0)
                && peaks.iter().any(|&peak| peak > 0.0 && peak <= 255.0)
    }
}
