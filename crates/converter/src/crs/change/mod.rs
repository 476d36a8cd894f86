//! Moves points from one CRS to another: off the old projection, across to the new datum, up or
//! down to the new surface, and onto the new projection.

mod geoid;
mod grids;
mod lattice;
mod operations;
mod shift;

use std::fmt::{self, Display};

pub(super) use geoid::surface_of_grid;
use glam::{DMat3, DVec3};
pub(crate) use grids::Grids;
pub(crate) use lattice::Interpolator;
use serde::{Deserialize, Serialize};
pub(super) use shift::helmert_to_wgs_84;

use self::{
    geoid::{End, HeightShift},
    shift::{DatumShift, Flaw, Moved, Site},
};
use super::{
    Crs, Surface,
    horizontal::{Horizontal, Space},
    projector::{Outcome, Projector},
    units::is_same_unit,
};
use crate::{Error, Monitor, Result, Setting, WarningCode, monitor::Warner};

/// At most so many metres has a degree.
const METRES_A_DEGREE: f64 = 111_700.0;
/// A height moves a point's shift by a millimetre in 50 m. Wild ones must not.
const HIGHEST: f64 = 1e4;

/// A step of a reprojection that rests on measurements: a datum shift, or a geoid.
///
/// ```
/// # let scan = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
/// # let scratch = tempfile::tempdir()?;
/// let mut options = pcconv::Options::default();
/// options.reproject = Some("EPSG:25833".into());
/// let summary = pcconv::convert(&[scan], scratch.path().join("out"), &options)?;
/// let shift = &summary.operations[0];
/// assert_eq!(shift.to_string(), "Inverse of ETRS89 to WGS 84 (1), accurate to 1 m");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Operation {
    /// Its name in the EPSG registry, if it is from there.
    pub name: String,
    /// Its accuracy in metres, if that is known.
    pub accuracy: Option<f64>,
}

impl Operation {
    fn new(name: String, accuracy: Option<f64>) -> Self {
        Self {
            name: name.replace(" (PROJ GeoTIFF grid)", ""),
            accuracy: accuracy.map(|metres| (metres * 1e3).round() / 1e3),
        }
    }
}

impl Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.accuracy {
            Some(0.0) => write!(f, "{}, exact by definition", self.name),
            Some(metres) => write!(f, "{}, accurate to {metres} m", self.name),
            None => write!(f, "{}, of unknown accuracy", self.name),
        }
    }
}

/// What a [`Change`] is for.
#[derive(Clone, Copy)]
pub(crate) struct Route<'a> {
    /// The file whose points move, for messages.
    pub subject: &'a str,
    pub from: &'a Crs,
    pub to: &'a Crs,
    /// A point in the middle of them, which decides among regional operations.
    pub middle: DVec3,
    pub grids: &'a Grids,
}

/// One end of a change.
struct System {
    projector: Projector,
    /// Metres in a unit of each axis; for angles, at most.
    metres: DVec3,
    /// What its z is measured from, upward.
    surface: Surface,
    /// -1 for depths, and else 1.
    up: f64,
}

impl System {
    fn of<'a>(crs: &'a Crs, subject: &str) -> Result<(Self, &'a Horizontal)> {
        let refuse = |cause: &str| {
            let cause = format!("{} cannot be reprojected: {cause}", crs.label());
            let remedy = "State the CRS in another form, or reproject with PROJ.";
            Error::unsupported(subject, cause, remedy).with_setting(Setting::Projection)
        };
        let horizontal = crs
            .horizontal
            .as_ref()
            .ok_or_else(|| refuse("its definition is not understood"))?;
        let across = match horizontal.space {
            Space::Geographic { unit } => unit * METRES_A_DEGREE,
            _ => horizontal.unit().unwrap_or(1.0),
        };
        let upward = crs.surface().upward();
        let system = Self {
            projector: Projector::new(horizontal).map_err(|cause| refuse(&cause))?,
            metres: DVec3::new(across, across, crs.metres_up()),
            surface: upward.clone().unwrap_or(crs.surface()),
            up: if upward.is_some() { -1.0 } else { 1.0 },
        };
        Ok((system, horizontal))
    }
}

enum Heights {
    /// Only their unit changes.
    Kept,
    /// They are above the ellipsoid, and go with the datum shift.
    Ellipsoidal,
    Shifted(HeightShift),
}

pub(crate) struct Change {
    subject: String,
    from: System,
    to: System,
    shift: DatumShift,
    heights: Heights,
    /// What the heights are measured from afterwards.
    pub surface: Surface,
    keeps_z: bool,
}

