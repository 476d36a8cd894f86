//! Map projections, and what each way of stating a CRS calls them.

use serde::{Deserialize, Serialize};

use Parameter::*;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Method {
    Albers,
    AzimuthalEquidistant,
    Cassini,
    ColombiaUrban,
    CylindricalEqualArea,
    EqualEarth,
    EquidistantConic,
    Equirectangular,
    Guam,
    /// Oblique Mercator, with the false origin at the natural one.
    HotineA,
    /// The same, with the false origin at the centre.
    HotineB,
    Krovak,
    Laborde,
    LambertAzimuthal,
    /// With one standard parallel, both are the same.
    LambertConic,
    Mercator,
    ModifiedKrovak,
    NewZealandMapGrid,
    ObliqueStereographic,
    PolarStereographic,
    Polyconic,
    Stereographic,
    TransverseMercator,
    WebMercator,
}

/// Angles are in degrees, and lengths in metres.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Parameter {
    Latitude,
    Longitude,
    Parallel1,
    Parallel2,
    Azimuth,
    /// The angle from the rectified grid to the skew one.
    Skew,
    Scale,
    Easting,
    Northing,
    /// Of the plane of projection.
    Height,
}

impl Parameter {
    pub fn is_length(self) -> bool {
        matches!(self, Easting | Northing | Height)
    }

    pub fn is_angle(self) -> bool {
        !self.is_length() && self != Scale
    }
}

/// The values that a definition gives.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Parameters([Option<f64>; Height as usize + 1]);

impl Parameters {
    pub fn stated(&self, parameter: Parameter) -> Option<f64> {
        self.0[parameter as usize]
    }

    /// With the usual default.
    pub fn get(&self, parameter: Parameter) -> f64 {
        let default = if parameter == Scale { 1.0 } else { 0.0 };
        self.stated(parameter).unwrap_or(default)
    }

    pub fn set(&mut self, parameter: Parameter, value: f64) {
        self.0[parameter as usize] = Some(value);
    }

    pub fn of(values: &[(Parameter, f64)]) -> Self {
        let mut all = Self::default();
        for &(parameter, value) in values {
            all.set(parameter, value);
        }
        all
    }

    fn fill(&mut self, parameter: Parameter, default: f64) {
        self.0[parameter as usize].get_or_insert(default);
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) enum Projection {
    Known(Method, Parameters),
    /// The words of a PROJ string that give any other.
    Other(String),
}

impl Projection {
    /// Brings the several ways of stating one projection to one.
    pub fn new(mut method: Method, mut values: Parameters) -> Self {
        let latitude = values.get(Latitude);
        if method == Method::Stereographic && latitude.abs() == 90.0 {
            method = Method::PolarStereographic;
        }
        match method {
            Method::LambertConic | Method::Albers | Method::EquidistantConic => {
                values.fill(Parallel1, latitude);
                values.fill(Parallel2, values.get(Parallel1));
            }
            // WKT 1 and GeoTIFF call the latitude of true scale that of the origin.
            Method::PolarStereographic => {
                values.fill(Parallel1, latitude);
                values.set(Latitude, 90f64.copysign(values.get(Parallel1)));
            }
            Method::Mercator => values.fill(Parallel1, latitude),
            Method::HotineA | Method::HotineB => values.fill(Skew, values.get(Azimuth)),
            Method::Krovak | Method::ModifiedKrovak => {
                values.fill(Azimuth, 30.288_139_752_777_8);
                values.fill(Parallel1, 78.5);
            }
            _ => {}
        }
        Self::Known(method, values)
    }

    pub fn utm(zone: u32, is_south: bool) -> Self {
        let values = Parameters::of(&[
            (Longitude, 6.0 * f64::from(zone) - 183.0),
            (Scale, 0.9996),
            (Easting, 5e5),
            (Northing, if is_south { 1e7 } else { 0.0 }),
        ]);
        Self::new(Method::TransverseMercator, values)
    }
}

/// What one method is called.
pub(super) struct Names {
    pub method: Method,
    /// After `+proj=`, with any flag that tells it from another.
    pub proj: &'static str,
    /// In WKT of any dialect, as [`plain`] text.
    pub wkt: &'static [&'static str],
    pub geotiff: &'static [u32],
}

const fn names(
    method: Method,
    proj: &'static str,
    geotiff: &'static [u32],
    wkt: &'static [&'static str],
) -> Names {
    Names {
        method,
        proj,
        wkt,
        geotiff,
    }
}

