//! What a dataset's `projection` says, for programs that show its points.
//!
//! ```
//! use pcconv::projection::{may_be_same, unit_of};
//! assert_eq!(unit_of("EPSG:2263"), "US ft");
//! assert!(may_be_same("EPSG:32633", "+proj=utm +zone=33 +datum=WGS84"));
//! assert!(!may_be_same("EPSG:32633", "EPSG:32634"));
//! ```

use pc_format::{Dataset, DatasetFormat};

use crate::{Monitor, Warning, crs::Crs, transform::warn_of_distortion};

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

/// The symbol of the unit of x and y in `projection`; empty if it is not known.
pub fn unit_of(projection: &str) -> &'static str {
    Crs::parse(projection)
        .and_then(|crs| crs.unit_symbol())
        .unwrap_or_default()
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
