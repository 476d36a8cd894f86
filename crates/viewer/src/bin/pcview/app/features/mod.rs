//! What the tools have measured and noted, as other programs take it.

mod csv;
mod dxf;
mod geojson;

use std::path::Path;

use anyhow::{Result, bail, ensure};
use pcconv::Monitor;
use pcview::DVec3;

use crate::{output::save_text, placement::Placement};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Geometry {
    #[default]
    Point,
    Line,
    Polygon,
}

/// Lengths are in the unit of x and y, and areas and volumes in its powers.
#[derive(Clone, Copy, Default)]
pub struct Figures {
    pub length: Option<f64>,
    pub plan_length: Option<f64>,
    pub height: Option<f64>,
    pub area: Option<f64>,
    pub plan_area: Option<f64>,
    pub cut: Option<f64>,
    pub fill: Option<f64>,
    pub empty_area: Option<f64>,
    /// The height of a volume's base, in the middle of its polygon.
    pub base: Option<f64>,
}

impl Figures {
    fn by_name(&self) -> [(&'static str, Option<f64>); 9] {
        [
            ("length", self.length),
            ("plan_length", self.plan_length),
            ("height", self.height),
            ("area", self.area),
            ("plan_area", self.plan_area),
            ("cut", self.cut),
            ("fill", self.fill),
            ("empty_area", self.empty_area),
            ("base", self.base),
        ]
    }
}

#[derive(Clone, Default)]
pub struct Feature {
    pub kind: &'static str,
    /// The user's.
    pub name: String,
    /// The user's.
    pub text: String,
    /// Its result, as the picture shows it.
    pub label: String,
    pub geometry: Geometry,
    /// A polygon does not repeat its first.
    pub points: Vec<DVec3>,
    pub figures: Figures,
    /// Whether its figures are yet to be worked out.
    pub is_pending: bool,
}

/// All that a file of features needs.
pub struct Sheet {
    pub features: Vec<Feature>,
    pub unit: &'static str,
    pub placement: Placement,
}

impl Sheet {
    /// The ending of `path` gives the format.
    pub fn write(&self, path: &Path, monitor: &Monitor) -> Result<()> {
        let name = path.display();
        ensure!(
            !self.features.is_empty(),
            "{name}: there is nothing to export. Measure something first."
        );
        let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
        let text = match ending.to_str() {
            Some("csv") => csv::text(self),
            Some("dxf") => dxf::text(self),
            Some("geojson" | "json") => geojson::text(self, monitor)?,
            _ => bail!("{name}: its format is not known. End the name in .csv, .geojson or .dxf."),
        };
        save_text(path, &text)
    }
}

/// Without the noise that a grid's scale and offset leave in the last digits.
fn rounded(value: f64) -> f64 {
    format!("{value:.13e}").parse().unwrap_or(value)
}
