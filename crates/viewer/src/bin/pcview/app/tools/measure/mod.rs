//! Measures distances, heights and areas.

mod measurement;

use anyhow::Result;
use egui::{Color32, Key, Label, Ui};
use pcview::DVec3;

use self::measurement::{Kind, Measurement};
use super::tool::{Clicks, Mode, Next, Tool};
use crate::{
    app::{
        scene::{Scene, picking::Picked},
        ui::{
            pen::Pen,
            shortcut::Shortcut,
            widgets::{Starts, removable, section},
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
    },
    Mode {
        name: "Height",
        shortcut: Shortcut::plain(Key::Num3, "Click two points"),
    },
    Mode {
        name: "Area",
        shortcut: Shortcut::plain(
            Key::Num4,
            "Click the corners; Enter or a right click closes the polygon",
        ),
    },
];
/// What each of the modes measures.
const KINDS: [Kind; 3] = [Kind::Distance, Kind::Height, Kind::Area];
const COLOR: Color32 = Color32::from_rgb(255, 210, 60);
const SAVED_KEY: &str = "measurements";

#[derive(Default)]
pub struct Measure {
    kind: Kind,
    clicks: Clicks,
    finished: Vec<Measurement>,
}

impl Measure {
    fn in_progress(&self) -> Measurement {
        Measurement::new(self.kind, self.clicks.points().into())
    }
}

impl Tool for Measure {
    fn modes(&self) -> &'static [Mode] {
        &MODES
    }

    fn begin(&mut self, mode: usize) {
        self.kind = KINDS[mode];
    }

    fn click(&mut self, point: &Picked, _: &mut Workspace) -> Next {
        self.clicks.add(point);
        if self.kind == Kind::Height && self.in_progress().is_complete() {
            self.finish();
        }
        Next::Stay
    }

    fn finish(&mut self) {
        let measurement = self.in_progress();
        if measurement.is_complete() {
            self.finished.push(measurement);
        }
        self.clicks.clear();
    }

    fn cancel(&mut self) {
        self.clicks.clear();
    }

    fn undo(&mut self) -> bool {
        self.clicks.undo() || self.finished.pop().is_some()
    }

    fn show_results(&mut self, ui: &mut Ui, workspace: &mut Workspace) {
        if self.finished.is_empty() {
            return;
        }
        let unit = workspace.scene.unit();
        section(ui, "Measurements", Starts::Open, |ui| {
            self.finished.retain(|measurement| {
                let text = format!(
                    "{:?} {} ({} in plan)",
                    measurement.kind,
                    measurement.label(unit),
                    measurement.plan_label(unit)
                );
                !removable(ui, |ui| _ = ui.add(Label::new(text).wrap()))
            });
        });
    }

    fn draw(&self, pen: &Pen, scene: &Scene) {
        for measurement in self.finished.iter().chain([&self.in_progress()]) {
            let points = &measurement.points;
            pen.line(&measurement.outline(), COLOR);
            points.iter().for_each(|&point| pen.dot(point, COLOR));
            if measurement.is_complete() {
                let middle = points.iter().sum::<DVec3>() / points.len() as f64;
                pen.label(middle, measurement.label(scene.unit()), COLOR);
            }
        }
    }

    fn save(&self, states: &mut ToolStates) -> Result<()> {
        let mut all = self.finished.clone();
        all.extend(Some(self.in_progress()).filter(Measurement::is_complete));
        states.set(SAVED_KEY, all)
    }

    fn restore(&mut self, states: &ToolStates, _: &mut Workspace) -> Result<()> {
        let saved: Vec<Measurement> = states.get(SAVED_KEY)?;
        self.finished = saved
            .into_iter()
            .map(|saved| Measurement::new(saved.kind, saved.points))
            .collect();
        Ok(())
    }
}
