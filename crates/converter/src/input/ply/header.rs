//! The header of a PLY file: its encoding, and its elements with their properties.

use pc_format::{
    ScalarType::{self, *},
    record::MAX_ATTRIBUTES,
};

use crate::{
    Error, Result,
    input::{batch::Place, text::Lines},
};

const MAX_HEADER_LINES: u64 = 100_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

#[derive(Clone)]
pub(super) struct Property {
    pub name: String,
    pub scalar: ScalarType,
    /// For a list, the type of its length.
    pub length: Option<ScalarType>,
}

#[derive(Clone)]
pub(super) struct Element {
    pub name: String,
    pub count: u64,
    pub properties: Vec<Property>,
}

impl Element {
    /// Where each property lies in a binary file, unless lists make that vary.
    pub fn places(&self) -> Option<Vec<Place>> {
        let mut end = 0;
        let place_of = |&Property { scalar, length, .. }: &Property| {
            end += scalar.size();
            length.is_none().then(|| Place {
                at: end - scalar.size(),
                scalar,
            })
        };
        self.properties.iter().map(place_of).collect()
    }

    /// The fewest bytes that one of them has in a binary file.
    pub fn least_size(&self) -> u64 {
        self.properties
            .iter()
            .map(|p| p.length.unwrap_or(p.scalar).size() as u64)
            .sum()
    }
}

fn scalar_type(name: &str) -> Option<ScalarType> {
    let types = [
        ("char", I8),
        ("uchar", U8),
        ("short", I16),
        ("ushort", U16),
        ("int", I32),
        ("uint", U32),
        ("float32", F32),
        ("float64", F64),
        ("", I64),
        ("", U64),
    ];
    types
        .into_iter()
        .find(|(other, scalar)| name == *other || name == scalar.name())
        .map(|(_, scalar)| scalar)
}

pub(super) struct Header {
    pub encoding: Encoding,
    pub elements: Vec<Element>,
}

pub(super) fn read_header(lines: &mut Lines) -> Result<Header> {
    let mut encoding = None;
    let mut elements: Vec<Element> = Vec::new();
    while let Some(line) = lines.next()?.map(|line| line.to_owned()) {
        let mut property = |name: &[&str], scalar, length| {
            let properties = &mut elements
                .last_mut()
                .filter(|e| e.properties.len() <= MAX_ATTRIBUTES + 3)?
                .properties;
            properties.push(Property {
                name: name.join(" "),
                scalar: scalar_type(scalar)?,
                length,
            });
            Some(())
        };
        let understood = match line.split_whitespace().collect::<Vec<_>>()[..] {
            _ if lines.number() > MAX_HEADER_LINES => None,
            ["end_header"] => {
                return encoding
                    .map(|encoding| Header { encoding, elements })
                    .ok_or_else(|| lines.fault("the header names no format"));
            }
            ["ply"] | ["comment" | "obj_info", ..] => Some(()),
            ["format", name, _] => {
                encoding = match name {
                    "ascii" => Some(Encoding::Text),
                    "binary_little_endian" => Some(Encoding::LittleEndian),
                    "binary_big_endian" => Some(Encoding::BigEndian),
                    _ => None,
                };
                encoding.map(drop)
            }
            ["element", name, count] => count.parse().ok().map(|count| {
                elements.push(Element {
                    name: name.into(),
                    count,
                    properties: Vec::new(),
                })
            }),
            ["property", "list", length, scalar, ref name @ ..] => {
                scalar_type(length).and_then(|length| property(name, scalar, Some(length)))
            }
            ["property", scalar, ref name @ ..] => property(name, scalar, None),
            _ => None,
        };
        understood.ok_or_else(|| {
            lines.fault(format_args!(
                "'{line:.60}' does not belong in a PLY header, or is past its limits"
            ))
        })?;
    }
    Err(Error::truncated(lines.name(), "it ends in its header"))
}
