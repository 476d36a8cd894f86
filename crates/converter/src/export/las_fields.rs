//! Which of a dataset's attributes go into LAS's standard fields, and which become extra bytes.

use pc_format::{
    Attribute, Metadata, Points, ScalarType,
    internal::{Schema, las::Layout, names::*},
};

use crate::input::same_form;

/// From point format 6 on, the scan angle counts steps of 0.006°. Whole degrees round back exactly.
const STEPS_A_DEGREE: f64 = 1.0 / 0.006;
/// Intensities that reach this lose little by rounding.
const COARSE_INTENSITY: f64 = 32.0;

pub(super) struct Fields {
    /// The dataset's attributes as they are to be read.
    pub view: Vec<Attribute>,
    pub extras: Vec<Attribute>,
    pub fills: Vec<Fill>,
}

/// Gives a standard field what it can hold of an attribute that is kept as extra bytes.
pub(super) struct Fill {
    from: (usize, Attribute),
    to: (usize, ScalarType),
    /// The value times the first, plus the second.
    map: [f64; 2],
    range: (f64, f64),
}

impl Fill {
    pub fn apply(&self, points: &Points, records: &mut [u8]) {
        let Some(stride) = records.len().checked_div(points.len()) else { return };
        let Self { from: (from, attribute), to: (to, scalar), map, range } = self;
        for (source, record) in points.records().zip(records.chunks_exact_mut(stride)) {
            let value = (attribute.value(source, *from, 0) * map[0] + map[1]).round();
            if (range.0..=range.1).contains(&value) && scalar.read(record, *to) == 0.0 {
                scalar.write(record, *to, value);
            }
        }
    }
}

/// The values that an integer field can hold.
fn range_of(field: &Attribute) -> Option<(f64, f64)> {
    let is_nibble = [RETURN_NUMBER, NUMBER_OF_RETURNS].contains(&&*field.name);
    field.scalar.integer_range().map(|range| if is_nibble { (0.0, 15.0) } else { range })
}

fn fits(attribute: &Attribute, field: &Attribute) -> bool {
    let holds = |(low, high): (f64, f64)| {
        let is_whole = attribute.scalar.integer_range().is_some() && !attribute.is_scaled();
        is_whole
            && attribute.min.iter().all(|&min| min >= low)
            && attribute.max.iter().all(|&max| max <= high)
    };
    let is_alike = same_form(attribute, field) && range_of(field) == field.scalar.integer_range();
    attribute.elements == field.elements && (is_alike || range_of(field).is_none_or(holds))
}

/// How intensity is stretched over 16 bits, unless it can be rounded.
fn stretch(attribute: &Attribute) -> Option<[f64; 2]> {
    let [low, high] =
        [&attribute.min, &attribute.max].map(|ends| ends[0] * attribute.scale[0] + attribute.offset[0]);
    let can_round = low >= 0.0 && (COARSE_INTENSITY..=65_535.0).contains(&high);
    let factor = 65_535.0 / (high - low);
    (attribute.name == INTENSITY && !can_round).then_some([factor, -low * factor])
}

impl Fields {
    pub fn new(metadata: &Metadata, standard: &Layout, warn: &dyn Fn(&str)) -> Self {
        let mut fields = Self { view: metadata.attributes.clone(), extras: Vec::new(), fills: Vec::new() };
        for ((at, attribute), seen) in metadata.attributes.placed().zip(&mut fields.view).skip(1) {
            let mut fill = |name: &str, map: [f64; 2]| {
                let (to, field) =
                    standard.attributes.locate(name).filter(|(_, field)| field.elements == 1)?;
                let (from, range) = ((at, attribute.clone()), range_of(field)?);
                fields.fills.push(Fill { from, to: (to, field.scalar), map, range });
                Some(())
            };
            match standard.attributes.locate(&attribute.name) {
                Some((_, field)) if fits(attribute, field) => continue,
                Some(_) => {
                    seen.name = metadata.attributes.unused_name(&format!("source {}", attribute.name));
                    let share = match fill(&attribute.name, stretch(attribute).unwrap_or([1.0, 0.0])) {
                        Some(()) if stretch(attribute).is_some() => "it stretched over 16 bits",
                        Some(()) => "the values that fit, rounded",
                        None => "0",
                    };
                    warn(&format!(
                        "LAS cannot hold its '{}', so the field has {share}; the extra bytes '{}' are exact",
                        attribute.name, seen.name
                    ));
                }
                None if attribute.name != SCAN_ANGLE_RANK => {}
                // Merged files of old and new point formats each have one of the two.
                None if metadata.attribute(SCAN_ANGLE).is_some() => {
                    _ = fill(SCAN_ANGLE, [STEPS_A_DEGREE, 0.0])
                }
                None => {
                    (seen.name, seen.scale) = (SCAN_ANGLE.into(), vec![STEPS_A_DEGREE; attribute.elements]);
                    continue;
                }
            }
            fields.extras.push(seen.clone());
        }
        if metadata.mixed_color_depth && metadata.has_exact_ranges {
            warn(
                "it merges 8-bit and 16-bit colours, which are written as they are; other programs may show the 8-bit ones as black",
            );
        }
        fields
    }
}
