//! Which of a cloud's attributes go into LAS's standard fields, and which become extra bytes.

use std::ops::RangeInclusive;

use pc_format::{
    Attribute, Metadata, ScalarType,
    las::{Description, standard_attributes},
    names::*,
    record::{Field, Schema},
};

use crate::{
    Result,
    transform::{Layout, Remap},
};

/// From point format 6 on, the scan angle counts steps of 0.006°. Whole degrees round back exactly.
pub(crate) const STEPS_A_DEGREE: f64 = 1.0 / 0.006;
/// An attribute that does not fit the field of its name is kept as extra bytes, under this and that
/// name.
pub(crate) const EXACT_PREFIX: &str = "source ";
/// In bytes, of extra bytes.
const LONGEST_NAME: usize = 32;
/// Intensities that reach this lose little by rounding.
const COARSE_INTENSITY: f64 = 32.0;

/// Turns a cloud's records into those of a LAS file.
pub(in crate::output) struct FieldMap {
    /// The file's layout, with a blank header.
    pub description: Description,
    /// What the standard fields cannot hold.
    pub warnings: Vec<String>,
    pub source_stride: usize,
    remap: Option<Remap>,
    fills: Vec<Fill>,
}

impl FieldMap {
    pub fn new(metadata: &Metadata, point_format: u8) -> Result<Self> {
        let standard = standard_attributes(point_format).unwrap_or_default();
        let mut sorter = Sorter {
            all: &metadata.attributes,
            standard: &standard,
            extra_bytes: Vec::new(),
            fills: Vec::new(),
            warnings: Vec::new(),
        };
        let mut seen_as = vec![Attribute::position()];
        seen_as.extend(
            metadata
                .attributes
                .fields()
                .skip(1)
                .map(|field| sorter.place(field)),
        );

        let grid = metadata.grid;
        let description = Description::new(point_format, sorter.extra_bytes, grid)?;
        Ok(Self {
            remap: Remap::new(
                Layout {
                    attributes: &seen_as,
                    grid,
                },
                Layout {
                    attributes: description.attributes(),
                    grid,
                },
                0,
            ),
            description,
            warnings: sorter.warnings,
            source_stride: metadata.record_size(),
            fills: sorter.fills,
        })
    }

    /// `records` laid out as the description's attributes; in `buffer`, unless they are so already.
    pub fn apply<'a>(&self, records: &'a [u8], buffer: &'a mut Vec<u8>) -> &'a [u8] {
        let Some(remap) = &self.remap else {
            return records;
        };
        remap.apply(records, buffer, &mut Default::default());
        let stride = self.description.attributes().stride();
        for fill in &self.fills {
            let pairs = records
                .chunks_exact(self.source_stride)
                .zip(buffer.chunks_exact_mut(stride));
            pairs.for_each(|(old, new)| fill.apply(old, new));
        }
        buffer
    }
}

/// A value times `factor`, plus `addend`.
#[derive(Clone, Copy)]
struct Linear {
    factor: f64,
    addend: f64,
}

impl Linear {
    const IDENTITY: Self = Self {
        factor: 1.0,
        addend: 0.0,
    };

    fn of(attribute: &Attribute) -> Self {
        Self {
            factor: attribute.scale[0],
            addend: attribute.offset[0],
        }
    }

    fn apply(self, value: f64) -> f64 {
        value * self.factor + self.addend
    }
}

/// Gives a standard field what it can hold of an attribute that is kept as extra bytes.
struct Fill {
    old_offset: usize,
    old_type: ScalarType,
    old_scaling: Linear,
    change: Linear,
    new_offset: usize,
    new_type: ScalarType,
    range: RangeInclusive<f64>,
}

impl Fill {
    fn apply(&self, old: &[u8], new: &mut [u8]) {
        let value = self
            .old_scaling
            .apply(self.old_type.read(old, self.old_offset));
        let value = self.change.apply(value).round();
        if self.range.contains(&value) && self.new_type.read(new, self.new_offset) == 0.0 {
            self.new_type.write(new, self.new_offset, value);
        }
    }
}

