//! What the application asks of a tool.

use anyhow::Result;
use egui::Ui;
use pcview::DVec3;

use crate::{
    app::{
        scene::{Scene, picking::Picked},
        ui::{pen::Pen, shortcut::Shortcut},
        workspace::Workspace,
    },
    saved::ToolStates,
};

/// A button of the toolbar. While it is chosen, clicks go to its tool.
#[derive(Clone, Copy)]
pub struct Mode {
    pub name: &'static str,
    /// Its meaning tells the user what to click.
    pub shortcut: Shortcut,
}

/// What becomes of the chosen tool after a click.
#[derive(PartialEq)]
pub enum Next {
    Stay,
    PutAway,
}

/// A tool owns its state, its keys, its panels, its marks and its keys in the saved file. All
/// methods but `modes` are optional.
pub trait Tool {
    fn modes(&self) -> &'static [Mode];

    /// The mode at this index of [`Self::modes`] has been chosen.
    fn begin(&mut self, _mode: usize) {}

    /// A point was clicked while this tool was chosen.
    fn click(&mut self, _point: &Picked, _workspace: &mut Workspace) -> Next {
        Next::Stay
    }

    /// A point was clicked, whichever tool was chosen.
    fn observe_click(&mut self, _point: &Picked) {}

    /// Enter, a right click or another choice of tool ends the work in progress.
    fn finish(&mut self) {}

    /// Escape drops the work in progress. Every tool is told.
    fn cancel(&mut self) {}

    /// Backspace. The chosen tool is asked first. Returns whether anything was taken back.
    fn undo(&mut self) -> bool {
        false
    }

    /// Its other keys, for the list of keys.
    fn shortcuts(&self) -> &'static [Shortcut] {
        &[]
    }

    fn handle_keys(&mut self, _context: &egui::Context, _workspace: &mut Workspace) {}

    /// Runs once a frame, to take in the results of its jobs.
    fn update(&mut self, _workspace: &mut Workspace) {}

    /// Its sections near the top of the side panel.
    fn show_results(&mut self, _ui: &mut Ui, _workspace: &mut Workspace) {}

    /// Its sections among the side panel's settings.
    fn show_settings(&mut self, _ui: &mut Ui, _workspace: &mut Workspace) {}

    /// A panel of its own, which takes room from the picture.
    fn show_panel(&mut self, _ui: &mut Ui, _workspace: &mut Workspace) {}

    /// Its marks over the picture.
    fn draw(&self, _pen: &Pen, _scene: &Scene) {}

    fn save(&self, _states: &mut ToolStates) -> Result<()> {
        Ok(())
    }

    fn restore(&mut self, _states: &ToolStates, _workspace: &mut Workspace) -> Result<()> {
        Ok(())
    }
}

/// The points that a tool has been given so far.
#[derive(Default)]
pub struct Clicks {
    points: Vec<DVec3>,
}

impl Clicks {
    pub fn add(&mut self, point: &Picked) {
        // The second click of a double click finds the same point.
        if self.points.last() != Some(&point.position) {
            self.points.push(point.position);
        }
    }

    pub fn points(&self) -> &[DVec3] {
        &self.points
    }

    pub fn undo(&mut self) -> bool {
        self.points.pop().is_some()
    }

    pub fn clear(&mut self) {
        self.points.clear();
    }
}
