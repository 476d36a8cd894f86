//! Opening, saving and exporting.

use std::path::{Path, PathBuf};

use anyhow::Result;
use pc_format::internal::is_url;
use pcconv::{Corridor, Selection};
use pcview::Cloud;

use super::{
    App,
    dialog::{Answer, Dialog, Purpose},
};
use crate::{
    measurement::Measurement,
    saved::{Document, SavedProfile, SavedView},
    source::{Source, crs_clash, is_file_of_views},
};

pub fn short_name(path: &Path) -> String {
    let text = path.to_string_lossy();
    let mut parts = text
        .split('?')
        .next()
        .unwrap_or_default()
        .rsplit(['/', '\\'])
        .filter(|part| !["", ".", "metadata.json", "cloud.js"].contains(part));
    parts.next().unwrap_or(&text).into()
}

impl App {
    /// Opens clouds beside those that are open, or a file of views.
    pub fn open(&mut self, paths: Vec<PathBuf>) {
        let (files, clouds): (Vec<_>, Vec<_>) =
            paths.into_iter().partition(|path| is_file_of_views(path));
        match files.first().map(|file| Document::read(file)).transpose() {
            Ok(document) => self.load(&clouds, document),
            Err(error) => self.messages.fail(error),
        }
    }

    /// Opens `paths`, or else the clouds of `document`, and then shows what that holds.
    pub fn load(&mut self, paths: &[PathBuf], document: Option<Document>) {
        let mut sources: Vec<_> = paths.iter().map(|path| self.look.source(path)).collect();
        if sources.is_empty() && self.opened.is_empty() {
            sources.extend(
                document
                    .iter()
                    .flat_map(|document| &document.clouds)
                    .map(|saved| self.look.changed(saved)),
            );
        }
        let label = sources.first().map(|first| {
            format!(
                "Opening {}{}",
                short_name(&first.location),
                if sources.len() > 1 { " and more" } else { "" }
            )
        });
        self.start_job(label.unwrap_or_default(), move |monitor| {
            let opened: Vec<_> = sources
                .into_iter()
                .map(|source| (source.open(monitor.clone()), source))
                .collect();
            monitor.check()?;
            Ok(Box::new(move |app: &mut App| {
                let (was_empty, before) = (app.opened.is_empty(), app.opened.len());
                for (cloud, source) in opened {
                    cloud
                        .map(|cloud| app.add_cloud(source, cloud))
                        .unwrap_or_else(|error| app.messages.fail(error));
                }
                let saved = document.and_then(|document| app.restore(document));
                if was_empty {
                    // The command line has the last word on the first view.
                    app.look.apply(&mut app.viewport.renderer.settings);
                    app.viewport.camera =
                        app.look
                            .camera(saved, app.viewport.renderer.clouds(), app.viewport.size());
                    crate::args::check_settings(
                        &app.viewport.renderer.settings,
                        app.viewport.renderer.clouds(),
                    )
                    .map(|warnings| {
                        warnings
                            .into_iter()
                            .for_each(|warning| app.messages.warn(warning))
                    })
                    .unwrap_or_else(|error| app.messages.fail(error));
                } else if app.opened.len() > before && saved.is_none() {
                    app.frame(None);
                }
            }))
        });
    }

    fn add_cloud(&mut self, mut source: Source, cloud: Cloud) {
        if !is_url(&source.location) {
            source.location = std::path::absolute(&source.location).unwrap_or(source.location);
        }
        if self.opened.contains(&source) {
            return;
        }
        crs_clash(&cloud, self.viewport.renderer.clouds())
            .into_iter()
            .for_each(|warning| self.messages.warn(warning));
        self.viewport.renderer.add_cloud(cloud);
        self.opened.push(source);
        self.note_clouds();
    }

    pub fn close_cloud(&mut self, index: usize) {
        self.viewport.renderer.remove_cloud(index);
        self.opened.remove(index);
        self.note_clouds();
    }

    /// Works out what follows from the clouds that are open.
    fn note_clouds(&mut self) {
        let clouds = self.viewport.renderer.clouds();
        self.unit = clouds
            .iter()
            .map(|cloud| pcconv::internal::unit_of(&cloud.dataset().metadata().projection))
            .find(|unit| !unit.is_empty())
            .unwrap_or_default();
        self.classes = clouds.iter().flat_map(Cloud::classes).collect();
    }

    /// Opens every cloud anew, which shows changed files and edited maps.
    pub fn reload(&mut self) {
        let mut document = self.document();
        document.clouds.clone_from(&self.opened);
        (0..self.opened.len())
            .rev()
            .for_each(|index| self.close_cloud(index));
        self.look = self.look.without_view();
        self.load(&[], Some(document));
    }

