//! PROJ strings, which Potree keeps its CRS in.

use glam::DVec3;
use proj_core::Ellipsoid;

use super::{
    Crs,
    change::helmert_to_wgs_84,
    datum::{Datum, Meridian, StatedShift, WGS_84, inverse_flattening},
    horizontal::{Axes, Horizontal, Space},
    method::{METHODS, Method, Parameter, Parameters, Projection},
    registry, tidy,
    units::{self, UNITS},
    vertical::{Surface, Vertical},
};

const DATUMS: [(&str, u32); 10] = [
    ("WGS84", WGS_84),
    ("NAD83", 6269),
    ("NAD27", 6267),
    ("OSGB36", 6277),
    ("potsdam", 6314),
    ("GGRS87", 6121),
    ("carthage", 6223),
    ("hermannskogel", 6312),
    ("ire65", 6299),
    ("nzgd49", 6272),
];

const PARAMETERS: [(Parameter, &[&str]); 10] = [
    (Parameter::Latitude, &["lat_0"]),
    (Parameter::Longitude, &["lon_0", "lonc"]),
    (Parameter::Parallel1, &["lat_1", "lat_ts"]),
    (Parameter::Parallel2, &["lat_2"]),
    (Parameter::Azimuth, &["alpha", "azi"]),
    (Parameter::Skew, &["gamma"]),
    (Parameter::Scale, &["k", "k_0"]),
    (Parameter::Easting, &["x_0"]),
    (Parameter::Northing, &["y_0"]),
    (Parameter::Height, &["h_0"]),
];

const ELLIPSOID_KEYS: [&str; 7] = ["ellps", "a", "b", "rf", "f", "es", "R"];
/// With the ellipsoid's, all keys that say nothing of the projection itself.
const FRAME_KEYS: [&str; 15] = [
    "datum",
    "towgs84",
    "nadgrids",
    "pm",
    "units",
    "to_meter",
    "axis",
    "vunits",
    "vto_meter",
    "geoidgrids",
    "geoid_crs",
    "title",
    "type",
    "no_defs",
    "wktext",
];

/// One `+key=value`, or `+key` alone.
#[derive(Clone, Copy)]
struct Word<'a> {
    key: &'a str,
    value: &'a str,
    whole: &'a str,
}

struct Words<'a>(Vec<Word<'a>>);

