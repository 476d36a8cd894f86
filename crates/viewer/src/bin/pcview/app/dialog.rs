//! The file dialog. It is our own because a dataset is a folder, a scan a file and a server an address,
//! and no system dialog offers all three.

use std::path::{Path, PathBuf};

use egui::{Key, RichText};
use pc_format::internal::{is_potree, is_url};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Purpose {
    Open,
    Save,
    Screenshot,
    ExportClip,
    ExportProfile,
}

impl Purpose {
    /// The title, the button, a hint, and the name to suggest.
    fn words(self) -> [&'static str; 4] {
        const FORMATS: &str = "The ending gives the format: .las, .laz, .copc.laz, .ply or .csv";
        match self {
            Self::Open => [
                "Open",
                "Open",
                "A scan, a dataset, a folder of scans, saved views, or an http(s) address",
                "",
            ],
            Self::Save => [
                "Save views and measurements",
                "Save",
                "A JSON file, which Open brings back",
                "views.json",
            ],
            Self::Screenshot => [
                "Save a screenshot",
                "Save",
                "A PNG file of the points",
                "screenshot.png",
            ],
            Self::ExportClip => [
                "Export the points in the clip box",
                "Export",
                FORMATS,
                "clip.laz",
            ],
            Self::ExportProfile => [
                "Export the points of the profile",
                "Export",
                FORMATS,
                "profile.csv",
            ],
        }
    }
}

pub struct Dialog {
    pub purpose: Purpose,
    pub folder: PathBuf,
    /// Each with whether it is a folder to enter.
    entries: Vec<(String, bool)>,
    name: String,
    is_new: bool,
    /// A file that the user has been told exists.
    confirmed: Option<PathBuf>,
}

pub enum Answer {
    Pending,
    Cancelled,
    Chosen(PathBuf),
}

impl Dialog {
    pub fn new(purpose: Purpose, folder: PathBuf) -> Self {
        let mut dialog = Self {
            purpose,
            folder: PathBuf::new(),
            entries: Vec::new(),
            name: purpose.words()[3].into(),
            is_new: true,
            confirmed: None,
        };
        dialog.enter(&folder);
        dialog
    }

    fn enter(&mut self, folder: &Path) {
        self.folder = std::path::absolute(folder).unwrap_or(folder.into());
        let entries = folder
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(|entry| {
                let (name, path) = (
                    entry
                        .file_name()
                        .into_string()
                        .ok()
                        .filter(|name| !name.starts_with('.'))?,
                    entry.path(),
                );
                let is_wanted = self.purpose != Purpose::Open
                    || path.is_dir()
                    || pcconv::has_scan_extension(&path)
                    || name.ends_with(".json");
                is_wanted.then(|| (name, path.is_dir() && !is_potree(&path)))
            });
        self.entries = entries.collect();
        self.entries
            .sort_by_key(|(name, is_folder)| (!is_folder, name.to_lowercase()));
    }

    pub fn show(&mut self, context: &egui::Context) -> Answer {
        let ([title, verb, hint, _], mut entered, mut accepted, mut cancelled) =
            (self.purpose.words(), None, false, false);
        let modal = egui::Modal::new(egui::Id::unique("files")).show(context, |ui| {
            ui.set_width(520f32.min(context.content_rect().width() - 40.0));
            ui.heading(title);
            ui.horizontal(|ui| {
                entered = self
                    .folder
                    .parent()
                    .filter(|_| ui.button("Up").clicked())
                    .map(Path::to_owned);
                ui.add(egui::Label::new(self.folder.display().to_string()).truncate());
            });
            ui.separator();
            let (row, height) = (
                ui.spacing().interact_size.y,
                (context.content_rect().height() - 220.0).clamp(40.0, 280.0),
            );
            egui::ScrollArea::vertical()
                .min_scrolled_height(height)
                .max_height(height)
                .auto_shrink(false)
                .show_rows(ui, row, self.entries.len(), |ui, rows| {
                    for (name, is_folder) in &self.entries[rows] {
                        let entry = ui.selectable_label(
                            *name == self.name,
                            format!("{name}{}", if *is_folder { "/" } else { "" }),
                        );
                        if entry.clicked() && *is_folder {
                            entered = Some(self.folder.join(name));
                        } else if entry.clicked() {
                            (accepted, self.name) = (entry.double_clicked(), name.clone());
                        }
                    }
                });
            ui.separator();
            let id = egui::Id::unique("file name");
            // A window's first pass only measures it, and cannot give the focus.
            if !ui.is_sizing_pass() && ui.is_enabled() && std::mem::take(&mut self.is_new) {
                // With the suggestion selected, so that typing replaces it.
                let mut state = egui::text_edit::TextEditState::default();
                state
                    .cursor
                    .set_char_range(Some(egui::text::CCursorRange::two(
                        egui::text::CCursor::new(0),
                        egui::text::CCursor::new(self.name.len()),
                    )));
                state.store(context, id);
                context.memory_mut(|memory| memory.request_focus(id));
            }
            ui.add(
                egui::TextEdit::singleline(&mut self.name)
                    .id(id)
                    .desired_width(f32::INFINITY)
                    .return_key(None),
            );
            let replaces = self.confirmed == Some(self.folder.join(self.name.trim()));
            ui.label(if replaces {
                RichText::new("That file exists. Confirm again to replace it.")
                    .color(ui.visuals().warn_fg_color)
            } else {
                RichText::new(hint).weak()
            });
            ui.horizontal(|ui| {
                let verb = if replaces {
                    "Replace"
                } else if self.name.is_empty() && self.purpose == Purpose::Open {
                    "Open this folder"
                } else {
                    verb
                };
                accepted |=
                    ui.button(verb).clicked() || ui.input(|input| input.key_pressed(Key::Enter));
                cancelled = ui.button("Cancel").clicked();
            });
        });
        entered.inspect(|folder| self.enter(folder));
        let typed = Path::new(self.name.trim());
        let path = if is_url(typed) {
            typed.into()
        } else {
            self.folder.join(typed)
        };
        match accepted {
            _ if cancelled || modal.should_close() => Answer::Cancelled,
            true if self.purpose == Purpose::Open
                || !path.exists()
                || self.confirmed.replace(path.clone()).as_ref() == Some(&path) =>
            {
                Answer::Chosen(path)
            }
            _ => Answer::Pending,
        }
    }
}
