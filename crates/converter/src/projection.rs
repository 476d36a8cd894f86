//! What a dataset's `projection` says, for programs that show its points.
//!
//! ```
//! use pcconv::projection::{may_be_same, unit_of};
//! assert_eq!(unit_of("EPSG:2263"), "US ft");
//! assert!(may_be_same("EPSG:32633", "+proj=utm +zone=33 +datum=WGS84"));
//! assert!(!may_be_same("EPSG:32633", "EPSG:32634"));
//! ```

use std::path::PathBuf;

use pc_format::{Aabb, DVec3, Dataset, DatasetFormat, Shapes};

use crate::{
    Monitor, Result, Warning,
    crs::{Change, Crs, DEGREES, Destination, Grids, Route},
    transform::warn_of_distortion,
};

/// The `projection` of a dataset; or, for COPC that has only GeoTIFF keys or a stale WKT, the WKT of
/// its true CRS.
pub fn of(dataset: &Dataset) -> String {
    let stated = &dataset.metadata().projection;
    let is_other = |crs: &Crs| Crs::parse(stated).is_none_or(|stated| !stated.is_twin_of(crs));
    let true_crs = (dataset.format() == DatasetFormat::Copc).then(|| Crs::of_dataset(dataset));
    let wkt = true_crs
        .flatten()
        .filter(is_other)
        .and_then(|crs| crs.wkt());
    wkt.unwrap_or_else(|| stated.clone())
}

/// The CRS of a dataset as WKT, which can say more than its `projection`; or else that.
pub fn in_full(dataset: &Dataset) -> String {
    let wkt = Crs::of_dataset(dataset).and_then(|crs| crs.wkt());
    wkt.unwrap_or_else(|| of(dataset))
}

/// The symbol of the unit of x and y in `projection`; empty if it is not known.
pub fn unit_of(projection: &str) -> &'static str {
    Crs::parse(projection)
        .and_then(|crs| crs.unit_symbol())
        .unwrap_or_default()
}

/// What takes a height in `projection` to the unit of its x and y. It is nearly always 1.
pub fn height_factor(projection: &str) -> f64 {
    Crs::parse(projection).map_or(1.0, |crs| crs.height_factor())
}

/// Brings `shapes` into `projection`, as [`Inputs::filter`](crate::Inputs::filter) does a polygon.
/// `name` is for messages, and `grids` as in [`Inputs::grids`](crate::Inputs::grids).
pub fn localize(
    name: &str,
    shapes: Shapes,
    projection: &str,
    grids: &[PathBuf],
    monitor: &Monitor,
) -> Result<Shapes> {
    let crs = Crs::parse(projection);
    let destination = Destination {
        subject: name,
        crs: crs.as_ref(),
        grids: &Grids::find(grids)?,
        monitor,
    };
    destination.localize(shapes)
}

/// The longitudes and latitudes on WGS 84 of `points` in `projection`, if that is known.
///
/// ```
/// let points = [[500_000.0, 0.0, 9.0].into()];
/// let degrees = pcconv::projection::in_degrees(&points, "EPSG:32633", &[], &Default::default())?;
/// assert!((degrees.unwrap()[0][0] - 15.0).abs() < 1e-9);
/// # Ok::<(), pcconv::Error>(())
/// ```
pub fn in_degrees(
    points: &[DVec3],
    projection: &str,
    grids: &[PathBuf],
    monitor: &Monitor,
) -> Result<Option<Vec<[f64; 2]>>> {
    let from = Crs::parse(projection).filter(|crs| crs.is_understood() && !points.is_empty());
    let Some((from, to)) = &from.zip(Crs::parse(DEGREES)) else {
        return Ok(None);
    };
    let route = Route {
        subject: "longitudes and latitudes",
        from,
        to,
        middle: Aabb::around(points.iter().copied()).center(),
        grids: &Grids::find(grids)?,
    };
    let change = Change::new(route, monitor)?;
    let moved = |&point: &DVec3| Ok(change.apply(point)?.truncate().into());
    points.iter().map(moved).collect::<Result<_>>().map(Some)
}

/// Whether two values of `projection` mean the same, or either is not known.
pub fn may_be_same(a: &str, b: &str) -> bool {
    Crs::parse(a)
        .zip(Crs::parse(b))
        .is_none_or(|(a, b)| a.means(&b))
}

/// Advice on a dataset that would be drawn out of shape, as one in degrees would. `spelling` gives
/// the program's names for settings.
pub fn advice(dataset: &Dataset, spelling: pc_format::Spelling) -> Vec<Warning> {
    let monitor = Monitor::default().with_spelling(spelling);
    let metadata = dataset.metadata();
    let warner = monitor.about(&metadata.name);
    warn_of_distortion(
        Crs::of_dataset(dataset).as_ref(),
        &metadata.bounds(),
        &metadata.grid,
        &warner,
    );
    let warnings = monitor.warnings();
    let pairs = warnings.codes.into_iter().zip(warnings.messages);
    pairs
        .map(|(code, message)| Warning::new(code, message))
        .collect()
}