impl<'a> Words<'a> {
    fn of(text: &'a str) -> Self {
        let word = |whole: &'a str| {
            let bare = whole.strip_prefix('+')?;
            let (key, value) = bare.split_once('=').unwrap_or((bare, ""));
            Some(Word { key, value, whole })
        };
        Self(text.split_whitespace().filter_map(word).collect())
    }

    fn get(&self, key: &str) -> Option<&'a str> {
        self.0
            .iter()
            .find(|word| word.key == key)
            .map(|word| word.value)
    }

    fn only(&self, keep: impl Fn(&str) -> bool) -> Self {
        Self(
            self.0
                .iter()
                .copied()
                .filter(|word| keep(word.key))
                .collect(),
        )
    }

    fn joined(&self) -> String {
        self.0
            .iter()
            .map(|word| word.whole)
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// The outer `None` says that the unit is not understood.
    fn unit(&self, name_key: &str, size_key: &str) -> Option<Option<f64>> {
        if let Some(size) = self.get(size_key) {
            let size = size
                .parse()
                .ok()
                .filter(|size| (1e-9..1e9).contains(size))?;
            return Some(Some(units::exact(size)));
        }
        let Some(name) = self.get(name_key) else {
            return Some(None);
        };
        let ours = UNITS
            .iter()
            .find(|unit| unit.proj == name)
            .map(|unit| unit.metres);
        let theirs =
            || proj4rs::Proj::from_proj_string(&format!("+proj=merc +R=1 +units={name}")).ok();
        ours.or_else(|| Some(theirs()?.to_meter())).map(Some)
    }

    fn ellipsoid(&self) -> Option<Ellipsoid> {
        let words = self.only(|key| ELLIPSOID_KEYS.contains(&key)).joined();
        let words = if words.is_empty() {
            "+ellps=GRS80"
        } else {
            &words
        };
        let globe = proj4rs::Proj::from_proj_string(&format!("+proj=longlat {words}")).ok()?;
        let (major, minor) = globe.ellipse_parameters();
        Ellipsoid::from_a_f(major, (major - minor) / major).ok()
    }

    fn datum(&self) -> Option<Datum> {
        let mut datum = match self.get("datum") {
            Some(name) => {
                let (_, code) = DATUMS
                    .iter()
                    .find(|(known, _)| known.eq_ignore_ascii_case(name))?;
                registry::datum(*code)?
            }
            None => Datum::unknown("unknown", self.ellipsoid()?),
        };
        if let Some(meridian) = self.get("pm") {
            let named = Meridian::named(meridian).map(|meridian| meridian.longitude);
            datum.meridian = named.or(meridian.parse().ok())?;
        }
        let shift = match (self.get("nadgrids"), self.get("towgs84")) {
            (Some("@null"), _) => StatedShift::helmert(&[0.0; 3]),
            (Some(grids), _) => Some(StatedShift::Grids(grids.into())),
            (None, Some(numbers)) => {
                let numbers = numbers.split(',').map(|number| number.parse().ok());
                Some(StatedShift::helmert(
                    &numbers.collect::<Option<Vec<f64>>>()?,
                )?)
            }
            (None, None) => None,
        };
        Some(datum.with_shift(shift))
    }

    /// `None` unless every word is understood.
    fn known_projection(&self) -> Option<Projection> {
        let name = self.get("proj")?;
        if name == "utm" {
            let zone = self
                .get("zone")?
                .parse()
                .ok()
                .filter(|zone| (1..=60).contains(zone))?;
            return Some(Projection::utm(zone, self.get("south").is_some()));
        }
        let mut values = Parameters::default();
        let mut flags = Vec::new();
        for word in self.0.iter().filter(|word| word.key != "proj") {
            match PARAMETERS.iter().find(|(_, keys)| keys.contains(&word.key)) {
                Some(&(parameter, _)) => {
                    values.set(
                        parameter,
                        word.value
                            .parse()
                            .ok()
                            .filter(|value: &f64| value.is_finite())?,
                    );
                }
                None if word.key == "no_off" => flags.push("+no_uoff"),
                None => flags.push(word.whole),
            }
        }
        flags.dedup();
        let method = match name {
            "etmerc" if flags.is_empty() => Method::TransverseMercator,
            "somerc" if flags.is_empty() => {
                values.set(Parameter::Azimuth, 90.0);
                Method::HotineB
            }
            _ => {
                let spelled = [&[name], &flags[..]].concat().join(" ");
                METHODS.iter().find(|names| names.proj == spelled)?.method
            }
        };
        // PROJ has defaults of its own for these.
        let needed = match method {
            Method::Krovak | Method::ModifiedKrovak => Parameter::Scale,
            Method::HotineA | Method::HotineB => Parameter::Azimuth,
            Method::Albers | Method::EquidistantConic => Parameter::Parallel2,
            _ => return Some(Projection::new(method, values)),
        };
        values
            .stated(needed)
            .map(|_| Projection::new(method, values))
    }

    /// The old way to state it: spherical formulas on the coordinates of WGS 84.
    fn is_web_mercator(&self) -> bool {
        let is_plain = |key| self.get(key).is_none_or(|value| value.parse() == Ok(0.0));
        self.get("proj") == Some("merc")
            && self.get("nadgrids") == Some("@null")
            && ["lon_0", "lat_ts", "x_0", "y_0"].into_iter().all(is_plain)
    }

    fn horizontal(&self) -> Option<Horizontal> {
        let space = match self.get("proj")? {
            "longlat" | "latlong" | "lonlat" | "latlon" => Space::Geographic { unit: 1.0 },
            "geocent" | "cart" => Space::Geocentric,
            _ => return self.projected(),
        };
        Some(Horizontal {
            datum: self.datum()?,
            space,
        })
    }

    fn projected(&self) -> Option<Horizontal> {
        let unit = self.unit("units", "to_meter")?.unwrap_or(1.0);
        let axes = match self.get("axis") {
            None | Some("enu" | "neu") => Axes::EastNorth,
            Some("wsu") => Axes::WestSouth,
            Some("swu") => Axes::SouthWest,
            Some(_) => return None,
        };
        if self.is_web_mercator() {
            let projection = Projection::new(Method::WebMercator, Parameters::default());
            return Some(Horizontal::projected(
                registry::datum(WGS_84)?,
                projection,
                unit,
                axes,
            ));
        }
        let own = self.only(|key| !ELLIPSOID_KEYS.contains(&key) && !FRAME_KEYS.contains(&key));
        let projection = own
            .known_projection()
            .unwrap_or(Projection::Other(own.joined()));
        Some(Horizontal::projected(self.datum()?, projection, unit, axes))
    }
}

