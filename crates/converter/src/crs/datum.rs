//! Geodetic datums: an ellipsoid, and where it lies in the Earth.

use serde::{Deserialize, Serialize};

use proj_core::Ellipsoid;

pub(super) const WGS_84: u32 = 6326;

/// A meridian that longitudes count from.
pub(super) struct Meridian {
    pub name: &'static str,
    pub epsg: u32,
    /// Degrees east of Greenwich.
    pub longitude: f64,
}

const fn meridian(
    epsg: u32,
    name: &'static str,
    [degrees, minutes, seconds]: [f64; 3],
) -> Meridian {
    Meridian {
        name,
        epsg,
        longitude: degrees + minutes / 60.0 + seconds / 3600.0,
    }
}

pub(super) const MERIDIANS: [Meridian; 14] = [
    meridian(8901, "Greenwich", [0.0; 3]),
    meridian(8902, "Lisbon", [-9.0, -7.0, -54.862]),
    meridian(8903, "Paris", [2.337_229_17, 0.0, 0.0]),
    meridian(8904, "Bogota", [-74.0, -4.0, -51.3]),
    meridian(8905, "Madrid", [-3.0, -41.0, -14.55]),
    meridian(8906, "Rome", [12.0, 27.0, 8.4]),
    meridian(8907, "Bern", [7.0, 26.0, 22.5]),
    meridian(8908, "Jakarta", [106.0, 48.0, 27.79]),
    meridian(8909, "Ferro", [-17.0, -40.0, 0.0]),
    meridian(8910, "Brussels", [4.0, 22.0, 4.71]),
    meridian(8911, "Stockholm", [18.0, 3.0, 29.8]),
    meridian(8912, "Athens", [23.0, 42.0, 58.815]),
    meridian(8914, "Paris RGS", [2.0, 20.0, 13.95]),
    meridian(8913, "Oslo", [10.0, 43.0, 22.5]),
];

impl Meridian {
    pub fn named(name: &str) -> Option<&'static Self> {
        MERIDIANS
            .iter()
            .find(|meridian| meridian.name.eq_ignore_ascii_case(name))
    }

    pub fn at(longitude: f64) -> Option<&'static Self> {
        MERIDIANS
            .iter()
            .find(|meridian| (meridian.longitude - longitude).abs() < 1e-7)
    }
}

/// How a definition itself says that its datum becomes WGS 84.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) enum StatedShift {
    /// Three translations in metres, three rotations of the position vector in seconds of arc, and
    /// a scale in parts per million.
    Helmert([f64; 7]),
    /// The names of grid files, as PROJ's `+nadgrids` lists them.
    Grids(String),
}

impl StatedShift {
    /// From three or seven numbers.
    pub fn helmert(numbers: &[f64]) -> Option<Self> {
        let mut all = [0.0; 7];
        let is_valid = [3, 7].contains(&numbers.len()) && numbers.iter().all(|n| n.abs() < 1e5);
        is_valid.then(|| {
            all[..numbers.len()].copy_from_slice(numbers);
            Self::Helmert(all)
        })
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Datum {
    pub name: String,
    /// The datum's own code, not that of a system built on it.
    pub epsg: Option<u32>,
    #[serde(with = "axis_and_flattening")]
    pub ellipsoid: Ellipsoid,
    /// The prime meridian, in degrees east of Greenwich.
    pub meridian: f64,
    pub stated_shift: Option<StatedShift>,
}

impl Datum {
    /// One that the registry does not know.
    pub fn unknown(name: &str, ellipsoid: Ellipsoid) -> Self {
        Self {
            name: name.into(),
            epsg: None,
            ellipsoid,
            meridian: 0.0,
            stated_shift: None,
        }
    }

    /// Many writers put zeros where they know no shift, so those count only for an unknown datum.
    pub fn with_shift(self, shift: Option<StatedShift>) -> Self {
        let is_blank = self.epsg.is_some() && shift == Some(StatedShift::Helmert([0.0; 7]));
        Self {
            stated_shift: shift.filter(|_| !is_blank),
            ..self
        }
    }

    /// Whether both axes agree to within `metres`.
    pub fn has_ellipsoid(&self, other: Ellipsoid, metres: f64) -> bool {
        (self.ellipsoid.semi_major_axis() - other.semi_major_axis()).abs() < metres
            && (self.ellipsoid.b() - other.b()).abs() < metres
    }

    /// Whether nothing that is known of the two tells them apart.
    pub fn may_be(&self, other: &Self) -> bool {
        if let Some((ours, theirs)) = self.epsg.zip(other.epsg) {
            return ours == theirs;
        }
        let shifts = self.stated_shift.as_ref().zip(other.stated_shift.as_ref());
        // This is fine enough to tell WGS 84 from GRS 80.
        self.has_ellipsoid(other.ellipsoid, 5e-5)
            && (self.meridian - other.meridian).abs() < 1e-7
            && shifts.is_none_or(|(ours, theirs)| ours == theirs)
    }
}

/// From a semi-major axis and an inverse flattening, which is 0 for a sphere.
pub(super) fn ellipsoid(axis: f64, inverse_flattening: f64) -> Option<Ellipsoid> {
    if inverse_flattening == 0.0 {
        Ellipsoid::sphere(axis).ok()
    } else {
        Ellipsoid::from_a_rf(axis, inverse_flattening).ok()
    }
}

/// As WKT states it: 0 for a sphere.
pub(super) fn inverse_flattening(ellipsoid: Ellipsoid) -> f64 {
    match ellipsoid.flattening() {
        0.0 => 0.0,
        flattening => 1.0 / flattening,
    }
}

mod axis_and_flattening {
    use proj_core::Ellipsoid;
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

    pub fn serialize<S: Serializer>(
        ellipsoid: &Ellipsoid,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        [ellipsoid.semi_major_axis(), ellipsoid.flattening()].serialize(serializer)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(deserializer: D) -> Result<Ellipsoid, D::Error> {
        let [axis, flattening] = Deserialize::deserialize(deserializer)?;
        Ellipsoid::from_a_f(axis, flattening).map_err(D::Error::custom)
    }
}
