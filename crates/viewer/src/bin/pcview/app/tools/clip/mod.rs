//! Sets, edits and exports the clip box. The box itself is one of the renderer's settings.

use egui::{DragValue, Grid, Key, Ui};
use pcconv::Selection;
use pcview::{Aabb, DVec3};

use super::tool::{Clicks, Mode, Next, Tool};
use crate::app::{
    scene::{Scene, picking::Picked},
    ui::{
        pen::Pen,
        shortcut::Shortcut,
        style::SELECTION,
        widgets::{Starts, row, section},
    },
    workspace::{Export, Workspace},
};

const MODE: Mode = Mode {
    name: "Clip",
    shortcut: Shortcut::plain(Key::Num5, "Click two opposite corners of the box"),
};
const REMOVE: Shortcut = Shortcut::plain(Key::C, "Remove the clip box");
const EXPORT: Shortcut = Shortcut::ctrl(Key::E, "Export the points in the clip box");

#[derive(Default)]
pub struct Clip {
    clicks: Clicks,
}

impl Tool for Clip {
    fn modes(&self) -> &'static [Mode] {
        &[MODE]
    }

    fn click(&mut self, point: &Picked, workspace: &mut Workspace) -> Next {
        self.clicks.add(point);
        let &[first, second] = self.clicks.points() else {
            return Next::Stay;
        };
        let corners = Aabb::around([first, second]);
        let all = workspace.scene.bounds();
        let full_height = Aabb::new(corners.min.with_z(all.min.z), corners.max.with_z(all.max.z));
        workspace.scene.settings_mut().clip = Some(full_height);
        Next::PutAway
    }

    fn finish(&mut self) {
        self.clicks.clear();
    }

    fn undo(&mut self) -> bool {
        self.clicks.undo()
    }

    fn shortcuts(&self) -> &'static [Shortcut] {
        &[REMOVE, EXPORT]
    }

    fn handle_keys(&mut self, context: &egui::Context, workspace: &mut Workspace) {
        if REMOVE.consume(context) {
            workspace.scene.settings_mut().clip = None;
        }
        if EXPORT.consume(context) {
            ask_to_export(workspace);
        }
    }

    fn show_settings(&mut self, ui: &mut Ui, workspace: &mut Workspace) {
        section(ui, "Clip box", Starts::Open, |ui| {
            ui.horizontal(|ui| show_switch_and_export(ui, workspace));
            let scene_size = workspace.scene.bounds().size();
            if let Some(clip) = &mut workspace.scene.settings_mut().clip {
                show_limits(ui, clip, scene_size);
            }
        });
    }

    fn draw(&self, pen: &Pen, scene: &Scene) {
        let Some(clip) = scene.settings().clip else {
            return;
        };
        // A side may lie at infinity.
        let surroundings = scene.bounds().grown(scene.bounds().size());
        let corners = clip.intersection(&surroundings).corners();
        for corner in 0..8 {
            for axis_bit in [1, 2, 4].into_iter().filter(|bit| corner & bit == 0) {
                pen.line(
                    &[corners[corner], corners[corner | axis_bit]],
                    SELECTION.gamma_multiply(0.7),
                );
            }
        }
    }
}

fn ask_to_export(workspace: &mut Workspace) {
    let mut selection = Selection::default();
    selection.bounds = workspace.scene.settings().clip;
    workspace.ask_to_export(Export {
        title: EXPORT.meaning,
        suggested_name: "clip.laz",
        selection,
    });
}

fn show_switch_and_export(ui: &mut Ui, workspace: &mut Workspace) {
    let mut is_on = workspace.scene.settings().clip.is_some();
    if ui.checkbox(&mut is_on, "Clip").changed() {
        let all = workspace.scene.bounds();
        let middle_part = all.grown(all.size() * DVec3::new(-0.2, -0.2, 0.0));
        workspace.scene.settings_mut().clip = is_on.then_some(middle_part);
    }
    let button = ui.button(if is_on {
        "Export the clip…"
    } else {
        "Export all…"
    });
    if button
        .on_hover_text("Every point, at full resolution")
        .clicked()
    {
        ask_to_export(workspace);
    }
}

fn show_limits(ui: &mut Ui, clip: &mut Aabb, scene_size: DVec3) {
    Grid::new("clip").min_col_width(12.0).show(ui, |ui| {
        for (axis, name) in ["X", "Y", "Z"].into_iter().enumerate() {
            let speed = scene_size[axis] / 400.0;
            let low = clip.min[axis];
            let high = clip.max[axis];
            row(ui, name, |ui| {
                ui.add(
                    DragValue::new(&mut clip.min[axis])
                        .speed(speed)
                        .range(f64::MIN..=high)
                        .fixed_decimals(3),
                );
                ui.add(
                    DragValue::new(&mut clip.max[axis])
                        .speed(speed)
                        .range(low..=f64::MAX)
                        .fixed_decimals(3),
                );
            });
        }
    });
}
