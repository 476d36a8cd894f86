//! Opens clouds: at once where they are ready, and by way of a preview where they must be converted.

mod conversion;
mod previewer;

use std::path::PathBuf;

use anyhow::Result;
use pcconv::Monitor;
use pcview::{Camera, Cloud};

use self::conversion::{Conversion, Delivery};
use super::{
    document::restore,
    jobs::Inbox,
    scene::{Origin, viewport::Shot},
    tools::Tools,
    ui::text::names_of,
    workspace::Workspace,
};
use crate::{
    look::Look,
    saved::Document,
    source::{Source, crs_warnings},
};

struct Attempt<T = Cloud> {
    source: Source,
    outcome: Result<T>,
}

fn attempts<T>(
    sources: Vec<Source>,
    monitor: &Monitor,
    open: fn(&Source, Monitor) -> Result<T>,
) -> Result<Vec<Attempt<T>>> {
    let attempt = |source| Attempt {
        outcome: open(&source, monitor.clone()),
        source,
    };
    let attempts = sources.into_iter().map(attempt).collect();
    monitor.check()?;
    Ok(attempts)
}

/// What is asked for in one go, and appears together.
#[derive(Default)]
pub struct Request {
    pub sources: Vec<Source>,
    pub document: Option<Document>,
    /// Files for the tools.
    pub overlays: Vec<PathBuf>,
    /// Whether the camera and the settings stay as they are.
    pub keeps_view: bool,
}

/// A request, with those of its clouds that needed no conversion.
struct Arrival {
    request: Request,
    ready: Vec<Attempt>,
    raw: Vec<Source>,
}

struct Pending {
    conversion: Conversion,
    /// Until the conversion has something to show.
    arrival: Option<Arrival>,
}

pub struct Opener {
    /// The command line's flags.
    pub look: Look,
    arrivals: Inbox<Arrival>,
    pending: Vec<Pending>,
    last_shot: Option<Shot>,
}

impl Opener {
    pub fn new(look: Look) -> Self {
        Self {
            look,
            arrivals: Inbox::default(),
            pending: Vec::new(),
            last_shot: None,
        }
    }

    pub fn open(&mut self, mut request: Request, workspace: &mut Workspace) {
        let mut sources = std::mem::take(&mut request.sources);
        sources.retain(|source| !self.is_open_already(source, workspace));
        let label = (!sources.is_empty()).then(|| format!("Opening {}", names_of(&sources)));
        workspace.jobs.start(label, &self.arrivals, move |monitor| {
            let mut arrival = Arrival {
                request,
                ready: Vec::new(),
                raw: Vec::new(),
            };
            for Attempt { source, outcome } in attempts(sources, &monitor, Source::find)? {
                match outcome.transpose() {
                    Some(outcome) => arrival.ready.push(Attempt { source, outcome }),
                    None => arrival.raw.push(source),
                }
            }
            Ok(arrival)
        });
    }

    /// If so, and its conversion was cancelled, that is resumed.
    fn is_open_already(&mut self, source: &Source, workspace: &mut Workspace) -> bool {
        let is_same = |other: &Source| other.is_same_as(source);
        let mut conversions = self
            .pending
            .iter_mut()
            .map(|pending| &mut pending.conversion);
        let is_shown = workspace.scene.sources().any(is_same);
        let converting = conversions.find(|conversion| conversion.sources.iter().any(is_same));
        converting
            .map(|conversion| conversion.resume(&mut workspace.jobs))
            .is_some()
            || is_shown
    }

    pub fn is_busy(&self) -> bool {
        self.pending
            .iter()
            .any(|pending| pending.conversion.delivery.is_some())
    }

    pub fn resume(&mut self, workspace: &mut Workspace) {
        for pending in &mut self.pending {
            pending.conversion.resume(&mut workspace.jobs);
        }
    }

    pub fn show_stopped(&mut self, ui: &mut egui::Ui, workspace: &mut Workspace) {
        for pending in &mut self.pending {
            pending.conversion.show_if_stopped(ui, &mut workspace.jobs);
        }
    }

    /// Takes in what its threads have found. Returns whether a saved file has been taken over.
    pub fn update(&mut self, workspace: &mut Workspace, tools: &mut Tools) -> bool {
        let mut presenter = Presenter {
            look: &mut self.look,
            workspace,
            tools,
            has_restored: false,
        };
        while let Some(mut arrival) = self.arrivals.take() {
            if arrival.raw.is_empty() {
                presenter.present(arrival, None);
            } else {
                let raw = std::mem::take(&mut arrival.raw);
                self.pending.push(Pending {
                    conversion: Conversion::start(raw, &mut presenter.workspace.jobs),
                    arrival: Some(arrival),
                });
            }
        }
        let shot = presenter.workspace.scene.viewport.shot();
        let is_at_rest =
            self.last_shot.replace(shot) == Some(shot) && !presenter.workspace.is_dragging;
        if !is_at_rest && !self.pending.is_empty() {
            // The next frame shows whether it has come to rest.
            let delay = std::time::Duration::from_millis(150);
            presenter
                .workspace
                .jobs
                .context()
                .request_repaint_after(delay);
        }
        self.pending
            .retain_mut(|pending| presenter.advance(pending, is_at_rest));
        presenter.has_restored
    }
}

