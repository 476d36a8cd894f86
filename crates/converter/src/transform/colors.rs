//! One depth for the colours of all inputs, where the output cannot say that they differ.

use std::sync::Arc;

use pc_format::{
    ScalarType, names,
    record::{Ranges, Schema, Sink, get, put},
};
use rayon::prelude::*;

use super::open::Target;
use crate::{
    Monitor, Result, WarningCode,
    input::{Question, ReadAhead, Reader, Source},
};

const WHITE_IN_8_BITS: f64 = 255.0;
/// It takes that to 65,535, and can be undone exactly.
const DEEPER: f64 = 257.0;

/// Gives 8-bit colours the scale that makes them 16 bits, if others have as many, or if LAS is made
/// of another format.
pub(super) fn harmonize(sources: &mut [Source], target: Target, monitor: &Monitor) -> Result<()> {
    if matches!(target, Target::Potree | Target::Tiles) {
        return Ok(());
    }
    let has_color = |source: &&mut Source| {
        let rgb = source.attributes.field(names::RGB);
        rgb.is_some_and(|rgb| rgb.attribute.scalar == ScalarType::U16 && !rgb.attribute.is_scaled())
    };
    let mut colored: Vec<&mut Source> = sources.iter_mut().filter(has_color).collect();
    for source in colored.iter_mut().filter(|source| source.has_mixed_colors) {
        deepen_dark_points(source, monitor);
    }
    let must_be_deep = |source: &Source| target != Target::Table && !source.is_from_las;
    let is_any_deep = colored.len() > 1
        && (colored.iter().any(|source| must_be_deep(source))
            || colored.par_iter().any(|source| starts_deep(source)));
    let deepen = |source: &mut &mut Source| {
        let is_due = (is_any_deep || must_be_deep(source)) && is_shallow(source, monitor)?;
        if is_due {
            source.rescale(names::RGB, DEEPER, 0.0);
        }
        Ok(is_due)
    };
    let deepened: Vec<bool> = colored.par_iter_mut().map(deepen).collect::<Result<_>>()?;
    let unexpected = colored
        .iter()
        .zip(deepened)
        .filter(|(source, is_deepened)| *is_deepened && !must_be_deep(source));
    let unexpected: Vec<&Source> = unexpected.map(|(source, _)| &**source).collect();
    let message = "colours of 8 bits were multiplied by 257, to match the 16 bits of the others";
    Source::warn_of_all(&unexpected, WarningCode::ValuesHarmonized, message, monitor);
    Ok(())
}

/// A dataset that merged both depths no longer says which point had which.
pub(super) fn deepen_dark_points(source: &mut Source, monitor: &Monitor) {
    let Some(rgb) = source.attributes.field(names::RGB) else {
        return;
    };
    source.reader = Arc::new(Deepened {
        reader: source.reader.clone(),
        stride: source.attributes.stride(),
        rgb_offset: rgb.offset,
    });
    source.has_mixed_colors = false;
    let is_rgb = |attribute: &&mut pc_format::Attribute| attribute.name == names::RGB;
    for rgb in source.attributes.iter_mut().filter(is_rgb) {
        rgb.max.fill(WHITE_IN_8_BITS * DEEPER);
    }
    let message = "it merges 8-bit and 16-bit colours; every colour with no channel above 255 was \
                   taken for 8 bits, and multiplied by 257";
    let warner = monitor.about(source.path.display());
    warner.warn(WarningCode::MixedColorDepth, message);
}

struct Deepened {
    reader: Arc<dyn Reader>,
    stride: usize,
    rgb_offset: usize,
}

impl Reader for Deepened {
    fn pieces(&self) -> usize {
        self.reader.pieces()
    }

    fn read(&self, piece: usize, ahead: &mut ReadAhead, sink: Sink) -> Result<()> {
        let mut changed = Vec::new();
        self.reader.read(piece, ahead, &mut |records| {
            records.clone_into(&mut changed);
            for record in changed.chunks_exact_mut(self.stride) {
                let color: [u16; 3] = get(record, self.rgb_offset);
                if color
                    .iter()
                    .all(|&channel| channel <= WHITE_IN_8_BITS as u16)
                {
                    put(
                        record,
                        self.rgb_offset,
                        color.map(|channel| channel * DEEPER as u16),
                    );
                }
            }
            sink(&changed)
        })
    }
}

fn brightest(source: &Source, ranges: Option<&Ranges>) -> f64 {
    let mut attributes = source.attributes.clone();
    ranges.inspect(|ranges| ranges.apply(&source.grid, &mut attributes));
    let rgb = attributes.field(names::RGB);
    rgb.map_or(0.0, |rgb| {
        rgb.attribute.max.iter().copied().fold(0.0, f64::max)
    })
}

/// Whether its first points prove 16 bits. One that cannot be read is reported later.
fn starts_deep(source: &Source) -> bool {
    let first = (!source.has_ranges)
        .then(|| source.peek(0, false).ok())
        .flatten();
    brightest(source, first.as_ref()) > WHITE_IN_8_BITS
}

/// Only all points can prove 8 bits.
fn is_shallow(source: &Source, monitor: &Monitor) -> Result<bool> {
    if source.has_ranges || starts_deep(source) {
        return Ok(!starts_deep(source));
    }
    let question = Question::HasShallowColors;
    source.findings.recall(&source.path, question, || {
        has_no_deep_point(source, monitor)
    })
}

fn has_no_deep_point(source: &Source, monitor: &Monitor) -> Result<bool> {
    let mut ranges = Ranges::new(&source.attributes);
    for piece in 0..source.reader.pieces() {
        source
            .reader
            .read(piece, &mut ReadAhead::default(), &mut |records| {
                ranges.add(records);
                monitor.check()
            })?;
        if brightest(source, Some(&ranges)) > WHITE_IN_8_BITS {
            return Ok(false);
        }
    }
    Ok(true)
}
