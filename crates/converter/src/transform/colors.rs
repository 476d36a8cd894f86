//! One depth for the colours of all inputs, where the output cannot say that they differ.

use pc_format::{
    ScalarType, names,
    record::{Ranges, Schema},
};
use rayon::prelude::*;

use super::open::Target;
use crate::{
    Monitor, Result, WarningCode,
    input::{ReadAhead, Source},
};

const WHITE_IN_8_BITS: f64 = 255.0;
/// It takes that to 65,535, and can be undone exactly.
const DEEPER: f64 = 257.0;

/// Gives 8-bit colours the scale that makes them 16 bits, if others have as many, or if LAS is made
/// of another format.
pub(super) fn harmonize(sources: &mut [Source], target: Target, monitor: &Monitor) -> Result<()> {
    let has_color = |source: &&mut Source| {
        let rgb = source.attributes.field(names::RGB);
        rgb.is_some_and(|rgb| rgb.attribute.scalar == ScalarType::U16 && !rgb.attribute.is_scaled())
    };
    let mut colored: Vec<&mut Source> = sources.iter_mut().filter(has_color).collect();
    if target == Target::Potree {
        return Ok(());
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
