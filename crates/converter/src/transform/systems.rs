//! Settles on one CRS for all inputs.

use glam::Vec3Swizzles;
use pc_format::{Aabb, DVec3, Grid};

use super::reproject::{Moves, reproject};
use crate::{
    Error, Monitor, Result, Setting, WarningCode,
    crs::{Crs, Grids, Operation},
    input::Source,
    monitor::Warner,
};

/// The one CRS of all sources, and the operations that bring them to it.
pub(super) struct Settled {
    pub crs: Option<Crs>,
    pub operations: Vec<Operation>,
    pub moves: Option<Moves>,
}

pub(super) fn settle(
    sources: &mut [Source],
    target: Option<&str>,
    grids: &Grids,
    monitor: &Monitor,
) -> Result<Settled> {
    warn_of_doubts(sources, monitor);
    let Some(target) = target else {
        let crs = common(sources)?;
        fill_in(sources, crs.as_ref(), monitor);
        return Ok(Settled {
            crs,
            operations: Vec::new(),
            moves: None,
        });
    };
    let first = sources.iter().find_map(|source| source.crs.clone());
    fill_in(sources, first.as_ref(), monitor);
    reproject(sources, target, grids, monitor)
}

/// Warns of each doubt once, as tiles share theirs.
fn warn_of_doubts(sources: &[Source], monitor: &Monitor) {
    let mut known = Vec::new();
    for source in sources {
        for doubt in source.crs.iter().flat_map(|crs| &crs.doubts) {
            if !known.contains(&doubt) {
                known.push(doubt);
                let message = format!("{doubt}; if that is wrong, state the CRS");
                let warner = monitor.about(source.path.display());
                warner.advise(WarningCode::ConflictingCrs, message, &[Setting::Projection]);
            }
        }
    }
}

/// Gives `crs` to the sources that state none.
fn fill_in(sources: &mut [Source], crs: Option<&Crs>, monitor: &Monitor) {
    let Some(crs) = crs else { return };
    let lacking: Vec<&Source> = sources
        .iter()
        .filter(|source| source.crs.is_none())
        .collect();
    let message = format!(
        "no CRS is stated, so that of the others was taken, {}",
        crs.label()
    );
    Source::warn_of_all(&lacking, WarningCode::CrsAssumed, &message, monitor);
    for source in sources {
        source.crs.get_or_insert_with(|| crs.clone());
    }
}

/// The CRS that the caller says the inputs have.
pub(super) fn stated(text: &str) -> Result<Option<Crs>> {
    match Crs::parse(text) {
        Some(crs) if !crs.is_understood() => {
            let remedy = "Give a known EPSG:N, a PROJ string (+proj=...), WKT, or '' for none.";
            let cause = format!("'{}' is not understood", crs.label());
            Err(Error::request("the inputs' CRS", cause, remedy).with_setting(Setting::Projection))
        }
        crs => Ok(crs),
    }
}

/// The one CRS of those `sources` that state any.
fn common(sources: &[Source]) -> Result<Option<Crs>> {
    let mut distinct: Vec<(&Source, &Crs)> = Vec::new();
    for (source, crs) in sources
        .iter()
        .filter_map(|source| Some((source, source.crs.as_ref()?)))
    {
        if distinct.iter().any(|(_, known)| known.is_twin_of(crs)) {
            continue;
        }
        if let Some((other, known)) = distinct.iter().find(|(_, known)| !known.means(crs)) {
            let cause = format!(
                "its CRS, {}, differs from that of {}, {}",
                crs.full_label(),
                other.path.display(),
                known.full_label()
            );
            return Err(
                Error::request(source.path.display(), cause, "Reproject them into one.")
                    .with_setting(Setting::Reproject)
                    .advise("If they are in fact the same, state which it is.")
                    .with_setting(Setting::Projection),
            );
        }
        distinct.push((source, crs));
    }
    let vagueness = |crs: &&Crs| [!crs.is_understood(), !crs.states_heights(), !crs.has_code()];
    Ok(distinct
        .into_iter()
        .map(|(_, crs)| crs)
        .min_by_key(vagueness)
        .cloned())
}

