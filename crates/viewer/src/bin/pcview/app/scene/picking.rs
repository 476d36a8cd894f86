//! Finds the stored point under the cursor, exactly. The depth buffer only says where to look.

use glam::DVec2;
use pc_format::{
    Dataset, names,
    record::{self, Schema},
};
use pcview::{Aabb, DVec3, Result, View};
use serde::{Deserialize, Serialize};

use super::{classes::class_name, shown::Shown};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Picked {
    pub position: DVec3,
    /// X, Y and Z, and then each attribute.
    pub fields: Vec<Field>,
}

/// Saved as the pair `[name, value]`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "[String; 2]", into = "[String; 2]")]
pub struct Field {
    pub name: String,
    /// The value, with every digit that is stored.
    pub value: String,
}

impl From<[String; 2]> for Field {
    fn from([name, value]: [String; 2]) -> Self {
        Self { name, value }
    }
}

impl From<Field> for [String; 2] {
    fn from(field: Field) -> Self {
        [field.name, field.value]
    }
}

impl Picked {
    fn new(dataset: &Dataset, position: DVec3, record: &[u8]) -> Self {
        let metadata = dataset.metadata();
        let decimals = dataset.metadata().grid.decimals();
        let mut fields: Vec<_> = ["X", "Y", "Z"]
            .iter()
            .zip(0..)
            .map(|(&name, axis)| Field {
                name: name.into(),
                value: format!("{:.*}", decimals[axis], position[axis]),
            })
            .collect();
        let attributes = metadata.attributes.fields().skip(1);
        fields.extend(attributes.map(|field| Field {
            name: field.attribute.name.clone(),
            value: describe(field, record),
        }));
        Self { position, fields }
    }
}

/// The value of `field`, as a surveyor reads it.
fn describe(field: record::Field, record: &[u8]) -> String {
    let attribute = field.attribute;
    if let Some(flags) = field.flags(record) {
        return if flags.is_empty() {
            "none".into()
        } else {
            flags.join(", ")
        };
    }
    if let Some(degrees) = attribute.degrees_a_unit() {
        // LAS's step is 0.006°.
        return format!(
            "{}°",
            (field.value(record, 0) * degrees * 1e6).round() / 1e6
        );
    }
    let mut text = String::new();
    for element in 0..attribute.elements {
        text += if element > 0 { ", " } else { "" };
        field.print(record, element, &mut text);
    }
    if attribute.name == names::CLASSIFICATION {
        text += &format!(" ({})", class_name(field.value(record, 0) as u8));
    }
    text
}

/// A click on the picture, with all that another thread needs to find its point.
pub struct Click {
    pub shown: Shown,
    pub view: View,
    pub pixel: DVec2,
    /// What the depth buffer shows there, in world coordinates.
    pub surface: DVec3,
}

impl Click {
    /// The visible point nearest to the click.
    pub fn pick(&self) -> Result<Option<Picked>> {
        // The splat that was hit may be centred a radius away, and a near one can fill the picture.
        for pixels in [14.0, 112.0, 896.0] {
            if let Some(picked) = self.pick_within(pixels)? {
                return Ok(Some(picked));
            }
        }
        Ok(None)
    }

    fn pick_within(&self, pixels: f64) -> Result<Option<Picked>> {
        let (_, surface_depth) = self.view.project(self.surface);
        let pixels_per_unit = self.view.pixels_per_unit(surface_depth);
        let near = Aabb::around([self.surface]).grown(DVec3::splat(pixels / pixels_per_unit));
        let mut best = None;
        let mut best_score = f64::INFINITY;
        for (dataset, filter) in self.shown.parts() {
            // Levels far finer than a pixel are not what the user sees, and can hold millions of
            // points.
            let level = (dataset.metadata().spacing * pixels_per_unit * 8.0)
                .log2()
                .ceil() as u8;
            let query = self.shown.query(near).to_level(level);
            for points in dataset.filtered(query, &filter)? {
                let points = points?;
                for (record, position) in points.records().zip(points.positions()) {
                    let (pixel, depth) = self.view.project(position);
                    let score = pixel.distance(self.pixel)
                        + 0.1 * (depth - surface_depth).abs() * pixels_per_unit;
                    if score < best_score && depth > self.view.near {
                        best_score = score;
                        best = Some(Picked::new(dataset, position, record));
                    }
                }
            }
        }
        Ok(best)
    }
}

#[cfg(test)]
mod tests {
    use pc_format::{Attribute, ScalarType};

    use super::*;

    #[test]
    fn angles_are_degrees_and_flags_have_names() {
        let attributes = [
            Attribute::new(names::SCAN_ANGLE, ScalarType::I16, 1),
            Attribute::new(names::SCAN_ANGLE_RANK, ScalarType::I8, 1),
            Attribute::new(names::CLASSIFICATION_FLAGS, ScalarType::U8, 1),
            Attribute::new(names::SCAN_FLAGS, ScalarType::U8, 1),
        ];
        let record = [0x2F, 0xF8, 7, 12, 0];
        let texts: Vec<_> = attributes
            .fields()
            .map(|field| describe(field, &record))
            .collect();
        assert_eq!(texts, ["-12.006°", "7°", "withheld, overlap", "none"]);
    }
}
