//! What a first pass over the rows of a table finds out.

use pc_format::{
    Aabb,
    ScalarType::{self, F64},
};
use serde::{Deserialize, Serialize};

use super::{
    batch::{AXES, Batch},
    float_grid::Precision,
};

/// What the values of a column are like.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Profile {
    pub low: f64,
    pub high: f64,
    pub is_whole: bool,
    is_single: bool,
}

impl Profile {
    pub const EMPTY: Self = Self {
        low: f64::INFINITY,
        high: f64::NEG_INFINITY,
        is_whole: true,
        is_single: true,
    };

    #[inline(always)]
    fn of(values: &[f64]) -> Self {
        /// Separate running bounds let the loop use vectors.
        const LANES: usize = 8;
        const WHOLE_LIMIT: f64 = i64::MAX as f64;
        let mut all = Self::EMPTY;
        for &value in values {
            all.is_whole &= (value.trunc() == value) & (value.abs() <= WHOLE_LIMIT);
            all.is_single &= (f64::from(value as f32) == value) | value.is_nan();
        }
        let mut low = [all.low; LANES];
        let mut high = [all.high; LANES];
        let (groups, rest) = values.as_chunks::<LANES>();
        for group in groups {
            for lane in 0..LANES {
                // NaN loses both comparisons.
                low[lane] = if group[lane] < low[lane] {
                    group[lane]
                } else {
                    low[lane]
                };
                high[lane] = if group[lane] > high[lane] {
                    group[lane]
                } else {
                    high[lane]
                };
            }
        }
        all.low = low
            .iter()
            .chain(rest)
            .fold(all.low, |low, &value| low.min(value));
        all.high = high
            .iter()
            .chain(rest)
            .fold(all.high, |high, &value| high.max(value));
        all
    }

    #[inline]
    pub fn and(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            is_whole: self.is_whole & other.is_whole,
            is_single: self.is_single & other.is_single,
        }
    }

    pub fn fits(&self, scalar: ScalarType) -> bool {
        match scalar.integer_range() {
            Some(range) => self.is_whole && self.low >= *range.start() && self.high <= *range.end(),
            None => scalar == F64 || self.is_single,
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Survey {
    pub points: u64,
    pub without_position: u64,
    pub bounds: Aabb,
    pub decimals: [u8; 3],
    pub profiles: Vec<Profile>,
}

impl Survey {
    /// Of no rows yet.
    pub fn new(columns: usize) -> Self {
        Self {
            points: 0,
            without_position: 0,
            bounds: Aabb::EMPTY,
            decimals: [0; 3],
            profiles: vec![Profile::EMPTY; columns],
        }
    }

    #[inline(always)]
    pub fn add(&mut self, batch: &mut Batch, precision: Precision) {
        self.without_position += batch.drop_unplaced() as u64;
        self.points += batch.rows as u64;
        for axis in 0..AXES {
            let Profile { low, high, .. } = Profile::of(batch.column(axis));
            self.bounds.min[axis] = self.bounds.min[axis].min(low);
            self.bounds.max[axis] = self.bounds.max[axis].max(high);
            precision.widen(&mut self.decimals[axis], batch.column(axis));
        }
        for (column, profile) in (AXES..).zip(&mut self.profiles) {
            *profile = profile.and(Profile::of(batch.column(column)));
        }
    }

    pub fn and(mut self, other: Self) -> Self {
        self.profiles
            .iter_mut()
            .zip(other.profiles)
            .for_each(|(ours, theirs)| *ours = ours.and(theirs));
        Self {
            points: self.points + other.points,
            without_position: self.without_position + other.without_position,
            bounds: self.bounds.union(&other.bounds),
            decimals: [0, 1, 2].map(|axis| self.decimals[axis].max(other.decimals[axis])),
            profiles: self.profiles,
        }
    }
}
