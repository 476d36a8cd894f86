//! The systems, datums and heights that WKT states.

use super::{
    projection::{Units, axes, projection},
    tree::{self, Element},
};
use crate::crs::{
    Crs,
    datum::{Datum, Meridian, StatedShift, WGS_84, ellipsoid},
    horizontal::{Horizontal, Space},
    method::plain,
    proj_string, registry,
    vertical::{Surface, Vertical, is_depth},
};

const PROJECTED: &[&str] = &["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const BASE: &[&str] = &["GEOGCS", "BASEGEOGCRS", "BASEGEODCRS"];
const UNPROJECTED: &[&str] = &[
    "GEOGCS",
    "GEOCCS",
    "GEOGCRS",
    "GEODCRS",
    "GEOGRAPHICCRS",
    "GEODETICCRS",
];
const VERTICAL: &[&str] = &["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"];
const DATUM: &[&str] = &["DATUM", "GEODETICDATUM", "TRF", "ENSEMBLE"];
const VERTICAL_DATUM: &[&str] = &["VERT_DATUM", "VDATUM", "VERTICALDATUM", "VRF", "ENSEMBLE"];
/// The type of `VERT_DATUM` that means heights above the ellipsoid.
pub(super) const ELLIPSOIDAL_TYPE: &str = "2002";

/// The systems within compound and bound ones.
#[derive(Default)]
struct Parts<'a> {
    horizontal: Option<&'a Element>,
    vertical: Option<&'a Element>,
    /// The bound system around the horizontal one.
    binding: Option<&'a Element>,
}

impl<'a> Parts<'a> {
    fn collect(&mut self, elements: &'a [Element], binding: Option<&'a Element>) {
        for element in elements {
            if element.is(&["COMPD_CS", "COMPOUNDCRS", "SOURCECRS"]) {
                self.collect(&element.children, binding);
            } else if element.is(&["BOUNDCRS"]) {
                self.collect(&element.children, Some(element));
            } else if element.is(VERTICAL) {
                self.vertical.get_or_insert(element);
            } else if self.horizontal.is_none()
                && (element.is(PROJECTED) || element.is(UNPROJECTED))
            {
                self.horizontal = Some(element);
                self.binding = binding;
                // Some writers put the vertical system inside the horizontal one.
                self.vertical = self.vertical.or(element.child(VERTICAL));
            }
        }
    }
}

/// With the code that it names, or else one that means the same.
pub(in crate::crs) fn parse(text: &str) -> Crs {
    read(text, |stated, system| {
        let unit = system.metres().filter(|_| system.is(PROJECTED));
        stated.reconciled(system.epsg(), unit)
    })
}

/// Without a look at its code.
pub(in crate::crs) fn parse_as_stated(text: &str) -> Crs {
    read(text, |stated, _| stated)
}

fn read(text: &str, settle: impl FnOnce(Crs, &Element) -> Crs) -> Crs {
    let Some(elements) = tree::parse(text) else {
        return Crs::not_understood("unreadable WKT", text);
    };
    let mut parts = Parts::default();
    parts.collect(&elements, None);
    let Some(system) = parts.horizontal else {
        return Crs::not_understood(elements[0].name(), text);
    };
    let mut stated = match horizontal(system, parts.binding) {
        Some(horizontal) => Crs::new(system.name(), horizontal),
        None => Crs::not_understood(system.name(), text),
    };
    if !stated.is_geocentric() {
        let implied_unit = system
            .metres()
            .filter(|_| system.is(PROJECTED))
            .unwrap_or(1.0);
        let own = parts
            .vertical
            .map(|element| vertical(element, implied_unit));
        stated.vertical = own.or_else(|| third_axis(system));
    }
    settle(stated, system)
}

fn horizontal(system: &Element, binding: Option<&Element>) -> Option<Horizontal> {
    let base = if system.is(PROJECTED) {
        system.child(BASE)?
    } else {
        system
    };
    let mut datum = datum(base)?;
    if let Some(shift) = binding.and_then(bound_shift) {
        datum = datum.with_shift(Some(shift));
    }
    let is_cartesian = |cs: &Element| cs.name().eq_ignore_ascii_case("cartesian");
    let space = match base.degrees().unwrap_or(1.0) {
        degrees if system.is(PROJECTED) => return projected(system, datum, degrees),
        _ if system.is(&["GEOCCS"]) || system.all(&["CS"]).any(is_cartesian) => {
            (system.metres().unwrap_or(1.0) == 1.0).then_some(Space::Geocentric)?
        }
        unit => Space::Geographic { unit },
    };
    Some(Horizontal { datum, space })
}

fn projected(system: &Element, datum: Datum, degrees: f64) -> Option<Horizontal> {
    // GDAL's way to state what WKT 1 cannot.
    if let Some(extension) = system
        .all(&["EXTENSION"])
        .find(|element| element.name() == "PROJ4")
    {
        let extended = proj_string::parse_horizontal(extension.text(1))?;
        let datum = if datum.epsg.is_some() {
            datum
        } else {
            extended.datum
        };
        return Some(Horizontal { datum, ..extended });
    }
    let metres = system.metres().unwrap_or(1.0);
    let projection = projection(system, Units { metres, degrees })?;
    Some(Horizontal::projected(
        datum,
        projection,
        metres,
        axes(system),
    ))
}

