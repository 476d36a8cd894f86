//! Distances, heights and areas between picked points.

use pcview::DVec3;
use serde::{Deserialize, Serialize};

use crate::app::{
    features::{Feature, Figures, Geometry},
    scene::units::Units,
};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// The length of the line through all the points.
    Distance,
    /// From the first point to the second.
    Height,
    /// Of the polygon, in its own plane.
    Area,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    pub kind: Kind,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub name: String,
    pub points: Vec<DVec3>,
    /// For readers of a saved file; the viewer computes it from the points.
    #[serde(default)]
    value: f64,
}

/// Twice the polygon's area, along its normal. Taken from the first point, as survey coordinates
/// are large.
fn area_vector(points: &[DVec3]) -> DVec3 {
    points
        .windows(2)
        .map(|pair| (pair[0] - points[0]).cross(pair[1] - points[0]))
        .sum()
}

fn length(points: &[DVec3]) -> f64 {
    points
        .windows(2)
        .map(|pair| pair[0].distance(pair[1]))
        .sum()
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Distance => "distance",
            Self::Height => "height",
            Self::Area => "area",
        }
    }

    fn text(self, value: f64, units: Units) -> String {
        match self {
            Self::Area => units.area(value),
            _ => units.length(value),
        }
    }
}

impl Measurement {
    pub fn new(kind: Kind, points: Vec<DVec3>) -> Self {
        Self {
            kind,
            name: String::new(),
            points,
            value: 0.0,
        }
    }

    pub fn is_complete(&self) -> bool {
        self.points.len() >= if self.kind == Kind::Area { 3 } else { 2 }
    }

    /// As a file holds it.
    pub fn with_value(&self, units: Units) -> Self {
        Self {
            value: self.value(units),
            ..self.clone()
        }
    }

    fn value(&self, units: Units) -> f64 {
        let points: Vec<_> = self
            .points
            .iter()
            .map(|&point| units.uniform(point))
            .collect();
        match self.kind {
            Kind::Distance => length(&points),
            Kind::Height => (points[points.len() - 1].z - points[0].z).abs(),
            Kind::Area => area_vector(&points).length() / 2.0,
        }
    }

    /// The length or the area as seen from above.
    fn plan_value(&self) -> f64 {
        let flat: Vec<_> = self.points.iter().map(|point| point.with_z(0.0)).collect();
        match self.kind {
            Kind::Area => area_vector(&flat).length() / 2.0,
            _ => length(&flat),
        }
    }

    pub fn label(&self, units: Units) -> String {
        self.kind.text(self.value(units), units)
    }

    pub fn plan_label(&self, units: Units) -> String {
        self.kind.text(self.plan_value(), units)
    }

    pub fn feature(&self, units: Units) -> Feature {
        let value = Some(self.value(units));
        let in_plan = Some(self.plan_value());
        let none = Figures::default();
        Feature {
            kind: self.kind.name(),
            name: self.name.clone(),
            label: self.label(units),
            geometry: if self.kind == Kind::Area {
                Geometry::Polygon
            } else {
                Geometry::Line
            },
            points: self.points.clone(),
            figures: match self.kind {
                Kind::Distance => Figures {
                    length: value,
                    plan_length: in_plan,
                    ..none
                },
                Kind::Height => Figures {
                    height: value,
                    plan_length: in_plan,
                    ..none
                },
                Kind::Area => Figures {
                    area: value,
                    plan_area: in_plan,
                    ..none
                },
            },
            ..Feature::default()
        }
    }

    /// The line to draw.
    pub fn outline(&self) -> Vec<DVec3> {
        match (self.kind, &self.points[..]) {
            (Kind::Height, &[a, b]) => vec![
                a,
                if a.z < b.z {
                    a.with_z(b.z)
                } else {
                    b.with_z(a.z)
                },
                b,
            ],
            (Kind::Area, points) => points.iter().chain(points.first()).copied().collect(),
            (_, points) => points.into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sloping_concave_polygon_far_from_the_origin() {
        let corners = [
            (0.0, 0.0),
            (2.0, 0.0),
            (2.0, 4.0),
            (1.0, 4.0),
            (1.0, 8.0),
            (0.0, 8.0),
        ];
        let points: Vec<_> = corners
            .iter()
            .map(|&(x, y)| DVec3::new(5e5 + x, 5e6 + y, 0.75 * y))
            .collect();
        let labels = |kind, points: &[DVec3]| {
            [Measurement::label, Measurement::plan_label].map(|label| {
                label(
                    &Measurement::new(kind, points.into()),
                    Units::of("EPSG:32633"),
                )
            })
        };
        assert_eq!(labels(Kind::Area, &points), ["15.000 m²", "12.000 m²"]);
        assert_eq!(labels(Kind::Distance, &points[..3]), ["7.000 m", "6.000 m"]);
        assert_eq!(labels(Kind::Height, &points[1..3]), ["3.000 m", "4.000 m"]);
    }

    #[test]
    fn heights_in_feet_are_brought_to_metres() {
        let points = vec![DVec3::ZERO, DVec3::new(0.0, 0.0, 10.0)];
        let label = Measurement::new(Kind::Distance, points).label(Units::of("EPSG:26910+8228"));
        assert_eq!(label, "3.048 m");
    }
}
