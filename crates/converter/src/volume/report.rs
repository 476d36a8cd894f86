//! What a volume comes to, and what makes it doubtful.

use std::fmt;

use glam::DVec2;
use serde::{Deserialize, Serialize};

use super::{outline::Outline, plane::Base, surface::Surface};
use crate::{Monitor, Setting, WarningCode, crs::Crs, monitor::Warner};

/// A larger share of the area without points gets a warning.
const NOTABLE_GAP: f64 = 0.01;
/// So does a larger share of the volume that is in doubt.
const NOTABLE_DOUBT: f64 = 0.05;
/// So does a map that changes areas by a larger share. It allows for the Earth not being a sphere.
const NOTABLE_SCALE: f64 = 0.02;

/// A measured volume, in the cube of the unit of x and y. As JSON, it is what `pcconv volume --json`
/// prints. [`Converter::volume`] has an example.
///
/// [`Converter::volume`]: crate::Converter::volume
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Volume {
    /// What lies above the base.
    pub cut: f64,
    /// What is missing below it.
    pub fill: f64,
    /// The polygon's area, seen from above.
    pub area: f64,
    /// The part of that without points. Enclosed gaps are bridged, and those at the rim add nothing.
    pub empty_area: f64,
    /// The points that it was measured from.
    pub points: u64,
    /// The symbol of the unit of x and y; empty if it is not known.
    pub unit: String,
    /// Each part of the polygon, which has a base of its own. The figures above are their sums.
    pub parts: Vec<VolumePart>,
    /// What makes it doubtful.
    pub warnings: Vec<String>,
    /// The code of each warning, in the same order.
    pub warning_codes: Vec<WarningCode>,
}

/// The volume within one part of a polygon. The first five fields are as in [`Volume`].
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct VolumePart {
    /// What lies above the base.
    pub cut: f64,
    /// What is missing below it.
    pub fill: f64,
    /// Its area.
    pub area: f64,
    /// The part of that without points.
    pub empty_area: f64,
    /// The points within it.
    pub points: u64,
    /// The side of the surface's cells.
    pub cell: f64,
    /// The point of the base in the middle of the part's box.
    pub base: [f64; 3],
    /// How much the base rises for each unit of x, and of y.
    pub base_slope: [f64; 2],
    /// The root mean square height of the rim above or below a base that was fitted to it.
    pub rim_deviation: Option<f64>,
}

impl VolumePart {
    pub(super) fn new(
        outline: &Outline,
        surface: &Surface,
        base: &Base,
        height_factor: f64,
    ) -> Self {
        Self {
            cut: surface.above * height_factor,
            fill: surface.below * height_factor,
            area: outline.area,
            empty_area: surface.empty_area,
            points: surface.points,
            cell: surface.cell,
            base: base.origin.into(),
            base_slope: base.slope.into(),
            rim_deviation: base.deviation,
        }
    }
}

impl Volume {
    pub(super) fn of(parts: Vec<VolumePart>, unit: &str, monitor: &Monitor) -> Self {
        let sum = |figure: fn(&VolumePart) -> f64| parts.iter().map(figure).sum();
        let warnings = monitor.warnings();
        Self {
            cut: sum(|part| part.cut),
            fill: sum(|part| part.fill),
            area: sum(|part| part.area),
            empty_area: sum(|part| part.empty_area),
            points: parts.iter().map(|part| part.points).sum(),
            unit: unit.into(),
            parts,
            warnings: warnings.messages,
            warning_codes: warnings.codes,
        }
    }

    fn with_unit(&self, value: f64, power: char) -> String {
        match &*self.unit {
            "" => format!("{value:.3}"),
            unit => format!("{value:.3} {unit}{power}"),
        }
    }
}

impl fmt::Display for Volume {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Cut: {} above the base", self.with_unit(self.cut, '³'))?;
        writeln!(f, "Fill: {} below it", self.with_unit(self.fill, '³'))?;
        let empty = 100.0 * self.empty_area / self.area;
        write!(
            f,
            "Area: {}, {empty:.1}% without points",
            self.with_unit(self.area, '²')
        )?;
        if let [only] = &self.parts[..] {
            let [.., height] = only.base;
            return match only.rim_deviation {
                Some(deviation) => write!(
                    f,
                    "\nBase: {height:.3} in the middle, within {deviation:.3} of the rim"
                ),
                None => write!(f, "\nBase: level at {height:.3}"),
            };
        }
        for (part, number) in self.parts.iter().zip(1..) {
            let VolumePart {
                cut, fill, area, ..
            } = part;
            write!(
                f,
                "\nPolygon {number}: cut {cut:.3}, fill {fill:.3}, area {area:.3}"
            )?;
        }
        Ok(())
    }
}

pub(super) fn warn_of_doubts(part: &VolumePart, surface: &Surface, base: &Base, warner: &Warner) {
    let enclosed = surface.empty_area - surface.uncounted_area;
    for (area, outcome) in [
        (
            enclosed,
            "so the heights there were estimated from those around",
        ),
        (
            surface.uncounted_area,
            "out to its rim, so no volume was counted there",
        ),
    ] {
        if area > NOTABLE_GAP * part.area {
            let percent = 100.0 * area / part.area;
            let message = format!("{percent:.1}% of its area has no points, {outcome}");
            warner.warn(WarningCode::AreaWithoutPoints, message);
        }
    }
    let notable = NOTABLE_DOUBT * (surface.above + surface.below);
    if surface.doubtful > notable {
        let message = "its points lie at several heights, as with vegetation, walls or noise, and \
                       their mean was taken; filter them to keep only the surface";
        warner.warn(WarningCode::DoubtfulSurface, message);
    }
    // On flat ground there is no volume to doubt.
    let is_notable =
        |deviation: &f64| deviation * part.area > 2.0 * notable && *deviation > 0.05 * part.cell;
    if let Some(deviation) = base.deviation.filter(is_notable) {
        let message = format!(
            "the heights of its rim are {deviation:.3} off a plane on average, which is much for this volume; \
             draw it on even ground, or give the height of the base"
        );
        warner.warn(WarningCode::DoubtfulSurface, message);
    }
}

/// Web Mercator, above all, makes areas far larger than they are.
pub(super) fn warn_of_map_scale(crs: &Crs, place: DVec2, warner: &Warner) {
    if let Some(scale) = crs
        .area_scale_at(place)
        .filter(|scale| (scale - 1.0).abs() > NOTABLE_SCALE)
    {
        let message = format!(
            "its CRS makes areas and volumes {scale:.2} times as large as they are on the ground; \
             reproject it, as to UTM"
        );
        warner.advise(WarningCode::MapScale, message, &[Setting::Reproject]);
    }
}
