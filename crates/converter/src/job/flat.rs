//! Writes a file that is a list of points, in the order of the inputs and without building a tree.

use std::{ops::Range, path::Path};

use pc_format::Metadata;

use super::{in_order::copy_in_order, own_inputs::check_against_inputs, summary::Summary};
use crate::{
    Inputs, Monitor, Phase, Result, WriteOptions,
    input::{Findings, Source, discover},
    output::{Contents, Draft, FlatFormat},
    transform::{Cloud, Pass, Recipe, Survey, for_each_piece, with_cloud},
};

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
            target: format.target,
            findings: Findings::default(),
            monitor,
        },
        |cloud| {
            loop {
                if let Some(file) = job.attempt(cloud)? {
                    return Ok(Summary {
                        bytes: file.publish()?,
                        ..Summary::of(cloud)
                    });
                }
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
        // As text, a byte can take four.
        let most_bytes = cloud
            .points()
            .saturating_mul(4 * cloud.stride() as u64 + 64);
        let draft = Draft::create(self.output, most_bytes, self.options, self.monitor)?;
        let mut writer = (self.format.create)(draft, &self.contents(cloud, &metadata))?;
        let copy = |pass: &Pass, bundles| copy_in_order(pass, bundles, &mut *writer);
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
            let read_all = |pass: &Pass, bundles| {
                for_each_piece(bundles, |piece, ahead| {
                    pass.read(piece, ahead, |_| true, &mut |_| Ok(()))
                })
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

    /// Lets `read` go through the bundles of pieces.
    fn pass_over(
        &self,
        cloud: &mut Cloud,
        phase: Phase,
        read: impl FnOnce(&Pass, Vec<Range<usize>>) -> Result<()>,
    ) -> Result<Option<Survey>> {
        let pass = Pass::new(cloud, self.monitor.begin(phase, cloud.points())?);
        read(&pass, cloud.bundles(cloud.pieces()))?;
        let reading = pass.finish();
        cloud.settle(&reading, self.monitor)
    }

    fn contents<'a>(&'a self, cloud: &'a Cloud, metadata: &'a Metadata) -> Contents<'a> {
        Contents {
            cloud,
            metadata,
            strip: self.inputs.strip(),
            monitor: self.monitor,
        }
    }
}
