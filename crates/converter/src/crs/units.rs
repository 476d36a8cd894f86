//! The units of length that have a name in every way of stating a CRS.

pub(super) const FOOT: f64 = 0.3048;
pub(super) const US_FOOT: f64 = 1200.0 / 3937.0;

pub(super) struct Unit {
    pub metres: f64,
    pub symbol: &'static str,
    pub proj: &'static str,
    pub wkt: &'static str,
    pub epsg: u16,
}

pub(super) const UNITS: [Unit; 3] = [
    Unit {
        metres: 1.0,
        symbol: "m",
        proj: "m",
        wkt: "metre",
        epsg: 9001,
    },
    Unit {
        metres: FOOT,
        symbol: "ft",
        proj: "ft",
        wkt: "foot",
        epsg: 9002,
    },
    Unit {
        metres: US_FOOT,
        symbol: "US ft",
        proj: "us-ft",
        wkt: "US survey foot",
        epsg: 9003,
    },
];

/// The unit that differs from `metres` by at most the share `tolerance`.
pub(super) fn named(metres: f64, tolerance: f64) -> Option<&'static Unit> {
    UNITS
        .iter()
        .find(|unit| (unit.metres / metres - 1.0).abs() <= tolerance)
}
