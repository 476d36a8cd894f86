//! Opening clouds and saved views, saving, and exporting.

use std::path::PathBuf;

use anyhow::Result;
use pc_format::storage::is_url;
use pcview::{Camera, Cloud};

use super::{
    export::export,
    jobs::Inbox,
    scene::Scene,
    tools::Tools,
    ui::text::short_name,
    workspace::{ChosenFile, Purpose, Workspace},
};
use crate::{
    checks::check_settings,
    look::Look,
    saved::Document,
    source::{Source, crs_warnings, is_views_file},
};

/// What a job has opened.
struct Loaded {
    attempts: Vec<Attempt>,
    document: Option<Document>,
}

struct Attempt {
    source: Source,
    cloud: Result<Cloud>,
}

pub struct Files {
    /// The command line's flags.
    look: Look,
    loaded: Inbox<Loaded>,
    export_notes: Inbox<String>,
}

impl Files {
    pub fn new(look: Look) -> Self {
        Self {
            look,
            loaded: Inbox::default(),
            export_notes: Inbox::default(),
        }
    }

    /// Opens clouds beside those that are open, or a file of views.
    pub fn open(&self, mut paths: Vec<PathBuf>, workspace: &mut Workspace) {
        let views_files: Vec<_> = paths.extract_if(.., |path| is_views_file(path)).collect();
        match views_files
            .first()
            .map(|file| Document::read(file))
            .transpose()
        {
            Ok(document) => self.load(&paths, document, workspace),
            Err(error) => workspace.messages.fail(error),
        }
    }

    /// Opens `paths`, or else the clouds of `document`, and then shows what that holds.
    pub fn load(&self, paths: &[PathBuf], document: Option<Document>, workspace: &mut Workspace) {
        let sources: Vec<_> = match &document {
            Some(document) if paths.is_empty() && workspace.scene.is_empty() => document
                .clouds
                .iter()
                .map(|saved| self.look.changed(saved))
                .collect(),
            _ => paths.iter().map(|path| self.look.source(path)).collect(),
        };
        let more = if sources.len() > 1 { " and more" } else { "" };
        let label = sources
            .first()
            .map(|first| format!("Opening {}{more}", short_name(&first.location)));
        workspace.jobs.start(label, &self.loaded, move |monitor| {
            let attempt = |source: Source| Attempt {
                cloud: source.open(monitor.clone()),
                source,
            };
            let attempts = sources.into_iter().map(attempt).collect();
            monitor.check()?;
            Ok(Loaded { attempts, document })
        });
    }

    /// Opens every cloud again, which shows changed files and edited maps.
    pub fn reload(&mut self, workspace: &mut Workspace, tools: &Tools) {
        let document = document_of(&workspace.scene, tools);
        let Some(mut document) = workspace.messages.report(document) else {
            return;
        };
        document.clouds = workspace.scene.sources().into();
        for index in (0..document.clouds.len()).rev() {
            workspace.scene.remove_cloud(index);
        }
        self.look = self.look.without_view();
        self.load(&[], Some(document), workspace);
    }

    /// Does what the file dialog was opened for.
    pub fn use_file(
        &self,
        ChosenFile { purpose, path }: ChosenFile,
        workspace: &mut Workspace,
        tools: &Tools,
    ) {
        let saved = match purpose {
            Purpose::Open => return self.open(vec![path], workspace),
            Purpose::Export(request) => {
                let datasets = workspace.scene.datasets();
                let label = Some(format!("Exporting {}", short_name(&path)));
                let work = move |monitor| export(&datasets, &path, &request.selection, monitor);
                return workspace.jobs.start(label, &self.export_notes, work);
            }
            Purpose::SaveViews => {
                document_of(&workspace.scene, tools).and_then(|document| document.write(&path))
            }
            Purpose::Screenshot => workspace.scene.viewport.save_picture(&path),
        };
        match saved {
            Ok(()) => workspace.messages.note(format!("Saved {}", path.display())),
            Err(error) => workspace.messages.fail(error),
        }
    }

    /// Takes in the results of its jobs.
    pub fn update(&self, workspace: &mut Workspace, tools: &mut Tools) {
        while let Some(loaded) = self.loaded.take() {
            self.show(loaded, workspace, tools);
        }
        while let Some(note) = self.export_notes.take() {
            workspace.messages.note(note);
        }
    }

    fn show(&self, loaded: Loaded, workspace: &mut Workspace, tools: &mut Tools) {
        let clouds_before = workspace.scene.clouds().len();
        for Attempt { source, cloud } in loaded.attempts {
            if let Some(cloud) = workspace.messages.report(cloud) {
                add_cloud(source, cloud, workspace);
            }
        }
        let saved_camera = loaded
            .document
            .and_then(|document| restore(document, workspace, tools));
        if clouds_before == 0 {
            self.apply_flags(saved_camera, workspace);
        } else if workspace.scene.clouds().len() > clouds_before && saved_camera.is_none() {
            workspace.scene.fit(None);
        }
    }

    /// The command line has the last word on the first view.
    fn apply_flags(&self, saved_camera: Option<Camera>, workspace: &mut Workspace) {
        let Workspace {
            scene, messages, ..
        } = workspace;
        self.look.apply(scene.settings_mut());
        scene.viewport.camera =
            self.look
                .camera(saved_camera, scene.clouds(), scene.viewport.size());
        let warnings = messages.report(check_settings(scene.settings(), scene.clouds()));
        for warning in warnings.unwrap_or_default() {
            messages.warn(warning.text);
        }
    }
}

fn add_cloud(mut source: Source, cloud: Cloud, workspace: &mut Workspace) {
    if !is_url(&source.location) {
        source.location = std::path::absolute(&source.location).unwrap_or(source.location);
    }
    if workspace.scene.sources().contains(&source) {
        return;
    }
    for warning in crs_warnings(&cloud, workspace.scene.clouds()) {
        workspace.messages.warn(warning.text);
    }
    workspace.scene.add_cloud(source, cloud);
}

fn document_of(scene: &Scene, tools: &Tools) -> Result<Document> {
    let mut document = Document::default();
    for (source, cloud) in scene.sources().iter().zip(scene.clouds()) {
        // A dataset's name leaves out the address's token: that is a secret, and the file may be
        // passed on.
        let location = if is_url(&source.location) {
            cloud.dataset().name().into()
        } else {
            source.location.display().to_string()
        };
        document.clouds.push(Source {
            location: location.into(),
            raw: source.raw.clone(),
        });
    }
    document.views.push(scene.current_view("current".into()));
    document.views.extend_from_slice(&scene.views);
    document.path = scene.path.clone();
    for tool in tools.iter() {
        tool.save(&mut document.tools)?;
    }
    Ok(document)
}

/// Takes over what `document` holds, and returns its camera.
fn restore(document: Document, workspace: &mut Workspace, tools: &mut Tools) -> Option<Camera> {
    let mut views = document.views.into_iter();
    let on_screen = views.next();
    if let Some(view) = &on_screen {
        workspace.scene.show_view(view);
    }
    workspace.scene.views = views.collect();
    workspace.scene.path = document.path;
    for tool in tools.iter_mut() {
        let restored = tool.restore(&document.tools, workspace);
        workspace.messages.report(restored);
    }
    on_screen.map(|view| view.camera.into())
}
