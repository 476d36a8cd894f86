//! Chooses the points that an inner node takes from its children.

mod choice;
mod poisson;
mod random;
mod table;

use pc_core::simd::vectorized;
use pc_format::NodeKey;
use serde::{Deserialize, Serialize};

pub(crate) use self::choice::{Choice, Side};
use self::{poisson::Poisson, random::OnePerCell};
use crate::{
    Method,
    partition::{Cube, ROUNDER},
};

/// The most spacings that a node's side may span, for coordinates to fit 32 bits.
pub(crate) const MAX_SPACINGS: f64 = (1 << 19) as f64;
/// Samplers work in fixed point, with 2¹² units a spacing.
const SPACING_BITS: u32 = 12;
/// Coordinates start here, which leaves room for a cell below the node's corner.
const MARGIN: u32 = 4 << SPACING_BITS;

/// How all nodes of a tree are sampled.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Sampling {
    pub method: Method,
    pub cube: Cube,
    /// The root's.
    pub spacing: f64,
    /// A node with no more points than this is not split.
    pub leaf_points: usize,
}

enum Strategy {
    Poisson(Poisson),
    Random(OnePerCell),
}

/// Samples one node after another, keeping its buffers. Candidates stream through it, and the same
/// ones in the same order always give the same choice.
pub(crate) struct Sampler {
    pub cube: Cube,
    pub leaf_points: usize,
    root_spacing: f64,
    strategy: Strategy,
    corner: [f64; 3],
    units_per_step: [f64; 3],
    candidates: Vec<[u32; 3]>,
    choice: Choice,
}

impl Sampler {
    pub fn new(
        Sampling {
            method,
            cube,
            spacing: root_spacing,
            leaf_points,
        }: Sampling,
    ) -> Self {
        let spacings = cube.side / root_spacing;
        let strategy = match method {
            Method::Poisson => Strategy::Poisson(Poisson::new(spacings)),
            Method::Random => Strategy::Random(OnePerCell::new(spacings)),
        };
        Self {
            cube,
            leaf_points,
            root_spacing,
            strategy,
            corner: [0.0; 3],
            units_per_step: [0.0; 3],
            candidates: Vec::new(),
            choice: Choice::default(),
        }
    }

    /// Starts on the node `key`.
    pub fn begin(&mut self, key: NodeKey) {
        let unit = self.root_spacing / (1u64 << (u32::from(key.level()) + SPACING_BITS)) as f64;
        self.corner = self.cube.corner(key);
        self.units_per_step = (self.cube.grid().scale / unit).into();
        self.choice.words.clear();
        self.choice.offered = 0;
    }

    /// Considers more candidates, which lie inside the node.
    pub fn offer(&mut self, positions: impl ExactSizeIterator<Item = [i32; 3]>) {
        let corner = self.corner;
        let factor = self.units_per_step;
        let first = self.choice.offered;
        self.choice.offered += positions.len();
        self.choice
            .words
            .resize(self.choice.offered.div_ceil(64), 0);
        let in_units = move |position: [i32; 3], axis: usize| {
            ((f64::from(position[axis]) - corner[axis]) * factor[axis]
                + (ROUNDER + f64::from(MARGIN)))
            .to_bits() as u32
        };
        self.candidates.clear();
        vectorized(
            #[inline(always)]
            || {
                self.candidates
                    .extend(positions.map(|p| [in_units(p, 0), in_units(p, 1), in_units(p, 2)]))
            },
        );
        match &mut self.strategy {
            Strategy::Poisson(poisson) => poisson.offer(first, &self.candidates, &mut self.choice),
            Strategy::Random(random) => {
                random.offer((first..).zip(self.candidates.iter().copied()))
            }
        }
    }

    /// Which candidates the node takes.
    pub fn finish(&mut self) -> &Choice {
        match &mut self.strategy {
            Strategy::Poisson(poisson) => poisson.clear(),
            Strategy::Random(random) => random.finish(&mut self.choice),
        }
        &self.choice
    }
}
