//! The descriptions of the bytes that follow a point's standard fields.

use super::{Vlr, Warn};
use crate::{
    Attribute,
    ScalarType::{self, *},
    WarningCode,
    model::{
        bytes::{put, text_of},
        schema::Schema,
    },
};

const DESCRIPTOR: usize = 192;
/// By type code, from 1. Codes 11 to 30 are the same as pairs and triples.
const TYPES: [ScalarType; 10] = [U8, I8, U16, I16, U32, I32, U64, I64, F32, F64];
/// The type code of plain bytes, whose number stands in place of the options.
const UNTYPED: u8 = 0;
const CODE_AT: usize = 2;
const OPTIONS_AT: usize = 3;
const NAME_AT: usize = 4;
const DESCRIPTION_AT: usize = 160;
const TEXT_BYTES: usize = 32;

/// A list of one number for each element, which a descriptor has if the `bit` of its options is set.
#[derive(Clone, Copy)]
struct Property {
    bit: u8,
    at: usize,
}

const NO_DATA: Property = Property { bit: 1, at: 40 };
#[cfg(feature = "laz")]
const MIN: Property = Property { bit: 2, at: 64 };
#[cfg(feature = "laz")]
const MAX: Property = Property { bit: 4, at: 88 };
const SCALE: Property = Property { bit: 8, at: 112 };
const OFFSET: Property = Property { bit: 16, at: 136 };

/// The names that laspy gives to standard fields. It cannot open a file that has one twice.
const TAKEN_NAMES: [&str; 17] = [
    "X",
    "Y",
    "Z",
    "intensity",
    "bit_fields",
    "raw_classification",
    "classification",
    "classification_flags",
    "user_data",
    "scan_angle",
    "scan_angle_rank",
    "point_source_id",
    "gps_time",
    "red",
    "green",
    "blue",
    "nir",
];

impl Property {
    fn read(self, descriptor: &[u8], scalar: ScalarType, element: usize) -> Option<f64> {
        let is_there = descriptor[CODE_AT] != UNTYPED && descriptor[OPTIONS_AT] & self.bit != 0;
        let number = is_there.then(|| widest(scalar).read(descriptor, self.at + 8 * element));
        number.filter(|number| number.is_finite())
    }

    fn write(self, descriptor: &mut [u8], scalar: ScalarType, element: usize, number: f64) {
        descriptor[OPTIONS_AT] |= self.bit;
        widest(scalar).write(descriptor, self.at + 8 * element, number);
    }
}

/// The type in which a descriptor states numbers of this one.
fn widest(scalar: ScalarType) -> ScalarType {
    match scalar {
        U8 | U16 | U32 | U64 => U64,
        I8 | I16 | I32 | I64 => I64,
        F32 | F64 => F64,
    }
}

fn name_of(descriptor: &[u8]) -> String {
    text_of(&descriptor[NAME_AT..][..TEXT_BYTES])
}

fn descriptors(vlrs: &[Vlr]) -> impl Iterator<Item = &[u8]> {
    let records = vlrs.iter().filter(|vlr| vlr.describes_extra_bytes());
    records.flat_map(|vlr| vlr.data.chunks_exact(DESCRIPTOR))
}

/// Some writers add a field by adding a record that lists the old ones again. This makes one record
/// of such.
pub(super) fn merge_repeats(vlrs: &mut Vec<Vlr>, warn: Warn) {
    let mut merged: Vec<&[u8]> = Vec::new();
    let mut has_repeats = false;
    for record in vlrs.chunks(1) {
        let earlier = merged.len();
        for descriptor in descriptors(record) {
            let is_same = |other: &&[u8]| {
                other[CODE_AT] == descriptor[CODE_AT] && name_of(other) == name_of(descriptor)
            };
            match merged[..earlier].iter().any(is_same) {
                true => has_repeats = true,
                false => merged.push(descriptor),
            }
        }
    }
    if has_repeats {
        let message = "its records describe some extra bytes twice; the repeats were ignored";
        warn(WarningCode::WrongExtraBytes, message.into());
        let record = record_of(merged.concat());
        vlrs.retain(|vlr| !vlr.describes_extra_bytes());
        vlrs.push(record);
    }
}

fn record_of(descriptors: Vec<u8>) -> Vlr {
    Vlr::new("LASF_Spec", 4, "Extra bytes", descriptors)
}

fn attribute_of(descriptor: &[u8], name: String) -> Attribute {
    let mut attribute = match usize::from(descriptor[CODE_AT]).checked_sub(1) {
        None => Attribute::new(name, U8, descriptor[OPTIONS_AT].into()),
        Some(index) => Attribute::new(name, TYPES[index % 10], (index / 10 + 1).min(3)),
    };
    attribute.description = text_of(&descriptor[DESCRIPTION_AT..]);
    let elements = 0..attribute.elements;
    for element in elements.clone() {
        let scale = SCALE.read(descriptor, F64, element);
        attribute.scale[element] = scale.filter(|&scale| scale != 0.0).unwrap_or(1.0);
        attribute.offset[element] = OFFSET.read(descriptor, F64, element).unwrap_or(0.0);
    }
    let no_data = |element| match NO_DATA.read(descriptor, attribute.scalar, element)? {
        number if attribute.scalar == F32 => {
            Some(f64::from(number as f32)).filter(|single| single.is_finite())
        }
        number => attribute
            .scalar
            .integer_range()
            .is_none_or(|range| range.contains(&number))
            .then_some(number),
    };
    attribute.no_data = elements
        .map(no_data)
        .collect::<Option<_>>()
        .unwrap_or_default();
    attribute
}

