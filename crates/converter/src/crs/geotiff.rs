//! GeoTIFF keys (OGC 19-008), which LAS before 1.4 keeps its CRS in.

use std::collections::BTreeMap;

use pc_format::las::Vlr;
use proj_core::Ellipsoid;

use super::{
    Crs,
    datum::{Datum, MERIDIANS, StatedShift, ellipsoid},
    horizontal::{Axes, Horizontal, Space},
    method::{METHODS, Parameter, Parameters, Projection},
    registry, units,
    vertical::{Surface, Vertical},
};

const USER: &str = "LASF_Projection";
const KEYS_ID: u16 = 34735;
const DOUBLES_ID: u16 = 34736;
const TEXT_ID: u16 = 34737;

const MODEL: u16 = 1024;
const GEOGRAPHIC: u16 = 2048;
const DATUM: u16 = 2050;
const MERIDIAN: u16 = 2051;
const ANGLE_UNIT: u16 = 2054;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const MERIDIAN_LONGITUDE: u16 = 2061;
const TO_WGS_84: u16 = 2062;
const PROJECTED: u16 = 3072;
const PROJECTION: u16 = 3074;
const METHOD: u16 = 3075;
const UNIT: u16 = 3076;
const UNIT_SIZE: u16 = 3077;
const VERTICAL: u16 = 4096;
const VERTICAL_DATUM: u16 = 4098;
const VERTICAL_UNIT: u16 = 4099;

const PROJECTED_MODEL: u32 = 1;
const GEOGRAPHIC_MODEL: u32 = 2;
const GEOCENTRIC_MODEL: u32 = 3;
const GRAD: u32 = 9105;
const SOUTH_ORIENTATED: u32 = 27;
const USER_DEFINED: f64 = 32767.0;

/// The keys that may hold each parameter, the likeliest first.
const PARAMETERS: [(Parameter, &[u16]); 9] = [
    (Parameter::Latitude, &[3085, 3081, 3089]),
    (Parameter::Longitude, &[3084, 3080, 3088, 3095]),
    (Parameter::Parallel1, &[3078]),
    (Parameter::Parallel2, &[3079]),
    (Parameter::Azimuth, &[3094]),
    (Parameter::Skew, &[3096]),
    (Parameter::Scale, &[3092, 3093]),
    (Parameter::Easting, &[3082, 3086, 3090]),
    (Parameter::Northing, &[3083, 3087, 3091]),
];

#[derive(Debug)]
struct Keys(BTreeMap<u16, Vec<f64>>);

impl Keys {
    fn of(vlrs: &[Vlr]) -> Self {
        let record = |id| {
            vlrs.iter()
                .find(|vlr| vlr.is(USER, id))
                .map_or(&[][..], |vlr| &vlr.data)
        };
        let doubles = record(DOUBLES_ID).chunks_exact(8);
        let doubles: Vec<f64> = doubles.map(bytemuck::pod_read_unaligned).collect();
        let entry = |bytes: &[u8]| {
            let [key, place, count, value]: [u16; 4] = bytemuck::pod_read_unaligned(bytes);
            let values = match place {
                0 => vec![value.into()],
                DOUBLES_ID => doubles
                    .get(value.into()..)?
                    .get(..count.max(1).into())?
                    .into(),
                _ => return None,
            };
            (key != 0).then_some((key, values))
        };
        Self(
            record(KEYS_ID)
                .chunks_exact(8)
                .skip(1)
                .filter_map(entry)
                .collect(),
        )
    }

    fn number(&self, key: u16) -> Option<f64> {
        self.0
            .get(&key)?
            .first()
            .copied()
            .filter(|number| number.is_finite())
    }

    fn code(&self, key: u16) -> Option<u32> {
        let code = self
            .number(key)
            .filter(|&code| code > 0.0 && code < USER_DEFINED)?;
        Some(code as u32)
    }

    /// Metres in the unit that `key` names.
    fn unit(&self, key: u16) -> Option<f64> {
        let coded = self.code(key).and_then(units::of_code);
        let sized = self
            .number(UNIT_SIZE)
            .filter(|&size| key == UNIT && size > 0.0);
        coded.or(sized.map(units::exact))
    }

