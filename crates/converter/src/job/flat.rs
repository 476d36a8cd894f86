//! Writes a file that is a list of points, in the order of the inputs and without building a tree.

use std::path::Path;

use pc_format::{IoContext, Metadata};
use rayon::prelude::*;

use super::{own_inputs::check_against_inputs, summary::Summary};
use crate::{
    Error, Inputs, Monitor, Phase, Result, WriteOptions,
    input::{Source, discover},
    output::{Contents, Draft, FileWriter, FlatFormat},
    transform::{Cloud, Pass, Recipe, Survey, with_cloud},
};

/// A piece with more bytes of records than this is not held whole.
const HELD_BYTES: usize = 12 << 20;

pub(crate) fn write_flat(
    inputs: &Inputs,
    output: &Path,
    format: &FlatFormat,
    options: WriteOptions,
    monitor: &Monitor,
) -> Result<Summary> {
    let list = discover(&inputs.list, monitor)?;
    check_against_inputs(output, &list, inputs, monitor)?;
    Draft::check(output, options.overwrite)?;
    let job = FlatJob {
        inputs,
        output,
        format,
        options,
        monitor,
    };
    with_cloud(
        list,
        &Recipe {
            inputs,
            needs_origins: false,
            monitor,
        },
        |cloud| {
            loop {
                if let Some(file) = job.attempt(cloud)? {
                    file.publish()?;
                    return Ok(Summary {
                        bytes: output.metadata().at(output)?.len(),
                        ..Summary::of(cloud)
                    });
                }
                cloud.measure_after_wrong_bounds(monitor)?;
            }
        },
    )
}

struct FlatJob<'a> {
    inputs: &'a Inputs,
    output: &'a Path,
    format: &'a FlatFormat,
    options: WriteOptions,
    monitor: &'a Monitor,
}

impl FlatJob<'_> {
    /// The complete file; or `None` if wrong bounds in a header gave a grid that cannot reach some
    /// point.
    fn attempt(&self, cloud: &mut Cloud) -> Result<Option<Draft>> {
        let Some(mut metadata) = self.describe(cloud)? else {
            return Ok(None);
        };
        let draft = Draft::create(self.output, self.options)?;
        let mut writer = (self.format.create)(draft, &self.contents(cloud, &metadata))?;
        let copy = |pass: &Pass, pieces| copy_in_order(pass, pieces, &mut *writer);
        let Some(survey) = self.pass_over(cloud, Phase::Writing, copy)? else {
            return Ok(None);
        };
        survey.warn_of_shifts(self.monitor);
        metadata.mixed_color_depth = survey.mixed_color_depth;
        self.contents(cloud, &metadata).warn_of_mixed_colors();
        writer.finish().map(Some)
    }

    /// The layout of the records, with their ranges if the format needs those.
    fn describe(&self, cloud: &mut Cloud) -> Result<Option<Metadata>> {
        let mut attributes = cloud.attributes.clone();
        let has_ranges = match &cloud.sources[..] {
            [
                Source {
                    dataset: Some(only),
                    ..
                },
            ] => only.metadata().has_exact_ranges,
            _ => false,
        };
        let needs_ranges = (self.format.needs_ranges)(cloud);
        if needs_ranges && !has_ranges {
            let read_all = |pass: &Pass, pieces| {
                (0..pieces)
                    .into_par_iter()
                    .try_for_each(|piece| pass.read(piece, |_| true, &mut |_| Ok(())))
            };
            let Some(survey) = self.pass_over(cloud, Phase::Measuring, read_all)? else {
                return Ok(None);
            };
            attributes = survey.attributes;
        }
        let mut metadata = Metadata::new(cloud.grid, cloud.bounds(), attributes);
        metadata.points = cloud.points();
        metadata.has_exact_ranges = has_ranges || needs_ranges;
        Ok(Some(metadata))
    }

    /// Lets `read` go through that many pieces.
    fn pass_over(
        &self,
        cloud: &mut Cloud,
        phase: Phase,
        read: impl FnOnce(&Pass, usize) -> Result<()>,
    ) -> Result<Option<Survey>> {
        let pass = Pass::new(cloud, self.monitor.begin(phase, cloud.points())?);
        let result = read(&pass, cloud.pieces());
        let Some(tallies) = pass.finish() else {
            return Ok(None);
        };
        result?;
        cloud.settle(&tallies, self.monitor).map(Some)
    }

    fn contents<'a>(&'a self, cloud: &'a Cloud, metadata: &'a Metadata) -> Contents<'a> {
        Contents {
            cloud,
            metadata,
            corridor: self.inputs.selection.corridor,
            monitor: self.monitor,
        }
    }
}

/// Reads a few pieces at a time on all threads, and writes them in order.
fn copy_in_order(pass: &Pass, pieces: usize, writer: &mut dyn FileWriter) -> Result<()> {
    let at_once = 2 * rayon::current_num_threads();
    for first in (0..pieces).step_by(at_once) {
        let wave = first..pieces.min(first + at_once);
        let held = wave
            .clone()
            .into_par_iter()
            .map(|piece| hold(pass, piece))
            .collect::<Result<Vec<_>>>()?;
        for (piece, records) in wave.zip(held) {
            match records {
                Some(records) => writer.write(&records)?,
                None => stream(pass, piece, writer)?,
            }
        }
    }
    Ok(())
}

/// The records of `piece`, unless they are too many.
fn hold(pass: &Pass, piece: usize) -> Result<Option<Vec<u8>>> {
    let mut held = Vec::new();
    let mut is_too_large = false;
    let result = pass.read(piece, |_| true, &mut |records| {
        is_too_large = held.len() + records.len() > HELD_BYTES;
        if is_too_large {
            return Err(Error::unsupported(
                "a piece",
                "it is too large to hold",
                "Stream it.",
            ));
        }
        held.extend_from_slice(records);
        Ok(())
    });
    if is_too_large {
        Ok(None)
    } else {
        result.map(|()| Some(held))
    }
}

fn stream(pass: &Pass, piece: usize, writer: &mut dyn FileWriter) -> Result<()> {
    let mut held = Vec::new();
    pass.read(piece, |_| true, &mut |records| {
        held.extend_from_slice(records);
        if held.len() >= HELD_BYTES / 2 {
            writer.write(&held)?;
            held.clear();
        }
        Ok(())
    })?;
    writer.write(&held)
}