/// Where what has been opened goes.
struct Presenter<'a> {
    look: &'a mut Look,
    workspace: &'a mut Workspace,
    tools: &'a mut Tools,
    has_restored: bool,
}

impl Presenter<'_> {
    /// Returns whether there is more to come.
    fn advance(
        &mut self,
        Pending {
            conversion,
            arrival,
        }: &mut Pending,
        is_at_rest: bool,
    ) -> bool {
        conversion.collect();
        let place = conversion.place_in(&self.workspace.scene);
        // The user has removed the preview, or cancelled before there was one.
        if place.is_none() && (arrival.is_none() || conversion.is_stopped()) {
            arrival
                .take()
                .into_iter()
                .for_each(|arrival| self.present(arrival, None));
            return false;
        }
        if place.is_some() && !is_at_rest {
            return true;
        }
        let Some(delivery) = conversion.delivery.take() else {
            place.inspect(|_| conversion.follow(&self.workspace.scene));
            return true;
        };
        let is_preview = matches!(delivery, Delivery::Preview(_));
        place.inspect(|&index| self.workspace.scene.remove_cloud(index));
        match arrival.take() {
            Some(arrival) => self.present(arrival, Some(delivery)),
            None => self.add(delivery),
        }
        self.workspace.jobs.context().request_repaint();
        is_preview
    }

    fn present(&mut self, Arrival { request, ready, .. }: Arrival, delivery: Option<Delivery>) {
        let clouds_before = self.workspace.scene.clouds().len();
        let is_project = request.document.is_some() || request.keeps_view;
        let failed = ready
            .iter()
            .filter(|attempt| is_project && attempt.outcome.is_err());
        for Attempt { source, .. } in failed {
            let missing = &mut self.workspace.scene.missing;
            missing.retain(|other| !other.is_same_as(source));
            missing.push(source.clone());
        }
        self.add(Delivery::Whole(ready));
        delivery.into_iter().for_each(|delivery| self.add(delivery));
        self.has_restored |= request.document.is_some();
        let saved_camera = request
            .document
            .and_then(|document| restore(document, self.workspace, self.tools));
        request
            .overlays
            .iter()
            .for_each(|file| self.tools.open(file));
        if request.keeps_view || self.workspace.scene.clouds().len() == clouds_before {
            return;
        }
        if clouds_before == 0 {
            self.apply_flags(saved_camera);
            // They are about the first view, and not about a later project.
            *self.look = self.look.without_view();
        } else if saved_camera.is_none() {
            self.workspace.scene.fit(None);
        }
    }

    fn add(&mut self, delivery: Delivery) {
        let Workspace {
            scene,
            messages,
            preferences,
            ..
        } = &mut *self.workspace;
        let attempts = match delivery {
            Delivery::Preview(so_far) => {
                return scene.add_cloud(Origin::Preview(so_far.unconverted), so_far.cloud);
            }
            Delivery::Whole(attempts) => attempts,
        };
        for Attempt { source, outcome } in attempts {
            let source = source.absolute();
            let Some(cloud) = messages.report(outcome) else {
                continue;
            };
            if scene.sources().any(|open| open.is_same_as(&source)) {
                continue;
            }
            for warning in crs_warnings(&cloud, scene.clouds()) {
                messages.warn(warning.text);
            }
            scene.missing.retain(|other| !other.is_same_as(&source));
            preferences.note_recent(&source.location);
            scene.add_cloud(Origin::Whole(source), cloud);
        }
    }

    /// The command line has the last word on the first view.
    fn apply_flags(&mut self, saved_camera: Option<Camera>) {
        let Workspace {
            scene, messages, ..
        } = &mut *self.workspace;
        let mut settings = scene.settings().clone();
        self.look.apply(&mut settings);
        let warnings = messages.report(self.look.complete(&mut settings, scene.clouds()));
        for warning in warnings.unwrap_or_default() {
            messages.warn(warning.text);
        }
        let size = scene.viewport.size();
        scene.viewport.camera = self
            .look
            .camera(saved_camera, scene.clouds(), &settings, size);
        *scene.settings_mut() = settings;
        if saved_camera.is_none() && self.look.eye.is_none() {
            scene.leave_room_for_previews();
        }
    }
}