    fn ellipsoid(&self) -> Option<Ellipsoid> {
        self.code(ELLIPSOID)
            .and_then(registry::ellipsoid)
            .or_else(|| {
                let major = self.number(SEMI_MAJOR_AXIS)?;
                match self.number(INVERSE_FLATTENING) {
                    Some(inverse) => ellipsoid(major, inverse),
                    None => {
                        Ellipsoid::from_a_f(major, 1.0 - self.number(SEMI_MINOR_AXIS)? / major).ok()
                    }
                }
            })
    }

    fn datum(&self) -> Option<Datum> {
        let of_system = || Some(Crs::from_epsg(self.code(GEOGRAPHIC)?)?.horizontal?.datum);
        let known = of_system().or_else(|| registry::datum(self.code(DATUM)?));
        let datum = known.or_else(|| {
            let coded = MERIDIANS
                .iter()
                .find(|known| self.code(MERIDIAN) == Some(known.epsg));
            let meridian = coded
                .map(|known| known.longitude)
                .or(self.number(MERIDIAN_LONGITUDE));
            Some(Datum {
                meridian: meridian.unwrap_or(0.0),
                ..Datum::unknown("user-defined", self.ellipsoid()?)
            })
        })?;
        Some(datum.with_shift(self.stated_shift()))
    }

    fn stated_shift(&self) -> Option<StatedShift> {
        StatedShift::helmert(self.0.get(&TO_WGS_84)?)
    }

    fn parameters(&self, metres: f64) -> Parameters {
        let mut values = Parameters::default();
        for (parameter, keys) in PARAMETERS {
            if let Some(value) = keys.iter().find_map(|&key| self.number(key)) {
                values.set(
                    parameter,
                    if parameter.is_length() {
                        value * metres
                    } else {
                        value
                    },
                );
            }
        }
        values
    }

    fn projection(&self, unit: f64) -> Option<Projection> {
        match self.code(PROJECTION) {
            Some(code @ 16001..=16060) => return Some(Projection::utm(code - 16000, false)),
            Some(code @ 16101..=16160) => return Some(Projection::utm(code - 16100, true)),
            _ => {}
        }
        let code = self.code(METHOD)?;
        let names = METHODS.iter().find(|names| names.geotiff.contains(&code))?;
        // The false origin should be in the file's unit, but older libraries wrote it in metres.
        let [in_unit, in_metres] = [unit, 1.0].map(|metres| self.parameters(metres));
        let is_old = !registry::has_origin(&in_unit) && registry::has_origin(&in_metres);
        Some(Projection::new(
            names.method,
            if is_old { in_metres } else { in_unit },
        ))
    }

    /// A projected system that is spelled out key by key.
    fn user_defined(&self) -> Option<Horizontal> {
        let unit = match self.code(UNIT) {
            Some(_) => self.unit(UNIT)?,
            None => self.unit(UNIT).unwrap_or(1.0),
        };
        let axes = match self.code(METHOD) {
            Some(SOUTH_ORIENTATED) => Axes::WestSouth,
            _ => Axes::EastNorth,
        };
        Some(Horizontal::projected(
            self.datum()?,
            self.projection(unit)?,
            unit,
            axes,
        ))
    }

    fn projected(&self, citation: &str) -> Option<Crs> {
        let code = self.code(PROJECTED);
        code.or(self.code(PROJECTION)).or(self.code(METHOD))?;
        let name = code.map_or(citation.into(), |code| format!("EPSG:{code}"));
        // Beside a known code, the other keys are often left over from some default.
        let is_known = code.and_then(Crs::from_epsg).is_some();
        let stated = match self.user_defined().filter(|_| !is_known) {
            Some(horizontal) => Crs::new(&name, horizontal),
            None => Crs::not_understood(&name, &format!("{:?}", self.0).replace('[', "(")),
        };
        Some(stated.reconciled(code, self.unit(UNIT)))
    }

