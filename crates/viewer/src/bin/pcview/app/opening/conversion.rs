//! Raw scans on their way into the cache, with a preview in their place meanwhile.

use egui::Ui;
use pcview::View;

use super::{
    Attempt, attempts,
    previewer::{PreviewCloud, Previewer},
};
use crate::{
    app::{
        jobs::{Inbox, Jobs, Ticket, work_in_background},
        scene::{Origin, Scene},
        ui::{style::card, text::names_of},
    },
    source::Source,
};

/// What takes the place of the last preview.
pub enum Delivery {
    Preview(PreviewCloud),
    Whole(Vec<Attempt>),
}

pub struct Conversion {
    sources: Vec<Source>,
    ticket: Ticket,
    results: Inbox<Vec<Attempt>>,
    previewer: Previewer,
    /// It waits for the camera to rest.
    pub delivery: Option<Delivery>,
}

fn start_job(sources: &[Source], results: &Inbox<Vec<Attempt>>, jobs: &mut Jobs) -> Ticket {
    let label = format!("Converting {}", names_of(sources));
    let sources = sources.to_vec();
    jobs.start(Some(label), results, move |monitor| {
        work_in_background();
        attempts(sources, &monitor, Source::open)
    })
}

impl Conversion {
    pub fn start(sources: Vec<Source>, jobs: &mut Jobs) -> Self {
        let results = Inbox::default();
        Self {
            previewer: Previewer::start(sources.clone(), jobs.context()),
            ticket: start_job(&sources, &results, jobs),
            sources,
            results,
            delivery: None,
        }
    }

    pub fn includes(&self, source: &Source) -> bool {
        self.sources.iter().any(|own| own.is_same_as(source))
    }

    /// Where its preview is among the clouds.
    pub fn place_in(&self, scene: &Scene) -> Option<usize> {
        let is_own = |origin: &Origin| {
            matches!(origin, Origin::Preview(_)) && origin.sources() == self.sources
        };
        scene.origins().iter().position(is_own)
    }

    pub fn collect(&mut self) {
        if let Some(attempts) = self.results.take() {
            self.delivery = Some(Delivery::Whole(attempts));
        } else if !self.has_finished()
            && let Some(so_far) = self.previewer.latest()
        {
            self.delivery = Some(Delivery::Preview(so_far));
        }
    }

    fn has_finished(&self) -> bool {
        matches!(self.delivery, Some(Delivery::Whole(_)))
    }

    /// Whether the user has cancelled it.
    pub fn is_stopped(&self) -> bool {
        !self.ticket.is_running() && !self.has_finished()
    }

    pub fn follow(&mut self, scene: &Scene) {
        let shot = scene.viewport.shot();
        self.previewer
            .look(View::new(&shot.camera, shot.size, &scene.bounds()));
    }

    pub fn resume(&mut self, jobs: &mut Jobs) {
        if self.is_stopped() {
            self.ticket = start_job(&self.sources, &self.results, jobs);
        }
    }

    pub fn show_if_stopped(&mut self, ui: &mut Ui, jobs: &mut Jobs) {
        if !self.is_stopped() {
            return;
        }
        card().show(ui, |ui| {
            ui.horizontal(|ui| {
                ui.label(format!(
                    "Only a preview of {} is shown.",
                    names_of(&self.sources)
                ));
                if ui.button("Resume the conversion").clicked() {
                    self.resume(jobs);
                }
            });
        });
    }
}

impl Drop for Conversion {
    fn drop(&mut self) {
        self.ticket.cancel();
    }
}
