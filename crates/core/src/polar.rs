//! Stretch-invariant polar-capped maps (Comino, Chica and Andújar 2019, after Snyder and Mitchell).
//!
//! A map is six squares in a row: the bottom cap, the top cap, and four for the band around the
//! equator. The paper's equations 1 to 3 are used as printed. Its inverse is misprinted, and is
//! derived from them here.
//!
//! ```
//! use pc_core::{DVec2, DVec3, polar::{map_coordinates, map_direction}};
//! let zenith = map_coordinates(DVec3::Z);
//! assert_eq!(zenith, DVec2::new(1.5 / 6.0, 0.5));
//! assert_eq!(map_direction(zenith), DVec3::Z);
//! ```

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, TAU};

use glam::{DVec2, DVec3, Vec3Swizzles, dvec2};

/// One of a map's three projections. Coordinates in it count squares, from its lower left corner,
/// and go on smoothly past its edges.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Chart {
    /// Azimuthal equidistant, about the nadir.
    Bottom,
    /// Azimuthal equidistant, about the zenith.
    Top,
    /// Equirectangular, between latitudes -45° and 45°.
    Band,
}

impl Chart {
    /// From left to right.
    pub const ALL: [Self; 3] = [Self::Bottom, Self::Top, Self::Band];

    /// The chart that a lookup of the unit vector `direction` uses.
    pub fn of(direction: DVec3) -> Self {
        match direction.z * std::f64::consts::SQRT_2 {
            ..-1.0 => Self::Bottom,
            ..=1.0 => Self::Band,
            _ => Self::Top,
        }
    }

    /// The number of its first square.
    pub fn first_square(self) -> u32 {
        self as u32
    }

    /// How many squares it has.
    pub fn squares(self) -> u32 {
        if self == Self::Band { 4 } else { 1 }
    }

    fn pole(self) -> f64 {
        if self == Self::Bottom { -1.0 } else { 1.0 }
    }

    /// Where `direction` lies.
    #[inline]
    pub fn place(self, direction: DVec3) -> DVec2 {
        let level = direction.xy().length();
        match self {
            Self::Band => {
                dvec2(
                    direction.y.atan2(direction.x).rem_euclid(TAU),
                    direction.z.atan2(level) + FRAC_PI_4,
                ) / FRAC_PI_2
            }
            cap => {
                direction.xy().normalize_or(DVec2::X) * level.atan2(direction.z * cap.pole())
                    / FRAC_PI_2
                    + 0.5
            }
        }
    }

    /// The unit vector at `place`.
    #[inline]
    pub fn direction(self, place: DVec2) -> DVec3 {
        if self == Self::Band {
            let (sin, cos) = (place.y * FRAC_PI_2 - FRAC_PI_4).sin_cos();
            return (DVec2::from_angle(place.x * FRAC_PI_2) * cos).extend(sin);
        }
        let (sin, cos) = ((place - 0.5).length() * FRAC_PI_2).sin_cos();
        ((place - 0.5).normalize_or_zero() * sin).extend(cos * self.pole())
    }
}

/// The texture coordinates (s, t) of the unit vector `direction`. t runs upward.
pub fn map_coordinates(direction: DVec3) -> DVec2 {
    let chart = Chart::of(direction);
    (chart.place(direction) + dvec2(chart.first_square().into(), 0.0)) / dvec2(6.0, 1.0)
}

/// The unit vector at the texture coordinates (s, t).
pub fn map_direction(coordinates: DVec2) -> DVec3 {
    let chart = Chart::ALL[((coordinates.x * 6.0) as usize).min(2)];
    chart.direction(coordinates * dvec2(6.0, 1.0) - dvec2(chart.first_square().into(), 0.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn directions_round_trip() {
        let mut random = Random::new(1);
        let special = [
            DVec3::Z,
            -DVec3::Z,
            DVec3::X,
            DVec3::new(1.0, -1e-12, 0.0),
            DVec3::new(1e-9, 0.0, 1.0),
            DVec3::new(1.0, 0.0, 1.0),
        ];
        let any = std::iter::repeat_with(|| DVec3::from([(); 3].map(|()| random.range(-1.0, 1.0))));
        for direction in special
            .into_iter()
            .chain(any.take(50_000))
            .map(DVec3::normalize)
        {
            let coordinates = map_coordinates(direction);
            assert!(
                coordinates.min_element() >= -1e-15 && coordinates.max_element() <= 1.0 + 1e-15
            );
            assert!(
                map_direction(coordinates).distance(direction) < 1e-14,
                "{direction}"
            );
        }
    }

    #[test]
    fn the_layout_is_the_papers() {
        let places = [
            (-DVec3::Z, [0.5, 0.5]),
            (DVec3::Z, [1.5, 0.5]),
            (DVec3::X, [2.0, 0.5]),
            (-DVec3::Y, [5.0, 0.5]),
            (DVec3::new(0.0, 0.5, 0.75f64.sqrt()), [1.5, 0.5 + 1.0 / 3.0]),
        ];
        for (direction, [s, t]) in places {
            assert!(
                map_coordinates(direction).distance(dvec2(s / 6.0, t)) < 1e-15,
                "{direction}"
            );
        }
    }
}
