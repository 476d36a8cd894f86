//! The projection of a projected system in WKT.

use super::tree::Element;
use crate::crs::{
    horizontal::Axes,
    method::{METHODS, Method, Parameter, Parameters, Projection, plain},
};

const NATURAL_LATITUDE: &str = "latitudeofnaturalorigin";
const FALSE_LATITUDE: &str = "latitudeoffalseorigin";
/// Esri turns Krovak's grid with the last. In its oblique Mercator, that is the skew.
const PLANE_ROTATION: &str = "xyplanerotation";

/// The names of the parameters in all dialects, as [`plain`] text.
const PARAMETERS: [(Parameter, &[&str]); 10] = [
    (
        Parameter::Latitude,
        &[
            "latitudeoforigin",
            "latitudeofcenter",
            "latitudeofprojectioncentre",
            NATURAL_LATITUDE,
            FALSE_LATITUDE,
        ],
    ),
    (
        Parameter::Longitude,
        &[
            "centralmeridian",
            "longitudeofcenter",
            "longitudeoforigin",
            "longitudeofnaturalorigin",
            "longitudeoffalseorigin",
            "longitudeofprojectioncentre",
        ],
    ),
    (
        Parameter::Parallel1,
        &[
            "standardparallel1",
            "pseudostandardparallel1",
            "latitudeofstandardparallel",
            "latitudeof1ststandardparallel",
            "latitudeofpseudostandardparallel",
        ],
    ),
    (
        Parameter::Parallel2,
        &["standardparallel2", "latitudeof2ndstandardparallel"],
    ),
    (
        Parameter::Azimuth,
        &[
            "azimuth",
            "azimuthofinitialline",
            "azimuthatprojectioncentre",
            "colatitudeofconeaxis",
        ],
    ),
    (
        Parameter::Skew,
        &[
            "rectifiedgridangle",
            "anglefromrectifiedtoskewgrid",
            PLANE_ROTATION,
        ],
    ),
    (
        Parameter::Scale,
        &[
            "scalefactor",
            "scalefactoratnaturalorigin",
            "scalefactoroninitialline",
            "scalefactoratprojectioncentre",
            "scalefactoronpseudostandardparallel",
            "ellipsoidscalingfactor",
        ],
    ),
    (
        Parameter::Easting,
        &[
            "falseeasting",
            "eastingatfalseorigin",
            "eastingatprojectioncentre",
        ],
    ),
    (
        Parameter::Northing,
        &[
            "falsenorthing",
            "northingatfalseorigin",
            "northingatprojectioncentre",
        ],
    ),
    (
        Parameter::Height,
        &["height", "projectionplaneoriginheight"],
    ),
];

/// The units of parameters that state none.
#[derive(Clone, Copy)]
pub(super) struct Units {
    pub metres: f64,
    pub degrees: f64,
}

/// The part of a projected system that has its method and its parameters.
fn conversion(system: &Element) -> &Element {
    system.child(&["CONVERSION"]).unwrap_or(system)
}

fn method_name(system: &Element) -> Option<String> {
    Some(plain(
        conversion(system).child(&["PROJECTION", "METHOD"])?.name(),
    ))
}

fn parameter<'a>(system: &'a Element, name: &str) -> Option<&'a Element> {
    let mut all = conversion(system).all(&["PARAMETER"]);
    all.find(|parameter| plain(parameter.name()) == name)
}

/// `None` unless the method and every parameter that has an effect are understood.
pub(super) fn projection(system: &Element, units: Units) -> Option<Projection> {
    let name = method_name(system)?;
    let mut method = METHODS
        .iter()
        .find(|names| names.wkt.contains(&name.as_str()))?
        .method;
    let title = plain(system.name());
    if method == Method::Mercator
        && ["pseudomercator", "webmercator"]
            .iter()
            .any(|name| title.contains(name))
    {
        method = Method::WebMercator;
    }
    let has_two_origins = parameter(system, FALSE_LATITUDE).is_some();
    let mut values = Parameters::default();
    for element in conversion(system).all(&["PARAMETER"]) {
        let name = plain(element.name());
        let value = element.number(1)?;
        let parameter = match PARAMETERS
            .iter()
            .find(|(_, names)| names.contains(&name.as_str()))
        {
            _ if name == NATURAL_LATITUDE && has_two_origins => Parameter::Parallel1,
            Some(&(parameter, _)) => parameter,
            None if value == 0.0 || method == Method::Krovak && name.ends_with("scale") => continue,
            None => return None,
        };
        let unit = match parameter {
            _ if parameter.is_length() => element.metres().unwrap_or(units.metres),
            _ if parameter.is_angle() => element.degrees().unwrap_or(units.degrees),
            _ => 1.0,
        };
        values.set(parameter, value * unit);
    }
    let is_moved = [
        Parameter::Longitude,
        Parameter::Easting,
        Parameter::Northing,
    ]
    .into_iter()
    .any(|parameter| values.get(parameter) != 0.0);
    (method != Method::WebMercator || !is_moved).then(|| Projection::new(method, values))
}

/// The order of an east and a north axis does not count, but axes that point west and south do.
pub(super) fn axes(system: &Element) -> Axes {
    let directions: Vec<String> = system
        .all(&["AXIS"])
        .map(|axis| plain(axis.text(1)))
        .collect();
    let method = method_name(system).unwrap_or_default();
    let is_turned =
        || parameter(system, PLANE_ROTATION).and_then(|turn| turn.number(1)) == Some(90.0);
    match directions.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["west", "south", ..] => Axes::WestSouth,
        ["south", "west", ..] => Axes::SouthWest,
        _ if method.ends_with("southorientated") => Axes::WestSouth,
        [] if method == "krovak" && !is_turned() => Axes::SouthWest,
        _ => Axes::EastNorth,
    }
}
