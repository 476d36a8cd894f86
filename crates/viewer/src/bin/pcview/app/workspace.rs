//! What tools and panels act on: the scene, and the services around it.

use std::path::PathBuf;

use anyhow::anyhow;
use pc_format::{Strip, storage::is_url};

use super::{
    jobs::Jobs,
    preferences::Preferences,
    scene::{Scene, shown::Shown},
    ui::{
        dialog::{Access, Answer, Dialog, Prompt},
        messages::Messages,
        system_dialog::{Outcome, SystemDialog},
    },
};

/// What a file is asked for.
pub enum Purpose {
    Open(Access),
    SaveViews,
    Screenshot,
    ExportFeatures,
    ExportPoints(Box<Export>),
}

pub struct Export {
    pub shown: Shown,
    /// Only the points of this profile.
    pub strip: Option<Strip>,
}

impl Purpose {
    fn prompt(&self) -> Prompt {
        let writing = |title, hint, suggested_name| Prompt {
            access: Access::Write,
            title,
            button: "Save",
            hint,
            suggested_name,
        };
        let point_formats = "The ending sets the format: .las, .laz, .copc.laz, .ply or .csv";
        match self {
            Self::Open(access) => Prompt {
                access: *access,
                title: "Open",
                button: "Open",
                hint: "A scan, a dataset, a folder of scans, saved views, GeoJSON, or an address",
                suggested_name: "",
            },
            Self::SaveViews => writing(
                "Save views and measurements",
                "A JSON file, which Open brings back",
                "views.json",
            ),
            Self::Screenshot => writing(
                "Save a screenshot",
                "A PNG file of the points",
                "screenshot.png",
            ),
            Self::ExportFeatures => writing(
                "Export measurements as .csv, .geojson or .dxf",
                "The ending sets the format",
                "measurements.csv",
            ),
            Self::ExportPoints(export) if export.strip.is_some() => writing(
                "Export the points of the profile",
                point_formats,
                "profile.csv",
            ),
            Self::ExportPoints(_) => writing(
                "Export the points that are shown",
                point_formats,
                "clip.laz",
            ),
        }
    }
}

enum Asker {
    System(SystemDialog),
    BuiltIn(Dialog),
}

struct Question {
    purpose: Purpose,
    asker: Asker,
}

pub struct ChosenFiles {
    pub purpose: Purpose,
    /// Only opening takes more than one.
    pub paths: Vec<PathBuf>,
}

pub struct Workspace {
    pub scene: Scene,
    pub jobs: Jobs,
    pub messages: Messages,
    pub preferences: Preferences,
    /// Whether something is being dragged, so that long work on it would be wasted.
    pub is_dragging: bool,
    question: Option<Question>,
}

impl Workspace {
    pub fn new(scene: Scene, preferences: Preferences, context: &egui::Context) -> Self {
        Self {
            scene,
            jobs: Jobs::new(context),
            messages: Messages::default(),
            preferences,
            is_dragging: false,
            question: None,
        }
    }

    /// Runs `change`, and remembers for later windows what the user does to the settings in it.
    pub fn change_settings(&mut self, change: impl FnOnce(&mut Scene)) {
        let before = self.scene.settings().clone();
        change(&mut self.scene);
        self.preferences.note_change(&before, self.scene.settings());
    }

    /// Opens a file dialog, unless there is nothing to write.
    pub fn ask(&mut self, purpose: Purpose) {
        let prompt = purpose.prompt();
        if prompt.access == Access::Write && self.scene.is_empty() {
            return;
        }
        let folder = self.preferences.folder();
        let asker = match SystemDialog::open(&prompt, &folder, self.jobs.context()) {
            Some(dialog) => Asker::System(dialog),
            None => Asker::BuiltIn(Dialog::new(prompt, &folder)),
        };
        self.question = Some(Question { purpose, asker });
    }

    /// Asks where to write the points that are shown, or those of them in `strip`.
    pub fn ask_to_export(&mut self, strip: Option<Strip>) {
        match self.scene.shown() {
            Some(shown) => self.ask(Purpose::ExportPoints(Box::new(Export { shown, strip }))),
            None if self.scene.is_empty() => {}
            None => self.messages.fail(anyhow!(
                "export: only a preview is there so far. Export when the conversion has finished."
            )),
        }
    }

    pub fn is_asking(&self) -> bool {
        self.question.is_some()
    }

    pub fn show_dialog(&mut self, context: &egui::Context) -> Option<ChosenFiles> {
        let Question { purpose, asker } = self.question.as_mut()?;
        let outcome = match asker {
            Asker::System(dialog) => dialog.show(context),
            Asker::BuiltIn(dialog) => Outcome::Answered(dialog.show(context)),
        };
        match outcome {
            Outcome::Answered(Answer::Pending) => {}
            Outcome::Answered(Answer::Cancelled) => self.question = None,
            Outcome::Answered(Answer::Chosen(paths)) => {
                if let Some(path) = paths.first().filter(|path| !is_url(path)) {
                    self.preferences.note_folder_of(path);
                }
                let purpose = self.question.take()?.purpose;
                return Some(ChosenFiles { purpose, paths });
            }
            Outcome::Unavailable => {
                *asker = Asker::BuiltIn(Dialog::new(purpose.prompt(), &self.preferences.folder()));
            }
        }
        None
    }
}
