//! Moves points from one CRS to another.

use std::fmt::Display;

use pc_format::DVec3;
use proj4rs::{Proj, adaptors::transform_xyz};

use super::Crs;
use crate::{Error, Result, Setting};

/// One end of a change.
struct System {
    engine: Proj,
    /// Radians in a unit of x and y, if those are angles.
    angle_unit: Option<f64>,
}

impl System {
    fn of(subject: &str, crs: &Crs) -> Result<Self> {
        let engine = crs.engine().map_err(|source| {
            let cause = format!("{} cannot be reprojected: {source}", crs.name);
            Error::unsupported(subject, cause, "State its CRS in another form.")
                .with_source(source)
                .with_setting(Setting::Projection)
        })?;
        Ok(Self {
            angle_unit: engine.is_latlong().then(|| crs.angle_unit()),
            engine,
        })
    }
}

pub(crate) struct Change {
    /// The file whose points move, for messages.
    subject: String,
    from: System,
    to: System,
    /// Heights only change their unit, unless either system is geocentric.
    height_factor: Option<f64>,
}

impl Change {
    pub fn new(subject: String, from: &Crs, to: &Crs) -> Result<Self> {
        let factor = from.metres_up().unwrap_or(1.0) / to.metres_up().unwrap_or(1.0);
        // Spellings of one foot differ in their last digits.
        let factor = if (factor - 1.0).abs() < 1e-8 {
            1.0
        } else {
            factor
        };
        let from = System::of(&subject, from)?;
        let to = System::of(&subject, to)?;
        let height_factor =
            (!from.engine.is_geocent() && !to.engine.is_geocent()).then_some(factor);
        Ok(Self {
            subject,
            from,
            to,
            height_factor,
        })
    }

    pub fn takes_angles(&self) -> bool {
        self.from.angle_unit.is_some()
    }

    pub fn gives_angles(&self) -> bool {
        self.to.angle_unit.is_some()
    }

    pub fn keeps_heights(&self) -> bool {
        self.height_factor == Some(1.0)
    }

    pub fn apply(&self, point: DVec3) -> Result<DVec3> {
        let plan = point.truncate() * self.from.angle_unit.unwrap_or(1.0);
        let height = if self.height_factor.is_some() {
            0.0
        } else {
            point.z
        };
        let moved = transform_xyz(&self.from.engine, &self.to.engine, plan.x, plan.y, height);
        let moved =
            DVec3::from(moved.map_err(|error| self.refusal(point, &error).with_source(error))?);
        let plan = moved.truncate() / self.to.angle_unit.unwrap_or(1.0);
        Ok(plan.extend(
            self.height_factor
                .map_or(moved.z, |factor| point.z * factor),
        ))
    }

    /// The error for a point that cannot be moved.
    pub fn refusal(&self, point: DVec3, cause: impl Display) -> Error {
        let cause = format!("the point {point} cannot be reprojected: {cause}");
        Error::request(
            &self.subject,
            cause,
            "Check its CRS, and state the right one.",
        )
        .with_setting(Setting::Projection)
    }
}
