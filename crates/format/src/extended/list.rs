//! An augmented list, as it is drawn.

use pc_core::{
    DVec3,
    augmented::{GpuPoint, ListInfo},
};

use crate::{Grid, storage::Bytes};

/// A node's own points and those that it inherits from its ancestors, partitioned by octant.
/// [`Lists`](super::Lists) has an example.
#[derive(Debug)]
pub struct AugmentedList {
    info: ListInfo,
    bytes: Bytes,
    grid: Grid,
}

/// One point of an [`AugmentedList`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ListPoint {
    /// World coordinates. They are exact unless the list spans over 2²⁴ steps of the grid.
    pub position: DVec3,
    /// Red, green and blue.
    pub color: [u8; 3],
    /// The intensity, or whatever other [`Channel`](super::Channel) the list was built with.
    pub intensity: u16,
    /// The return number.
    pub return_number: u8,
    /// The class.
    pub classification: u8,
}

impl AugmentedList {
    pub(super) fn new(info: ListInfo, bytes: Bytes, grid: Grid) -> Self {
        Self { info, bytes, grid }
    }

    /// The number of points in each octant, the occupancy mask, the tight box and the splat radius.
    pub fn info(&self) -> &ListInfo {
        &self.info
    }

    /// All points as the GPU takes them: a [`GpuPoint`] each.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The points of the octants whose bits are set in `mask`, such as a render mask. 0xFF gives
    /// all.
    pub fn points(&self, mask: u8) -> impl Iterator<Item = ListPoint> {
        let indices = self.info.ranges(mask).flatten();
        indices.map(|index| {
            self.unpack(crate::record::get(
                &self.bytes,
                index as usize * size_of::<GpuPoint>(),
            ))
        })
    }

    fn unpack(&self, GpuPoint([x, y, z, fields]): GpuPoint) -> ListPoint {
        let words = [x, y, z];
        let steps = |axis: usize| {
            self.info.min[axis].wrapping_add_unsigned(words[axis] >> 8 << self.info.shift[axis])
        };
        ListPoint {
            position: self.grid.world([0, 1, 2].map(steps)),
            color: words.map(|word| word as u8),
            intensity: fields as u16,
            return_number: (fields >> 16) as u8,
            classification: (fields >> 24) as u8,
        }
    }
}
