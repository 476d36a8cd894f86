//! Errors, warnings, notes and running jobs, stacked over the picture.

use std::time::{Duration, Instant};

use egui::{Align2, Color32, RichText};

use super::{App, overlay::card};

/// How long a note stays. Warnings and errors stay until they are closed.
const NOTE_TIME: Duration = Duration::from_secs(6);
const MOST_SHOWN: usize = 4;
const ERROR_COLOR: Color32 = Color32::from_rgb(255, 135, 125);

#[derive(Default)]
pub struct Messages(Vec<(String, Color32, Option<Instant>)>);

impl Messages {
    pub fn fail(&mut self, error: impl Into<anyhow::Error>) {
        let text = format!("{:#}", error.into());
        eprintln!("error: {text}");
        self.0.push((text, ERROR_COLOR, None));
    }

    pub fn warn(&mut self, text: String) {
        crate::warn([text.clone()]);
        self.0.push((text, Color32::from_rgb(255, 205, 110), None));
    }

    pub fn note(&mut self, text: String) {
        self.0.push((
            text,
            Color32::from_gray(225),
            Some(Instant::now() + NOTE_TIME),
        ));
    }

    pub fn has_errors(&self) -> bool {
        self.0.iter().any(|(_, color, _)| *color == ERROR_COLOR)
    }
}

impl App {
    pub fn show_messages(&mut self, context: &egui::Context) {
        let (messages, rect) = (&mut self.messages.0, self.viewport.rect);
        messages.retain(|(.., until)| until.is_none_or(|until| until > Instant::now()));
        let area = egui::Area::new(egui::Id::unique("messages"))
            .pivot(Align2::CENTER_BOTTOM)
            .fixed_pos(rect.center_bottom() - egui::vec2(0.0, 56.0));
        area.fade_in(false).show(context, |ui| {
            ui.set_max_width((rect.width() - 60.0).clamp(120.0, 620.0));
            let mut closed = None;
            for (index, (text, color, until)) in messages.iter().enumerate().take(MOST_SHOWN) {
                until.inspect(|until| {
                    context.request_repaint_after(until.saturating_duration_since(Instant::now()))
                });
                card().show(ui, |ui| {
                    ui.horizontal_top(|ui| {
                        closed = closed.or(ui.small_button("×").clicked().then_some(index));
                        ui.add(egui::Label::new(RichText::new(text).color(*color)).wrap());
                    });
                });
            }
            closed.map(|index| messages.remove(index));
            if messages.len() > MOST_SHOWN
                && ui
                    .button(format!(
                        "Close these and {} more",
                        messages.len() - MOST_SHOWN
                    ))
                    .clicked()
            {
                messages.clear();
            }
            for job in self.jobs.iter().filter(|job| !job.label.is_empty()) {
                let (share, phase) = job.progress().map_or((0.0, String::new()), |p| {
                    (p.done as f32 / p.total.max(1) as f32, p.phase.to_string())
                });
                card().show(ui, |ui| {
                    ui.horizontal(|ui| {
                        ui.label(&job.label);
                        ui.add(
                            egui::ProgressBar::new(if share <= 1.0 { share } else { 0.0 })
                                .desired_width(180.0)
                                .text(phase),
                        );
                        if ui.button("Cancel").clicked() {
                            job.monitor.cancel();
                        }
                    });
                });
                context.request_repaint_after(Duration::from_millis(150));
            }
        });
    }
}
