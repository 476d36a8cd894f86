//! A result that a job works out, and works out again whenever what it depends on changes.

use anyhow::Result;
use egui::Ui;
use pcconv::Monitor;

use crate::app::{
    jobs::{Inbox, Ticket},
    workspace::Workspace,
};

struct Running<A> {
    ticket: Ticket,
    inbox: Inbox<Result<A, String>>,
}

impl<A> Drop for Running<A> {
    fn drop(&mut self) {
        self.ticket.cancel();
    }
}

pub struct Computed<Q, A> {
    /// What was last asked.
    question: Option<Q>,
    running: Option<Running<A>>,
    answer: Option<A>,
    /// Whether the answer is to that question.
    is_current: bool,
    error: Option<String>,
}

impl<Q, A> Default for Computed<Q, A> {
    fn default() -> Self {
        Self {
            question: None,
            running: None,
            answer: None,
            is_current: false,
            error: None,
        }
    }
}

impl<Q: Clone + PartialEq + Send + 'static, A: Send + 'static> Computed<Q, A> {
    /// Call it in every frame. Without a `question`, or during a drag, the work waits.
    pub fn ask(
        &mut self,
        question: Option<Q>,
        label: &str,
        workspace: &mut Workspace,
        work: fn(&Q, Monitor) -> Result<A>,
    ) {
        if question != self.question {
            self.forget();
            self.question = question.filter(|_| !workspace.is_dragging);
            self.running = self.question.clone().map(|question| {
                let inbox = Inbox::default();
                let ticket = workspace
                    .jobs
                    .start(Some(label.into()), &inbox, move |monitor| {
                        let outcome = work(&question, monitor.clone());
                        monitor.check()?;
                        Ok(outcome.map_err(|error| crate::errors::describe(&error)))
                    });
                Running { ticket, inbox }
            });
        }
        if let Some(ended) = self.running.take_if(|running| !running.ticket.is_running()) {
            match ended
                .inbox
                .take()
                .unwrap_or(Err("It was cancelled.".into()))
            {
                Ok(answer) => {
                    self.answer = Some(answer);
                    self.is_current = true;
                }
                Err(error) => {
                    self.answer = None;
                    self.error = Some(error);
                }
            }
        }
    }

    fn forget(&mut self) {
        *self = Self {
            answer: self.answer.take(),
            ..Self::default()
        };
    }

    pub fn answer(&self) -> Option<&A> {
        self.answer.as_ref().filter(|_| self.is_current)
    }

    /// The last answer, even if it is to an earlier question.
    pub fn latest(&self) -> Option<&A> {
        self.answer.as_ref()
    }

    /// Says why there is no answer, if there is none.
    pub fn show_state(&mut self, ui: &mut Ui, workspace: &Workspace) {
        if let Some(error) = &self.error {
            ui.add(
                egui::Label::new(egui::RichText::new(error).color(ui.visuals().error_fg_color))
                    .wrap(),
            );
            if ui.small_button("Try again").clicked() {
                self.forget();
            }
        } else if !self.is_current && workspace.scene.shown().is_none() {
            ui.weak("It waits for every point of a cloud.");
        } else if !self.is_current {
            ui.weak("Working…");
        }
    }
}
