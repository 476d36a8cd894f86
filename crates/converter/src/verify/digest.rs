//! Compares two clouds of any size as unordered collections of points.

use pc_core::random::mix;
use pc_format::{
    Attribute, ScalarType, names,
    record::{Field, Schema},
};

/// For each attribute, the sum over all points of a hash of the record up to and including it. The
/// order of points does not matter, and the first sum to differ names the attribute at fault.
#[derive(Clone)]
pub(super) struct Digest<'a> {
    stride: usize,
    fields: Vec<Field<'a>>,
    sums: Vec<u64>,
    pub points: u64,
}

impl<'a> Digest<'a> {
    /// For records with these `attributes`, of which those take part that are among `compared`.
    pub fn new(attributes: &'a [Attribute], compared: &[Attribute]) -> Self {
        let fields: Vec<Field> = attributes
            .fields()
            .filter(|field| compared.field(&field.attribute.name).is_some())
            .collect();
        Self {
            stride: attributes.stride(),
            sums: vec![0; fields.len()],
            fields,
            points: 0,
        }
    }

    pub fn add(&mut self, records: &[u8]) {
        let mut hashes = vec![0; records.len() / self.stride];
        self.points += hashes.len() as u64;
        for (field, sum) in self.fields.iter().zip(&mut self.sums) {
            let Attribute { name, scalar, .. } = field.attribute;
            let is_color = name == names::RGB && *scalar == ScalarType::U16;
            for (record, hash) in records.chunks_exact(self.stride).zip(&mut hashes) {
                let bytes = field.bytes(record);
                let shallow = is_color.then(|| in_8_bits(bytes)).flatten();
                for word in shallow.as_ref().map_or(bytes, |color| color).chunks(8) {
                    *hash = mix(*hash
                        ^ word
                            .iter()
                            .fold(0, |word, &byte| word << 8 | u64::from(byte)));
                }
                *sum = sum.wrapping_add(*hash);
            }
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.points += other.points;
        self.sums
            .iter_mut()
            .zip(&other.sums)
            .for_each(|(sum, theirs)| *sum = sum.wrapping_add(*theirs));
    }

    pub fn first_difference(&self, other: &Self) -> Option<&str> {
        let index = self
            .sums
            .iter()
            .zip(&other.sums)
            .position(|(a, b)| a != b)?;
        Some(&self.fields[index].attribute.name)
    }
}

/// The colour of 8 bits that became `color` when it was multiplied by 257, as LAS asks. The two
/// count as equal.
fn in_8_bits(color: &[u8]) -> Option<[u8; 6]> {
    let &[red, red_high, green, green_high, blue, blue_high] = color else {
        return None;
    };
    ([red, green, blue] == [red_high, green_high, blue_high]).then_some([red, 0, green, 0, blue, 0])
}
