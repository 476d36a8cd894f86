//! Moves many points quickly. A change of CRS is smooth, so within a small box a quadratic gives it.
//!
//! Each quadratic is checked against exact values that it was not made from. Where it fails, as at
//! the kinks of a grid, smaller boxes are tried, and in the end the exact change.

use std::collections::HashMap;

use glam::{DVec3, I64Vec3, IVec3, Vec3Swizzles};
use pc_format::Grid;

use super::{Change, Moved};
use crate::Result;

/// The most that a quadratic may be off where it is checked, in metres. It leaves a factor of five
/// for the places between.
const TOLERANCE: f64 = 2e-5;
/// The most that a box of each level spans, in metres.
const SIDES: [f64; 3] = [1024.0, 128.0, 16.0];
/// A box gets a quadratic, which costs 35 exact values, once this many points have fallen into it.
const WORTHWHILE_POINTS: u32 = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Cell {
    /// In steps of the source's grid.
    corner: I64Vec3,
    side: I64Vec3,
}

impl Cell {
    /// `side` is a power of two.
    #[inline(always)]
    fn around(position: I64Vec3, side: I64Vec3) -> Self {
        Self {
            corner: position & -side,
            side,
        }
    }
}

/// A quadratic in coordinates that run from -1 to 1 across a cell.
#[derive(Clone, Copy)]
struct Patch {
    cell: Cell,
    middle: DVec3,
    per_step: DVec3,
    constant: DVec3,
    linear: [DVec3; 3],
    square: [DVec3; 3],
    /// For xy, yz and zx.
    mixed: [DVec3; 3],
    is_off_grid: bool,
}

impl Patch {
    /// `None` unless it passes the check.
    fn fit(cell: Cell, grid: &Grid, change: &Change) -> Option<Self> {
        let half = cell.side.as_dvec3() / 2.0;
        let middle = cell.corner.as_dvec3() + half;
        let moved = |at: DVec3| {
            change
                .apply_exactly((middle + at * half) * grid.scale + grid.offset)
                .ok()
        };
        let Moved {
            point: constant,
            is_off_grid,
        } = moved(DVec3::ZERO)?;
        let offset = |at: DVec3| {
            let other = moved(at).filter(|other| other.is_off_grid == is_off_grid)?;
            Some(other.point - constant)
        };
        let mut patch = Self {
            cell,
            middle,
            per_step: half.recip(),
            constant,
            linear: Default::default(),
            square: Default::default(),
            mixed: Default::default(),
            is_off_grid,
        };
        // Central differences, half-way to the faces.
        for axis in 0..3 {
            let along = DVec3::AXES[axis] / 2.0;
            let across = DVec3::AXES[(axis + 1) % 3] / 2.0;
            let [ahead, behind] = [offset(along)?, offset(-along)?];
            patch.linear[axis] = ahead - behind;
            patch.square[axis] = 2.0 * (ahead + behind);
            patch.mixed[axis] = offset(along + across)? + offset(-along - across)?
                - offset(along - across)?
                - offset(across - along)?;
        }
        let corners = (0..8)
            .map(|bits| IVec3::new(bits & 1, bits >> 1 & 1, bits >> 2).as_dvec3() * 2.0 - 1.0);
        let metres = change.metres_after();
        let fits = |at: DVec3| {
            offset(at)
                .is_some_and(|exact| ((patch.offset(at) - exact) * metres).length() < TOLERANCE)
        };
        let is_good = corners.flat_map(|corner| [corner, corner / 4.0]).all(fits);
        is_good.then_some(patch)
    }

    #[inline(always)]
    fn offset(&self, at: DVec3) -> DVec3 {
        let next = at.yzx();
        let term = |axis: usize| {
            (self.linear[axis] + self.square[axis] * at[axis] + self.mixed[axis] * next[axis])
                * at[axis]
        };
        term(0) + term(1) + term(2)
    }

    #[inline(always)]
    fn apply(&self, position: I64Vec3) -> DVec3 {
        self.constant + self.offset((position.as_dvec3() - self.middle) * self.per_step)
    }
}

enum State {
    /// So many points have fallen into it.
    Sparse(u32),
    Smooth(Box<Patch>),
    Rough,
}

/// Moves the points of one piece. The same points in the same order give the same bits.
pub(crate) struct Interpolator<'a> {
    change: &'a Change,
    grid: Grid,
    /// Of the cells of each level, in steps.
    sides: Vec<I64Vec3>,
    cells: HashMap<Cell, State>,
    last: Option<Patch>,
    /// Whether any point lay outside the grid of the datum shift.
    pub has_left_grid: bool,
}

impl<'a> Interpolator<'a> {
    /// For positions on `grid`.
    pub fn new(change: &'a Change, grid: Grid) -> Self {
        let step = grid.scale * change.metres_before();
        let in_steps = |side: &f64| {
            (*side / step)
                .map(|steps| steps.log2().floor().clamp(0.0, 32.0).exp2())
                .as_i64vec3()
        };
        // The largest cells could hide a whole mesh of a grid between their checks.
        let sides = &SIDES[change.uses_grids().into()..];
        Self {
            change,
            grid,
            sides: sides.iter().map(in_steps).collect(),
            cells: HashMap::new(),
            last: None,
            has_left_grid: false,
        }
    }

    /// The new coordinates of a position.
    #[inline(always)]
    pub fn apply(&mut self, position: [i32; 3]) -> Result<DVec3> {
        let wide = IVec3::from(position).as_i64vec3();
        match &self.last {
            Some(patch) if Cell::around(wide, patch.cell.side) == patch.cell => {
                Ok(patch.apply(wide))
            }
            _ => self.apply_elsewhere(position, wide),
        }
    }

    fn apply_elsewhere(&mut self, position: [i32; 3], wide: I64Vec3) -> Result<DVec3> {
        for &side in &self.sides {
            let cell = Cell::around(wide, side);
            let state = self.cells.entry(cell).or_insert(State::Sparse(0));
            if let State::Sparse(points) = state {
                *points += 1;
                if *points < WORTHWHILE_POINTS {
                    break;
                }
                let patch = Patch::fit(cell, &self.grid, self.change);
                *state = patch.map_or(State::Rough, |patch| State::Smooth(patch.into()));
            }
            if let State::Smooth(patch) = state {
                self.has_left_grid |= patch.is_off_grid;
                return Ok(self.last.insert(**patch).apply(wide));
            }
        }
        let point = self.grid.world(position);
        let moved = self
            .change
            .apply_exactly(point)
            .map_err(|cause| self.change.refusal(point, cause))?;
        self.has_left_grid |= moved.is_off_grid;
        Ok(moved.point)
    }
}
