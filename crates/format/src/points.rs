//! A batch of points, and its attributes as columns.

use std::sync::Arc;

use pc_core::DVec3;

use crate::{
    Attribute, Error, Metadata, Result, Scalar,
    attribute::Schema,
    bytes::{get, position_of},
};

/// Points read from a dataset, with all their attributes.
#[derive(Debug, Clone)]
pub struct Points {
    metadata: Arc<Metadata>,
    records: Vec<u8>,
    stride: usize,
}

impl Points {
    pub(crate) fn new(metadata: Arc<Metadata>, records: Vec<u8>) -> Self {
        Self { stride: metadata.record_size(), metadata, records }
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.records.len() / self.stride
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// The description of the dataset that they came from.
    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    /// All records back to back: little-endian, with the attributes in the metadata's order.
    pub fn bytes(&self) -> &[u8] {
        &self.records
    }

    /// Each point's record.
    pub fn records(&self) -> impl ExactSizeIterator<Item = &[u8]> + Clone {
        self.records.chunks_exact(self.stride)
    }

    /// Each point's world coordinates.
    pub fn positions(&self) -> Vec<DVec3> {
        self.records().map(|record| self.metadata.grid.world(position_of(record))).collect()
    }

    /// The stored numbers of an attribute, which must be of type `T`. An attribute of several
    /// elements gives them point by point: r, g, b, r, g, b.
    pub fn column<T: Scalar>(&self, name: &str) -> Result<Vec<T>> {
        let (at, attribute) = self.locate(name)?;
        if attribute.scalar != T::TYPE {
            let cause = format!("it is {}, not {}", attribute.scalar.name(), T::TYPE.name());
            return Err(Error::request(
                format_args!("attribute '{name}'"),
                cause,
                "Ask for that type, or call values().",
            ));
        }
        let elements = 0..attribute.elements;
        Ok(self
            .records()
            .flat_map(|r| elements.clone().map(move |e| get(r, at + e * size_of::<T>())))
            .collect())
    }

    /// The values of an attribute of any type, with its scale and offset applied.
    pub fn values(&self, name: &str) -> Result<Vec<f64>> {
        let (at, attribute) = self.locate(name)?;
        Ok(self
            .records()
            .flat_map(|r| (0..attribute.elements).map(move |e| attribute.value(r, at, e)))
            .collect())
    }

    /// Keeps the points whose world coordinates pass `keep`.
    pub fn retain(&mut self, mut keep: impl FnMut(DVec3) -> bool) {
        let mut end = 0;
        for start in (0..self.records.len()).step_by(self.stride) {
            if keep(self.metadata.grid.world(position_of(&self.records[start..]))) {
                self.records.copy_within(start..start + self.stride, end);
                end += self.stride;
            }
        }
        self.records.truncate(end);
    }

    fn locate(&self, name: &str) -> Result<(usize, &Attribute)> {
        let attributes = &self.metadata.attributes;
        attributes.locate(name).ok_or_else(|| {
            let remedy = format!("Choose from {}.", attributes.listed());
            Error::request(format_args!("attribute '{name}'"), "the dataset has none of that name", remedy)
        })
    }
}
