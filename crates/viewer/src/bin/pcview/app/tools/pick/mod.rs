//! Shows the coordinates and attributes of the point that was clicked last.

use anyhow::Result;
use egui::{Grid, Key, Label, RichText, Ui};
use pcview::DVec3;

use super::tool::{Clicks, Mode, Next, Tool};
use crate::{
    app::{
        scene::{Scene, picking::Picked},
        ui::{
            pen::Pen,
            shortcut::Shortcut,
            style::SELECTION,
            widgets::{Starts, row, section},
        },
        workspace::Workspace,
    },
    saved::ToolStates,
};

const MODE: Mode = Mode {
    name: "Pick",
    shortcut: Shortcut::plain(
        Key::Num1,
        "Click a point to see its coordinates and attributes",
    ),
    clicks: Clicks::Exactly(1),
    color: SELECTION,
};
const SAVED_KEY: &str = "picked";

#[derive(Default)]
pub struct Pick {
    picked: Option<Picked>,
    /// Another tool's click does not push that tool's results out of sight.
    is_listed: bool,
}

impl Tool for Pick {
    fn modes(&self) -> &'static [Mode] {
        &[MODE]
    }

    fn observe_click(&mut self, point: &Picked) {
        self.picked = Some(point.clone());
        self.is_listed = false;
    }

    fn complete(&mut self, _: usize, _: Vec<DVec3>, _: &mut Scene) -> Next {
        self.is_listed = true;
        Next::Stay
    }

    fn cancel(&mut self) {
        self.picked = None;
    }

    fn show_results(&mut self, ui: &mut Ui, _: &mut Workspace) {
        if let Some(picked) = self.picked.as_ref().filter(|_| self.is_listed) {
            section(ui, "Point", Starts::Open, |ui| show_fields(ui, picked));
        }
    }

    fn draw(&self, pen: &Pen, _: &Scene) {
        if let Some(picked) = &self.picked {
            pen.dot(picked.position, SELECTION);
        }
    }

    fn holds_work(&self) -> bool {
        false
    }

    fn save(&self, states: &mut ToolStates, _: &Scene) -> Result<()> {
        states.set(SAVED_KEY, &self.picked)
    }

    fn restore(&mut self, states: &ToolStates, _: &Scene) -> Result<()> {
        self.picked = states.get(SAVED_KEY)?;
        self.is_listed = true;
        Ok(())
    }
}

fn show_fields(ui: &mut Ui, picked: &Picked) {
    let grid = Grid::new("point")
        .num_columns(2)
        .striped(true)
        .min_row_height(14.0);
    grid.show(ui, |ui| {
        for field in &picked.fields {
            // Values wrap and are never cut short: every digit matters here.
            let value = Label::new(RichText::new(&field.value).strong()).wrap();
            row(ui, &field.name, |ui| _ = ui.add(value));
        }
    });
    if ui.small_button("Copy coordinates").clicked() {
        let coordinates: Vec<_> = picked
            .fields
            .iter()
            .take(3)
            .map(|field| &*field.value)
            .collect();
        ui.ctx().copy_text(coordinates.join(", "));
    }
}

#[cfg(test)]
mod tests {
    use egui::{Rect, Shape, pos2};

    use super::*;

    #[test]
    fn a_long_value_is_shown_whole_in_a_narrow_panel() {
        let value = "245383.38808001476, 245383.38808001477, 245383.38808001478";
        let picked = Picked {
            position: Default::default(),
            fields: vec![["gps-time", value].map(String::from).into()],
        };
        let panel = Rect::from_min_max(pos2(0.0, 0.0), pos2(200.0, 600.0));
        let context = egui::Context::default();
        let mut shapes = Vec::new();
        // A grid takes some frames to settle its columns.
        for _ in 0..3 {
            let input = egui::RawInput {
                screen_rect: Some(panel),
                ..Default::default()
            };
            let mut output = context.run_ui(input, |ui| show_fields(ui, &picked));
            output.textures_delta.clear();
            shapes = output.shapes;
        }
        let text = shapes
            .iter()
            .find_map(|clipped| match &clipped.shape {
                Shape::Text(text) if text.galley.text() == value => Some(text),
                _ => None,
            })
            .unwrap();
        assert!(!text.galley.elided);
        assert!(text.visual_bounding_rect().right() <= panel.right());
    }
}
