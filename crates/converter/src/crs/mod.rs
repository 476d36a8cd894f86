//! Coordinate reference systems: reading them, comparing them by meaning, and changing them.
//!
//! Every spelling is read into one model, a [`Horizontal`] and a [`Vertical`], and written from it.

mod change;
mod datum;
mod geotiff;
mod horizontal;
mod las_records;
mod method;
mod polygon;
mod proj_string;
mod projector;
mod registry;
mod units;
mod vertical;
mod wkt;

#[cfg(test)]
mod tests;

pub use change::Operation;
pub(crate) use change::{Change, Grids, Interpolator, Route};
use glam::DVec2;
use glam::DVec3;
pub(crate) use las_records::Records;
use pc_format::{Dataset, DatasetFormat, Metadata};
pub(crate) use polygon::{DEGREES, Destination, localize};
pub(crate) use vertical::{Surface, Vertical};

use self::{
    horizontal::{Horizontal, Space},
    projector::Projector,
    units::is_same_unit,
};

/// A CRS, as far as it is understood.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Crs {
    name: String,
    /// The code of the horizontal system.
    epsg: Option<u32>,
    horizontal: Option<Horizontal>,
    pub vertical: Option<Vertical>,
    /// The definition as it was given, if it is not understood.
    spelling: String,
    /// Where the definition contradicts itself, and which side was taken.
    pub doubts: Vec<String>,
}

impl Crs {
    fn new(name: &str, horizontal: Horizontal) -> Self {
        Self {
            name: name.into(),
            horizontal: Some(horizontal),
            ..Self::default()
        }
    }

    fn not_understood(name: &str, spelling: &str) -> Self {
        Self {
            name: name.chars().take(60).collect(),
            spelling: spelling.into(),
            ..Self::default()
        }
    }

    fn with_code(self, code: u32) -> Self {
        Self {
            epsg: Some(code),
            ..self
        }
    }

    pub fn from_epsg(code: u32) -> Option<Self> {
        registry::system(code)
    }

