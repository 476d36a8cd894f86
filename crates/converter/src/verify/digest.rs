//! Compares two clouds of any size as unordered collections of points.

use pc_core::random::mix;
use pc_format::{Attribute, internal::Schema};

/// For each attribute, the sum over all points of a hash of the record up to and including it. The
/// order of points does not matter, and the first sum to differ names the attribute at fault.
#[derive(Clone)]
pub(super) struct Digest<'a> {
    attributes: &'a [Attribute],
    /// Whether each attribute takes part.
    compared: &'a [bool],
    sums: Vec<u64>,
    pub points: u64,
}

impl<'a> Digest<'a> {
    pub fn new(attributes: &'a [Attribute], compared: &'a [bool]) -> Self {
        Self { attributes, compared, sums: vec![0; attributes.len()], points: 0 }
    }

    pub fn add(&mut self, records: &[u8]) {
        let stride = self.attributes.stride();
        let mut hashes = vec![0; records.len() / stride];
        self.points += hashes.len() as u64;
        for (((at, attribute), sum), _) in
            self.attributes.placed().zip(&mut self.sums).zip(self.compared).filter(|(_, c)| **c)
        {
            for (record, hash) in records.chunks_exact(stride).zip(&mut hashes) {
                for word in record[at..at + attribute.size()].chunks(8) {
                    *hash = mix(*hash ^ word.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)));
                }
                *sum = sum.wrapping_add(*hash);
            }
        }
    }

    pub fn merge(mut self, other: &Self) -> Self {
        self.points += other.points;
        self.sums.iter_mut().zip(&other.sums).for_each(|(sum, theirs)| *sum = sum.wrapping_add(*theirs));
        self
    }

    pub fn first_difference(&self, other: &Self) -> Option<&str> {
        self.sums.iter().zip(&other.sums).position(|(a, b)| a != b).map(|index| &*self.attributes[index].name)
    }
}
