//! The volumes of stockpiles and pits.

use anyhow::{Result, ensure};
use egui::{Color32, DragValue, Grid, Key, Label, RichText, Ui};
use pcconv::{Converter, Inputs, Monitor, Volume, VolumeOptions};
use pcview::{DVec3, Polygon};
use serde::{Deserialize, Serialize};

use super::{
    computed::Computed,
    tool::{Clicks, Mode, Next, Tool},
};
use crate::{
    app::{
        features::{Feature, Figures, Geometry},
        scene::{Scene, shown::Shown, units::Units},
        ui::{
            pen::Pen,
            shortcut::Shortcut,
            widgets::{Starts, name_field, removable, row, section},
        },
        workspace::Workspace,
    },
    saved::ToolStates,
};

const COLOR: Color32 = Color32::from_rgb(130, 235, 140);
const MODE: Mode = Mode {
    name: "Volume",
    shortcut: Shortcut::plain(
        Key::Num7,
        "Click around the foot of a pile or the rim of a pit; Enter closes the polygon",
    ),
    clicks: Clicks::Ring,
    color: COLOR,
};
const SAVED_KEY: &str = "volumes";

#[derive(Serialize, Deserialize)]
struct Stockpile {
    #[serde(default)]
    name: String,
    points: Vec<DVec3>,
    /// The height of a level base. Without one, a plane is fitted to the rim.
    #[serde(default)]
    base: Option<f64>,
    #[serde(skip)]
    volume: Computed<VolumeRequest, Volume>,
}

#[derive(Clone, PartialEq)]
struct VolumeRequest {
    shown: Shown,
    projection: String,
    outline: Vec<[f64; 2]>,
    base: Option<f64>,
}

fn measure(request: &VolumeRequest, monitor: Monitor) -> Result<Volume> {
    let VolumeRequest {
        shown,
        projection,
        outline,
        base,
    } = request;
    let mut inputs = Inputs::default();
    for ((dataset, filter), number) in shown.parts().zip(0..) {
        ensure!(
            number == 0 || filter == inputs.filter,
            "the condition or the hidden classes apply to some clouds and not to others. \
             Close the clouds that the volume does not need."
        );
        inputs.add_dataset(dataset.clone());
        inputs.filter = filter;
    }
    inputs.selection.bounds = shown.clip_box;
    inputs.filter.polygon = Some(Polygon::new(vec![vec![outline.clone()]])?.with_crs(projection));
    let mut converter = Converter::default();
    // Its warnings stand beside its figures.
    converter.monitor = monitor.on_coded_warning(drop);
    let mut options = VolumeOptions::default();
    options.base = *base;
    Ok(converter.volume(&inputs, options)?)
}

impl Stockpile {
    fn label(&self, units: Units) -> String {
        match self.volume.answer() {
            Some(volume) => {
                let doubt = if volume.warnings.is_empty() {
                    ""
                } else {
                    " (see the warning)"
                };
                format!(
                    "cut {}, fill {}{doubt}",
                    units.volume(volume.cut),
                    units.volume(volume.fill)
                )
            }
            None => String::new(),
        }
    }

    fn show_base(&mut self, ui: &mut Ui) {
        let lowest = self
            .points
            .iter()
            .map(|point| point.z)
            .fold(f64::MAX, f64::min);
        ui.horizontal(|ui| {
            ui.label("Base");
            if ui
                .radio(self.base.is_none(), "Rim")
                .on_hover_text("A plane fitted to the points along the rim")
                .clicked()
            {
                self.base = None;
            }
            if ui.radio(self.base.is_some(), "Height").clicked() {
                self.base.get_or_insert(lowest);
            }
            if let Some(height) = &mut self.base {
                ui.add(
                    DragValue::new(height)
                        .speed(0.01)
                        .fixed_decimals(3)
                        .update_while_editing(false),
                );
            }
        });
    }