    /// From `EPSG:N`, a PROJ string or WKT. Blank text names no CRS.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\0');
        let understood = match text {
            "" | "''" => return None,
            _ if text.contains('[') => return Some(wkt::parse(text)),
            _ if text.contains("+proj=") => proj_string::parse(text),
            _ => Self::from_codes(text),
        };
        Some(understood.unwrap_or_else(|| Self::not_understood(text, text)))
    }

    /// From `EPSG:N`, or `EPSG:N+M` with a vertical system.
    fn from_codes(text: &str) -> Option<Self> {
        let text = text.to_ascii_uppercase();
        let code = |part: &str| {
            let number = part.rsplit("EPSG:").next()?;
            number.trim_start_matches(':').trim().parse().ok()
        };
        let text = text.strip_prefix("+INIT=").unwrap_or(&text);
        let Some((horizontal, vertical)) = text.split_once('+') else {
            return Self::from_epsg(code(text)?);
        };
        Some(Self {
            vertical: Some(Vertical::from_epsg(code(vertical)?)?),
            ..Self::from_epsg(code(horizontal)?)?
        })
    }

    /// COPC has the records of a LAS file.
    pub fn of_dataset(dataset: &Dataset) -> Option<Self> {
        if dataset.format() != DatasetFormat::Copc {
            return Self::of_metadata(dataset.metadata());
        }
        let description = dataset.sources().ok()??.descriptions().next()??;
        Self::of_las(&description)
    }

    /// Of a dataset or of points. The WKT says more than `projection`, but people edit only that.
    pub fn of_metadata(metadata: &Metadata) -> Option<Self> {
        let short = Self::parse(&metadata.projection);
        let agrees = |whole: &Self| short.as_ref().is_none_or(|short| short.means(whole));
        Self::parse(&metadata.wkt).filter(agrees).or(short)
    }

    /// What a file states, checked against the `code` that it gives too.
    fn reconciled(self, code: Option<u32>, unit: Option<f64>) -> Self {
        let Some(coded) = code.and_then(Self::from_epsg) else {
            return registry::identify(self);
        };
        let Some(known) = coded.horizontal.clone() else {
            return self;
        };
        let stated = self.horizontal.clone().unwrap_or_else(|| match unit {
            Some(unit) => known.clone().in_unit(unit),
            None => known.clone(),
        });
        if stated.means(&known) {
            let datum = known.datum.with_shift(stated.datum.stated_shift);
            return Self {
                horizontal: Some(Horizontal { datum, ..known }),
                vertical: self.vertical.or(coded.vertical),
                ..coded
            };
        }
        let what = match stated.unit().zip(known.unit()) {
            Some((ours, theirs)) if !is_same_unit(ours, theirs) => {
                format!("its unit is {}", units::describe(ours))
            }
            _ => "it spells out another system".into(),
        };
        let doubt = format!(
            "it names {}, but {what}, which was taken as right",
            coded.label()
        );
        registry::identify(Self {
            vertical: self.vertical,
            doubts: vec![doubt],
            ..Self::new(&coded.name, stated)
        })
    }

    /// Whether it can be stated in another form, and compared by its meaning.
    pub fn is_understood(&self) -> bool {
        self.horizontal.is_some()
    }

    pub fn has_code(&self) -> bool {
        self.epsg.is_some()
    }

    fn space(&self) -> Option<&Space> {
        self.horizontal.as_ref().map(|horizontal| &horizontal.space)
    }

    pub fn is_geographic(&self) -> bool {
        matches!(self.space(), Some(Space::Geographic { .. }))
    }

    pub fn is_geocentric(&self) -> bool {
        self.space() == Some(&Space::Geocentric)
    }

    /// Metres in a unit of x and y, if those are lengths.
    fn metres_across(&self) -> Option<f64> {
        self.horizontal.as_ref()?.unit()
    }

    /// Metres in a unit of height, which unless stated is that of x and y.
    pub fn metres_up(&self) -> f64 {
        let stated = self.vertical.as_ref().map(|vertical| vertical.unit);
        stated.or(self.metres_across()).unwrap_or(1.0)
    }

    /// What takes a height to the unit of x and y.
    pub fn height_factor(&self) -> f64 {
        let across = self.metres_across().filter(|_| self.has_two_units());
        across.map_or(1.0, |across| self.metres_up() / across)
    }

    /// What its heights are measured from.
    pub fn surface(&self) -> Surface {
        match &self.vertical {
            _ if self.is_geocentric() => Surface::Ellipsoid,
            Some(vertical) => vertical.surface.clone(),
            None => Surface::Unstated,
        }
    }

    /// The same system with heights that are measured from `surface`, in the same unit.
    pub fn measured_from(mut self, surface: Surface) -> Self {
        if surface != self.surface() && !self.is_geocentric() {
            self.vertical = Some(Vertical::new(surface, self.metres_up()));
        }
        self
    }

    /// The symbol of the unit of x and y.
    pub fn unit_symbol(&self) -> Option<&'static str> {
        if self.is_geographic() {
            return Some("°");
        }
        units::named(self.metres_across()?).map(|unit| unit.symbol)
    }

    /// Whether heights are stated in another unit of length than x and y.
    pub fn has_two_units(&self) -> bool {
        self.metres_across()
            .is_some_and(|across| !is_same_unit(across, self.metres_up()))
    }

    /// Whether it says more of heights than its horizontal system implies.
    pub fn states_heights(&self) -> bool {
        let implied_unit = self.metres_across().unwrap_or(1.0);
        self.vertical.as_ref().is_some_and(|vertical| {
            vertical.surface != Surface::Unstated || !is_same_unit(vertical.unit, implied_unit)
        })
    }

    /// The horizontal system, for messages.
    pub fn label(&self) -> String {
        match self.epsg {
            Some(code) => format!("{} (EPSG:{code})", self.name),
            None => self.name.clone(),
        }
    }

    /// The same, with what it says of heights.
    pub fn full_label(&self) -> String {
        match &self.vertical {
            Some(vertical) => format!("{} with heights in {}", self.label(), vertical.describe()),
            None => self.label(),
        }
    }

    /// Whether the same x and y mean the same place in both.
    pub fn has_plan_of(&self, other: &Self) -> bool {
        match (&self.horizontal, &other.horizontal) {
            (Some(ours), Some(theirs)) => ours.means(theirs),
            (None, None) => self
                .spelling
                .split_whitespace()
                .eq(other.spelling.split_whitespace()),
            _ => false,
        }
    }

    /// Whether heights can be alike in both: their units are, and their surfaces where both state
    /// one.
    pub fn agrees_on_heights(&self, other: &Self) -> bool {
        let surfaces = [self.surface(), other.surface()];
        is_same_unit(self.metres_up(), other.metres_up())
            && (surfaces[0] == surfaces[1] || surfaces.contains(&Surface::Unstated))
    }

    /// Whether the same numbers mean the same place in both.
    pub fn means(&self, other: &Self) -> bool {
        self.has_plan_of(other) && self.agrees_on_heights(other)
    }

    /// Whether both mean the same, and neither says more than the other.
    pub fn is_twin_of(&self, other: &Self) -> bool {
        let shift = |crs: &Self| crs.horizontal.as_ref()?.datum.stated_shift.clone();
        self.epsg == other.epsg
            && self.vertical == other.vertical
            && shift(self) == shift(other)
            && self.has_plan_of(other)
    }

    /// The longitude and the latitude of `point`, in degrees on its own datum.
    pub fn place_of(&self, point: DVec3) -> Option<DVec3> {
        let projector = Projector::new(self.horizontal.as_ref()?).ok()?;
        projector.unproject(point).ok()
    }

    /// An area of the map at `place`, over the same on the ground. The Earth is taken for a sphere.
    pub fn area_scale_at(&self, place: DVec2) -> Option<f64> {
        const METRES_A_DEGREE: f64 = 111_195.0;
        let [here, east, north] =
            [DVec2::ZERO, DVec2::X, DVec2::Y].map(|step| self.place_of((place + step).extend(0.0)));
        let here = here?;
        let square_degrees = (east? - here).cross(north? - here).z.abs();
        let on_ground = square_degrees * here.y.to_radians().cos() * METRES_A_DEGREE.powi(2);
        Some(self.metres_across()?.powi(2) / on_ground)
    }

    /// The value of `projection` in `metadata.json`, for a cloud around the point `middle`. It is
    /// empty where Potree's viewer would throw.
    pub fn projection(&self, middle: DVec3) -> String {
        proj_string::write(self, self.place_of(middle)).unwrap_or_default()
    }

    /// The name of its datum, if that may lie far from WGS 84 and [`Self::projection`] cannot say
    /// where. Datums on the modern ellipsoid are within a few metres of it.
    pub fn unshifted_datum(&self, middle: DVec3) -> Option<&str> {
        let datum = &self.horizontal.as_ref()?.datum;
        let is_modern = datum.has_ellipsoid(proj_core::ellipsoid::GRS80, 1.0);
        let lacks_shift = || change::helmert_to_wgs_84(datum, self.place_of(middle)).is_none();
        (!is_modern && lacks_shift()).then_some(&datum.name)
    }

    /// OGC's WKT 1, as LAS wants it; or the WKT that was given, if that is not understood.
    pub fn wkt(&self) -> Option<String> {
        wkt::write(self).or_else(|| self.spelling.contains('[').then(|| self.spelling.clone()))
    }
}

/// `value` with at most 15 digits, which drops the noise of changing its unit.
fn tidy(value: f64) -> f64 {
    format!("{value:.14e}").parse().unwrap_or(value) + 0.0
}