impl Change {
    /// It warns of all that makes it less accurate than it could be.
    pub fn new(route: Route, monitor: &Monitor) -> Result<Self> {
        let (from, old) = System::of(route.from, route.subject)?;
        let (mut to, new) = System::of(route.to, route.subject)?;
        let place = from.projector.unproject(route.middle);
        let place = place.map_err(|cause| refusal(route.subject, route.middle, cause))?;
        let site = Site {
            place: Some(place),
            grids: route.grids,
        };
        let warner = monitor.about(route.subject);
        let shift = DatumShift::new(&old.datum, &new.datum, site)?;
        warn_of_flaws(&shift, &warner);

        let mut surface = from.surface.clone();
        let mut heights = if surface == Surface::Ellipsoid || route.to.is_geocentric() {
            Heights::Ellipsoidal
        } else {
            Heights::Kept
        };
        let wanted = to.surface.clone();
        if wanted == Surface::Unstated {
            to.up = from.up;
        }
        if surface != wanted && ![&surface, &wanted].contains(&&Surface::Unstated) {
            let before = End {
                datum: &old.datum,
                surface: &surface,
            };
            let after = End {
                datum: &new.datum,
                surface: &wanted,
            };
            let height_shift = HeightShift::new(before, after, site)?;
            warn_of_geoids(&height_shift, route, &warner);
            if height_shift.is_possible() {
                heights = Heights::Shifted(height_shift);
                surface = wanted;
            }
        }
        let keeps_z = match heights {
            Heights::Kept => true,
            Heights::Ellipsoidal => {
                shift.is_none() && !route.from.is_geocentric() && !route.to.is_geocentric()
            }
            Heights::Shifted(_) => false,
        };
        let surface = match surface {
            reached if reached == to.surface => route.to.surface(),
            Surface::Datum(_) if to.up < 0.0 => surface.downward(),
            other => other,
        };
        let change = Self {
            subject: route.subject.into(),
            keeps_z: keeps_z && is_same_unit(from.metres.z, to.metres.z) && from.up == to.up,
            from,
            to,
            shift,
            heights,
            surface,
        };
        change.warn_of_other_ellipsoid(route, &warner)?;
        Ok(change)
    }

    /// Heights above an ellipsoid go with the datum, which few expect.
    fn warn_of_other_ellipsoid(&self, route: Route, warner: &Warner) -> Result<()> {
        let is_geocentric = route.from.is_geocentric() || route.to.is_geocentric();
        if !matches!(self.heights, Heights::Ellipsoidal) || is_geocentric {
            return Ok(());
        }
        let rise =
            self.apply(route.middle)?.z * self.to.metres.z - route.middle.z * self.from.metres.z;
        if self.shift.uses_grids {
            let message = "the grid of the datum shift has no heights, so they stay above the old datum's \
                           ellipsoid";
            warner.warn(WarningCode::MixedVerticalDatums, message);
        } else if rise.abs() > 0.5 {
            let message = format!(
                "its heights are now above the new datum's ellipsoid, which changed them by {rise:+.1} m; \
                 for heights above sea level, reproject to EPSG:N+M"
            );
            warner.advise(
                WarningCode::ValuesHarmonized,
                message,
                &[Setting::Reproject],
            );
        }
        Ok(())
    }

    /// How directions turn at `point`.
    pub fn rotation_at(&self, point: DVec3) -> Result<DMat3> {
        let moved = self.apply(point)?;
        let turned = |axis: DVec3| {
            let step = axis * 0.1 / self.from.metres;
            // One side may lie beyond a pole or the date line.
            let sides = [1.0, -1.0]
                .map(|sign| Some((self.apply(point + sign * step).ok()? - moved) * sign));
            let nearer = sides
                .into_iter()
                .flatten()
                .min_by(|a, b| a.length().total_cmp(&b.length()));
            nearer.map_or(axis, |step| (step * self.to.metres).normalize_or(axis))
        };
        let [x, y, z] = DVec3::AXES.map(turned);
        Ok(DMat3::from_cols(x, y, z))
    }

    /// Its steps that rest on measurements.
    pub fn operations(&self) -> impl Iterator<Item = &Operation> {
        let of_heights = match &self.heights {
            Heights::Shifted(shift) => &shift.operations[..],
            _ => &[],
        };
        self.shift.operations.iter().chain(of_heights)
    }

    fn uses_grids(&self) -> bool {
        self.shift.uses_grids || matches!(self.heights, Heights::Shifted(_))
    }

