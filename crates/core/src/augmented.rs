//! Dynamic batching: a node's augmented list holds its own points and those of its ancestors that
//! fall inside it, partitioned by octant (UnityPIC, algorithm 1).
//!
//! The list is sorted along the Morton curve. That partitions it by octant, keeps neighbours
//! together for the GPU's caches, and shows how densely the points lie.
//!
//! `pc_format::extended` builds the lists of a dataset with this. Here are two points in a cube of
//! 100 steps:
//!
//! ```
//! use pc_core::{Aabb, augmented::{BuiltList, ExactPoint, NodeShape, build, pack}};
//! let points = [[90, 10, 10], [10, 10, 10]]
//!     .map(|position| ExactPoint { position, color: [255; 4], fields: 0 });
//! let BuiltList { info, points: list, .. } =
//!     build(&points, &NodeShape::new(Aabb::new([0.0; 3], [100.0; 3]), 1.0));
//! assert_eq!(info.occupancy, 0b0001_0001);
//! assert_eq!(list[info.octant(4)], points[..1]);
//! assert_eq!(pack(&info, &list).len(), 2);
//! ```

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use glam::{DVec3, IVec3};

use crate::Aabb;

/// The most points that a list may have.
pub const MAX_LIST_POINTS: usize = 1 << INDEX_BITS;
const INDEX_BITS: u32 = 22;
const LEVELS: usize = 14;
const POSITION_BITS: u32 = 24;

/// A point with its exact position, as children inherit it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct ExactPoint {
    /// In steps of the dataset's grid.
    pub position: [i32; 3],
    /// Red, green, blue and a spare byte.
    pub color: [u8; 4],
    /// The last word of the [`GpuPoint`].
    pub fields: u32,
}

/// A point as the GPU holds it. The first three words have a coordinate in their high 24 bits and
/// red, green or blue in their low 8. The last has intensity (16), return number (8) and class (8),
/// low to high.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct GpuPoint(pub [u32; 4]);

/// All that drawing needs to know of a list, besides its points. The extended format stores it as
/// it is.
#[derive(Debug, Clone, Copy, PartialEq, Default, Pod, Zeroable)]
#[repr(C)]
pub struct ListInfo {
    /// Points in each octant.
    pub counts: [u32; 8],
    /// The lowest corner of the tight box, in steps. Coordinates count from here.
    pub min: [i32; 3],
    /// The highest corner of the tight box, in steps.
    pub max: [i32; 3],
    /// The mean intensity.
    pub intensity_mean: f32,
    /// Its standard deviation.
    pub intensity_deviation: f32,
    /// The splat radius, in world units.
    pub radius: f32,
    /// Bit `i` is set if octant `i` has points.
    pub occupancy: u8,
    /// For each axis, coordinates count 2^`shift` steps. It is 0 unless the box spans over 2²⁴
    /// steps.
    pub shift: [u8; 3],
}

impl ListInfo {
    /// The number of points.
    pub fn len(&self) -> usize {
        self.counts.iter().map(|&count| count as usize).sum()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.occupancy == 0
    }

    /// Where the points of `octant` lie in the list.
    pub fn octant(&self, octant: u8) -> Range<usize> {
        let start = self.counts[..octant.into()].iter().sum::<u32>() as usize;
        start..start + self.counts[usize::from(octant)] as usize
    }

    /// The stretches of the list that `mask` selects, neighbours joined.
    #[inline]
    pub fn ranges(&self, mask: u8) -> impl Iterator<Item = Range<u32>> {
        let mut octant = 0;
        let mut end = 0;
        std::iter::from_fn(move || {
            let mut start = end;
            while octant < 8 {
                let count = self.counts[octant];
                let selected = mask >> octant & 1 == 1;
                if !selected && count > 0 && start < end {
                    break;
                }
                end += count;
                octant += 1;
                start = if selected || count == 0 { start } else { end };
            }
            (start < end).then_some(start..end)
        })
    }
}

