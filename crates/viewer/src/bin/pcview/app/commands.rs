//! What the toolbar's buttons and the keys can ask for. The tools have keys of their own.

use egui::Key;
use pcview::DVec3;

use super::ui::shortcut::Shortcut;

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Open,
    SaveViews,
    Screenshot,
    Fit,
    LookFrom(DVec3),
    SwitchProjection,
    SwitchEyeDome,
    SwitchStatistics,
    SwitchPanels,
    SwitchHelp,
    FinishTool,
    Undo,
    CancelTool,
    Reload,
    RestartGraphics,
    Quit,
}

pub struct Command {
    pub action: Action,
    pub shortcut: Shortcut,
    /// The text of its button, if the toolbar has one.
    pub button: Option<&'static str>,
}

pub const COMMANDS: &[Command] = &[
    Command {
        action: Action::Open,
        shortcut: Shortcut::ctrl(Key::O, "Open a scan, a dataset or saved views"),
        button: Some("Open"),
    },
    Command {
        action: Action::SaveViews,
        shortcut: Shortcut::ctrl(Key::S, "Save views and measurements"),
        button: Some("Save"),
    },
    Command {
        action: Action::Screenshot,
        shortcut: Shortcut::plain(Key::P, "Save a screenshot"),
        button: Some("Screenshot"),
    },
    Command {
        action: Action::Fit,
        shortcut: Shortcut::plain(Key::F, "Frame the points"),
        button: Some("Fit"),
    },
    Command {
        action: Action::LookFrom(DVec3::Z),
        shortcut: Shortcut::plain(Key::T, "Look from above"),
        button: Some("Top"),
    },
    Command {
        action: Action::LookFrom(DVec3::NEG_Y),
        shortcut: Shortcut::plain(Key::G, "Look from the south"),
        button: Some("Front"),
    },
    Command {
        action: Action::LookFrom(DVec3::X),
        shortcut: Shortcut::plain(Key::B, "Look from the east"),
        button: Some("Side"),
    },
    Command {
        action: Action::SwitchProjection,
        shortcut: Shortcut::plain(Key::O, "Perspective or orthographic"),
        button: None,
    },
    Command {
        action: Action::SwitchEyeDome,
        shortcut: Shortcut::plain(Key::L, "Eye-dome lighting"),
        button: None,
    },
    Command {
        action: Action::SwitchStatistics,
        shortcut: Shortcut::plain(Key::I, "Statistics"),
        button: None,
    },
    Command {
        action: Action::SwitchPanels,
        shortcut: Shortcut::plain(Key::H, "Hide or show the panels"),
        button: None,
    },
    Command {
        action: Action::FinishTool,
        shortcut: Shortcut::plain(Key::Enter, "End the measurement"),
        button: None,
    },
    Command {
        action: Action::Undo,
        shortcut: Shortcut::plain(Key::Backspace, "Take back the last point or measurement"),
        button: None,
    },
    Command {
        action: Action::CancelTool,
        shortcut: Shortcut::plain(Key::Escape, "Put the tool away"),
        button: None,
    },
    Command {
        action: Action::Reload,
        shortcut: Shortcut::plain(Key::F5, "Open the clouds again"),
        button: None,
    },
    Command {
        action: Action::RestartGraphics,
        shortcut: Shortcut::plain(Key::F9, "Restart the graphics, if the picture is wrong"),
        button: None,
    },
    Command {
        action: Action::SwitchHelp,
        shortcut: Shortcut::plain(Key::Questionmark, "This list"),
        button: None,
    },
    Command {
        action: Action::Quit,
        shortcut: Shortcut::ctrl(Key::Q, "Quit"),
        button: None,
    },
];
