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

use super::cloud::{Cloud, Measurement};
use crate::{Error, Monitor, Result, WarningCode, input::ReadAhead, lock, monitor::Meter};

/// What a pass showed of one source.
#[derive(Clone)]
pub(crate) struct Tally {
    points: u64,
    ranges: Ranges,
    largest_shift: f64,
}

pub(crate) struct Pass<'a> {
    cloud: &'a Cloud,
    meter: Meter<'a>,
    no_ranges: Ranges,
    tallies: Mutex<Vec<Tally>>,
    has_found_outlier: AtomicBool,
}

impl<'a> Pass<'a> {
    pub fn new(cloud: &'a Cloud, meter: Meter<'a>) -> Self {
        let no_ranges = Ranges::new(&cloud.attributes);
        let blank = Tally {
            points: 0,
            ranges: no_ranges.clone(),
            largest_shift: 0.0,
        };
        let tallies = Mutex::new(vec![blank; cloud.sources.len()]);
        Self {
            cloud,
            meter,
            no_ranges,
            tallies,
            has_found_outlier: AtomicBool::new(false),
        }
    }

    /// Gives the records of `piece` to `sink`. It fails at the first batch whose box, in steps of
    /// the grid, is not allowed. A piece counts only once it has been read to its end.
    pub fn read(
        &self,
        piece: usize,
        ahead: &mut ReadAhead,
        is_allowed: impl Fn(&Aabb) -> bool,
        sink: Sink,
    ) -> Result<()> {
        let stride = self.cloud.stride();
        let mut ranges = self.no_ranges.clone();
        let mut points = 0;
        let shift = self.cloud.read(piece, ahead, &mut |records| {
            let count = (records.len() / stride) as u64;
            ranges.add(records);
            points += count;
            if count > 0 && !is_allowed(&ranges.steps()) {
                return Err(self.give_up());
            }
            sink(records)?;
            self.meter.advance(count)
        })?;
        if shift.overflowed {
            return Err(self.give_up());
        }
        let tally = &mut lock(&self.tallies)[self.cloud.source_of(piece)];
        tally.points += points;
        tally.ranges.merge(&ranges);
        tally.largest_shift = tally.largest_shift.max(shift.largest);
        Ok(())
    }

    fn give_up(&self) -> Error {
        self.has_found_outlier.store(true, Relaxed);
        Error::damaged("the inputs", "a point lies outside the bounds")
    }

    /// One tally for each source; or `None` if the pass gave up, because the stated bounds were
    /// wrong.
    pub fn finish(self) -> Option<Vec<Tally>> {
        let tallies = self
            .tallies
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        (!self.has_found_outlier.into_inner()).then_some(tallies)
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
    /// Takes over what a whole pass found, and warns where the headers were wrong.
    pub fn settle(&mut self, tallies: &[Tally], monitor: &Monitor) -> Result<Survey> {
        let grid = self.grid;
        let found = tallies.iter().map(|tally| Measurement {
            points: tally.points,
            bounds: tally.ranges.world(&grid),
        });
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
        Ok(Survey {
            attributes: self.attributes_with(&all),
            mixed_color_depth: self.has_mixed_color_depth(tallies),
            largest_shift,
        })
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
