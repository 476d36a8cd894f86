//! The system's own file dialog. It runs beside the window, which goes on drawing.

use std::{
    path::{Path, PathBuf},
    pin::Pin,
    sync::mpsc,
    time::{Duration, Instant},
};

use rfd::{AsyncFileDialog, FileHandle};

use super::dialog::{Access, Answer, Prompt};

/// rfd answers alike when the user cancels and when no dialog could be shown. Nobody is this quick.
const QUICKEST_CANCEL: Duration = Duration::from_millis(300);

pub enum Outcome {
    Answered(Answer),
    /// The built-in dialog must take over.
    Unavailable,
}

pub struct SystemDialog {
    title: &'static str,
    outcome: mpsc::Receiver<Outcome>,
}

type Choice = Pin<Box<dyn Future<Output = Option<Vec<FileHandle>>> + Send>>;

/// macOS wants the dialog made on the main thread, and any thread may then wait for it.
fn start(prompt: &Prompt, folder: &Path) -> Option<Choice> {
    let dialog = AsyncFileDialog::new()
        .set_title(prompt.title)
        .set_directory(folder);
    let as_list = |one: Pin<Box<dyn Future<Output = Option<FileHandle>> + Send>>| -> Choice {
        Box::pin(async { Some(vec![one.await?]) })
    };
    Some(match prompt.access {
        Access::ReadFiles => Box::pin(dialog.pick_files()),
        Access::ReadFolder => as_list(Box::pin(dialog.pick_folder())),
        Access::Write => as_list(Box::pin(
            dialog.set_file_name(prompt.suggested_name).save_file(),
        )),
        Access::ReadTyped => return None,
    })
}

impl SystemDialog {
    /// `None` if the built-in dialog is wanted.
    pub fn open(prompt: &Prompt, folder: &Path, context: &egui::Context) -> Option<Self> {
        if std::env::var_os("PCVIEW_DIALOG").is_some_and(|kind| kind == "built-in") {
            return None;
        }
        let started = Instant::now();
        let choice = start(prompt, folder)?;
        let (sender, outcome) = mpsc::channel();
        let context = context.clone();
        std::thread::spawn(move || {
            let _ = sender.send(match pollster::block_on(choice) {
                Some(files) if !files.is_empty() => {
                    Outcome::Answered(Answer::Chosen(files.iter().map(PathBuf::from).collect()))
                }
                _ if started.elapsed() < QUICKEST_CANCEL => Outcome::Unavailable,
                _ => Outcome::Answered(Answer::Cancelled),
            });
            context.request_repaint();
        });
        Some(Self {
            title: prompt.title,
            outcome,
        })
    }

    /// Meanwhile the window offers a way out, as the dialog may have opened behind it, or hang.
    pub fn show(&self, context: &egui::Context) -> Outcome {
        if let Ok(outcome) = self.outcome.try_recv() {
            context.request_repaint();
            return outcome;
        }
        let modal = egui::Modal::new(egui::Id::unique("system dialog")).show(context, |ui| {
            ui.heading(self.title);
            ui.label("Choose in the system's dialog.");
            ui.button("Use the built-in dialog").clicked()
        });
        if modal.inner {
            Outcome::Unavailable
        } else if context.input(|input| input.key_pressed(egui::Key::Escape)) {
            Outcome::Answered(Answer::Cancelled)
        } else {
            Outcome::Answered(Answer::Pending)
        }
    }
}