    fn show_figures(&self, ui: &mut Ui, index: usize, units: Units) {
        let Some(volume) = self.volume.answer() else {
            return;
        };
        Grid::new(("volume", index))
            .min_row_height(14.0)
            .show(ui, |ui| {
                let empty = 100.0 * volume.empty_area / volume.area;
                for (name, text) in [
                    ("Cut, above", units.volume(volume.cut)),
                    ("Fill, below", units.volume(volume.fill)),
                    ("Area", units.area(volume.area)),
                    ("Without points", format!("{empty:.1}%")),
                ] {
                    row(ui, name, |ui| _ = ui.strong(text));
                }
            });
        for warning in &volume.warnings {
            ui.add(Label::new(RichText::new(warning).color(ui.visuals().warn_fg_color)).wrap());
        }
    }

    fn feature(&self, units: Units) -> Feature {
        let figures = self.volume.answer().map(|volume| Figures {
            cut: Some(volume.cut),
            fill: Some(volume.fill),
            plan_area: Some(volume.area),
            empty_area: Some(volume.empty_area),
            base: volume.parts.first().map(|part| part.base[2]),
            ..Figures::default()
        });
        Feature {
            kind: "volume",
            name: self.name.clone(),
            text: self
                .volume
                .answer()
                .map(|volume| volume.warnings.join("\n"))
                .unwrap_or_default(),
            label: self.label(units),
            geometry: Geometry::Polygon,
            points: self.points.clone(),
            figures: figures.unwrap_or_default(),
            is_pending: figures.is_none(),
        }
    }
}

#[derive(Default)]
pub struct Volumes {
    piles: Vec<Stockpile>,
}

impl Tool for Volumes {
    fn modes(&self) -> &'static [Mode] {
        &[MODE]
    }

    fn complete(&mut self, _: usize, points: Vec<DVec3>, _: &mut Scene) -> Next {
        self.piles.push(Stockpile {
            name: String::new(),
            points,
            base: None,
            volume: Computed::default(),
        });
        Next::Stay
    }

    fn handles(&mut self) -> Vec<&mut DVec3> {
        self.piles
            .iter_mut()
            .flat_map(|pile| &mut pile.points)
            .collect()
    }

    fn update(&mut self, workspace: &mut Workspace) {
        for pile in &mut self.piles {
            let request = workspace.scene.shown().map(|shown| VolumeRequest {
                shown,
                projection: workspace.scene.placement().projection.clone(),
                outline: pile.points.iter().map(|point| [point.x, point.y]).collect(),
                base: pile.base,
            });
            pile.volume
                .ask(request, "Measuring a volume", workspace, measure);
        }
    }

    fn show_results(&mut self, ui: &mut Ui, workspace: &mut Workspace) {
        if self.piles.is_empty() {
            return;
        }
        section(ui, "Volumes", Starts::Open, |ui| {
            let mut index = 0;
            self.piles.retain_mut(|pile| {
                let is_removed = removable(ui, |ui| name_field(ui, &mut pile.name, "volume"));
                pile.show_base(ui);
                pile.show_figures(ui, index, workspace.scene.units());
                pile.volume.show_state(ui, workspace);
                index += 1;
                !is_removed
            });
        });
    }

    fn draw(&self, pen: &Pen, scene: &Scene) {
        for pile in &self.piles {
            pen.ring(&pile.points, COLOR);
            pen.dots(&pile.points, COLOR);
            pen.label(&pile.points, &pile.name, &pile.label(scene.units()), COLOR);
        }
    }

    fn features(&self, scene: &Scene) -> Vec<Feature> {
        self.piles
            .iter()
            .map(|pile| pile.feature(scene.units()))
            .collect()
    }

    fn save(&self, states: &mut ToolStates, _: &Scene) -> Result<()> {
        states.set(SAVED_KEY, &self.piles)
    }

    fn restore(&mut self, states: &ToolStates, _: &Scene) -> Result<()> {
        let earlier = std::mem::take(&mut self.piles);
        let outcome = states.fill(SAVED_KEY, &mut self.piles, |pile| {
            pile.points.len() >= MODE.clicks.least()
        });
        // A pile that is the same as before need not be measured again.
        for (pile, earlier) in self.piles.iter_mut().zip(earlier) {
            pile.volume = earlier.volume;
        }
        outcome
    }
}
