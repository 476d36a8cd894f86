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

/// The registry's other units, by their codes.
#[rustfmt::skip]
const RARE_UNITS: [(u32, f64); 42] = [
    (1025, 0.001), (1033, 0.01), (9005, 0.3047972654),
    (9014, 1.8288), (9030, 1852.0), (9031, 1.0000135965),
    (9033, 20.1168402336805), (9034, 0.201168402336805), (9035, 1609.34721869444),
    (9037, 0.9143917962), (9038, 20.1166195164), (9039, 0.201166195164),
    (9040, 0.914398414616029), (9041, 0.304799471538676), (9042, 20.1167651215526),
    (9043, 0.201167651215526), (9050, 0.9143992), (9051, 0.304799733333333),
    (9052, 20.1167824), (9053, 0.201167824), (9060, 0.914399204289812),
    (9061, 0.304799734763271), (9062, 20.1167824943759), (9063, 0.201167824943759),
    (9070, 0.304800833333333), (9080, 0.304799510248147), (9081, 0.30479841),
    (9082, 0.3047996), (9083, 0.3047995), (9084, 0.914398530744441),
    (9085, 0.91439523), (9086, 0.9143988), (9087, 0.9143985),
    (9093, 1609.344), (9094, 0.304799710181509), (9095, 0.3048007491),
    (9097, 20.1168), (9098, 0.201168), (9099, 0.914398),
    (9300, 0.304799333333333), (9301, 20.116756), (9302, 0.20116756),
];

/// Metres in the unit with this EPSG code.
pub(super) fn of_code(code: u32) -> Option<f64> {
    let usual = UNITS.iter().map(|unit| (unit.epsg, unit.metres));
    let mut all = usual.chain(RARE_UNITS);
    all.find_map(|(own, metres)| (own == code).then_some(metres))
}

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
