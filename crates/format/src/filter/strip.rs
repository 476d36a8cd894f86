//! The band along a line with corners, which a profile shows.

use pc_core::{Aabb, DVec2, DVec3};
use serde::{Deserialize, Serialize};

/// Ends are often laid through points, which rounding must not drop.
const END_MARGIN: f64 = 1e-8;

/// All within half a width of a level line, at every height. Its two ends are cut off square.
///
/// ```
/// let road = pc_format::Strip::new(vec![[0.0, 0.0], [10.0, 0.0], [10.0, 10.0]], 2.0);
/// assert_eq!(road.length(), 20.0);
/// assert_eq!(road.distance_along([10.5, 4.0]), 14.0);
/// assert!(road.contains([10.5, 4.0]) && !road.contains([-0.5, 0.0]));
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Strip {
    /// The corners of the line, as x and y.
    pub line: Vec<[f64; 2]>,
    /// The whole width.
    pub width: f64,
}

/// One straight part of the line.
struct Leg {
    from: DVec2,
    direction: DVec2,
    length: f64,
    /// The length of the line before it.
    start: f64,
}

/// Where a point lies in relation to a leg.
struct Foot {
    /// It passes the leg's ends if the point does.
    along: f64,
    squared_distance: f64,
}

impl Leg {
    fn foot_of(&self, point: DVec2) -> Foot {
        let along = self.direction.dot(point - self.from);
        let nearest = self.from + self.direction * along.clamp(0.0, self.length);
        Foot {
            along,
            squared_distance: nearest.distance_squared(point),
        }
    }
}

impl Strip {
    /// The strip of `width` along `line`.
    pub fn new(line: Vec<[f64; 2]>, width: f64) -> Self {
        Self { line, width }
    }

    /// The length of the line.
    pub fn length(&self) -> f64 {
        self.legs().map(|leg| leg.length).sum()
    }

    /// How far along the line its nearest place to `point` lies.
    pub fn distance_along(&self, point: [f64; 2]) -> f64 {
        let feet = self.legs().map(|leg| (leg.foot_of(point.into()), leg));
        feet.min_by(|(a, _), (b, _)| a.squared_distance.total_cmp(&b.squared_distance))
            .map_or(0.0, |(foot, leg)| {
                leg.start + foot.along.clamp(0.0, leg.length)
            })
    }

    /// The place at `distance` along the line, or its nearer end.
    pub fn place_at(&self, distance: f64) -> [f64; 2] {
        let reached = self.legs().take_while(|leg| leg.start <= distance.max(0.0));
        match reached.last() {
            Some(leg) => {
                (leg.from + leg.direction * (distance - leg.start).clamp(0.0, leg.length)).into()
            }
            None => self.line.first().copied().unwrap_or_default(),
        }
    }

    /// Whether it holds the point of this x and y.
    pub fn contains(&self, point: [f64; 2]) -> bool {
        let reach = self.width / 2.0 + END_MARGIN;
        let mut legs = self.legs().peekable();
        while let Some(leg) = legs.next() {
            let foot = leg.foot_of(point.into());
            let is_past_the_end = legs.peek().is_none() && foot.along > leg.length + END_MARGIN;
            // The leg before covers the outside of a corner.
            let is_beside = foot.along >= -END_MARGIN && !is_past_the_end;
            if is_beside && foot.squared_distance <= reach * reach {
                return true;
            }
        }
        false
    }

    pub(super) fn bounds(&self) -> Aabb {
        let corners = self.line.iter().map(|&[x, y]| DVec3::new(x, y, 0.0));
        Aabb::around(corners).grown(DVec3::new(self.width, self.width, 1e30))
    }

    pub(super) fn may_touch(&self, bounds: &Aabb) -> bool {
        let reach = (self.width + bounds.size().truncate().length()) / 2.0;
        let middle = bounds.center().truncate();
        self.legs()
            .any(|leg| leg.foot_of(middle).squared_distance <= reach * reach)
    }

    fn legs(&self) -> impl Iterator<Item = Leg> {
        let mut start = 0.0;
        let pairs = self.line.windows(2).filter(|pair| pair[0] != pair[1]);
        pairs.map(move |pair| {
            let from = DVec2::from(pair[0]);
            let (direction, length) = (DVec2::from(pair[1]) - from).normalize_and_length();
            let leg = Leg {
                from,
                direction,
                length,
                start,
            };
            start += length;
            leg
        })
    }
}