fn datum(base: &Element) -> Option<Datum> {
    let element = base.child(DATUM)?;
    let shape = element.child(&["SPHEROID", "ELLIPSOID"])?;
    let ellipsoid = ellipsoid(
        shape.number(1)? * shape.metres().unwrap_or(1.0),
        shape.number(2)?,
    )?;
    let meridian = base
        .child(&["PRIMEM", "PRIMEMERIDIAN"])
        .map_or(Some(0.0), meridian)?;
    let with_meridian =
        Meridian::at(meridian).map(|known| format!("{} ({})", element.name(), known.name));
    let candidates = [
        element.epsg().and_then(registry::datum),
        base.epsg().and_then(registry::datum_of_system),
        registry::datum_named(element.name()),
        with_meridian.as_deref().and_then(registry::datum_named),
        registry::datum_named(base.name()),
    ];
    // Files round the axes, but another ellipsoid or meridian makes another datum.
    let fits = |known: &Datum| {
        known.has_ellipsoid(ellipsoid, 0.05) && (known.meridian - meridian).abs() < 1e-5
    };
    let known = candidates.into_iter().flatten().find(fits);
    let datum = known.unwrap_or(Datum {
        meridian,
        ..Datum::unknown(element.name(), ellipsoid)
    });
    let shift = element.child(&["TOWGS84"]).and_then(|shift| {
        let numbers = (0..shift.values.len()).map(|index| shift.number(index));
        StatedShift::helmert(&numbers.collect::<Option<Vec<f64>>>()?)
    });
    Some(datum.with_shift(shift))
}

/// Writers of version 1 disagree on its unit, so its name counts first.
fn meridian(element: &Element) -> Option<f64> {
    let named = Meridian::named(element.name()).map(|known| known.longitude);
    named.or(element
        .number(1)
        .map(|angle| angle * element.degrees().unwrap_or(1.0)))
}

/// The shift of a bound system, if it is a Helmert transformation to WGS 84.
fn bound_shift(binding: &Element) -> Option<StatedShift> {
    let target = binding.child(&["TARGETCRS"])?.children.first()?;
    (datum(target)?.epsg == Some(WGS_84)).then_some(())?;
    let transformation = binding.child(&["ABRIDGEDTRANSFORMATION"])?;
    let method = plain(transformation.child(&["METHOD"])?.name());
    let kinds = ["geocentrictranslation", "positionvector", "coordinateframe"];
    let kind = kinds.into_iter().find(|kind| method.starts_with(kind))?;
    let turn = if kind == "coordinateframe" { -1.0 } else { 1.0 };
    let value = |name: &str| {
        let mut all = transformation.all(&["PARAMETER"]);
        all.find(|parameter| plain(parameter.name()) == name)?
            .number(1)
    };
    let along =
        |what: &str| ["x", "y", "z"].map(|axis| value(&format!("{axis}axis{what}")).unwrap_or(0.0));
    let scale = value("scaledifference").map_or(0.0, |ratio| (ratio - 1.0) * 1e6);
    let rotations = along("rotation").map(|seconds| seconds * turn + 0.0);
    StatedShift::helmert(&[&along("translation")[..], &rotations, &[scale]].concat())
}

fn vertical(system: &Element, implied_unit: f64) -> Vertical {
    let unit = system.metres();
    if let Some(known) = system.epsg().and_then(Vertical::from_epsg) {
        return known.in_unit(unit);
    }
    Vertical::new(surface(system), unit.unwrap_or(implied_unit))
}

fn surface(system: &Element) -> Surface {
    let datum = system.child(VERTICAL_DATUM);
    let names = [system.name(), datum.map_or("", Element::name)];
    // Esri gives ellipsoidal heights a geodetic datum.
    if system.child(&["DATUM"]).is_some()
        || datum.is_some_and(|datum| datum.text(1) == ELLIPSOIDAL_TYPE)
    {
        return Surface::Ellipsoid;
    }
    let points_down = system
        .all(&["AXIS"])
        .any(|axis| plain(axis.text(1)) == "down")
        || system
            .all(&["PARAMETER"])
            .any(|direction| direction.name() == "Direction" && direction.number(1) == Some(-1.0));
    if points_down || is_depth(system.name()) {
        return Surface::Named(system.name().into());
    }
    let coded = datum.and_then(Element::epsg).and_then(Surface::coded);
    let mut extensions = datum
        .into_iter()
        .flat_map(|datum| datum.all(&["EXTENSION"]));
    let grids = extensions.find(|extension| extension.name() == "PROJ4_GRIDS");
    coded
        .or_else(|| Surface::named(&names))
        .or_else(|| grids.map(|grids| crate::crs::change::surface_of_grid(grids.text(1))))
        .unwrap_or_else(|| match names[1] {
            "" | "unknown" => Surface::Unstated,
            name => Surface::Named(name.into()),
        })
}

/// The ellipsoidal height of a three-dimensional system in version 2.
fn third_axis(system: &Element) -> Option<Vertical> {
    let axis = system.all(&["AXIS"]).nth(2)?;
    Some(Vertical::new(
        Surface::Ellipsoid,
        axis.metres().unwrap_or(1.0),
    ))
}
