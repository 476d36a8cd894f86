//! Goes between a system's coordinates and places on its own datum.
//!
//! A place is a longitude from Greenwich and a latitude, both in degrees, and a height in metres.

use glam::{DVec2, DVec3, Vec2Swizzles, Vec3Swizzles};
use proj_core::{
    CrsDef, DatumToWgs84, Ellipsoid, GeocentricCrsDef, GeographicCrsDef, LinearUnit,
    ProjectedCrsDef, Transform,
};
use proj4rs::{Proj, adaptors::transform_xy};

use super::{
    horizontal::{Axes, Horizontal, Space},
    method::Projection,
    proj_string::{ellipsoid_words, projection_words},
    registry::method_of,
};

/// The cause, for a message.
pub(super) type Outcome<T> = Result<T, String>;

/// Two systems with the same base need no datum shift. Any code will do.
const SHARED_BASE: u32 = 4326;

pub(super) fn apply(transform: &Transform, point: DVec3) -> Outcome<DVec3> {
    let moved = transform.convert_3d(<(f64, f64, f64)>::from(point));
    moved.map(DVec3::from).map_err(|error| error.to_string())
}

/// `proj-core` has the projections of nearly all EPSG systems, and `proj4rs` some others.
enum Engine {
    Angles,
    Core {
        forward: Box<Transform>,
        inverse: Box<Transform>,
    },
    Proj4 {
        plane: Box<Proj>,
        globe: Box<Proj>,
    },
}

impl Engine {
    fn core(
        ellipsoid: Ellipsoid,
        system: impl FnOnce(proj_core::Datum) -> CrsDef,
    ) -> proj_core::Result<Self> {
        let datum = proj_core::Datum::new(ellipsoid, DatumToWgs84::Unknown)?;
        let globe = CrsDef::Geographic(GeographicCrsDef::new(SHARED_BASE, datum.clone(), ""));
        let forward = Transform::from_crs_defs(&globe, &system(datum))?;
        Ok(Self::Core {
            inverse: forward.inverse()?.into(),
            forward: forward.into(),
        })
    }

    fn geocentric(ellipsoid: Ellipsoid) -> Outcome<Self> {
        let system = |datum| CrsDef::Geocentric(GeocentricCrsDef::new(0, SHARED_BASE, datum, ""));
        Self::core(ellipsoid, system).map_err(|error| error.to_string())
    }

    fn projected(ellipsoid: Ellipsoid, projection: &Projection) -> Outcome<Self> {
        if let Some(method) = method_of(projection) {
            let system = |datum| {
                let metre = LinearUnit::metre();
                let system = ProjectedCrsDef::new_with_base_geographic_crs(
                    0,
                    SHARED_BASE,
                    datum,
                    method,
                    metre,
                    "",
                );
                CrsDef::Projected(system)
            };
            return Self::core(ellipsoid, system).map_err(|error| error.to_string());
        }
        let ellipsoid = ellipsoid_words(ellipsoid);
        let parse = |words: &str| {
            let parsed = Proj::from_proj_string(&format!("{words} {ellipsoid}"));
            parsed
                .map(Box::new)
                .map_err(|error| format!("'{words}' is not supported ({error})"))
        };
        Ok(Self::Proj4 {
            plane: parse(&projection_words(projection))?,
            globe: parse("+proj=longlat")?,
        })
    }

    fn forward(&self, place: DVec3) -> Outcome<DVec3> {
        match self {
            Self::Angles => Ok(place),
            Self::Core { forward, .. } => apply(forward, place),
            Self::Proj4 { plane, globe } => {
                let point = transform_xy(globe, plane, place.x.to_radians(), place.y.to_radians());
                Ok(DVec2::from(point.map_err(|error| error.to_string())?).extend(place.z))
            }
        }
    }

    fn inverse(&self, point: DVec3) -> Outcome<DVec3> {
        match self {
            Self::Angles if point.y.abs() > 90.0 || point.x.abs() > 360.0 => {
                Err("it is not a longitude and a latitude".into())
            }
            Self::Angles => Ok(point),
            Self::Core { inverse, .. } => apply(inverse, point),
            Self::Proj4 { plane, globe } => {
                let place = transform_xy(plane, globe, point.x, point.y);
                let place = DVec2::from(place.map_err(|error| error.to_string())?);
                Ok(place.map(f64::to_degrees).extend(point.z))
            }
        }
    }
}

pub(super) struct Projector {
    engine: Engine,
    /// Metres or degrees in a unit of x and y.
    unit: f64,
    axes: Axes,
    meridian: f64,
}

impl Projector {
    pub fn new(Horizontal { datum, space }: &Horizontal) -> Outcome<Self> {
        let plain = |engine, unit| Self {
            engine,
            unit,
            axes: Axes::EastNorth,
            meridian: datum.meridian,
        };
        Ok(match space {
            Space::Geographic { unit } => plain(Engine::Angles, *unit),
            Space::Geocentric => Self::geocentric(datum.ellipsoid)?,
            Space::Projected(plane) => Self {
                axes: plane.axes,
                ..plain(
                    Engine::projected(datum.ellipsoid, &plane.projection)?,
                    plane.unit,
                )
            },
        })
    }

    pub fn geocentric(ellipsoid: Ellipsoid) -> Outcome<Self> {
        Ok(Self {
            engine: Engine::geocentric(ellipsoid)?,
            unit: 1.0,
            axes: Axes::EastNorth,
            meridian: 0.0,
        })
    }

    /// The z of the result is in metres.
    pub fn project(&self, place: DVec3) -> Outcome<DVec3> {
        let point = self.engine.forward(turned(place, -self.meridian))?;
        Ok((self.reoriented(point.xy()) / self.unit).extend(point.z))
    }

    /// The z of `point` is in metres.
    pub fn unproject(&self, point: DVec3) -> Outcome<DVec3> {
        let point = (self.reoriented(point.xy()) * self.unit).extend(point.z);
        Ok(turned(self.engine.inverse(point)?, self.meridian))
    }

    /// It is its own inverse.
    fn reoriented(&self, point: DVec2) -> DVec2 {
        match self.axes {
            Axes::EastNorth => point,
            Axes::WestSouth => -point,
            Axes::SouthWest => -point.yx(),
        }
    }
}

/// `place` so many `degrees` farther east, within ±180°.
fn turned(place: DVec3, degrees: f64) -> DVec3 {
    let longitude = place.x + degrees;
    place.with_x(longitude - 360.0 * (longitude / 360.0).round_ties_even())
}
