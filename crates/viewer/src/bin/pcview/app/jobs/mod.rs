//! Work on other threads, so that the window never waits.

mod pace;

use std::{
    sync::{Arc, Mutex, Weak, mpsc},
    time::{Duration, Instant},
};

use anyhow::Result;
use pcconv::{ErrorKind, Monitor};

use self::pace::Pace;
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
    pub fn sender(&self) -> mpsc::Sender<T> {
        self.sender.clone()
    }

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
    pace: Arc<Mutex<Option<Pace>>>,
    /// Tickets watch it.
    monitor: Arc<Monitor>,
    events: mpsc::Receiver<Event>,
}

/// Follows one job.
pub struct Ticket(Weak<Monitor>);

impl Ticket {
    /// Once this is false, any result is in the inbox.
    pub fn is_running(&self) -> bool {
        self.0.strong_count() > 0
    }

    pub fn cancel(&self) {
        self.0.upgrade().inspect(|monitor| monitor.cancel());
    }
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

    /// Threads of their own wake the window through it.
    pub fn context(&self) -> &egui::Context {
        &self.context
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
    ) -> Ticket {
        let (sender, events) = mpsc::channel();
        let pace = Arc::new(Mutex::new(None));
        let latest = pace.clone();
        let warnings = sender.clone();
        let monitor = monitor_with(move |warning| _ = warnings.send(Event::Warning(warning)))
            .on_progress(move |progress| {
                if let Ok(mut pace) = latest.try_lock() {
                    *pace = Some(Pace::after(*pace, progress, Instant::now()));
                }
            });
        let job = Job {
            label,
            monitor: Arc::new(monitor.clone()),
            pace,
            events,
        };
        let ticket = Ticket(Arc::downgrade(&job.monitor));
        self.running.push(job);
        let results = inbox.sender();
        let context = self.context.clone();
        std::thread::spawn(move || {
            // The result goes first, so that it is there by the time the job counts as ended.
            let outcome = work(monitor).map(|result| _ = results.send(result));
            let _ = sender.send(Event::Ended(outcome));
            context.request_repaint();
        });
        ticket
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
                    ui.add(job.progress_bar().desired_width(230.0));
                    if ui.button("Cancel").clicked() {
                        job.monitor.cancel();
                    }
                });
            });
            self.context.request_repaint_after(Duration::from_secs(1));
        }
    }
}

impl Job {
    fn progress_bar(&self) -> egui::ProgressBar {
        let Some(pace) = self.pace.lock().ok().and_then(|latest| *latest) else {
            return egui::ProgressBar::new(0.0);
        };
        egui::ProgressBar::new(pace.share() as f32).text(pace.text())
    }
}

/// Lets this thread, and those that it starts, make way for the window's. Only Linux has such a
/// setting for a single thread.
pub fn work_in_background() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(10);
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
