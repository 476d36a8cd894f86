//! Opens clouds: at once where they are ready, and by way of a preview where they must be converted.

mod conversion;
mod presenter;
mod previewer;

use std::path::PathBuf;

use anyhow::Result;
use pcconv::Monitor;
use pcview::Cloud;

use self::{conversion::Conversion, presenter::Presenter};
use super::{
    jobs::Inbox, scene::hold::Shot, tools::Tools, ui::text::names_of, workspace::Workspace,
};
use crate::{look::Look, saved::Document, source::Source};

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

impl Request {
    /// Whether its clouds belong to a project, which keeps those that cannot be opened.
    fn is_project(&self) -> bool {
        self.document.is_some() || self.keeps_view
    }
}

/// A request, with those of its clouds that needed no conversion.
struct Arrival {
    request: Request,
    ready: Vec<Attempt>,
}

/// What a look at a request's sources has found.
struct Found {
    arrival: Arrival,
    to_convert: Vec<Source>,
}

impl Found {
    fn look(sources: Vec<Source>, request: Request, monitor: &Monitor) -> Result<Self> {
        let mut ready = Vec::new();
        let mut to_convert = Vec::new();
        for Attempt { source, outcome } in attempts(sources, monitor, Source::find)? {
            match outcome.transpose() {
                Some(outcome) => ready.push(Attempt { source, outcome }),
                None => to_convert.push(source),
            }
        }
        Ok(Self {
            arrival: Arrival { request, ready },
            to_convert,
        })
    }
}

struct Pending {
    conversion: Conversion,
    /// Until the conversion has something to show.
    arrival: Option<Arrival>,
    is_project: bool,
}

pub struct Opener {
    /// The command line's flags.
    pub look: Look,
    found: Inbox<Found>,
    pending: Vec<Pending>,
    last_shot: Option<Shot>,
}

impl Opener {
    pub fn new(look: Look) -> Self {
        Self {
            look,
            found: Inbox::default(),
            pending: Vec::new(),
            last_shot: None,
        }
    }

    pub fn open(&mut self, mut request: Request, workspace: &mut Workspace) {
        let mut sources = std::mem::take(&mut request.sources);
        // Opening a scan again resumes its cancelled conversion.
        for Pending { conversion, .. } in &mut self.pending {
            if sources.iter().any(|source| conversion.includes(source)) {
                conversion.resume(&mut workspace.jobs);
            }
        }
        sources.retain(|source| !self.is_open(source, workspace));
        let label = (!sources.is_empty()).then(|| format!("Opening {}", names_of(&sources)));
        workspace.jobs.start(label, &self.found, move |monitor| {
            Found::look(sources, request, &monitor)
        });
    }

    fn is_open(&self, source: &Source, workspace: &Workspace) -> bool {
        let is_converting = |pending: &Pending| pending.conversion.includes(source);
        let is_same = |shown: &Source| shown.is_same_as(source);
        self.pending.iter().any(is_converting) || workspace.scene.sources().any(is_same)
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
        while let Some(Found {
            arrival,
            to_convert,
        }) = self.found.take()
        {
            if to_convert.is_empty() {
                presenter.present(arrival, None);
            } else {
                self.pending.push(Pending {
                    conversion: Conversion::start(to_convert, &mut presenter.workspace.jobs),
                    is_project: arrival.request.is_project(),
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
