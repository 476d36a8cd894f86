//! Work on other threads, so that the window never waits.

use std::sync::{Arc, Mutex, mpsc};

use anyhow::Result;
use pcconv::{ErrorKind, Monitor, Progress};

use super::App;

/// What a job does to the application once it is done.
pub type Outcome = Box<dyn FnOnce(&mut App) + Send>;

enum Event {
    Warning(String),
    Done(Result<Outcome>),
}

pub struct Job {
    /// Shown with its progress; empty for one that is over at once.
    pub label: String,
    pub monitor: Monitor,
    progress: Arc<Mutex<Option<Progress>>>,
    events: mpsc::Receiver<Event>,
}

impl Job {
    pub fn progress(&self) -> Option<Progress> {
        *self.progress.lock().ok()?
    }
}

impl App {
    pub fn start_job(
        &mut self,
        label: impl Into<String>,
        work: impl FnOnce(Monitor) -> Result<Outcome> + Send + 'static,
    ) {
        let ((sender, events), progress, context) = (
            mpsc::channel(),
            Arc::new(Mutex::new(None)),
            self.context.clone(),
        );
        let (latest, warnings) = (progress.clone(), sender.clone());
        let monitor = Monitor::default()
            .on_progress(move |now| _ = latest.try_lock().map(|mut latest| *latest = Some(now)));
        let monitor = monitor.on_warning(move |warning| _ = warnings.send(Event::Warning(warning)));
        self.jobs.push(Job {
            label: label.into(),
            monitor: monitor.clone(),
            progress,
            events,
        });
        std::thread::spawn(move || {
            let _ = sender.send(Event::Done(work(monitor)));
            context.request_repaint();
        });
    }

    /// Takes in what the jobs have to tell.
    pub fn poll_jobs(&mut self) {
        let mut events = Vec::new();
        self.jobs.retain(|job| {
            let before = events.len();
            events.extend(job.events.try_iter());
            !events[before..]
                .iter()
                .any(|event| matches!(event, Event::Done(_)))
        });
        if !events.is_empty() {
            // The panels of this frame were laid out before the news.
            self.context.request_repaint();
        }
        for event in events {
            match event {
                Event::Warning(warning) => self.messages.warn(warning),
                Event::Done(Ok(outcome)) => outcome(self),
                Event::Done(Err(error))
                    if error
                        .downcast_ref::<pcconv::Error>()
                        .is_some_and(|error| error.kind() == ErrorKind::Cancelled) => {}
                Event::Done(Err(error)) => self.messages.fail(error),
            }
        }
    }
}

impl Drop for App {
    /// Gives the jobs a moment to remove their unfinished files.
    fn drop(&mut self) {
        self.jobs.iter().for_each(|job| job.monitor.cancel());
        for job in &self.jobs {
            while let Ok(Event::Warning(_)) =
                job.events.recv_timeout(std::time::Duration::from_secs(2))
            {}
        }
    }
}
