//! Errors, warnings and notes.

use std::time::{Duration, Instant};

use egui::{Color32, RichText, Ui};

use super::style::card;

/// How long a note stays. Warnings and errors stay until they are closed.
const NOTE_TIME: Duration = Duration::from_secs(6);
const MOST_SHOWN: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Error,
    Warning,
    Note { until: Instant },
}

struct Message {
    text: String,
    level: Level,
}

#[derive(Default)]
pub struct Messages {
    list: Vec<Message>,
}

impl Messages {
    pub fn fail(&mut self, error: impl Into<anyhow::Error>) {
        let text = crate::errors::describe(&error.into());
        eprintln!("error: {text}");
        self.list.push(Message {
            text,
            level: Level::Error,
        });
    }

    /// Shows the error of `result`, if it has one.
    pub fn report<T>(&mut self, result: Result<T, impl Into<anyhow::Error>>) -> Option<T> {
        result.map_err(|error| self.fail(error)).ok()
    }

    pub fn warn(&mut self, text: String) {
        crate::output::warn(&text);
        self.list.push(Message {
            text,
            level: Level::Warning,
        });
    }

    pub fn note(&mut self, text: String) {
        let until = Instant::now() + NOTE_TIME;
        self.list.push(Message {
            text,
            level: Level::Note { until },
        });
    }

    pub fn has_errors(&self) -> bool {
        self.list
            .iter()
            .any(|message| message.level == Level::Error)
    }

    pub fn show(&mut self, ui: &mut Ui) {
        let now = Instant::now();
        self.list
            .retain(|message| !matches!(message.level, Level::Note { until } if until <= now));
        let mut closed = None;
        for (index, message) in self.list.iter().enumerate().take(MOST_SHOWN) {
            if let Level::Note { until } = message.level {
                ui.ctx().request_repaint_after(until - now);
            }
            if message.show(ui) {
                closed = Some(index);
            }
        }
        if let Some(index) = closed {
            self.list.remove(index);
        }
        let hidden = self.list.len().saturating_sub(MOST_SHOWN);
        if hidden > 0
            && ui
                .button(format!("Close these and {hidden} more"))
                .clicked()
        {
            self.list.clear();
        }
    }
}

impl Message {
    /// Returns whether it was closed.
    fn show(&self, ui: &mut Ui) -> bool {
        let color = match self.level {
            Level::Error => Color32::from_rgb(255, 135, 125),
            Level::Warning => Color32::from_rgb(255, 205, 110),
            Level::Note { .. } => Color32::from_gray(225),
        };
        let mut is_closed = false;
        card().show(ui, |ui| {
            ui.horizontal_top(|ui| {
                is_closed = ui.small_button("×").clicked();
                ui.add(egui::Label::new(RichText::new(&self.text).color(color)).wrap());
            });
        });
        is_closed
    }
}