    fn unprojected(&self) -> Option<Crs> {
        let is_geocentric = self.code(MODEL) == Some(GEOCENTRIC_MODEL);
        let coded = self.code(GEOGRAPHIC).and_then(Crs::from_epsg);
        let is_apt = |crs: &Crs| {
            if is_geocentric {
                crs.is_geocentric()
            } else {
                crs.is_geographic()
            }
        };
        coded.filter(is_apt).or_else(|| {
            let space = match self.code(ANGLE_UNIT) {
                _ if is_geocentric => Space::Geocentric,
                Some(GRAD) => Space::Geographic { unit: 0.9 },
                _ => Space::Geographic { unit: 1.0 },
            };
            let datum = self.datum()?;
            let name = datum.name.clone();
            Some(registry::identify(Crs::new(
                &name,
                Horizontal { datum, space },
            )))
        })
    }

    /// `implied_unit` is that of x and y.
    fn vertical(&self, implied_unit: f64) -> Option<Vertical> {
        let unit = self.unit(VERTICAL_UNIT);
        let code = self.code(VERTICAL);
        // GeoTIFF 1.0 gives ellipsoids and datums the place of a system.
        let old_surface = code.and_then(|code| match code {
            5001..=5033 => Some(Surface::Ellipsoid),
            5100..=5106 => Surface::coded(code),
            _ => None,
        });
        if let Some(known) = code
            .and_then(Vertical::from_epsg)
            .filter(|_| old_surface.is_none())
        {
            return Some(known.in_unit(unit));
        }
        let surface = old_surface
            .or_else(|| Surface::coded(self.code(VERTICAL_DATUM)?))
            .or(code.map(|code| Surface::Named(format!("EPSG:{code}"))))
            .or(unit.map(|_| Surface::Unstated))?;
        Some(Vertical::new(surface, unit.unwrap_or(implied_unit)))
    }
}

pub(super) fn parse(vlrs: &[Vlr]) -> Option<Crs> {
    let keys = Keys::of(vlrs);
    let is_projected = keys.code(PROJECTED).is_some()
        || keys
            .code(MODEL)
            .map_or(keys.0.contains_key(&PROJECTED), |model| {
                model == PROJECTED_MODEL
            });
    let mut crs = if is_projected {
        let text = vlrs.iter().find(|vlr| vlr.is(USER, TEXT_ID)).map(Vlr::text);
        let citation = text.as_deref().and_then(|text| text.split('|').next());
        keys.projected(
            citation
                .filter(|text| !text.is_empty())
                .unwrap_or("user-defined"),
        )?
    } else {
        keys.unprojected()?
    };
    if !crs.is_geocentric() {
        crs.vertical = keys.vertical(crs.metres_up()).or(crs.vertical);
    }
    Some(crs)
}

impl Crs {
    /// The record that names this system by its codes, if they say all of it.
    pub fn geotiff_record(&self) -> Option<Vlr> {
        let (model, key) = match self.space()? {
            Space::Projected(_) => (PROJECTED_MODEL, PROJECTED),
            Space::Geographic { .. } => (GEOGRAPHIC_MODEL, GEOGRAPHIC),
            Space::Geocentric => (GEOCENTRIC_MODEL, GEOGRAPHIC),
        };
        let mut codes = vec![(MODEL, model), (key, self.epsg?)];
        if let Some(vertical) = &self.vertical {
            codes.extend(match (vertical.epsg, &vertical.surface) {
                (Some(code), _) => Some((VERTICAL, code)),
                (None, Surface::Datum(code)) => Some((VERTICAL_DATUM, *code)),
                (None, Surface::Unstated) => None,
                (None, Surface::Ellipsoid | Surface::Named(_)) => return None,
            });
            codes.push((VERTICAL_UNIT, units::named(vertical.unit)?.epsg));
        }
        let mut entries = vec![[1, 1, 0, codes.len() as u16]];
        entries.extend(
            codes
                .into_iter()
                .map(|(key, code)| [key, 0, 1, code as u16]),
        );
        Some(Vlr::new(
            USER,
            KEYS_ID,
            "GeoTIFF keys",
            bytemuck::cast_slice(&entries).into(),
        ))
    }
}
