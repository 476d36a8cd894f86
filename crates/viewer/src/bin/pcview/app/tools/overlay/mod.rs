//! The lines, polygons and points of GeoJSON files, drawn over the clouds.

mod drape;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use egui::{Color32, Label, Ui};
use pcconv::Monitor;
use pcview::{Aabb, Clip, Keep, Polygon, Region};
use serde::{Deserialize, Serialize};

use self::drape::{Draped, drape};
use super::{computed::Computed, tool::Tool};
use crate::{
    app::{
        scene::{Scene, shown::Shown},
        ui::{
            pen::Pen,
            text::short_name,
            widgets::{Starts, removable, section},
        },
        workspace::Workspace,
    },
    placement::Placement,
    saved::ToolStates,
};

const COLORS: [Color32; 4] = [
    Color32::from_rgb(255, 120, 60),
    Color32::from_rgb(80, 240, 240),
    Color32::from_rgb(200, 150, 255),
    Color32::from_rgb(220, 255, 90),
];
const SAVED_KEY: &str = "overlays";

#[derive(Serialize, Deserialize)]
struct Layer {
    location: PathBuf,
    #[serde(default)]
    hidden: bool,
    #[serde(skip)]
    placed: Computed<OverlayRequest, Placed>,
}

#[derive(Clone, PartialEq)]
struct OverlayRequest {
    file: PathBuf,
    clouds: Shown,
    placement: Placement,
    /// The clouds' extent, with its floor at the bottom of their bulk.
    bounds: Aabb,
}

struct Placed {
    draped: Draped,
    /// All its polygons, if it has any.
    polygon: Option<Polygon>,
}

fn place(request: &OverlayRequest, monitor: Monitor) -> Result<Placed> {
    let OverlayRequest {
        file,
        clouds,
        placement,
        bounds,
    } = request;
    let shapes = placement.read_shapes(file, &monitor)?;
    let draped = drape(&shapes, &clouds.datasets, *bounds, &monitor)?;
    ensure!(
        draped.all().next().is_some(),
        "{}: none of it lies over the cloud. Check that both state their CRS.",
        file.display()
    );
    Ok(Placed {
        draped,
        polygon: Polygon::new(shapes.polygons).ok(),
    })
}

impl Layer {
    fn show(&mut self, ui: &mut Ui, color: Color32, scene: &mut Scene) {
        let mut is_shown = !self.hidden;
        ui.checkbox(&mut is_shown, "");
        self.hidden = !is_shown;
        if let Some(polygon) = self
            .placed
            .answer()
            .and_then(|placed| placed.polygon.as_ref())
            && ui
                .button("Clip")
                .on_hover_text("Keep the points inside its polygons")
                .clicked()
        {
            let region = Region::Polygon(polygon.clone());
            scene
                .settings_mut()
                .clips
                .push(Clip::new(region, Keep::Inside));
        }
        ui.add(Label::new(egui::RichText::new(short_name(&self.location)).color(color)).truncate());
    }
}

#[derive(Default)]
pub struct Overlays {
    layers: Vec<Layer>,
}

impl Tool for Overlays {
    fn open(&mut self, file: &Path) {
        let location = std::path::absolute(file).unwrap_or(file.into());
        self.layers.retain(|layer| layer.location != location);
        self.layers.push(Layer {
            location,
            hidden: false,
            placed: Computed::default(),
        });
    }

    fn update(&mut self, workspace: &mut Workspace) {
        for layer in &mut self.layers {
            let scene = &workspace.scene;
            let all = scene.bounds();
            let request = (!scene.is_empty()).then(|| OverlayRequest {
                file: layer.location.clone(),
                clouds: scene.shown_so_far().unfiltered(),
                placement: scene.placement().clone(),
                bounds: Aabb::new(all.min.with_z(scene.bulk_bounds().min.z), all.max),
            });
            layer
                .placed
                .ask(request, "Placing GeoJSON", workspace, place);
        }
    }

    fn show_results(&mut self, ui: &mut Ui, workspace: &mut Workspace) {
        if self.layers.is_empty() {
            return;
        }
        section(ui, "Overlays", Starts::Open, |ui| {
            let mut colors = COLORS.into_iter().cycle();
            self.layers.retain_mut(|layer| {
                let color = colors.next().unwrap_or_default();
                let is_removed = removable(ui, |ui| layer.show(ui, color, &mut workspace.scene));
                layer.placed.show_state(ui, workspace);
                !is_removed
            });
        });
    }

    fn draw(&self, pen: &Pen, _: &Scene) {
        for (layer, color) in self.layers.iter().zip(COLORS.into_iter().cycle()) {
            if let Some(Placed { draped, .. }) = layer.placed.latest().filter(|_| !layer.hidden) {
                draped
                    .lines
                    .iter()
                    .for_each(|line| pen.long_line(line, color));
                pen.dots(&draped.points, color);
            }
        }
    }

    fn save(&self, states: &mut ToolStates, _: &Scene) -> Result<()> {
        states.set(SAVED_KEY, &self.layers)
    }

    fn restore(&mut self, states: &ToolStates, _: &Scene) -> Result<()> {
        let earlier = std::mem::take(&mut self.layers);
        let outcome = states.fill(SAVED_KEY, &mut self.layers, |_| true);
        for (layer, earlier) in self.layers.iter_mut().zip(earlier) {
            layer.placed = earlier.placed;
        }
        outcome
    }
}