pub(super) fn parse_horizontal(text: &str) -> Option<Horizontal> {
    Words::of(text).horizontal()
}

/// A title that gives codes counts if they mean the same.
pub(super) fn parse(text: &str) -> Option<Crs> {
    let words = Words::of(text);
    let stated = Crs::new(
        &text.chars().take(60).collect::<String>(),
        words.horizontal()?,
    );
    let height_unit = words.unit("vunits", "vto_meter")?;
    let titled = words.get("title").and_then(Crs::from_codes);
    let mut crs = match titled.filter(|titled| {
        titled.has_plan_of(&stated) || titled.is_geographic() && stated.is_geographic()
    }) {
        Some(titled) => titled,
        None => registry::identify(stated),
    };
    crs.vertical = match crs.vertical {
        Some(vertical) => Some(vertical.in_unit(height_unit)),
        None => height_unit.map(|unit| Vertical::new(Surface::Unstated, unit)),
    };
    if let Some(grids) = words
        .get("geoidgrids")
        .filter(|_| crs.surface() == Surface::Unstated)
    {
        crs = crs.measured_from(super::change::surface_of_grid(grids));
    }
    Some(crs)
}

pub(super) fn ellipsoid_words(ellipsoid: Ellipsoid) -> String {
    use proj_core::ellipsoid::{GRS80, WGS84};
    let axis = tidy(ellipsoid.semi_major_axis());
    let is = |known| Datum::unknown("", known).has_ellipsoid(ellipsoid, 1e-6);
    match inverse_flattening(ellipsoid) {
        _ if is(GRS80) => "+ellps=GRS80".into(),
        _ if is(WGS84) => "+ellps=WGS84".into(),
        0.0 => format!("+a={axis} +b={axis}"),
        inverse => format!("+a={axis} +rf={}", tidy(inverse)),
    }
}

fn utm_words(projection: &Projection, values: &Parameters) -> Option<String> {
    let zone = ((values.get(Parameter::Longitude) + 183.0) / 6.0).round() as u32;
    let is_south = values.get(Parameter::Northing) > 0.0;
    let south = if is_south { " +south" } else { "" };
    ((1..=60).contains(&zone) && projection.is_spelled_like(&Projection::utm(zone, is_south)))
        .then(|| format!("+proj=utm +zone={zone}{south}"))
}

/// What PROJ calls a parameter of `method`, unless it is to be left out.
fn key_of(parameter: Parameter, method: Method, values: &Parameters) -> Option<&'static str> {
    use {Method::*, Parameter::*};
    // These two state the same, and PROJ takes only one.
    let has_true_scale = !matches!(values.get(Parallel1).abs(), 0.0 | 90.0);
    match (parameter, method) {
        (Parallel1, Mercator | PolarStereographic) => has_true_scale.then_some("lat_ts"),
        (Scale, Mercator | PolarStereographic) if has_true_scale => None,
        (Parallel1, CylindricalEqualArea | Equirectangular) => Some("lat_ts"),
        (Parallel1, Krovak | ModifiedKrovak) => None,
        (Longitude, HotineA | HotineB) => Some("lonc"),
        (Azimuth, Laborde) => Some("azi"),
        (Scale, LambertConic) => Some("k_0"),
        _ => PARAMETERS
            .iter()
            .find(|(known, _)| *known == parameter)
            .map(|(_, keys)| keys[0]),
    }
}

pub(super) fn projection_words(projection: &Projection) -> String {
    use Parameter::*;
    let (method, values) = match projection {
        Projection::Other(words) => return words.clone(),
        Projection::Known(method, values) => (*method, values),
    };
    let is_swiss =
        method == Method::HotineB && [Azimuth, Skew].map(|angle| values.get(angle)) == [90.0; 2];
    let name = if is_swiss {
        "somerc"
    } else {
        method.proj_name()
    };
    let like = if is_swiss {
        Method::TransverseMercator
    } else {
        method
    };
    let word = |&parameter| {
        Some(format!(
            " +{}={}",
            key_of(parameter, like, values)?,
            tidy(values.get(parameter))
        ))
    };
    let words: String = like
        .parameters()
        .iter()
        .chain(&[Easting, Northing])
        .filter_map(word)
        .collect();
    utm_words(projection, values).unwrap_or(format!("+proj={name}{words}"))
}