/// Warns if a viewer, which takes all three axes to have one unit, would show the cloud out of
/// shape.
pub(crate) fn warn_of_distortion(crs: Option<&Crs>, bounds: &Aabb, grid: &Grid, warner: &Warner) {
    let Some(crs) = crs else {
        return warn_of_likely_system(bounds, grid, warner);
    };
    if crs.is_geographic() {
        let message = "x and y are longitude and latitude, so the cloud will look like a \
         needle; reproject it to utm to get metres";
        warner.advise(
            WarningCode::GeographicCoordinates,
            message,
            &[Setting::Reproject],
        );
    }
    if crs.is_geocentric() {
        let message = "its coordinates are geocentric, so the cloud will look tilted; reproject it \
         to utm to make it level";
        warner.advise(
            WarningCode::GeocentricCoordinates,
            message,
            &[Setting::Reproject],
        );
    }
    if crs.has_two_units() {
        let message = "heights are in another unit than x and y, so the cloud will look \
         stretched; reproject it to bring them to one";
        warner.advise(WarningCode::MixedUnits, message, &[Setting::Reproject]);
    }
}

/// The same for a cloud that states no CRS, by its `bounds` and its `grid`.
fn warn_of_likely_system(bounds: &Aabb, grid: &Grid, warner: &Warner) {
    let settings = &[Setting::Projection, Setting::Reproject];
    if look_like_degrees(bounds, grid) {
        let message = "x and y look like longitude and latitude in degrees, so the cloud will look \
         like a needle; if they are, state the CRS as EPSG:4326 and reproject to utm";
        warner.advise(WarningCode::GeographicCoordinates, message, settings);
    } else if look_geocentric(bounds) {
        let message = "its coordinates look geocentric, so the cloud will look tilted; if they \
         are, state the CRS as EPSG:4978 and reproject to utm";
        warner.advise(WarningCode::GeocentricCoordinates, message, settings);
    }
}

/// Degrees need fine steps, and span far less than heights do. A pole scanned in its own frame is
/// thin too, but stands near the origin.
fn look_like_degrees(bounds: &Aabb, grid: &Grid) -> bool {
    let reach = bounds.min.abs().max(bounds.max.abs());
    let width = bounds.size().xy().max_element();
    reach.x <= 360.0
        && reach.y <= 90.0
        && grid.scale.xy().max_element() < 2e-5
        && width > 0.0
        && bounds.size().z > 20.0 * width
        && bounds.center().xy().length() > 5.0 * width
}

/// No height is a hundred kilometres, and the Earth's surface is this far from its centre.
fn look_geocentric(bounds: &Aabb) -> bool {
    let middle = bounds.center();
    middle.z.abs() > 1e5 && (6.34e6..6.39e6).contains(&middle.length())
}

/// Warns that Potree's metadata cannot name `crs`.
pub(super) fn warn_of_lost_projection(crs: &Crs, middle: DVec3, warner: &Warner) {
    if crs.projection(middle).is_empty() {
        let message = format!(
            "its CRS, {}, has no PROJ form that Potree knows. It is kept for export, but Potree's \
             viewer is told of none unless one is stated",
            crs.label()
        );
        warner.advise(WarningCode::CrsNotStated, message, &[Setting::Projection]);
    } else if let Some(datum) = crs.unshifted_datum(middle) {
        let message = format!(
            "no shift from the datum '{datum}' to WGS 84 is known, so Potree's map may show the \
             cloud hundreds of metres off; state the CRS with +towgs84"
        );
        warner.advise(
            WarningCode::DoubtfulDatumShift,
            message,
            &[Setting::Projection],
        );
    }
}
