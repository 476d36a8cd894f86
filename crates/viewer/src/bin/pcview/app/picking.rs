//! Finds the stored point under the cursor, exactly. The depth buffer only says where to look.

use glam::DVec2;
use pc_format::{
    Dataset, Query,
    internal::{Schema, names},
};
use pcview::{Aabb, DVec3, Result, Settings, View};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Picked {
    pub position: DVec3,
    /// Each attribute's name and value, as text with every stored digit. X, Y and Z come first.
    pub fields: Vec<(String, String)>,
}

impl Picked {
    fn new(dataset: &Dataset, position: DVec3, record: &[u8]) -> Self {
        let (metadata, decimals) = (dataset.metadata(), dataset.metadata().grid.decimals());
        let mut fields: Vec<_> = ["X", "Y", "Z"]
            .iter()
            .zip(0..)
            .map(|(&name, axis)| {
                (
                    name.into(),
                    format!("{:.*}", decimals[axis], position[axis]),
                )
            })
            .collect();
        for (at, attribute) in metadata.attributes.placed().skip(1) {
            let mut text = String::new();
            for element in 0..attribute.elements {
                text += if element > 0 { ", " } else { "" };
                attribute.print(record, at, element, &mut text);
            }
            if attribute.name == names::CLASSIFICATION {
                text += &format!(
                    " ({})",
                    pcview::internal::class_name(attribute.value(record, at, 0) as u8)
                );
            }
            fields.push((attribute.name.clone(), text));
        }
        Self { position, fields }
    }
}

/// The visible point nearest to `pixel` on the surface at `surface`.
pub fn pick(
    datasets: &[Dataset],
    view: &View,
    settings: &Settings,
    pixel: DVec2,
    surface: DVec3,
) -> Result<Option<Picked>> {
    let (surface_depth, pixels_per_unit) = (
        view.project(surface).1,
        view.pixels_per_unit(view.project(surface).1),
    );
    // The splat that was hit may be centred a radius away; a textured one, much farther.
    for reach in [1.0, 8.0]
        .map(|factor| factor * (f64::from(settings.max_point_size) / 2.0 + 2.0) / pixels_per_unit)
    {
        let near = Aabb::new(surface, surface).grown(DVec3::splat(reach));
        let mut best: Option<(f64, Picked)> = None;
        for dataset in datasets {
            // Levels far finer than a pixel are not what the user sees, and can hold millions of points.
            let level = (dataset.metadata().spacing * pixels_per_unit * 8.0)
                .log2()
                .ceil() as u8;
            let class = dataset.metadata().attributes.locate(names::CLASSIFICATION);
            for points in dataset.query(
                Query::all()
                    .within(settings.clip.map_or(near, |clip| clip.intersection(&near)))
                    .to_level(level),
            ) {
                let points = points?;
                for (record, position) in points.records().zip(points.positions()) {
                    let (seen, depth) = view.project(position);
                    let is_hidden = class.is_some_and(|(at, class)| {
                        settings
                            .hidden_classes
                            .contains(&(class.value(record, at, 0) as u8))
                    });
                    let score = seen.distance(pixel)
                        + 0.1 * (depth - surface_depth).abs() * pixels_per_unit;
                    if !is_hidden
                        && depth > view.near
                        && best.as_ref().is_none_or(|(best, _)| score < *best)
                    {
                        best = Some((score, Picked::new(dataset, position, record)));
                    }
                }
            }
        }
        if let Some((_, picked)) = best {
            return Ok(Some(picked));
        }
    }
    Ok(None)
}
