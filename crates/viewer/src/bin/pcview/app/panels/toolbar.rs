//! The row of buttons above the picture.

use egui::Ui;
use pcview::Projection;

use super::Panels;
use crate::app::{
    commands::{Action, Button, COMMANDS},
    preferences::Preferences,
    tools::Tools,
    ui::text::short_name,
    workspace::Workspace,
};

pub fn show(
    ui: &mut Ui,
    panels: &mut Panels,
    workspace: &Workspace,
    tools: &mut Tools,
) -> Option<Action> {
    let menu = ui.menu_button("File", |ui| show_file_menu(ui, &workspace.preferences));
    let mut action = menu.inner.flatten();
    for command in COMMANDS {
        let Some(Button::InToolbar(text)) = command.button else {
            continue;
        };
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
        workspace.scene.viewport.camera.projection,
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
    ui.toggle_value(&mut panels.shows_statistics, "Statistics");
    ui.toggle_value(&mut panels.shows_help, "?")
        .on_hover_text("Mouse and keys");
    action
}

fn show_file_menu(ui: &mut Ui, preferences: &Preferences) -> Option<Action> {
    let mut action = None;
    for command in COMMANDS {
        if let Some(Button::InFileMenu(text)) = command.button
            && ui
                .add(egui::Button::new(text).shortcut_text(command.shortcut.keys()))
                .clicked()
        {
            action = Some(command.action);
        }
    }
    for (index, path) in preferences.recent().iter().enumerate() {
        if index == 0 {
            ui.separator();
        }
        if ui
            .button(short_name(path))
            .on_hover_text(path.display().to_string())
            .clicked()
        {
            action = Some(Action::OpenRecent(index));
        }
    }
    action
}