/// Without a `+towgs84`, proj4js shifts nothing.
fn datum_words(datum: &Datum, shift: Option<[f64; 7]>) -> String {
    if datum.epsg == Some(WGS_84) {
        return "+datum=WGS84".into();
    }
    let mut words = ellipsoid_words(datum.ellipsoid);
    if let Some(shift) = shift {
        words += &format!(
            " +towgs84={}",
            shift.map(|number| number.to_string()).join(",")
        );
    }
    if datum.meridian != 0.0 {
        words += &format!(" +pm={}", tidy(datum.meridian));
    }
    words
}

/// The whole of `system`, with this shift to WGS 84.
pub(super) fn horizontal_words(system: &Horizontal, shift: Option<[f64; 7]>) -> String {
    let datum = datum_words(&system.datum, shift);
    let plane = match &system.space {
        Space::Geographic { .. } => return format!("+proj=longlat {datum} +no_defs"),
        Space::Geocentric => return format!("+proj=geocent {datum} +units=m +no_defs"),
        Space::Projected(plane) => plane,
    };
    let unit = units::named(plane.unit).map_or(format!("+to_meter={}", plane.unit), |unit| {
        format!("+units={}", unit.proj)
    });
    let axes = match plane.axes {
        Axes::EastNorth => "",
        Axes::WestSouth => " +axis=wsu",
        Axes::SouthWest => " +axis=swu",
    };
    match &plane.projection {
        Projection::Known(Method::WebMercator, _) => format!(
            "+proj=merc +a=6378137 +b=6378137 +lat_ts=0 +lon_0=0 +x_0=0 +y_0=0 +k=1 {unit} +nadgrids=@null +wktext +no_defs"
        ),
        projection => format!(
            "{}{axes} {datum} {unit} +no_defs",
            projection_words(projection)
        ),
    }
}

/// Whether proj4js 2.6, which Potree has, knows the projection around `place`.
fn suits_potree(system: &Horizontal, place: Option<DVec3>) -> bool {
    const OTHERS: [&str; 8] = [
        "gnom", "mill", "moll", "ortho", "qsc", "robin", "sinu", "vandg",
    ];
    let Space::Projected(plane) = &system.space else {
        return true;
    };
    use Method::*;
    match &plane.projection {
        // It has only a series, which is for short distances.
        Projection::Known(AzimuthalEquidistant, values) => place.is_none_or(|place| {
            let center = [Parameter::Longitude, Parameter::Latitude].map(|own| values.get(own));
            center[1].abs() == 90.0 || place.truncate().distance(center.into()) < 5.0
        }),
        // It turns the grid by the azimuth, whatever the skew is.
        Projection::Known(HotineA | HotineB, values) => {
            let difference = values.get(Parameter::Azimuth) - values.get(Parameter::Skew);
            (difference + 1e-9).rem_euclid(360.0) < 2e-9
        }
        Projection::Known(method, _) => !matches!(
            method,
            ColombiaUrban | EqualEarth | Laborde | ModifiedKrovak
        ),
        Projection::Other(words) => Words::of(words).get("proj").is_some_and(|name| {
            OTHERS.contains(&name) || METHODS.iter().any(|names| names.proj == name)
        }),
    }
}

/// For Potree, with the shift that is best at `place`, and the codes as a title.
pub(super) fn write(crs: &Crs, place: Option<DVec3>) -> Option<String> {
    let system = crs
        .horizontal
        .as_ref()
        .filter(|system| suits_potree(system, place))?;
    let text = horizontal_words(system, helmert_to_wgs_84(&system.datum, place));
    // proj4js knows only the older name of this flag.
    let mut text = text.replace("+no_uoff", "+no_uoff +no_off");
    if let Some(vertical) = &crs.vertical {
        text += &format!(" +vto_meter={}", vertical.unit);
    }
    if let Some(code) = crs.epsg {
        text += &format!(" +title=EPSG:{code}");
        text.extend(
            crs.vertical
                .as_ref()
                .and_then(|vertical| Some(format!("+{}", vertical.epsg?))),
        );
    }
    Some(text)
}
