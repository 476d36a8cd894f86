//! Measures distances, heights and areas.

mod measurement;

use anyhow::Result;
use egui::{Color32, Key, Ui};
use pcview::DVec3;

use self::measurement::{Kind, Measurement};
use super::tool::{Clicks, Mode, Next, Tool};
use crate::{
    app::{
        features::Feature,
        scene::Scene,
        ui::{
            pen::Pen,
            shortcut::Shortcut,
            widgets::{Starts, name_field, removable, section},
        },
        workspace::Workspace,
    },
    saved::ToolStates,
};

const MODES: [Mode; 3] = [
    Mode {
        name: "Distance",
        shortcut: Shortcut::plain(
            Key::Num2,
            "Click two or more points; Enter or a right click ends the line",
        ),
        clicks: Clicks::Line,
        color: COLOR,
    },
    Mode {
        name: "Height",
        shortcut: Shortcut::plain(Key::Num3, "Click two points"),
        clicks: Clicks::Exactly(2),
        color: COLOR,
    },
    Mode {
        name: "Area",
        shortcut: Shortcut::plain(
            Key::Num4,
            "Click the corners; Enter or a right click closes the polygon",
        ),
        clicks: Clicks::Ring,
        color: COLOR,
    },
];
/// What each of the modes measures.
const KINDS: [Kind; 3] = [Kind::Distance, Kind::Height, Kind::Area];
const COLOR: Color32 = Color32::from_rgb(255, 210, 60);
const SAVED_KEY: &str = "measurements";

#[derive(Default)]
pub struct Measure {
    all: Vec<Measurement>,
}

impl Tool for Measure {
    fn modes(&self) -> &'static [Mode] {
        &MODES
    }

    fn complete(&mut self, mode: usize, points: Vec<DVec3>, _: &mut Scene) -> Next {
        self.all.push(Measurement::new(KINDS[mode], points));
        Next::Stay
    }

    fn sketch_label(&self, mode: usize, points: &[DVec3], scene: &Scene) -> String {
        Measurement::new(KINDS[mode], points.into()).label(scene.units())
    }

    fn handles(&mut self) -> Vec<&mut DVec3> {
        self.all
            .iter_mut()
            .flat_map(|one| &mut one.points)
            .collect()
    }

    fn show_results(&mut self, ui: &mut Ui, workspace: &mut Workspace) {
        if self.all.is_empty() {
            return;
        }
        let units = workspace.scene.units();
        section(ui, "Measurements", Starts::Open, |ui| {
            self.all.retain_mut(|one| {
                let is_removed = removable(ui, |ui| name_field(ui, &mut one.name, one.kind.name()));
                ui.label(format!(
                    "{} ({} in plan)",
                    one.label(units),
                    one.plan_label(units)
                ));
                !is_removed
            });
        });
    }

    fn draw(&self, pen: &Pen, scene: &Scene) {
        for one in &self.all {
            pen.line(&one.outline(), COLOR);
            pen.dots(&one.points, COLOR);
            pen.label(&one.points, &one.name, &one.label(scene.units()), COLOR);
        }
    }

    fn features(&self, scene: &Scene) -> Vec<Feature> {
        self.all
            .iter()
            .map(|one| one.feature(scene.units()))
            .collect()
    }

    fn save(&self, states: &mut ToolStates, scene: &Scene) -> Result<()> {
        let all = self.all.iter().map(|one| one.with_value(scene.units()));
        states.set(SAVED_KEY, all.collect::<Vec<_>>())
    }

    fn restore(&mut self, states: &ToolStates, _: &Scene) -> Result<()> {
        states.fill(SAVED_KEY, &mut self.all, Measurement::is_complete)
    }
}
