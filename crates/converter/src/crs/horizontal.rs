//! What x and y mean.

use serde::{Deserialize, Serialize};

use glam::{DVec3, dvec3};

use super::{
    datum::Datum,
    method::{Parameter, Projection},
    projector::Projector,
    units::is_same_unit,
};

/// Two spellings of one projection agree to within this many metres, although they round its
/// parameters.
const TOLERANCE: f64 = 0.02;

/// Which way x and y grow. LAS stores the easting first even where a registry lists it second.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Axes {
    EastNorth,
    WestSouth,
    SouthWest,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Plane {
    pub projection: Projection,
    /// Metres in a unit of x and y.
    pub unit: f64,
    pub axes: Axes,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) enum Space {
    /// Longitude and latitude, in units of so many degrees.
    Geographic {
        unit: f64,
    },
    /// Metres from the Earth's centre.
    Geocentric,
    Projected(Plane),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Horizontal {
    pub datum: Datum,
    pub space: Space,
}

impl Horizontal {
    pub fn projected(datum: Datum, projection: Projection, unit: f64, axes: Axes) -> Self {
        let plane = Plane {
            projection,
            unit,
            axes,
        };
        Self {
            datum,
            space: Space::Projected(plane),
        }
    }

    /// Metres in a unit of x and y, unless those are angles.
    pub fn unit(&self) -> Option<f64> {
        match &self.space {
            Space::Geographic { .. } => None,
            Space::Geocentric => Some(1.0),
            Space::Projected(plane) => Some(plane.unit),
        }
    }

    /// The same projection, used in another unit.
    pub fn in_unit(mut self, unit: f64) -> Self {
        if let Space::Projected(plane) = &mut self.space {
            plane.unit = unit;
        }
        self
    }

    /// Whether the same numbers mean the same place in both.
    pub fn means(&self, other: &Self) -> bool {
        self.datum.may_be(&other.datum)
            && match (&self.space, &other.space) {
                (Space::Projected(ours), Space::Projected(theirs)) => {
                    is_same_unit(ours.unit, theirs.unit)
                        && ours.axes == theirs.axes
                        && (ours.projection.is_spelled_like(&theirs.projection)
                            || self.projects_like(other, ours) == Some(true))
                }
                (Space::Geographic { unit: ours }, Space::Geographic { unit: theirs }) => {
                    is_same_unit(*ours, *theirs)
                }
                (ours, theirs) => ours == theirs,
            }
    }

    /// Tries some places around the origin.
    fn projects_like(&self, other: &Self, plane: &Plane) -> Option<bool> {
        let ours = Projector::new(self).ok()?;
        let theirs = Projector::new(other).ok()?;
        let middle = plane.projection.middle() + DVec3::X * self.datum.meridian;
        let agrees = |offset: DVec3| {
            let place = middle + offset;
            let distance = ours
                .project(place)
                .ok()?
                .distance(theirs.project(place).ok()?);
            Some(distance * plane.unit < TOLERANCE)
        };
        let offsets = [DVec3::ZERO, dvec3(1.0, 2.0, 0.0), dvec3(-2.0, -3.0, 0.0)];
        Some(
            offsets
                .into_iter()
                .all(|offset| agrees(offset) == Some(true)),
        )
    }
}

impl Projection {
    /// A longitude and latitude where it is meant to be used.
    fn middle(&self) -> DVec3 {
        let Self::Known(_, values) = self else {
            return DVec3::ZERO;
        };
        let is_conic = values.stated(Parameter::Parallel2).is_some();
        let latitude = values.get(if is_conic {
            Parameter::Parallel1
        } else {
            Parameter::Latitude
        });
        dvec3(
            values.get(Parameter::Longitude),
            latitude.clamp(-85.0, 85.0),
            0.0,
        )
    }

    pub fn is_spelled_like(&self, other: &Self) -> bool {
        let (Self::Known(method, ours), Self::Known(other_method, theirs)) = (self, other) else {
            return self == other;
        };
        let agrees = |&parameter: &Parameter| {
            let tolerance = if parameter.is_length() { 1e-3 } else { 1e-9 };
            (ours.get(parameter) - theirs.get(parameter)).abs() < tolerance
        };
        method == other_method
            && method.parameters().iter().all(agrees)
            && [Parameter::Easting, Parameter::Northing].iter().all(agrees)
    }
}
