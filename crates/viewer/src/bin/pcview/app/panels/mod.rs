//! The panels around the picture, and what is drawn over it.

mod appearance;
mod axes;
mod help;
mod legend;
mod scale_bar;
mod side;
mod statistics;
mod streaming;

use egui::{Align2, Color32, FontId, Painter, Ui, vec2};
use pcview::Projection;

use super::{
    commands::{Action, COMMANDS},
    scene::Scene,
    tools::Tools,
    ui::shortcut::COMMAND_KEY,
    ui::{
        pen::Pen,
        style::{INK, SELECTION},
        widgets::tag,
    },
    workspace::Workspace,
};

#[derive(Default)]
pub struct Panels {
    pub are_hidden: bool,
    pub shows_statistics: bool,
    pub shows_help: bool,
}

impl Panels {
    /// Lays the panels out, which leaves the rest of `ui` to the picture. Returns what the toolbar
    /// asks for.
    pub fn show_around(
        &mut self,
        ui: &mut Ui,
        workspace: &mut Workspace,
        tools: &mut Tools,
    ) -> Option<Action> {
        let mut action = None;
        if !self.are_hidden {
            egui::Panel::top("toolbar").show(ui, |ui| {
                ui.add_space(3.0);
                ui.horizontal_wrapped(|ui| action = self.show_toolbar(ui, &workspace.scene, tools));
                ui.add_space(1.0);
            });
            egui::Panel::left("settings")
                .default_size(290.0)
                .size_range(200.0..=520.0)
                .show(ui, |ui| side::show(ui, workspace, tools));
        }
        for tool in tools.iter_mut() {
            tool.show_panel(ui, workspace);
        }
        action
    }

    pub fn show_over(&mut self, ui: &Ui, workspace: &mut Workspace, tools: &Tools) {
        let rect = workspace.scene.viewport.rect;
        let painter = ui.painter_at(rect);
        if !workspace.scene.is_empty() {
            self.draw_overlay(&painter, &workspace.scene, tools);
        } else if !workspace.jobs.is_busy() {
            let text = format!("Drop a scan or a dataset here, or press {COMMAND_KEY}O");
            painter.text(
                rect.center(),
                Align2::CENTER_CENTER,
                text,
                FontId::proportional(20.0),
                Color32::from_gray(150),
            );
        }
        show_messages_and_jobs(ui.ctx(), workspace);
        help::show(ui.ctx(), &mut self.shows_help, tools);
    }

    fn show_toolbar(&mut self, ui: &mut Ui, scene: &Scene, tools: &mut Tools) -> Option<Action> {
        let mut action = None;
        for command in COMMANDS {
            let Some(text) = command.button else { continue };
            if command.action == Action::Fit {
                ui.separator();
            }
            if ui
                .button(text)
                .on_hover_text(command.shortcut.tooltip())
                .clicked()
            {
                action = Some(command.action);
            }
        }
        let is_orthographic = matches!(
            scene.viewport.camera.projection,
            Projection::Orthographic(_)
        );
        let switch = ui.selectable_label(is_orthographic, "Orthographic");
        if switch.on_hover_text("Without perspective (O)").clicked() {
            action = Some(Action::SwitchProjection);
        }
        ui.separator();
        for choice in tools.choices() {
            let mode = tools.mode(choice);
            let button = ui.selectable_label(tools.chosen() == choice, mode.name);
            if button.on_hover_text(mode.shortcut.tooltip()).clicked() {
                tools.choose(choice);
            }
        }
        ui.separator();
        ui.toggle_value(&mut self.shows_statistics, "Statistics");
        ui.toggle_value(&mut self.shows_help, "?")
            .on_hover_text("Mouse and keys");
        action
    }

    fn draw_overlay(&self, painter: &Painter, scene: &Scene, tools: &Tools) {
        let rect = scene.viewport.rect;
        let pen = Pen {
            painter,
            view: scene.viewport.view(),
            rect,
        };
        // Backwards, so that the picked point lies on top.
        for tool in tools.iter().rev() {
            tool.draw(&pen, scene);
        }
        if let Some(pivot) = scene.pivot() {
            pen.dot(pivot, SELECTION);
        }
        scale_bar::draw(painter, scene);
        axes::draw(painter, rect.left_bottom() + vec2(46.0, -46.0), &pen.view);
        legend::draw(painter, scene);
        if let Some(hint) = tools.hint() {
            tag(
                painter,
                rect.center_top() + vec2(0.0, 14.0),
                Align2::CENTER_TOP,
                hint.into(),
                INK,
            );
        }
        if self.shows_statistics {
            let top = if tools.hint().is_some() { 44.0 } else { 14.0 };
            tag(
                painter,
                rect.left_top() + vec2(16.0, top),
                Align2::LEFT_TOP,
                statistics::text(&scene.viewport),
                INK,
            );
        }
    }
}

fn show_messages_and_jobs(context: &egui::Context, workspace: &mut Workspace) {
    let rect = workspace.scene.viewport.rect;
    let area = egui::Area::new(egui::Id::unique("messages"))
        .pivot(Align2::CENTER_BOTTOM)
        .fixed_pos(rect.center_bottom() - vec2(0.0, 56.0));
    area.fade_in(false).show(context, |ui| {
        ui.set_max_width((rect.width() - 60.0).clamp(120.0, 620.0));
        workspace.messages.show(ui);
        workspace.jobs.show(ui);
    });
}
