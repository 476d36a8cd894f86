//! Does what files are chosen for: opening, saving and exporting.

use std::path::{Path, PathBuf};

use anyhow::Result;
use pc_format::Shapes;

use super::{
    document::document_of,
    export::export,
    features::Sheet,
    history::{History, Work},
    jobs::Inbox,
    opening::{Opener, Request},
    rescue::Rescue,
    scene::Scene,
    tools::Tools,
    ui::text::short_name,
    workspace::{ChosenFiles, Purpose, Workspace},
};
use crate::{
    look::Look,
    saved::Document,
    source::{Source, is_views_file},
};

pub struct Files {
    pub opener: Opener,
    pub rescue: Rescue,
    export_notes: Inbox<String>,
}

fn is_geojson(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("geojson"))
        || is_views_file(path) && Shapes::open(path).is_ok()
}

/// Closes the clouds of another project. A file that names no clouds is for those that are open.
fn make_way_for(sources: &[Source], scene: &mut Scene) {
    if !sources.is_empty()
        && !sources
            .iter()
            .any(|source| scene.sources().any(|open| open.is_same_as(source)))
    {
        scene.remove_all_clouds();
    }
}

impl Files {
    pub fn new(look: Look) -> Self {
        Self {
            opener: Opener::new(look),
            rescue: Rescue::new(),
            export_notes: Inbox::default(),
        }
    }

    /// Opens clouds beside those that are open, GeoJSON over them, and a file of views. Unless clouds are
    /// named beside it, that file brings its own.
    pub fn open(
        &mut self,
        mut paths: Vec<PathBuf>,
        mut document: Option<Document>,
        workspace: &mut Workspace,
    ) {
        let overlays = paths.extract_if(.., |path| is_geojson(path)).collect();
        let views_files: Vec<_> = paths.extract_if(.., |path| is_views_file(path)).collect();
        if let Some(file) = views_files.first() {
            let Some(read) = workspace.messages.report(Document::read(file)) else {
                return;
            };
            workspace.preferences.note_recent(file);
            document = Some(read);
        }
        let look = &self.opener.look;
        let sources = match &document {
            Some(document) if paths.is_empty() => {
                let sources: Vec<_> = document
                    .clouds
                    .iter()
                    .map(|saved| look.changed(saved))
                    .collect();
                make_way_for(&sources, &mut workspace.scene);
                sources
            }
            _ => paths.iter().map(|path| look.source(path)).collect(),
        };
        let request = Request {
            sources,
            document,
            overlays,
            keeps_view: false,
        };
        self.opener.open(request, workspace);
    }

    /// Opens every cloud again, which shows changed files and edited maps.
    pub fn reload(&mut self, workspace: &mut Workspace) {
        let scene = &mut workspace.scene;
        let request = Request {
            sources: scene.sources().chain(&scene.missing).cloned().collect(),
            keeps_view: true,
            ..Request::default()
        };
        scene.remove_all_clouds();
        self.opener.open(request, workspace);
    }

    /// Takes over the work that an earlier window did not save, with its clouds.
    pub fn restore_unsaved(&mut self, workspace: &mut Workspace) {
        if let Some(document) = self.rescue.accept() {
            make_way_for(&document.clouds, &mut workspace.scene);
            let request = Request {
                sources: document.clouds.clone(),
                document: Some(document),
                ..Request::default()
            };
            self.opener.open(request, workspace);
        }
    }

    /// Does what the file dialog was opened for.
    pub fn use_files(
        &mut self,
        ChosenFiles { purpose, paths }: ChosenFiles,
        workspace: &mut Workspace,
        tools: &Tools,
    ) {
        let Some(path) = paths.first().cloned() else {
            return;
        };
        let label = Some(format!("Exporting {}", short_name(&path)));
        let note = format!("Saved {}", path.display());
        let saved = match purpose {
            Purpose::Open(_) => return self.open(paths, None, workspace),
            Purpose::ExportPoints(request) => {
                let work = move |monitor| export(&request, &path, monitor);
                workspace.jobs.start(label, &self.export_notes, work);
                return;
            }
            Purpose::ExportFeatures => {
                let sheet = sheet_of(workspace, tools);
                let work = move |monitor| sheet.write(&path, &monitor).map(|()| note);
                workspace.jobs.start(label, &self.export_notes, work);
                return;
            }
            Purpose::SaveViews => self.save(&path, workspace, tools),
            Purpose::Screenshot => workspace.scene.viewport.save_picture(&path),
        };
        if workspace.messages.report(saved).is_some() {
            workspace.messages.note(note);
        }
    }

    fn save(&mut self, path: &Path, workspace: &mut Workspace, tools: &Tools) -> Result<()> {
        document_of(&workspace.scene, tools)?.write(path)?;
        self.rescue.note_saved(Work::of(&workspace.scene, tools)?);
        workspace.preferences.note_recent(path);
        Ok(())
    }

    /// Takes in the results of its jobs.
    pub fn update(&mut self, workspace: &mut Workspace, tools: &mut Tools, history: &mut History) {
        if self.opener.update(workspace, tools) {
            // Undo must not lead back into another project.
            *history = History::default();
            self.rescue
                .note_opened(Work::of(&workspace.scene, tools).unwrap_or_default());
        }
        while let Some(note) = self.export_notes.take() {
            workspace.messages.note(note);
        }
    }
}

fn sheet_of(workspace: &mut Workspace, tools: &Tools) -> Sheet {
    let scene = &workspace.scene;
    let features = tools.features(scene);
    if features.iter().any(|feature| feature.is_pending) {
        let text = "a volume has not been measured yet, so the export has only its outline";
        workspace.messages.warn(text.into());
    }
    Sheet {
        features,
        unit: scene.units().symbol,
        placement: scene.placement().clone(),
    }
}
