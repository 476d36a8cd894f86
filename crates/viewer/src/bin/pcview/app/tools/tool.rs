//! What the application asks of a tool.

use std::path::Path;

use anyhow::Result;
use egui::{Color32, Ui};
use pcview::DVec3;

use crate::{
    app::{
        features::Feature,
        scene::{Scene, picking::Picked},
        ui::{pen::Pen, shortcut::Shortcut},
        workspace::Workspace,
    },
    saved::ToolStates,
};

/// A button of the toolbar. While it is chosen, clicks make a sketch for its tool.
#[derive(Clone, Copy)]
pub struct Mode {
    pub name: &'static str,
    /// Its meaning tells the user what to click.
    pub shortcut: Shortcut,
    pub clicks: Clicks,
    pub color: Color32,
}

/// What a sketch needs.
#[derive(Clone, Copy, PartialEq)]
pub enum Clicks {
    /// It is complete with the last of them.
    Exactly(usize),
    /// Two or more, until the user ends it.
    Line,
    /// Three or more, likewise.
    Ring,
}

impl Clicks {
    pub fn least(self) -> usize {
        match self {
            Self::Exactly(count) => count,
            Self::Line => 2,
            Self::Ring => 3,
        }
    }
}

/// What becomes of the chosen tool after a sketch.
#[derive(PartialEq)]
pub enum Next {
    Stay,
    PutAway,
}

/// A tool owns its state, its keys, its panels, its marks and its keys in the saved file. All
/// methods are optional.
pub trait Tool {
    fn modes(&self) -> &'static [Mode] {
        &[]
    }

    /// Takes the finished sketch of the mode at this index of [`Self::modes`].
    fn complete(&mut self, _mode: usize, _points: Vec<DVec3>, _scene: &mut Scene) -> Next {
        Next::Stay
    }

    /// What a sketch that could end now comes to.
    fn sketch_label(&self, _mode: usize, _points: &[DVec3], _scene: &Scene) -> String {
        String::new()
    }

    /// A point was clicked, whichever tool was chosen.
    fn observe_click(&mut self, _point: &Picked) {}

    /// Escape was pressed.
    fn cancel(&mut self) {}

    /// The points that the user may drag.
    fn handles(&mut self) -> Vec<&mut DVec3> {
        Vec::new()
    }

    /// A file of GeoJSON was opened.
    fn open(&mut self, _file: &Path) {}

    /// Its other keys, for the list of keys.
    fn shortcuts(&self) -> &'static [Shortcut] {
        &[]
    }

    fn handle_keys(&mut self, _context: &egui::Context, _workspace: &mut Workspace) {}

    /// Runs once a frame, to start its jobs and take in their results.
    fn update(&mut self, _workspace: &mut Workspace) {}

    /// Its sections near the top of the side panel.
    fn show_results(&mut self, _ui: &mut Ui, _workspace: &mut Workspace) {}

    /// Its sections among the side panel's settings.
    fn show_settings(&mut self, _ui: &mut Ui, _workspace: &mut Workspace) {}

    /// A panel or a window of its own.
    fn show_panel(&mut self, _ui: &mut Ui, _workspace: &mut Workspace) {}

    /// Its marks over the picture.
    fn draw(&self, _pen: &Pen, _scene: &Scene) {}

    /// What it adds to an export of measurements.
    fn features(&self, _scene: &Scene) -> Vec<Feature> {
        Vec::new()
    }

    /// Whether undo covers what it saves.
    fn holds_work(&self) -> bool {
        true
    }

    fn save(&self, _states: &mut ToolStates, _scene: &Scene) -> Result<()> {
        Ok(())
    }

    fn restore(&mut self, _states: &ToolStates, _scene: &Scene) -> Result<()> {
        Ok(())
    }
}
