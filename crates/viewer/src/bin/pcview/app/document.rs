//! From the window's state to a file of saved views, and back.

use anyhow::Result;
use pc_format::storage::{is_url, public_name};
use pcview::Camera;

use super::{scene::Scene, tools::Tools, workspace::Workspace};
use crate::{saved::Document, source::Source};

pub fn document_of(scene: &Scene, tools: &Tools) -> Result<Document> {
    let shareable = |source: &Source| {
        let mut source = source.clone().absolute();
        // An address's token is a secret, and the file may be passed on.
        if is_url(&source.location) {
            source.location = public_name(&source.location);
        }
        source
    };
    let mut document = Document::default();
    document.clouds = scene
        .sources()
        .chain(&scene.missing)
        .map(shareable)
        .collect();
    document.views.push(scene.current_view("current".into()));
    document.views.extend_from_slice(&scene.views);
    document.path = scene.path.clone();
    for tool in tools.iter() {
        tool.save(&mut document.tools, scene)?;
    }
    Ok(document)
}

/// Takes over what `document` holds, and returns its camera.
pub fn restore(document: Document, workspace: &mut Workspace, tools: &mut Tools) -> Option<Camera> {
    let mut views = document.views.into_iter();
    let on_screen = views.next();
    if let Some(view) = &on_screen {
        workspace.scene.show_view(view);
    }
    workspace.scene.views = views.collect();
    workspace.scene.path = document.path;
    for tool in tools.iter_mut() {
        let restored = tool.restore(&document.tools, &workspace.scene);
        workspace.messages.report(restored);
    }
    on_screen.map(|view| view.camera.into())
}
