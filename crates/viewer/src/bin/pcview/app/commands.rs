//! What the toolbar's buttons and the keys can ask for. The tools have keys of their own.

use egui::Key;
use pcview::DVec3;

use super::ui::{dialog::Access, shortcut::Shortcut};

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Open(Access),
    /// The recent file at this index.
    OpenRecent(usize),
    SaveViews,
    ExportFeatures,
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
    Redo,
    RestoreUnsaved,
    DiscardUnsaved,
    CancelTool,
    Reload,
    RestartGraphics,
    Quit,
}

pub struct Command {
    pub action: Action,
    pub shortcut: Shortcut,
    pub button: Option<Button>,
}

#[derive(Clone, Copy)]
pub enum Button {
    InFileMenu(&'static str),
    InToolbar(&'static str),
}

pub const COMMANDS: &[Command] = &[
    Command {
        action: Action::Open(Access::ReadFolder),
        shortcut: Shortcut::ctrl_shift(Key::O, "Open a dataset or a folder of scans"),
        button: Some(Button::InFileMenu("Open a folder…")),
    },
    Command {
        action: Action::Open(Access::ReadFiles),
        shortcut: Shortcut::ctrl(Key::O, "Open scans, saved views or GeoJSON"),
        button: Some(Button::InFileMenu("Open files…")),
    },
    Command {
        action: Action::Open(Access::ReadTyped),
        shortcut: Shortcut::ctrl(Key::L, "Open an address or a typed path"),
        button: Some(Button::InFileMenu("Open an address…")),
    },
    Command {
        action: Action::SaveViews,
        shortcut: Shortcut::ctrl(Key::S, "Save views and measurements"),
        button: Some(Button::InFileMenu("Save…")),
    },
    Command {
        action: Action::ExportFeatures,
        shortcut: Shortcut::ctrl(Key::M, "Export measurements as CSV, GeoJSON or DXF"),
        button: Some(Button::InFileMenu("Export measurements…")),
    },
    Command {
        action: Action::Screenshot,
        shortcut: Shortcut::plain(Key::P, "Save a screenshot"),
        button: Some(Button::InFileMenu("Screenshot…")),
    },
    Command {
        action: Action::Redo,
        shortcut: Shortcut::ctrl_shift(Key::Z, "Redo"),
        button: None,
    },
    Command {
        action: Action::Redo,
        shortcut: Shortcut::ctrl(Key::Y, "Redo"),
        button: None,
    },
    Command {
        action: Action::Undo,
        shortcut: Shortcut::ctrl(Key::Z, "Take back the last click or change"),
        button: Some(Button::InToolbar("Undo")),
    },
    Command {
        action: Action::RestoreUnsaved,
        shortcut: Shortcut::ctrl(Key::R, "Restore work that was not saved"),
        button: None,
    },
    Command {
        action: Action::Fit,
        shortcut: Shortcut::plain(Key::F, "Frame the points"),
        button: Some(Button::InToolbar("Fit")),
    },
    Command {
        action: Action::LookFrom(DVec3::Z),
        shortcut: Shortcut::plain(Key::T, "Look from above"),
        button: Some(Button::InToolbar("Top")),
    },
    Command {
        action: Action::LookFrom(DVec3::NEG_Y),
        shortcut: Shortcut::plain(Key::G, "Look from the south"),
        button: Some(Button::InToolbar("Front")),
    },
    Command {
        action: Action::LookFrom(DVec3::X),
        shortcut: Shortcut::plain(Key::B, "Look from the east"),
        button: Some(Button::InToolbar("Side")),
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
        shortcut: Shortcut::plain(Key::Backspace, "Take back the last click or change"),
        button: None,
    },
    Command {
        action: Action::CancelTool,
        shortcut: Shortcut::plain(Key::Escape, "Put the tool away"),
        button: None,
    },
    Command {
        action: Action::Reload,
        shortcut: Shortcut::plain(Key::F5, "Open the clouds again, or resume their conversion"),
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