/// The node that a list is built for.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct NodeShape {
    /// Its cube, in steps.
    pub cube: Aabb,
    /// The cube's side in world units.
    pub side: f64,
    /// Its spacing, unless it is a leaf, which ignores it.
    pub spacing: Option<f64>,
    /// The splat radius of its parent.
    pub parent_radius: Option<f32>,
}

impl NodeShape {
    /// A root that is also a leaf. Set the other fields for any other node.
    pub fn new(cube: Aabb, side: f64) -> Self {
        Self {
            cube,
            side,
            spacing: None,
            parent_radius: None,
        }
    }
}

/// What [`build`] makes.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct BuiltList {
    /// Its octants, masks and splat radius.
    pub info: ListInfo,
    /// Its points, in the order of the octants.
    pub points: Vec<ExactPoint>,
}

/// Builds the augmented list from a node's inherited and own points, at most [`MAX_LIST_POINTS`].
pub fn build(points: &[ExactPoint], shape: &NodeShape) -> BuiltList {
    let points = &points[..points.len().min(MAX_LIST_POINTS)];
    let cells = f64::from(1 << LEVELS);
    let factor = cells / shape.cube.size();
    let keys = points.iter().zip(0..).map(|(point, index)| {
        let cell = ((IVec3::from(point.position).as_dvec3() - shape.cube.min) * factor)
            .min(DVec3::splat(cells - 1.0))
            .as_uvec3();
        (spread(cell.x) << 2 | spread(cell.y) << 1 | spread(cell.z)) << INDEX_BITS | index
    });
    let mut keys: Vec<u64> = keys.collect();
    keys.sort_unstable();
    let list: Vec<ExactPoint> = keys
        .iter()
        .map(|&key| points[key as usize % MAX_LIST_POINTS])
        .collect();

    let mut info = ListInfo::default();
    let Some(first) = list.first() else {
        info.radius = shape.spacing.unwrap_or(0.0) as f32;
        return BuiltList { info, points: list };
    };
    let mut min = IVec3::from(first.position);
    let mut max = IVec3::from(first.position);
    let mut sum = 0;
    let mut squares = 0;
    for (point, key) in list.iter().zip(&keys) {
        info.counts[(key >> 61) as usize] += 1;
        min = min.min(point.position.into());
        max = max.max(point.position.into());
        let intensity = u64::from(point.fields as u16);
        sum += intensity;
        squares += intensity * intensity;
    }
    let mean = sum as f64 / list.len() as f64;
    info.min = min.into();
    info.max = max.into();
    info.intensity_mean = mean as f32;
    info.intensity_deviation = (squares as f64 / list.len() as f64 - mean * mean)
        .max(0.0)
        .sqrt() as f32;
    info.occupancy = (0..8).fold(0, |mask, octant| {
        mask | u8::from(info.counts[octant] > 0) << octant
    });
    info.shift = [0, 1, 2].map(|axis| {
        (32 - max[axis].abs_diff(min[axis]).leading_zeros()).saturating_sub(POSITION_BITS) as u8
    });
    info.radius = radius(&keys, shape);
    BuiltList { info, points: list }
}

/// The list in the GPU's layout.
pub fn pack(info: &ListInfo, list: &[ExactPoint]) -> Vec<GpuPoint> {
    let word = |point: &ExactPoint, axis: usize| {
        point.position[axis].abs_diff(info.min[axis]) >> info.shift[axis] << 8
            | u32::from(point.color[axis])
    };
    list.iter()
        .map(|point| GpuPoint([word(point, 0), word(point, 1), word(point, 2), point.fields]))
        .collect()
}

/// Puts two zero bits after each of the low 21.
fn spread(value: u32) -> u64 {
    let steps = [
        (32, 0x001F_0000_0000_FFFF),
        (16, 0x001F_0000_FF00_00FF),
        (8, 0x100F_00F0_0F00_F00F),
        (4, 0x10C3_0C30_C30C_30C3),
        (2, 0x1249_2492_4924_9249),
    ];
    steps.iter().fold(value.into(), |bits, (shift, mask)| {
        (bits | bits << shift) & mask
    })
}

