//! Work on other threads, so that the window never waits.

use std::{
    sync::{Arc, Mutex, mpsc},
    time::Duration,
};

use anyhow::Result;
use pcconv::{ErrorKind, Monitor, Progress};

use super::ui::{messages::Messages, style::card};
use crate::source::monitor_with;

/// Where the results of jobs wait for the part of the application that started them.
pub struct Inbox<T> {
    sender: mpsc::Sender<T>,
    receiver: mpsc::Receiver<T>,
}

impl<T> Default for Inbox<T> {
    fn default() -> Self {
        let (sender, receiver) = mpsc::channel();
        Self { sender, receiver }
    }
}

impl<T> Inbox<T> {
    pub fn take(&self) -> Option<T> {
        self.receiver.try_recv().ok()
    }
}

enum Event {
    Warning(String),
    Ended(Result<()>),
}

struct Job {
    label: Option<String>,
    monitor: Monitor,
    progress: Arc<Mutex<Option<Progress>>>,
    events: mpsc::Receiver<Event>,
}

pub struct Jobs {
    context: egui::Context,
    running: Vec<Job>,
}

impl Jobs {
    pub fn new(context: &egui::Context) -> Self {
        Self {
            context: context.clone(),
            running: Vec::new(),
        }
    }

    pub fn is_busy(&self) -> bool {
        !self.running.is_empty()
    }

    /// Runs `work`, and sends its result to `inbox` or its error to the messages. A job with a
    /// label shows its progress, and can be cancelled.
    pub fn start<T: Send + 'static>(
        &mut self,
        label: Option<String>,
        inbox: &Inbox<T>,
        work: impl FnOnce(Monitor) -> Result<T> + Send + 'static,
    ) {
        let (sender, events) = mpsc::channel();
        let progress = Arc::new(Mutex::new(None));
        let latest = progress.clone();
        let warnings = sender.clone();
        let monitor = monitor_with(move |warning| _ = warnings.send(Event::Warning(warning)))
            .on_progress(move |now| _ = latest.try_lock().map(|mut latest| *latest = Some(now)));
        self.running.push(Job {
            label,
            monitor: monitor.clone(),
            progress,
            events,
        });
        let results = inbox.sender.clone();
        let context = self.context.clone();
        std::thread::spawn(move || {
            // The result goes first, so that it is there by the time the job counts as ended.
            let outcome = work(monitor).map(|result| _ = results.send(result));
            let _ = sender.send(Event::Ended(outcome));
            context.request_repaint();
        });
    }

    /// Passes on warnings and errors, and forgets the jobs that have ended.
    pub fn poll(&mut self, messages: &mut Messages) {
        self.running.retain(|job| {
            let mut is_running = true;
            for event in job.events.try_iter() {
                // The panels of this frame were laid out before the news.
                self.context.request_repaint();
                is_running &= !matches!(event, Event::Ended(_));
                match event {
                    Event::Warning(warning) => messages.warn(warning),
                    Event::Ended(Err(error)) if !is_cancellation(&error) => messages.fail(error),
                    Event::Ended(_) => {}
                }
            }
            is_running
        });
    }

    pub fn show(&self, ui: &mut egui::Ui) {
        for job in &self.running {
            let Some(label) = &job.label else { continue };
            card().show(ui, |ui| {
                ui.horizontal(|ui| {
                    ui.label(label);
                    ui.add(job.progress_bar().desired_width(180.0));
                    if ui.button("Cancel").clicked() {
                        job.monitor.cancel();
                    }
                });
            });
            self.context
                .request_repaint_after(Duration::from_millis(150));
        }
    }
}

impl Job {
    fn progress_bar(&self) -> egui::ProgressBar {
        let Some(progress) = self.progress.lock().ok().and_then(|latest| *latest) else {
            return egui::ProgressBar::new(0.0);
        };
        let share = progress.done as f32 / progress.total.max(1) as f32;
        egui::ProgressBar::new(if share <= 1.0 { share } else { 0.0 })
            .text(progress.phase.to_string())
    }
}

fn is_cancellation(error: &anyhow::Error) -> bool {
    error
        .downcast_ref::<pcconv::Error>()
        .is_some_and(|error| error.kind() == ErrorKind::Cancelled)
}

impl Drop for Jobs {
    /// Gives the jobs a moment to remove their unfinished files.
    fn drop(&mut self) {
        self.running.iter().for_each(|job| job.monitor.cancel());
        for job in &self.running {
            while let Ok(Event::Warning(_)) = job.events.recv_timeout(Duration::from_secs(2)) {}
        }
    }
}
