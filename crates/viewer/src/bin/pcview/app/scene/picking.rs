//! Finds the stored point under the cursor, exactly. The depth buffer only says where to look.

use glam::DVec2;
use pc_format::{Dataset, Query, names, record::Schema};
use pcview::{Aabb, DVec3, Result, Settings, View};
use serde::{Deserialize, Serialize};

use super::classes::{class_name, class_reader};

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
        for field in metadata.attributes.fields().skip(1) {
            let attribute = field.attribute;
            let mut text = String::new();
            for element in 0..attribute.elements {
                text += if element > 0 { ", " } else { "" };
                field.print(record, element, &mut text);
            }
            if attribute.name == names::CLASSIFICATION {
                text += &format!(" ({})", class_name(field.value(record, 0) as u8));
            }
            fields.push(Field {
                name: attribute.name.clone(),
                value: text,
            });
        }
        Self { position, fields }
    }
}

/// A click on the picture, with all that another thread needs to find its point.
pub struct Click {
    pub datasets: Vec<Dataset>,
    pub view: View,
    pub settings: Settings,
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
        let near = self
            .settings
            .clip
            .map_or(near, |clip| clip.intersection(&near));
        let mut best = None;
        let mut best_score = f64::INFINITY;
        for dataset in &self.datasets {
            // Levels far finer than a pixel are not what the user sees, and can hold millions of
            // points.
            let level = (dataset.metadata().spacing * pixels_per_unit * 8.0)
                .log2()
                .ceil() as u8;
            let class_of = class_reader(dataset);
            let is_hidden = |record: &[u8]| {
                class_of.as_ref().is_some_and(|class_of| {
                    self.settings.hidden_classes.contains(&class_of(record))
                })
            };
            for points in dataset.query(Query::all().within(near).to_level(level)) {
                let points = points?;
                for (record, position) in points.records().zip(points.positions()) {
                    let (pixel, depth) = self.view.project(position);
                    let score = pixel.distance(self.pixel)
                        + 0.1 * (depth - surface_depth).abs() * pixels_per_unit;
                    if score < best_score && depth > self.view.near && !is_hidden(record) {
                        best_score = score;
                        best = Some(Picked::new(dataset, position, record));
                    }
                }
            }
        }
        Ok(best)
    }
}
