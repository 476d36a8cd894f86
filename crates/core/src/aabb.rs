//! Axis-aligned boxes.

use std::ops::Range;

use glam::{BVec3, DVec3};
use serde::{Deserialize, Serialize};

/// An axis-aligned box that includes its faces.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Aabb {
    /// The corner with the lowest coordinates.
    pub min: DVec3,
    /// The corner with the highest coordinates.
    pub max: DVec3,
}

impl Aabb {
    /// The box that holds nothing, and changes no box that it is united with.
    pub const EMPTY: Self = Self {
        min: DVec3::INFINITY,
        max: DVec3::NEG_INFINITY,
    };

    /// The box from `min` to `max`.
    pub fn new(min: impl Into<DVec3>, max: impl Into<DVec3>) -> Self {
        Self {
            min: min.into(),
            max: max.into(),
        }
    }

    /// The smallest box that holds all `points`.
    pub fn around(points: impl IntoIterator<Item = DVec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, |all, p| Self {
            min: all.min.min(p),
            max: all.max.max(p),
        })
    }

    /// Whether no point lies inside.
    #[inline]
    pub fn is_empty(&self) -> bool {
        !self.min.cmple(self.max).all()
    }

    /// The length of each side.
    #[inline]
    pub fn size(&self) -> DVec3 {
        self.max - self.min
    }

    /// The middle.
    #[inline]
    pub fn center(&self) -> DVec3 {
        self.min + self.size() / 2.0
    }

    /// Whether `point` lies inside or on a face.
    pub fn contains(&self, point: DVec3) -> bool {
        self.min.cmple(point).all() && point.cmple(self.max).all()
    }

    /// The smallest box that holds both.
    pub fn union(&self, other: &Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    /// What both hold; it may be empty.
    #[inline]
    pub fn intersection(&self, other: &Self) -> Self {
        Self {
            min: self.min.max(other.min),
            max: self.max.min(other.max),
        }
    }

    /// The box with every face moved outward by `margin`.
    pub fn grown(&self, margin: DVec3) -> Self {
        Self {
            min: self.min - margin,
            max: self.max + margin,
        }
    }

    /// The eight corners, in octant order.
    pub fn corners(&self) -> [DVec3; 8] {
        std::array::from_fn(|octant| DVec3::select(is_high(octant), self.max, self.min))
    }

    /// The eighth of the box that is numbered `4x + 2y + z`.
    #[inline]
    pub fn octant(&self, octant: u8) -> Self {
        let high = is_high(octant.into());
        let center = self.center();
        Self {
            min: DVec3::select(high, center, self.min),
            max: DVec3::select(high, self.max, center),
        }
    }

    /// The values that `direction · (point - origin)` takes in the box.
    #[inline]
    pub fn span_along(&self, direction: DVec3, origin: DVec3) -> Range<f64> {
        let middle = direction.dot(self.center() - origin);
        let half = direction.abs().dot(self.size()) / 2.0;
        middle - half..middle + half
    }
}

#[inline]
fn is_high(octant: usize) -> BVec3 {
    BVec3::new(octant & 4 != 0, octant & 2 != 0, octant & 1 != 0)
}
