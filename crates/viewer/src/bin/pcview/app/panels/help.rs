//! The list of mouse moves and keys.

use egui::{Align2, Grid, Ui, Window};

use crate::app::{commands::COMMANDS, tools::Tools};

pub fn show(context: &egui::Context, is_open: &mut bool, tools: &Tools) {
    let window = Window::new("Mouse and keys")
        .open(is_open)
        .collapsible(false)
        .resizable(false)
        .vscroll(true)
        .default_height(560.0)
        .anchor(Align2::CENTER_CENTER, [0.0; 2]);
    window.show(context, |ui| {
        Grid::new("keys")
            .striped(true)
            .spacing([24.0, 3.0])
            .show(ui, |ui| show_rows(ui, tools));
    });
}

fn show_rows(ui: &mut Ui, tools: &Tools) {
    let mut row = |keys: &str, meaning: &str| {
        ui.strong(keys);
        ui.label(meaning);
        ui.end_row();
    };
    row("Drag", "Orbit about the point under the cursor");
    row("Drag a dot", "Move that point of a measurement");
    row("Right or Shift drag", "Pan");
    row("Wheel", "Zoom to the cursor");
    row("Double click", "Focus on a point");
    row("W A S D", "Fly; Shift is faster");
    row("Q  E", "Down and up");

    for mode in tools.iter().flat_map(|tool| tool.modes()) {
        row(&mode.shortcut.keys(), mode.name);
    }

    let of_tools = tools.iter().flat_map(|tool| tool.shortcuts());
    for shortcut in of_tools.chain(COMMANDS.iter().map(|command| &command.shortcut)) {
        row(&shortcut.keys(), shortcut.meaning);
    }
}
