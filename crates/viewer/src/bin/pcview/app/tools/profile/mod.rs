//! The height profile along a line.

mod plot;
mod samples;

use anyhow::Result;
use egui::{Color32, DragValue, Key, Ui};
use glam::DVec2;
use pcconv::{Corridor, Selection};
use serde::{Deserialize, Serialize};

use self::{plot::Plot, samples::Sample};
use super::tool::{Clicks, Mode, Next, Tool};
use crate::{
    app::{
        jobs::Inbox,
        scene::{Scene, picking::Picked},
        ui::{pen::Pen, shortcut::Shortcut, text::round_length},
        workspace::{Export, Workspace},
    },
    saved::ToolStates,
};

const MODE: Mode = Mode {
    name: "Profile",
    shortcut: Shortcut::plain(Key::Num6, "Click the two ends of the line"),
};
const EXPORT: Shortcut = Shortcut::ctrl(Key::P, "Export the points of the profile");
const COLOR: Color32 = Color32::from_rgb(255, 130, 200);
const SAVED_KEY: &str = "profile";

#[derive(Serialize, Deserialize)]
struct Saved {
    from: [f64; 2],
    to: [f64; 2],
    width: f64,
}

/// What a job has read, and for which corridor: the user may have changed it since.
struct Reading {
    corridor: Corridor,
    samples: Vec<Sample>,
}

#[derive(Default)]
pub struct Profile {
    clicks: Clicks,
    corridor: Option<Corridor>,
    plot: Plot,
    readings: Inbox<Reading>,
}

impl Profile {
    /// What the profile holds. It keeps to the clip box.
    fn selection(&self, scene: &Scene) -> Selection {
        let mut selection = Selection::default();
        selection.bounds = scene.settings().clip;
        selection.corridor = self.corridor;
        selection
    }

    fn read(&mut self, corridor: Corridor, workspace: &mut Workspace) {
        self.corridor = Some(corridor);
        self.plot = Plot::default();
        let datasets = workspace.scene.datasets();
        let selection = self.selection(&workspace.scene);
        let label = Some("Reading the profile".into());
        workspace.jobs.start(label, &self.readings, move |monitor| {
            let samples = samples::gather(&datasets, &selection, &corridor, &monitor)?;
            Ok(Reading { corridor, samples })
        });
    }

    fn close(&mut self) {
        self.corridor = None;
        self.plot = Plot::default();
    }

    fn ask_to_export(&self, workspace: &mut Workspace) {
        let selection = self.selection(&workspace.scene);
        workspace.ask_to_export(Export {
            title: EXPORT.meaning,
            suggested_name: "profile.csv",
            selection,
        });
    }

    fn show_header(&mut self, ui: &mut Ui, mut corridor: Corridor, workspace: &mut Workspace) {
        let unit = workspace.scene.unit();
        ui.strong("Profile");
        ui.label(format!("{:.3} {unit} long, and", corridor.length()));
        let speed = corridor.width / 50.0;
        let width = ui.add(
            DragValue::new(&mut corridor.width)
                .speed(speed)
                .range(1e-4..=1e6)
                .suffix(format!(" {unit} wide")),
        );
        self.corridor = Some(corridor);
        if width.drag_stopped() || width.changed() && !width.dragged() {
            self.read(corridor, workspace);
        }
        if ui
            .button("Export…")
            .on_hover_text("Every point of the profile, at full resolution")
            .clicked()
        {
            self.ask_to_export(workspace);
        }
        if ui.button("Close").clicked() {
            self.close();
        }
    }
}

impl Tool for Profile {
    fn modes(&self) -> &'static [Mode] {
        &[MODE]
    }

    fn click(&mut self, point: &Picked, workspace: &mut Workspace) -> Next {
        self.clicks.add(point);
        let &[from, to] = self.clicks.points() else {
            return Next::Stay;
        };
        let width = round_length((to - from).truncate().length().max(1e-3) / 50.0);
        self.read(
            Corridor::new([from.x, from.y], [to.x, to.y], width),
            workspace,
        );
        Next::PutAway
    }

    fn finish(&mut self) {
        self.clicks.clear();
    }

    fn undo(&mut self) -> bool {
        self.clicks.undo()
    }

    fn shortcuts(&self) -> &'static [Shortcut] {
        &[EXPORT]
    }

    fn handle_keys(&mut self, context: &egui::Context, workspace: &mut Workspace) {
        if EXPORT.consume(context) && self.corridor.is_some() {
            self.ask_to_export(workspace);
        }
    }

    fn update(&mut self, _: &mut Workspace) {
        while let Some(reading) = self.readings.take() {
            if self.corridor == Some(reading.corridor) {
                self.plot = Plot::new(reading.samples);
            }
        }
    }

    fn show_panel(&mut self, ui: &mut Ui, workspace: &mut Workspace) {
        let Some(corridor) = self.corridor else {
            return;
        };
        let panel = egui::Panel::bottom("profile")
            .resizable(true)
            .default_size(230.0)
            .min_size(110.0);
        panel.show(ui, |ui| {
            ui.add_space(4.0);
            ui.horizontal(|ui| self.show_header(ui, corridor, workspace));
            self.plot.show(ui, corridor.length());
        });
    }

    fn draw(&self, pen: &Pen, scene: &Scene) {
        let Some(corridor) = self.corridor else {
            return;
        };
        let from = DVec2::from(corridor.from);
        let to = DVec2::from(corridor.to);
        let bottom = scene.bounds().min.z;
        let top = scene.bounds().max.z;
        pen.line(
            &[
                from.extend(bottom),
                to.extend(bottom),
                to.extend(top),
                from.extend(top),
                from.extend(bottom),
            ],
            COLOR,
        );
    }

    fn save(&self, states: &mut ToolStates) -> Result<()> {
        let saved = self.corridor.map(|corridor| Saved {
            from: corridor.from,
            to: corridor.to,
            width: corridor.width,
        });
        states.set(SAVED_KEY, saved)
    }

    fn restore(&mut self, states: &ToolStates, workspace: &mut Workspace) -> Result<()> {
        match states.get(SAVED_KEY)? {
            Some(Saved { from, to, width }) => self.read(Corridor::new(from, to, width), workspace),
            None => self.close(),
        }
        Ok(())
    }
}
