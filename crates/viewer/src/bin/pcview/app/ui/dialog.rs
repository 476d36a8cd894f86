//! The built-in file dialog, for systems that have none and for typing an address.

use std::path::{Path, PathBuf};

use egui::{Key, RichText, Ui};
use pc_format::{is_potree, storage::is_url};

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    ReadFiles,
    ReadFolder,
    /// An address, or a path.
    ReadTyped,
    Write,
}

/// What a dialog asks for.
#[derive(Clone, Copy)]
pub struct Prompt {
    pub access: Access,
    pub title: &'static str,
    pub button: &'static str,
    pub hint: &'static str,
    pub suggested_name: &'static str,
}

struct Entry {
    name: String,
    /// Whether a click enters it. A dataset's folder is chosen instead.
    is_folder: bool,
}

pub struct Dialog {
    prompt: Prompt,
    folder: PathBuf,
    entries: Vec<Entry>,
    name: String,
    needs_focus: bool,
    /// A file that the user has been told exists.
    confirmed: Option<PathBuf>,
}

pub enum Answer {
    Pending,
    Cancelled,
    Chosen(Vec<PathBuf>),
}

impl Dialog {
    pub fn new(prompt: Prompt, folder: &Path) -> Self {
        let mut dialog = Self {
            prompt,
            folder: PathBuf::new(),
            entries: Vec::new(),
            name: prompt.suggested_name.into(),
            needs_focus: true,
            confirmed: None,
        };
        dialog.enter(folder);
        dialog
    }

    pub fn show(&mut self, context: &egui::Context) -> Answer {
        let mut is_accepted = false;
        let mut is_cancelled = false;
        let modal = egui::Modal::new(egui::Id::unique("files")).show(context, |ui| {
            ui.set_width(520f32.min(context.content_rect().width() - 40.0));
            ui.heading(self.prompt.title);
            self.show_folder(ui);
            ui.separator();
            is_accepted = self.show_entries(ui);
            ui.separator();
            self.show_name(ui);
            self.show_hint(ui);
            ui.horizontal(|ui| {
                is_accepted |= ui.button(self.button_text()).clicked()
                    || ui.input(|input| input.key_pressed(Key::Enter));
                is_cancelled = ui.button("Cancel").clicked();
            });
        });
        if is_cancelled || modal.should_close() {
            Answer::Cancelled
        } else if is_accepted {
            self.accept()
        } else {
            Answer::Pending
        }
    }

    fn enter(&mut self, folder: &Path) {
        self.folder = std::path::absolute(folder).unwrap_or(folder.into());
        let entries = folder
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(|entry| {
                let name = entry.file_name().into_string().ok()?;
                let path = entry.path();
                let can_be_opened =
                    path.is_dir() || pcconv::has_scan_extension(&path) || name.ends_with("json");
                let is_listed = !name.starts_with('.')
                    && (self.prompt.access == Access::Write || can_be_opened);
                is_listed.then(|| Entry {
                    name,
                    is_folder: path.is_dir() && !is_potree(&path),
                })
            });
        self.entries = entries.collect();
        self.entries
            .sort_by_key(|entry| (!entry.is_folder, entry.name.to_lowercase()));
    }

    fn path(&self) -> PathBuf {
        let typed = Path::new(self.name.trim());
        if is_url(typed) {
            typed.into()
        } else {
            self.folder.join(typed)
        }
    }

    fn is_replacing(&self) -> bool {
        self.confirmed == Some(self.path())
    }

    /// A file that exists must be accepted twice to be written.
    fn accept(&mut self) -> Answer {
        let path = self.path();
        if self.prompt.access != Access::Write || !path.exists() || self.is_replacing() {
            return Answer::Chosen(vec![path]);
        }
        self.confirmed = Some(path);
        Answer::Pending
    }

    fn show_folder(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            if let Some(parent) = self.folder.parent().map(Path::to_owned)
                && ui.button("Up").clicked()
            {
                self.enter(&parent);
            }
            ui.add(egui::Label::new(self.folder.display().to_string()).truncate());
        });
    }

    /// Returns whether a file was double-clicked.
    fn show_entries(&mut self, ui: &mut Ui) -> bool {
        let row_height = ui.spacing().interact_size.y;
        let height = (ui.ctx().content_rect().height() - 220.0).clamp(40.0, 280.0);
        let mut entered = None;
        let mut is_double_clicked = false;
        let area = egui::ScrollArea::vertical()
            .min_scrolled_height(height)
            .max_height(height)
            .auto_shrink(false);
        area.show_rows(ui, row_height, self.entries.len(), |ui, rows| {
            for Entry { name, is_folder } in &self.entries[rows] {
                let slash = if *is_folder { "/" } else { "" };
                let label = ui.selectable_label(*name == self.name, format!("{name}{slash}"));
                if label.clicked() && *is_folder {
                    entered = Some(self.folder.join(name));
                } else if label.clicked() {
                    is_double_clicked = label.double_clicked();
                    self.name = name.clone();
                }
            }
        });
        if let Some(folder) = entered {
            self.enter(&folder);
        }
        is_double_clicked
    }

    fn show_name(&mut self, ui: &mut Ui) {
        use egui::text::{CCursor, CCursorRange};
        let id = egui::Id::unique("file name");
        // A window's first pass only measures it, and cannot give the focus.
        if !ui.is_sizing_pass() && ui.is_enabled() && std::mem::take(&mut self.needs_focus) {
            // With the suggestion selected, so that typing replaces it.
            let whole_name = CCursorRange::two(CCursor::new(0), CCursor::new(self.name.len()));
            let mut state = egui::text_edit::TextEditState::default();
            state.cursor.set_char_range(Some(whole_name));
            state.store(ui.ctx(), id);
            ui.ctx().memory_mut(|memory| memory.request_focus(id));
        }
        ui.add(
            egui::TextEdit::singleline(&mut self.name)
                .id(id)
                .desired_width(f32::INFINITY)
                .return_key(None),
        );
    }

    fn show_hint(&self, ui: &mut Ui) {
        ui.label(if self.is_replacing() {
            RichText::new("That file exists. Confirm again to replace it.")
                .color(ui.visuals().warn_fg_color)
        } else {
            RichText::new(self.prompt.hint).weak()
        });
    }

    fn button_text(&self) -> &'static str {
        if self.is_replacing() {
            "Replace"
        } else if self.name.is_empty() && self.prompt.access != Access::Write {
            "Open this folder"
        } else {
            self.prompt.button
        }
    }
}
