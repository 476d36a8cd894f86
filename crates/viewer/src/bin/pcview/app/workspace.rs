//! What tools and panels act on: the scene, and the services around it.

use std::path::PathBuf;

use pcconv::Selection;

use super::{
    jobs::Jobs,
    scene::Scene,
    ui::{
        dialog::{Access, Answer, Dialog, Prompt},
        messages::Messages,
    },
};

/// What a file is asked for.
pub enum Purpose {
    Open,
    SaveViews,
    Screenshot,
    Export(Box<Export>),
}

pub struct Export {
    pub title: &'static str,
    pub suggested_name: &'static str,
    pub selection: Selection,
}

impl Purpose {
    fn prompt(&self) -> Prompt {
        match self {
            Self::Open => Prompt {
                access: Access::Read,
                title: "Open",
                button: "Open",
                hint: "A scan, a dataset, a folder of scans, saved views, or an http(s) address",
                suggested_name: "",
            },
            Self::SaveViews => Prompt {
                access: Access::Write,
                title: "Save views and measurements",
                button: "Save",
                hint: "A JSON file, which Open brings back",
                suggested_name: "views.json",
            },
            Self::Screenshot => Prompt {
                access: Access::Write,
                title: "Save a screenshot",
                button: "Save",
                hint: "A PNG file of the points",
                suggested_name: "screenshot.png",
            },
            Self::Export(export) => Prompt {
                access: Access::Write,
                title: export.title,
                button: "Export",
                hint: "The extension sets the format: .las, .laz, .copc.laz, .ply or .csv",
                suggested_name: export.suggested_name,
            },
        }
    }
}

struct Question {
    purpose: Purpose,
    dialog: Dialog,
}

pub struct ChosenFile {
    pub purpose: Purpose,
    pub path: PathBuf,
}

pub struct Workspace {
    pub scene: Scene,
    pub jobs: Jobs,
    pub messages: Messages,
    question: Option<Question>,
    /// Where the next dialog starts.
    folder: PathBuf,
}

impl Workspace {
    pub fn new(scene: Scene, context: &egui::Context) -> Self {
        Self {
            scene,
            jobs: Jobs::new(context),
            messages: Messages::default(),
            question: None,
            folder: std::env::current_dir().unwrap_or_default(),
        }
    }

    /// Opens the file dialog, unless there is nothing to write.
    pub fn ask(&mut self, purpose: Purpose) {
        let prompt = purpose.prompt();
        if prompt.access == Access::Read || !self.scene.is_empty() {
            self.question = Some(Question {
                purpose,
                dialog: Dialog::new(prompt, &self.folder),
            });
        }
    }

    pub fn ask_to_export(&mut self, export: Export) {
        self.ask(Purpose::Export(Box::new(export)));
    }

    pub fn is_asking(&self) -> bool {
        self.question.is_some()
    }

    pub fn show_dialog(&mut self, context: &egui::Context) -> Option<ChosenFile> {
        let answer = self.question.as_mut()?.dialog.show(context);
        let question = self
            .question
            .take_if(|_| !matches!(answer, Answer::Pending))?;
        let Answer::Chosen(path) = answer else {
            return None;
        };
        self.folder = question.dialog.folder;
        Some(ChosenFile {
            purpose: question.purpose,
            path,
        })
    }
}
