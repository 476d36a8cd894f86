//! The side panel's section on the budget and the level of detail.

use egui::{Grid, Slider, Ui};
use pcview::Expansion;

use crate::app::{
    scene::Scene,
    ui::widgets::{choice, row, slider},
};

const EXPANSIONS: [Expansion; 3] = [Expansion::Compute, Expansion::Delayed, Expansion::Forward];

pub fn show(ui: &mut Ui, scene: &mut Scene) {
    let expansion = scene.viewport.renderer.technique().expansion;
    let settings = scene.settings_mut();
    Grid::new("streaming").show(ui, |ui| {
        let budget = Slider::new(&mut settings.budget, 100_000..=100_000_000)
            .logarithmic(true)
            .clamping(egui::SliderClamping::Edits);
        let budget = budget
            .custom_formatter(|points, _| format!("{:.1}M", points / 1e6))
            .custom_parser(|text| pcconv::parse::count(text).ok().map(|n| n as f64));
        row(ui, "Budget", |ui| _ = ui.add(budget));
        slider(ui, "Spacing, px", &mut settings.min_spacing, 0.0..=8.0);
        if let Some(chosen) = choice(ui, "Expansion", expansion, &EXPANSIONS) {
            settings.expansion = Some(chosen);
        }
        slider(ui, "Edge weight", &mut settings.min_weight_xy, 0.0..=1.0);
        slider(ui, "Far weight", &mut settings.min_weight_z, 0.0..=1.0);
        slider(ui, "Blend depth", &mut settings.blend_depth, 0.0..=0.05);
        let mut fps = settings.target_fps.unwrap_or(0.0);
        row(ui, "Moving fps", |ui| {
            _ = ui
                .add(
                    Slider::new(&mut fps, 0.0..=144.0)
                        .integer()
                        .clamping(egui::SliderClamping::Edits),
                )
                .on_hover_text("0 keeps the full budget while moving")
        });
        settings.target_fps = (fps > 0.0).then_some(fps);
        ui.checkbox(
            &mut settings.skip_occluded,
            "Skip occluded nodes while moving",
        );
        ui.end_row();
        ui.checkbox(&mut settings.average_at_rest, "Average the points at rest");
    });
}