/// Of two with one PROJ name, the one with a flag comes first.
pub(super) const METHODS: [Names; 24] = {
    use Method::*;
    [
        names(
            Albers,
            "aea",
            &[11],
            &["albers", "albersequalarea", "albersconicequalarea"],
        ),
        names(Guam, "aeqd +guam", &[], &["guamprojection"]),
        names(
            AzimuthalEquidistant,
            "aeqd",
            &[12],
            &["azimuthalequidistant", "modifiedazimuthalequidistant"],
        ),
        names(Cassini, "cass", &[18], &["cassini", "cassinisoldner"]),
        names(
            ColombiaUrban,
            "col_urban",
            &[],
            &["colombiaurban", "igacplanocartesiano"],
        ),
        names(
            CylindricalEqualArea,
            "cea",
            &[28],
            &[
                "cylindricalequalarea",
                "lambertcylindricalequalarea",
                "behrmann",
            ],
        ),
        names(EqualEarth, "eqearth", &[], &["equalearth"]),
        names(EquidistantConic, "eqdc", &[13], &["equidistantconic"]),
        names(
            Equirectangular,
            "eqc",
            &[17],
            &["equirectangular", "equidistantcylindrical", "platecarree"],
        ),
        names(
            HotineA,
            "omerc +no_uoff",
            &[3],
            &[
                "hotineobliquemercator",
                "hotineobliquemercatorvarianta",
                "hotineobliquemercatorazimuthnaturalorigin",
                "rectifiedskeworthomorphicnaturalorigin",
            ],
        ),
        names(
            HotineB,
            "omerc",
            &[9815],
            &[
                "obliquemercator",
                "hotineobliquemercatorvariantb",
                "hotineobliquemercatorazimuthcenter",
                "rectifiedskeworthomorphiccenter",
            ],
        ),
        names(Krovak, "krovak", &[], &["krovak", "krovaknorthorientated"]),
        names(Laborde, "labrd", &[4], &["labordeobliquemercator"]),
        names(
            LambertAzimuthal,
            "laea",
            &[10],
            &["lambertazimuthalequalarea"],
        ),
        names(
            LambertConic,
            "lcc",
            &[8, 9],
            &[
                "lambertconformalconic",
                "lambertconformalconic1sp",
                "lambertconformalconic2sp",
                "lambertconicconformal1sp",
                "lambertconicconformal1spvariantb",
                "lambertconicconformal2sp",
                "lambertconicconformal2spmichigan",
            ],
        ),
        names(
            Mercator,
            "merc",
            &[7],
            &[
                "mercator",
                "mercator1sp",
                "mercator2sp",
                "mercatorvarianta",
                "mercatorvariantb",
            ],
        ),
        names(
            ModifiedKrovak,
            "mod_krovak",
            &[],
            &["krovakmodified", "krovakmodifiednorthorientated"],
        ),
        names(NewZealandMapGrid, "nzmg", &[26], &["newzealandmapgrid"]),
        names(
            ObliqueStereographic,
            "sterea",
            &[16],
            &["obliquestereographic", "doublestereographic"],
        ),
        names(Stereographic, "stere", &[14], &["stereographic"]),
        names(
            PolarStereographic,
            "stere",
            &[15],
            &[
                "polarstereographic",
                "polarstereographicvarianta",
                "polarstereographicvariantb",
                "stereographicnorthpole",
                "stereographicsouthpole",
            ],
        ),
        names(
            Polyconic,
            "poly",
            &[22],
            &["polyconic", "americanpolyconic"],
        ),
        names(
            TransverseMercator,
            "tmerc",
            &[1, 27],
            &[
                "transversemercator",
                "gausskruger",
                "transversemercatorcomplex",
                "transversemercatorsouthorientated",
            ],
        ),
        names(
            WebMercator,
            "webmerc",
            &[],
            &[
                "popularvisualisationpseudomercator",
                "mercatorauxiliarysphere",
            ],
        ),
    ]
};

impl Method {
    pub fn proj_name(self) -> &'static str {
        let names = METHODS.iter().find(|names| names.method == self);
        names.map_or("", |names| names.proj)
    }

    /// Its parameters, the false easting and northing aside.
    pub fn parameters(self) -> &'static [Parameter] {
        use Method::*;
        match self {
            WebMercator => &[],
            EqualEarth => &[Longitude],
            CylindricalEqualArea | Equirectangular => &[Parallel1, Longitude],
            Mercator => &[Parallel1, Longitude, Scale],
            AzimuthalEquidistant | Cassini | Guam | LambertAzimuthal | NewZealandMapGrid
            | Polyconic => &[Latitude, Longitude],
            ColombiaUrban => &[Latitude, Longitude, Height],
            ObliqueStereographic | Stereographic | TransverseMercator => {
                &[Latitude, Longitude, Scale]
            }
            PolarStereographic => &[Latitude, Parallel1, Longitude, Scale],
            Albers | EquidistantConic => &[Latitude, Longitude, Parallel1, Parallel2],
            LambertConic => &[Latitude, Longitude, Parallel1, Parallel2, Scale],
            Laborde => &[Latitude, Longitude, Azimuth, Scale],
            Krovak | ModifiedKrovak => &[Latitude, Longitude, Azimuth, Parallel1, Scale],
            HotineA | HotineB => &[Latitude, Longitude, Azimuth, Skew, Scale],
        }
    }
}

/// A name without what dialects spell as they like.
pub(super) fn plain(name: &str) -> String {
    let kept = name.chars().filter(char::is_ascii_alphanumeric);
    kept.map(|letter| letter.to_ascii_lowercase()).collect()
}
