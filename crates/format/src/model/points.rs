//! A batch of points, and its attributes as columns.

use std::sync::Arc;

use pc_core::{Aabb, DVec3};

use super::{
    attribute::{Attribute, Scalar},
    bytes::{get, position_of},
    metadata::{Grid, Metadata},
    schema::{Field, Schema},
};
use crate::{Error, Result};

/// A batch of points with all their attributes, read from a dataset or made from typed columns.
///
/// ```
/// use pc_format::{DVec3, Grid, Points};
/// let positions = [DVec3::new(1.0, 2.0, 3.0), DVec3::new(4.0, 5.0, 6.5)];
/// let points = Points::from_positions(Grid::new([0.001; 3], [0.0; 3]), &positions)?
///     .with_column("intensity", &[900u16, 1200])?
///     .with_column("rgb", &[255u16, 0, 0, 0, 0, 255])?;
/// assert_eq!(points.positions(), positions);
/// assert_eq!(points.column::<u16>("intensity")?, [900, 1200]);
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Points {
    metadata: Arc<Metadata>,
    records: Vec<u8>,
    stride: usize,
}

impl Points {
    pub(crate) fn new(metadata: Arc<Metadata>, records: Vec<u8>) -> Self {
        Self {
            stride: metadata.record_size(),
            metadata,
            records,
        }
    }

    /// Points at `positions`, each moved to the nearest point of `grid`, with no other attribute
    /// yet.
    pub fn from_positions(grid: Grid, positions: &[DVec3]) -> Result<Self> {
        let mut records = Vec::with_capacity(12 * positions.len());
        for &world in positions {
            let position = grid.nearest(world).ok_or_else(|| {
                let cause = format!("{world} is not finite, or lies beyond 32 bits of the grid");
                Error::request(
                    "positions",
                    cause,
                    "Choose a coarser scale, or an offset near the points.",
                )
            })?;
            records.extend_from_slice(bytemuck::bytes_of(&position));
        }
        Self::from_records(grid, vec![Attribute::position()], records)
    }

    /// Points whose `records` are laid out as in [`Self::bytes`].
    pub fn from_records(grid: Grid, attributes: Vec<Attribute>, records: Vec<u8>) -> Result<Self> {
        let mut metadata = Metadata::new(grid, Aabb::new([0.0; 3], [0.0; 3]), attributes);
        if let Some(cause) = metadata.fault() {
            return Err(Error::request(
                "points",
                cause,
                "Correct the grid or the attributes.",
            ));
        }
        let stride = metadata.record_size();
        if !records.len().is_multiple_of(stride) {
            let cause = format!(
                "{} bytes are not a whole number of {stride}-byte records",
                records.len()
            );
            return Err(Error::request(
                "points",
                cause,
                "Lay them out as the attributes.",
            ));
        }
        metadata.points = (records.len() / stride) as u64;
        metadata.has_exact_ranges = false;
        if !records.is_empty() {
            let positions = records
                .chunks_exact(stride)
                .map(|record| grid.world(position_of(record)));
            metadata.cube = Aabb::around(positions);
        }
        Ok(Self::new(Arc::new(metadata), records))
    }

    /// Adds an attribute. With several numbers for each point, give them point by point: r, g, b,
    /// r, g, b.
    pub fn with_column<T: Scalar>(self, name: &str, column: &[T]) -> Result<Self> {
        let elements = column.len().checked_div(self.len()).unwrap_or(1).max(1);
        if elements * self.len() != column.len() {
            let cause = format!("it has {} numbers for {} points", column.len(), self.len());
            let remedy = "Give the same count of numbers for each point.";
            return Err(Error::request(
                format_args!("attribute '{name}'"),
                cause,
                remedy,
            ));
        }
        let mut metadata = Arc::unwrap_or_clone(self.metadata);
        metadata
            .attributes
            .push(Attribute::new(name, T::TYPE, elements));
        metadata.has_exact_ranges = false;
        if let Some(cause) = metadata.fault() {
            return Err(Error::request(
                format_args!("attribute '{name}'"),
                cause,
                "Leave it out, or rename it.",
            ));
        }
        let mut records = Vec::with_capacity(self.records.len() + size_of_val(column));
        for (record, numbers) in self
            .records
            .chunks_exact(self.stride)
            .zip(column.chunks_exact(elements))
        {
            records.extend_from_slice(record);
            records.extend_from_slice(bytemuck::cast_slice(numbers));
        }
        Ok(Self::new(Arc::new(metadata), records))
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.records.len() / self.stride
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// The description of the dataset that they came from. Points that were made in memory have
    /// a grid, attributes without ranges, and their own box for a cube.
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
        self.records()
            .map(|record| self.metadata.grid.world(position_of(record)))
            .collect()
    }

    /// The stored numbers of an attribute, which must be of type `T`. An attribute of several
    /// elements gives them point by point: r, g, b, r, g, b.
    pub fn column<T: Scalar>(&self, name: &str) -> Result<Vec<T>> {
        let Field { offset, attribute } = self.field(name)?;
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
            .flat_map(|r| {
                elements
                    .clone()
                    .map(move |e| get(r, offset + e * size_of::<T>()))
            })
            .collect())
    }

    /// The values of an attribute of any type, with its scale and offset applied.
    pub fn values(&self, name: &str) -> Result<Vec<f64>> {
        let field = self.field(name)?;
        Ok(self
            .records()
            .flat_map(|r| (0..field.attribute.elements).map(move |e| field.value(r, e)))
            .collect())
    }

    /// Keeps the points whose world coordinates pass `keep`.
    pub fn retain(&mut self, mut keep: impl FnMut(DVec3) -> bool) {
        let grid = self.metadata.grid;
        self.retain_records(|record| keep(grid.world(position_of(record))));
    }

    pub(crate) fn retain_records(&mut self, mut keep: impl FnMut(&[u8]) -> bool) {
        let mut end = 0;
        for start in (0..self.records.len()).step_by(self.stride) {
            if keep(&self.records[start..start + self.stride]) {
                self.records.copy_within(start..start + self.stride, end);
                end += self.stride;
            }
        }
        self.records.truncate(end);
    }

    fn field(&self, name: &str) -> Result<Field<'_>> {
        let attributes = &self.metadata.attributes;
        attributes.field(name).ok_or_else(|| {
            let remedy = format!("Choose from {}.", attributes.listed());
            Error::request(
                format_args!("attribute '{name}'"),
                "the points have none of that name",
                remedy,
            )
        })
    }
}
