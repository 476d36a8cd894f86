//! The root's cube, and which node a position belongs to.

use pc_format::{Aabb, DVec3, Grid, NodeKey};
use serde::{Deserialize, Serialize};

/// Positions become fractions of the cube with this many bits.
const KEY_BITS: u8 = 48;
/// Adding this to a smaller number leaves that number, rounded, in the sum's low bits.
pub(crate) const ROUNDER: f64 = (1u64 << 52) as f64;

/// How closely the cube fits the points. Either way no point lies on a face between nodes, where
/// readers' rounding would disagree about its side.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum CubeFit {
    /// With a step to spare, as headers often round their bounds. The side is an odd number of
    /// steps.
    Roomy,
    /// From the points' lowest corner, and a sliver longer than their longest side.
    Tight,
}

/// In steps. It is small enough for the bounds in a LAS header to count as being on the grid.
const SLIVER: f64 = 1.0 / 2048.0;

/// A cube whose lowest corner is on the grid.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cube {
    /// The lowest corner, in steps.
    origin: [f64; 3],
    pub side: f64,
    scale: [f64; 3],
    offset: [f64; 3],
    fit: CubeFit,
}

impl Cube {
    /// Nodes at this level are leaves whatever they hold.
    pub const MAX_LEVEL: u8 = 36;

    pub fn around(bounds: &Aabb, grid: &Grid, fit: CubeFit) -> Self {
        let steps = |corner: DVec3| ((corner - grid.offset) / grid.scale).round();
        let longest_side = |origin: DVec3, end: DVec3| ((end - origin) * grid.scale).max_element();
        let finest = grid.scale.min_element();
        let mut origin = steps(bounds.min);
        let side = match fit {
            CubeFit::Roomy => {
                origin -= 1.0;
                let needed = (longest_side(origin, steps(bounds.max) + 2.0) / finest)
                    .ceil()
                    .max(1024.0);
                ((needed / 2.0).floor() * 2.0 + 1.0) * finest
            }
            CubeFit::Tight => longest_side(origin, steps(bounds.max)) + SLIVER * finest,
        };
        Self {
            origin: origin.into(),
            side,
            scale: grid.scale.into(),
            offset: grid.offset.into(),
            fit,
        }
    }

    /// Whether this cube, which holds the points, will do although their true bounds give `best`.
    pub fn is_as_good_as(&self, best: &Self) -> bool {
        match self.fit {
            // One that is far too large would waste the top levels.
            CubeFit::Roomy => self.side <= 4.0 * best.side,
            CubeFit::Tight => self == best,
        }
    }

    pub fn grid(&self) -> Grid {
        Grid::new(self.scale, self.offset)
    }

    pub fn bounds(&self) -> Aabb {
        let min = DVec3::from(self.origin) * DVec3::from(self.scale) + DVec3::from(self.offset);
        Aabb::new(min, min + self.side)
    }

    /// Whether a box given in steps lies inside.
    pub fn holds(&self, steps: &Aabb) -> bool {
        let origin = DVec3::from(self.origin);
        let margin = match self.fit {
            CubeFit::Roomy => 0.5,
            CubeFit::Tight => 0.0,
        };
        steps.min.cmpge(origin).all()
            && ((steps.max + margin - origin) * DVec3::from(self.scale)).max_element() < self.side
    }

    /// The lowest corner of a node, in steps.
    pub fn corner(&self, key: NodeKey) -> [f64; 3] {
        let cell = key.cell();
        let side = self.side / (1u64 << key.level()) as f64;
        [0, 1, 2].map(|axis| self.origin[axis] + cell[axis] as f64 * side / self.scale[axis])
    }

    /// A function from a position to its coordinates among the nodes at `level`.
    #[inline(always)]
    fn locator(&self, level: u8) -> impl Fn([i32; 3]) -> [u64; 3] + Copy + use<> {
        let origin = self.origin;
        let factor = self
            .scale
            .map(|scale| scale / self.side * (1u64 << KEY_BITS) as f64);
        #[inline(always)]
        move |position| {
            let along = |axis: usize| {
                ((f64::from(position[axis]) - origin[axis]) * factor[axis] + ROUNDER).to_bits()
            };
            [
                along(0) >> (KEY_BITS - level),
                along(1) >> (KEY_BITS - level),
                along(2) >> (KEY_BITS - level),
            ]
        }
    }

    /// A function from a position to its cell among those `DEPTH` levels below a node at `level`,
    /// numbered in rows: x, then y, then z.
    #[inline(always)]
    pub fn cells<const DEPTH: u8>(
        &self,
        level: u8,
    ) -> impl Fn([i32; 3]) -> u32 + Copy + use<DEPTH> {
        let locate = self.locator(level + DEPTH);
        let mask = (1 << DEPTH) - 1;
        #[inline(always)]
        move |position| {
            let [x, y, z] = locate(position);
            ((x & mask) << (2 * DEPTH) | (y & mask) << DEPTH | z & mask) as u32
        }
    }

    /// A function from a position to its coordinates among the smallest nodes.
    #[inline(always)]
    pub fn smallest_cells(&self) -> impl Fn([i32; 3]) -> [u64; 3] + Copy + use<> {
        let locate = self.locator(Self::MAX_LEVEL);
        #[inline(always)]
        move |position| locate(position).map(|along| along & ((1 << Self::MAX_LEVEL) - 1))
    }

    /// The deepest node that holds a box given in steps.
    pub fn node_around(&self, steps: &Aabb) -> NodeKey {
        let [low, high] = [steps.min, steps.max].map(|corner| {
            let cell = self.smallest_cells()(corner.as_ivec3().into());
            NodeKey::from_cell(Self::MAX_LEVEL, cell).unwrap_or(NodeKey::ROOT)
        });
        (0..=Self::MAX_LEVEL)
            .rev()
            .map(|level| low.ancestor(level))
            .find(|key| key.contains(high))
            .unwrap_or(NodeKey::ROOT)
    }
}

/// The place of a cell from [`Cube::cells`] in the octree's depth-first order.
pub(crate) const fn morton(cell: u32, depth: u8) -> u32 {
    let mut code = 0;
    let mut bit = 0;
    while bit < depth {
        code |= ((cell >> (2 * depth + bit) & 1) << 2
            | (cell >> (depth + bit) & 1) << 1
            | cell >> bit & 1)
            << (3 * bit);
        bit += 1;
    }
    code
}
