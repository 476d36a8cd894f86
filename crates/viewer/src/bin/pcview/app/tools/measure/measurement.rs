//! Distances, heights and areas between picked points.

use pcview::DVec3;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// The length of the line through all the points.
    #[default]
    Distance,
    /// From the first point to the second.
    Height,
    /// Of the polygon, in its own plane.
    Area,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    pub kind: Kind,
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

impl Measurement {
    pub fn new(kind: Kind, points: Vec<DVec3>) -> Self {
        let value = match kind {
            Kind::Distance => points
                .windows(2)
                .map(|pair| pair[0].distance(pair[1]))
                .sum(),
            Kind::Height => points
                .first()
                .zip(points.last())
                .map_or(0.0, |(first, last)| (last.z - first.z).abs()),
            Kind::Area => area_vector(&points).length() / 2.0,
        };
        Self {
            kind,
            points,
            value: value + 0.0,
        }
    }

    pub fn is_complete(&self) -> bool {
        self.points.len() >= if self.kind == Kind::Area { 3 } else { 2 }
    }

    /// The value with its unit.
    pub fn label(&self, unit: &str) -> String {
        self.with_unit(self.value, unit)
    }

    /// The same in plan, heights aside.
    pub fn plan_label(&self, unit: &str) -> String {
        let flat = self.points.iter().map(|point| point.with_z(0.0)).collect();
        self.with_unit(
            Self::new(
                if self.kind == Kind::Area {
                    Kind::Area
                } else {
                    Kind::Distance
                },
                flat,
            )
            .value,
            unit,
        )
    }

    fn with_unit(&self, value: f64, unit: &str) -> String {
        format!(
            "{value:.3} {unit}{}",
            if self.kind == Kind::Area && !unit.is_empty() {
                "²"
            } else {
                ""
            }
        )
        .trim_end()
        .into()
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
            [Measurement::label, Measurement::plan_label]
                .map(|label| label(&Measurement::new(kind, points.into()), "m"))
        };
        assert_eq!(labels(Kind::Area, &points), ["15.000 m²", "12.000 m²"]);
        assert_eq!(labels(Kind::Distance, &points[..3]), ["7.000 m", "6.000 m"]);
        assert_eq!(labels(Kind::Height, &points[1..3]), ["3.000 m", "4.000 m"]);
    }
}