/// The values that an integer field can hold.
fn range_of(field: &Attribute) -> Option<RangeInclusive<f64>> {
    let is_nibble = [RETURN_NUMBER, NUMBER_OF_RETURNS].contains(&&*field.name);
    field
        .scalar
        .integer_range()
        .map(|range| if is_nibble { 0.0..=15.0 } else { range })
}

fn fits(attribute: &Attribute, field: &Attribute) -> bool {
    let is_whole = attribute.scalar.integer_range().is_some() && !attribute.is_scaled();
    let holds = |range: RangeInclusive<f64>| {
        is_whole
            && attribute
                .min
                .iter()
                .chain(&attribute.max)
                .all(|end| range.contains(end))
    };
    let is_alike = attribute.has_form_of(field) && range_of(field) == field.scalar.integer_range();
    attribute.elements == field.elements && (is_alike || range_of(field).is_none_or(holds))
}

/// How intensity is stretched over 16 bits, unless it can be rounded.
fn stretch(attribute: &Attribute) -> Option<Linear> {
    let low = Linear::of(attribute).apply(attribute.min[0]);
    let high = Linear::of(attribute).apply(attribute.max[0]);
    let can_round = low >= 0.0 && (COARSE_INTENSITY..=65_535.0).contains(&high);
    let factor = 65_535.0 / (high - low);
    (attribute.name == INTENSITY && !can_round).then_some(Linear {
        factor,
        addend: -low * factor,
    })
}

/// Finds a place for one attribute after another.
struct Sorter<'a> {
    all: &'a [Attribute],
    standard: &'a [Attribute],
    extra_bytes: Vec<Attribute>,
    fills: Vec<Fill>,
    warnings: Vec<String>,
}

impl Sorter<'_> {
    /// Returns the attribute with the name and the scale of its place in the file.
    fn place(&mut self, ours: Field) -> Attribute {
        let mut attribute = ours.attribute.clone();
        match self.standard.field(&attribute.name) {
            Some(field) if fits(&attribute, field.attribute) => return attribute,
            Some(_) => attribute.name = self.approximate(ours),
            None if attribute.name != SCAN_ANGLE_RANK => {}
            // Merged files of old and new point formats each have one of the two.
            None if self.all.field(SCAN_ANGLE).is_some() => {
                self.fills.extend(self.fill(
                    ours,
                    SCAN_ANGLE,
                    Linear {
                        factor: STEPS_A_DEGREE,
                        addend: 0.0,
                    },
                ));
            }
            None => {
                attribute.name = SCAN_ANGLE.into();
                attribute.scale.fill(STEPS_A_DEGREE);
                return attribute;
            }
        }
        if attribute.name.len() > LONGEST_NAME {
            let name = &attribute.name;
            self.warnings.push(format!(
                "LAS cannot hold the name '{name}', so it lost its middle"
            ));
        }
        self.extra_bytes.push(attribute.clone());
        attribute
    }

    /// Gives the field of its name what that can hold. Returns the name for the exact values.
    fn approximate(&mut self, ours: Field) -> String {
        let name = &ours.attribute.name;
        let exact_name = self.all.unused_name(&format!("{EXACT_PREFIX}{name}"));
        let stretch = stretch(ours.attribute);
        let fill = self.fill(ours, name, stretch.unwrap_or(Linear::IDENTITY));
        let share = match (&fill, stretch) {
            (Some(_), Some(_)) => "it stretched over 16 bits",
            (Some(_), None) => "the values that fit, rounded",
            (None, _) => "0",
        };
        self.warnings.push(format!(
            "LAS cannot hold its '{name}', so the field has {share}; the extra \
             bytes '{exact_name}' are exact"
        ));
        self.fills.extend(fill);
        exact_name
    }

    /// `None` unless the standard field `name` is one integer.
    fn fill(&self, ours: Field, name: &str, change: Linear) -> Option<Fill> {
        let field = self
            .standard
            .field(name)
            .filter(|field| field.attribute.elements == 1)?;
        Some(Fill {
            old_offset: ours.offset,
            old_type: ours.attribute.scalar,
            old_scaling: Linear::of(ours.attribute),
            change,
            new_offset: field.offset,
            new_type: field.attribute.scalar,
            range: range_of(field.attribute)?,
        })
    }
}