    pub fn current_view(&self, name: String) -> SavedView {
        SavedView {
            name,
            camera: self.viewport.camera.into(),
            settings: self.viewport.renderer.settings.clone(),
        }
    }

    pub fn show_view(&mut self, view: &SavedView) {
        (self.viewport.camera, self.viewport.renderer.settings) =
            (view.camera.into(), view.settings.clone());
    }

    fn document(&self) -> Document {
        let mut document = Document::default();
        // A token is a secret, and the file may be passed on.
        document.clouds = self
            .opened
            .iter()
            .zip(self.datasets())
            .map(|(source, dataset)| {
                let location = if is_url(&source.location) {
                    dataset.name().into()
                } else {
                    source.location.display().to_string()
                };
                Source {
                    location: location.into(),
                    raw: source.raw.clone(),
                }
            })
            .collect();
        document.views = [self.current_view("current".into())]
            .into_iter()
            .chain(self.views.iter().cloned())
            .collect();
        document.measurements = self
            .measurements
            .iter()
            .cloned()
            .chain(self.unfinished().filter(Measurement::is_complete))
            .collect();
        document.profile = self.profile.as_ref().map(|profile| profile.corridor).map(
            |Corridor {
                 from, to, width, ..
             }| SavedProfile { from, to, width },
        );
        (document.picked, document.path) = (self.picked.clone(), self.path.clone());
        document
    }

    /// Takes over what `document` holds, and returns its camera.
    fn restore(&mut self, document: Document) -> Option<pcview::Camera> {
        self.measurements = document
            .measurements
            .into_iter()
            .map(|saved| Measurement::new(saved.kind, saved.points))
            .collect();
        (self.picked, self.path, self.profile) = (document.picked, document.path, None);
        self.views = document.views.iter().skip(1).cloned().collect();
        let first = document.views.first().inspect(|view| self.show_view(view));
        document
            .profile
            .inspect(|&SavedProfile { from, to, width }| {
                self.set_profile(Corridor::new(from, to, width))
            });
        first.map(|view| view.camera.into())
    }

    pub fn ask(&mut self, purpose: Purpose) {
        if purpose == Purpose::Open || !self.opened.is_empty() {
            self.dialog = Some(Dialog::new(purpose, self.folder.clone()));
        }
    }

    pub fn show_dialog(&mut self, context: &egui::Context) {
        let Some(mut dialog) = self.dialog.take() else {
            return;
        };
        match dialog.show(context) {
            Answer::Pending => self.dialog = Some(dialog),
            Answer::Cancelled => {}
            Answer::Chosen(path) => {
                self.folder = dialog.folder;
                self.carry_out(dialog.purpose, path)
                    .unwrap_or_else(|error| self.messages.fail(error));
            }
        }
    }

    fn carry_out(&mut self, purpose: Purpose, path: PathBuf) -> Result<()> {
        let mut clip = Selection::default();
        clip.bounds = self.viewport.renderer.settings.clip;
        match purpose {
            Purpose::Open => self.open(vec![path.clone()]),
            Purpose::ExportClip => self.export(path.clone(), clip),
            Purpose::ExportProfile => self.export(path.clone(), self.profile_selection()),
            Purpose::Save => self.document().write(&path)?,
            Purpose::Screenshot => self.viewport.save_picture(&path)?,
        }
        if matches!(purpose, Purpose::Save | Purpose::Screenshot) {
            self.messages.note(format!("Saved {}", path.display()));
        }
        Ok(())
    }

    /// Writes one file for each cloud that has selected points.
    fn export(&mut self, path: PathBuf, selection: Selection) {
        let datasets = self.datasets();
        self.start_job(format!("Exporting {}", short_name(&path)), move |monitor| {
            let (mut options, mut notes) = (pcconv::Options::default(), Vec::new());
            // The dialog has asked about this name, but not about numbered ones.
            (options.monitor, options.overwrite) = (monitor, datasets.len() == 1);
            for (dataset, number) in datasets.iter().zip(1..) {
                let path = if datasets.len() == 1 {
                    path.clone()
                } else {
                    path.with_file_name(short_name(&path).replacen('.', &format!("-{number}."), 1))
                };
                match pcconv::export(dataset, &path, &selection, &options) {
                    Err(error)
                        if error.kind() == pcconv::ErrorKind::Empty && datasets.len() > 1 => {}
                    file => notes.push(format!(
                        "{} points to {}",
                        super::overlay::grouped(file?.points),
                        path.display()
                    )),
                }
            }
            Ok(Box::new(move |app: &mut App| {
                app.messages.note(format!(
                    "Exported {}",
                    if notes.is_empty() {
                        "no points".into()
                    } else {
                        notes.join(", and ")
                    }
                ))
            }))
        });
    }
}