/// A radius that closes the gaps. An inner node's points cover the surface to within its spacing,
/// unless the scan itself is sparser; a leaf has only its density to go by.
fn radius(sorted_keys: &[u64], shape: &NodeShape) -> f32 {
    /// Cells must hold this many points for their number to measure area, and not scan lines.
    const POINTS_PER_CELL: f64 = 6.0;
    // First how many cells each level adds, then how many it has.
    let mut occupied = [0u32; LEVELS + 2];
    occupied[0] = 1;
    for pair in sorted_keys.windows(2) {
        occupied[(((pair[0] ^ pair[1]).leading_zeros() / 3) as usize).min(LEVELS) + 1] += 1;
    }
    (1..=LEVELS).for_each(|level| occupied[level] += occupied[level - 1]);
    let per_cell = |level: usize| f64::from(occupied[LEVELS]) / f64::from(occupied[level]);
    let level = (0..=LEVELS)
        .rev()
        .find(|&level| per_cell(level) >= POINTS_PER_CELL);
    let pitch = level.map(|level| shape.side / f64::from(1 << level) / per_cell(level).sqrt());
    let wanted = match shape.spacing {
        Some(spacing) => spacing.max(0.8 * pitch.unwrap_or(0.0)),
        None => pitch
            .or(shape.parent_radius.map(f64::from))
            .unwrap_or(shape.side / 128.0),
    };
    (wanted as f32).min(
        shape
            .parent_radius
            .unwrap_or(f32::MAX)
            .max(shape.spacing.unwrap_or(0.0) as f32),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    fn shape(side: f64) -> NodeShape {
        NodeShape {
            cube: Aabb::new([0.0; 3], [side; 3]),
            side,
            spacing: None,
            parent_radius: None,
        }
    }

    fn at(position: [i32; 3]) -> ExactPoint {
        ExactPoint {
            position,
            color: [1, 2, 3, 0],
            fields: position[0] as u32 % 2 * 100,
        }
    }

    #[test]
    fn ranges_select_exactly_the_masked_octants() {
        let mut random = Random::new(4);
        for _ in 0..300 {
            let points: Vec<_> = (0..random.below(20))
                .map(|_| at([(); 3].map(|()| random.below(101) as i32)))
                .collect();
            let BuiltList { info, points: list } = build(&points, &shape(101.0));
            let mask = random.bits() as u8;
            let octant = |p: &ExactPoint| {
                p.position
                    .iter()
                    .fold(0, |octant, &c| octant << 1 | u8::from(c > 50))
            };
            let expected: Vec<_> = list.iter().filter(|p| mask >> octant(p) & 1 == 1).collect();
            assert_eq!(
                info.ranges(mask)
                    .flatten()
                    .map(|i| &list[i as usize])
                    .collect::<Vec<_>>(),
                expected
            );
            assert_eq!(
                info.occupancy,
                points.iter().fold(0, |mask, p| mask | 1 << octant(p))
            );
            assert_eq!(
                (info.ranges(0xFF).count(), list.len()),
                (points.len().min(1), points.len())
            );
        }
    }

    #[test]
    fn a_leaf_takes_its_radius_from_its_density() {
        for pitch in [8, 40] {
            let lattice: Vec<_> = (0..10_000)
                .map(|i| at([i % 100 * pitch, i / 100 * pitch, 7]))
                .collect();
            let doubled = [&lattice[..], &lattice].concat();
            let radius = build(&doubled, &shape(4097.0)).info.radius / pitch as f32;
            assert!((0.95..1.1).contains(&radius), "{radius}");
        }
    }

    #[test]
    fn packing_is_exact_up_to_24_bits() {
        let BuiltList { info, points: list } = build(
            &[at([-5, 0, i32::MIN]), at([(1 << 24) - 6, 0, i32::MAX])],
            &shape(1.0),
        );
        assert_eq!(
            (info.shift, info.intensity_mean, info.intensity_deviation),
            ([0, 0, 8], 50.0, 50.0)
        );
        assert_eq!(
            pack(&info, &list)[1],
            GpuPoint([0xFFFF_FF01, 2, 0xFFFF_FF03, 0])
        );
    }
}