    /// Metres in a unit of each old axis; for angles, at most.
    pub fn metres_before(&self) -> DVec3 {
        self.from.metres
    }

    /// The same for the new axes.
    pub fn metres_after(&self) -> DVec3 {
        self.to.metres
    }

    /// Whether z stays the very same number.
    pub fn keeps_z(&self) -> bool {
        self.keeps_z
    }

    pub fn apply(&self, point: DVec3) -> Result<DVec3> {
        let moved = self.apply_exactly(point);
        Ok(moved.map_err(|cause| self.refusal(point, cause))?.point)
    }

    fn apply_exactly(&self, point: DVec3) -> Outcome<Moved> {
        let place = self
            .from
            .projector
            .unproject(point.with_z(point.z * self.from.metres.z * self.from.up))?;
        let tame = place.with_z(place.z.clamp(-HIGHEST, HIGHEST));
        let shifted = self.shift.apply(tame)?;
        let height = match &self.heights {
            Heights::Kept => place.z,
            Heights::Ellipsoidal => place.z + (shifted.point.z - tame.z),
            Heights::Shifted(shift) => place.z + (shift.apply(tame)? - tame.z),
        };
        let new = self.to.projector.project(shifted.point.with_z(height))?;
        let z = if self.keeps_z {
            point.z
        } else {
            new.z / self.to.metres.z * self.to.up
        };
        Ok(Moved {
            point: new.with_z(z),
            ..shifted
        })
    }

    pub fn warn_of_leaving_grid(&self, monitor: &Monitor) {
        let message =
            "some points lie outside the grid of the datum shift, and got the next best shift";
        monitor
            .about(&self.subject)
            .warn(WarningCode::MissingGrid, message);
    }

    /// The error for a point that cannot be moved.
    pub fn refusal(&self, point: DVec3, cause: impl Display) -> Error {
        refusal(&self.subject, point, cause)
    }
}

fn refusal(subject: &str, point: DVec3, cause: impl Display) -> Error {
    let cause = format!("the point {point} cannot be reprojected: {cause}");
    Error::request(subject, cause, "Check its CRS, and state the right one.")
        .with_setting(Setting::Projection)
}

fn advise_grids(warner: &Warner, problem: impl Display, grids: &[String]) {
    // PROJ publishes every grid that it may, and all in one format.
    let is_published = grids.iter().all(|name| name.ends_with(".tif"));
    let source = if is_published {
        "cdn.proj.org"
    } else {
        "its agency"
    };
    let message = format!(
        "{problem}; get {} from {source}, and name its folder",
        grids.join(" and ")
    );
    warner.advise(WarningCode::MissingGrid, message, &[Setting::Grids]);
}

fn warn_of_flaws(shift: &DatumShift, warner: &Warner) {
    let used: Vec<String> = shift.operations.iter().map(Operation::to_string).collect();
    let used = if used.is_empty() {
        "none".into()
    } else {
        used.join(" and ")
    };
    for flaw in &shift.flaws {
        match flaw {
            Flaw::MissingGrid(grid) => {
                let problem = format!("the best datum shift needs a grid that was not found, so it got {used}");
                advise_grids(warner, problem, std::slice::from_ref(grid));
            }
            Flaw::OutsideArea => warner.advise(
                WarningCode::DoubtfulDatumShift,
                format_args!("it lies outside the area of its datum shift ({used}), and may be far off; check its CRS"),
                &[Setting::Projection],
            ),
            Flaw::NoShift(datum) => warner.advise(
                WarningCode::DoubtfulDatumShift,
                format_args!(
                    "no shift is known for the datum '{datum}', so none was applied, and points may be hundreds of \
                     metres off; state the CRS by its code, or with +towgs84"
                ),
                &[Setting::Projection],
            ),
        }
    }
}

fn warn_of_geoids(shift: &HeightShift, route: Route, warner: &Warner) {
    let [old, new] = [route.from, route.to].map(|crs| crs.surface().name());
    let problem = if shift.is_possible() {
        format!("its heights were shifted from {old} to {new} by a lesser geoid")
    } else {
        format!("its heights were not shifted from {old} to {new}")
    };
    if !shift.missing_grids.is_empty() {
        advise_grids(warner, &problem, &shift.missing_grids);
    } else if !shift.is_possible() {
        warner.warn(
            WarningCode::MixedVerticalDatums,
            format_args!("{problem}, as no geoid is known for it there"),
        );
    }
}
