//! Small widgets that several panels use.

use egui::{
    Align2, CollapsingHeader, Color32, ComboBox, FontId, Painter, Pos2, RichText, Slider, Ui, vec2,
};

use super::style::SHADE;

/// A labelled row of a two-column grid.
pub fn row(ui: &mut Ui, label: &str, control: impl FnOnce(&mut Ui)) {
    ui.label(label);
    control(ui);
    ui.end_row();
}

pub fn slider<T: egui::emath::Numeric>(
    ui: &mut Ui,
    label: &str,
    value: &mut T,
    range: std::ops::RangeInclusive<T>,
) {
    row(ui, label, |ui| {
        _ = ui.add(Slider::new(value, range).clamping(egui::SliderClamping::Edits))
    });
}

/// A row with a drop-down list. Returns what was chosen from it in this frame.
pub fn choice<T: PartialEq + Copy + std::fmt::Debug>(
    ui: &mut Ui,
    label: &str,
    current: T,
    all: &[T],
) -> Option<T> {
    let mut chosen = None;
    row(ui, label, |ui| {
        ComboBox::from_id_salt(label)
            .selected_text(format!("{current:?}"))
            .show_ui(ui, |ui| {
                for &one in all {
                    if ui
                        .selectable_label(one == current, format!("{one:?}"))
                        .clicked()
                    {
                        chosen = Some(one);
                    }
                }
            });
    });
    chosen
}

/// A line with a button that removes what it shows. Returns whether that was clicked.
pub fn removable(ui: &mut Ui, contents: impl FnOnce(&mut Ui)) -> bool {
    let line = ui.horizontal(|ui| {
        let is_clicked = ui.small_button("×").clicked();
        contents(ui);
        is_clicked
    });
    line.inner
}

/// A field for what the user calls a thing, which shows its `kind` until then.
pub fn name_field(ui: &mut Ui, name: &mut String, kind: &str) {
    ui.add(
        egui::TextEdit::singleline(name)
            .hint_text(kind)
            .desired_width(f32::INFINITY),
    );
}

/// Text on a dark patch, which reads over any picture.
pub fn tag(painter: &Painter, at: Pos2, align: Align2, text: String, color: Color32) {
    let galley = painter.layout_no_wrap(text, FontId::proportional(13.0), color);
    let rect = align.anchor_size(at, galley.size());
    painter.rect_filled(rect.expand2(vec2(6.0, 3.0)), 4, SHADE);
    painter.galley(rect.min, galley, color);
}

/// A section of the side panel.
pub fn section(ui: &mut Ui, title: &str, starts: Starts, contents: impl FnOnce(&mut Ui)) {
    ui.add_space(3.0);
    CollapsingHeader::new(RichText::new(title).strong())
        .default_open(starts == Starts::Open)
        .show(ui, contents);
}

#[derive(Clone, Copy, PartialEq)]
pub enum Starts {
    Open,
    Collapsed,
}
