//! The panels around the picture, and what is drawn over it.

mod appearance;
mod axes;
mod help;
mod legend;
mod scale_bar;
mod side;
mod statistics;
mod streaming;
mod toolbar;

use egui::{Align2, Color32, FontId, Painter, Ui, vec2};

use super::{
    commands::Action,
    files::Files,
    scene::{Origin, Scene},
    tools::Tools,
    ui::shortcut::COMMAND_KEY,
    ui::{
        pen::Pen,
        style::{INK, SELECTION, card},
        text::names_of,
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
                ui.horizontal_wrapped(|ui| action = toolbar::show(ui, self, workspace, tools));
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

    /// Returns what its cards ask for.
    pub fn show_over(
        &mut self,
        ui: &Ui,
        workspace: &mut Workspace,
        tools: &Tools,
        files: &mut Files,
    ) -> Option<Action> {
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
        help::show(ui.ctx(), &mut self.shows_help, tools);
        show_cards(ui.ctx(), workspace, files)
    }

    fn draw_overlay(&self, painter: &Painter, scene: &Scene, tools: &Tools) {
        let rect = scene.viewport.rect;
        let pen = Pen {
            painter,
            view: scene.viewport.view(),
            rect,
        };
        draw_outlines(&pen, scene);
        tools.draw(&pen, scene);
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

/// The extent of each file that is yet to be converted, at the foot of the preview.
fn draw_outlines(pen: &Pen, scene: &Scene) {
    for (origin, cloud) in scene.origins().iter().zip(scene.clouds()) {
        let Origin::Preview(unconverted) = origin else {
            continue;
        };
        for outline in &unconverted.outlines {
            let height = cloud.bulk_bounds().min.z.max(outline.min.z);
            let [low, high] = [outline.min, outline.max].map(|corner| corner.with_z(height));
            let ring = [low, low.with_x(high.x), high, low.with_y(high.y), low];
            pen.hairline(&ring, Color32::from_white_alpha(50));
        }
    }
}

fn show_offer(ui: &mut Ui, files: &Files) -> Option<Action> {
    let document = files.rescue.offered()?;
    let buttons = card().show(ui, |ui| {
        ui.horizontal(|ui| {
            ui.label(format!(
                "Work on {} was not saved.",
                names_of(&document.clouds)
            ));
            let restore = ui
                .button("Restore")
                .clicked()
                .then_some(Action::RestoreUnsaved);
            restore.or(ui
                .button("Discard")
                .clicked()
                .then_some(Action::DiscardUnsaved))
        })
    });
    buttons.inner.inner
}

fn show_cards(
    context: &egui::Context,
    workspace: &mut Workspace,
    files: &mut Files,
) -> Option<Action> {
    let rect = workspace.scene.viewport.rect;
    let area = egui::Area::new(egui::Id::unique("messages"))
        .pivot(Align2::CENTER_BOTTOM)
        .fixed_pos(rect.center_bottom() - vec2(0.0, 56.0));
    let cards = area.fade_in(false).show(context, |ui| {
        ui.set_max_width((rect.width() - 60.0).clamp(120.0, 620.0));
        workspace.messages.show(ui);
        workspace.jobs.show(ui);
        files.opener.show_stopped(ui, workspace);
        show_offer(ui, files)
    });
    cards.inner
}
