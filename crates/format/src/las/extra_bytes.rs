//! The descriptions of the bytes that follow a point's standard fields.

use super::{Vlr, Warn};
use crate::{
    Attribute,
    ScalarType::{self, *},
    WarningCode,
    model::{
        bytes::{get, put, text_of},
        schema::Schema,
    },
};

const DESCRIPTOR: usize = 192;
/// By type code, from 1. Codes 11 to 30 are the same as pairs and triples.
const TYPES: [ScalarType; 10] = [U8, I8, U16, I16, U32, I32, U64, I64, F32, F64];
const HAS_SCALE: u8 = 8;
const HAS_OFFSET: u8 = 16;
const SCALE_AT: usize = 112;
const OFFSET_AT: usize = 136;

/// Appends attributes for `length` extra bytes. Whatever no record describes is kept as plain
/// bytes.
pub(super) fn append(attributes: &mut Vec<Attribute>, mut length: usize, vlrs: &[Vlr], warn: Warn) {
    let records = vlrs.iter().filter(|vlr| vlr.describes_extra_bytes());
    for descriptor in records.flat_map(|vlr| vlr.data.chunks_exact(DESCRIPTOR)) {
        if length == 0 {
            break;
        }
        let code = usize::from(descriptor[2]);
        let options = descriptor[3];
        let name = attributes.unused_name(&text_of(&descriptor[4..36]));
        let mut attribute = match code {
            0 if options == 0 => continue,
            0 => Attribute::new(name, U8, options.into()),
            _ => Attribute::new(name, TYPES[(code - 1) % 10], (code - 1) / 10 + 1),
        };
        if code > 30 || attribute.size() > length {
            warn(
                WarningCode::WrongExtraBytes,
                format!(
                    "the description of the extra bytes '{}' is wrong; they are kept undescribed",
                    attribute.name
                ),
            );
            break;
        }
        for element in (0..attribute.elements).filter(|_| code != 0) {
            let stated = |flag, at| {
                Some(get::<f64>(descriptor, at + 8 * element))
                    .filter(|v| options & flag != 0 && v.is_finite())
            };
            attribute.scale[element] = stated(HAS_SCALE, SCALE_AT)
                .filter(|&s| s != 0.0)
                .unwrap_or(1.0);
            attribute.offset[element] = stated(HAS_OFFSET, OFFSET_AT).unwrap_or(0.0);
        }
        attribute.description = text_of(&descriptor[160..]);
        length -= attribute.size();
        attributes.push(attribute);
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
    for attribute in attributes {
        let code = TYPES
            .iter()
            .position(|&t| t == attribute.scalar)
            .unwrap_or(0)
            + 1;
        // LAS has no typed array longer than three: those become runs of undescribed bytes.
        let runs: Vec<(usize, u8)> = match attribute.elements {
            elements @ ..=3 => vec![(
                code + 10 * (elements - 1),
                if attribute.is_scaled() {
                    HAS_SCALE | HAS_OFFSET
                } else {
                    0
                },
            )],
            _ => (0..attribute.size())
                .step_by(255)
                .map(|at| (0, (attribute.size() - at).min(255) as u8))
                .collect(),
        };
        for (code, options) in runs {
            let mut descriptor = [0; DESCRIPTOR];
            descriptor[2..4].copy_from_slice(&[code as u8, options]);
            for (at, text) in [(4, &attribute.name), (160, &attribute.description)] {
                let text = &text.as_bytes()[..text.floor_char_boundary(32)];
                descriptor[at..at + text.len()].copy_from_slice(text);
            }
            for element in (0..attribute.elements).filter(|_| code != 0 && options != 0) {
                put(
                    &mut descriptor,
                    SCALE_AT + 8 * element,
                    attribute.scale[element],
                );
                put(
                    &mut descriptor,
                    OFFSET_AT + 8 * element,
                    attribute.offset[element],
                );
            }
            data.extend(descriptor);
        }
    }
    Vlr::new("LASF_Spec", 4, "Extra bytes", data)
}
