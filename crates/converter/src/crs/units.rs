//! Units of length.

pub(super) const FOOT: f64 = 0.3048;
pub(super) const US_FOOT: f64 = 1200.0 / 3937.0;

/// A unit that has a name in every way of stating a CRS.
pub(super) struct Unit {
    pub metres: f64,
    pub symbol: &'static str,
    pub proj: &'static str,
    pub wkt: &'static str,
    pub epsg: u32,
}

const fn unit(epsg: u32, metres: f64, [symbol, proj, wkt]: [&'static str; 3]) -> Unit {
    Unit {
        metres,
        symbol,
        proj,
        wkt,
        epsg,
    }
}

pub(super) const UNITS: [Unit; 5] = [
    unit(9001, 1.0, ["m", "m", "metre"]),
    unit(9002, FOOT, ["ft", "ft", "foot"]),
    unit(9003, US_FOOT, ["US ft", "us-ft", "US survey foot"]),
    unit(9036, 1000.0, ["km", "km", "kilometre"]),
    unit(9096, 0.9144, ["yd", "yd", "yard"]),
];

/// Files round the US foot to seven digits. The two feet differ in the sixth.
pub(super) fn is_same_unit(a: f64, b: f64) -> bool {
    (a / b - 1.0).abs() < 2e-7
}

pub(super) fn named(metres: f64) -> Option<&'static Unit> {
    UNITS.iter().find(|unit| is_same_unit(unit.metres, metres))
}

/// The size of a unit, with the digits that a file left out.
pub(super) fn exact(metres: f64) -> f64 {
    named(metres).map_or(metres, |unit| unit.metres)
}

/// For messages.
pub(super) fn describe(metres: f64) -> String {
    named(metres).map_or(format!("units of {metres} m"), |unit| unit.symbol.into())
}