/// Appends attributes for `length` extra bytes. Whatever no record describes is kept as plain
/// bytes.
pub(super) fn append(attributes: &mut Vec<Attribute>, mut length: usize, vlrs: &[Vlr], warn: Warn) {
    for descriptor in descriptors(vlrs) {
        if length == 0 {
            break;
        }
        let attribute = attribute_of(descriptor, attributes.unused_name(&name_of(descriptor)));
        if descriptor[CODE_AT] > 30 || attribute.size() > length {
            let message = format!(
                "the description of the extra bytes '{}' is wrong; they are kept undescribed",
                attribute.name
            );
            warn(WarningCode::WrongExtraBytes, message);
            break;
        }
        length -= attribute.size();
        attributes.extend((attribute.elements > 0).then_some(attribute));
    }
    if length > 0 {
        attributes.push(Attribute::new(
            attributes.unused_name("extra bytes"),
            U8,
            length,
        ));
    }
}

/// The record that describes `attributes` as extra bytes.
pub(super) fn describe_extra_bytes(attributes: &[Attribute]) -> Vlr {
    let mut data = Vec::new();
    let mut names = Vec::new();
    for attribute in attributes {
        for mut descriptor in unnamed_descriptors(attribute) {
            let name = unused_short_name(&attribute.name, &names);
            for (at, text) in [(NAME_AT, &name), (DESCRIPTION_AT, &attribute.description)] {
                let text = &text.as_bytes()[..text.floor_char_boundary(TEXT_BYTES)];
                descriptor[at..at + text.len()].copy_from_slice(text);
            }
            names.push(name);
            data.extend(descriptor);
        }
    }
    record_of(data)
}

/// LAS has no typed array longer than three: those become runs of plain bytes.
fn unnamed_descriptors(attribute: &Attribute) -> Vec<[u8; DESCRIPTOR]> {
    let mut descriptor = [0; DESCRIPTOR];
    if attribute.elements > 3 {
        let run = |at: usize| {
            put(
                &mut descriptor,
                OPTIONS_AT,
                (attribute.size() - at).min(255) as u8,
            );
            descriptor
        };
        return (0..attribute.size()).step_by(255).map(run).collect();
    }
    let index = TYPES
        .iter()
        .position(|&scalar| scalar == attribute.scalar)
        .unwrap_or(0);
    descriptor[CODE_AT] = (1 + index + 10 * (attribute.elements - 1)) as u8;
    for element in (0..attribute.elements).filter(|_| attribute.is_scaled()) {
        SCALE.write(&mut descriptor, F64, element, attribute.scale[element]);
        OFFSET.write(&mut descriptor, F64, element, attribute.offset[element]);
    }
    for (element, &number) in attribute.no_data.iter().enumerate() {
        NO_DATA.write(&mut descriptor, attribute.scalar, element, number);
    }
    vec![descriptor]
}

/// A long name loses its middle, as such names mostly differ at their ends.
fn unused_short_name(name: &str, used: &[String]) -> String {
    let shorten = |name: String| {
        if name.len() <= TEXT_BYTES {
            return name;
        }
        let tail = &name[name.ceil_char_boundary(name.len() - 12)..];
        format!(
            "{}~{tail}",
            &name[..name.floor_char_boundary(TEXT_BYTES - 13)]
        )
    };
    let numbered = (2..).map(|number| format!("{name} {number}"));
    let mut candidates = std::iter::once(name.into()).chain(numbered).map(shorten);
    let is_free = |name: &String| !used.contains(name) && !TAKEN_NAMES.contains(&name.as_str());
    candidates.find(is_free).unwrap_or_default()
}

/// Widens the lowest and highest numbers that `vlrs` state, to hold those of `attributes`.
#[cfg(feature = "laz")]
pub(super) fn widen_ranges(vlrs: &mut [Vlr], attributes: &[Attribute]) {
    for vlr in vlrs.iter_mut().filter(|vlr| vlr.describes_extra_bytes()) {
        let mut data = vlr.data.to_vec();
        for descriptor in data.chunks_exact_mut(DESCRIPTOR) {
            let stated = attribute_of(descriptor, name_of(descriptor));
            let Some(found) = attributes.field(&stated.name).map(|field| field.attribute) else {
                continue;
            };
            for element in 0..stated.elements.min(found.elements) {
                let scalar = stated.scalar;
                if MIN
                    .read(descriptor, scalar, element)
                    .is_some_and(|min| min > found.min[element])
                {
                    MIN.write(descriptor, scalar, element, found.min[element]);
                }
                if MAX
                    .read(descriptor, scalar, element)
                    .is_some_and(|max| max < found.max[element])
                {
                    MAX.write(descriptor, scalar, element, found.max[element]);
                }
            }
        }
        vlr.data = data.into();
    }
}
