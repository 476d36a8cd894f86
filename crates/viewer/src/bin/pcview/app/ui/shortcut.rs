//! Keys that do something.

use egui::{Key, Modifiers};

/// What egui takes as `Modifiers::COMMAND` on this system.
pub const COMMAND_KEY: &str = if cfg!(target_os = "macos") {
    "Cmd+"
} else {
    "Ctrl+"
};

#[derive(Clone, Copy)]
pub struct Shortcut {
    key: Key,
    modifiers: Modifiers,
    /// What it does, for tooltips and the list of keys.
    pub meaning: &'static str,
}

impl Shortcut {
    pub const fn plain(key: Key, meaning: &'static str) -> Self {
        Self {
            key,
            modifiers: Modifiers::NONE,
            meaning,
        }
    }

    pub const fn ctrl(key: Key, meaning: &'static str) -> Self {
        Self {
            key,
            modifiers: Modifiers::COMMAND,
            meaning,
        }
    }

    /// It must be asked before the same key without Shift, which takes it too.
    pub const fn ctrl_shift(key: Key, meaning: &'static str) -> Self {
        Self {
            key,
            modifiers: Modifiers::COMMAND.plus(Modifiers::SHIFT),
            meaning,
        }
    }

    /// Whether it is not a key that a text field wants.
    pub fn works_while_typing(&self) -> bool {
        self.modifiers.command && ![Key::Z, Key::Y].contains(&self.key)
    }

    /// Whether it was pressed in this frame. Nothing else then sees the key.
    pub fn consume(&self, context: &egui::Context) -> bool {
        context.input_mut(|input| input.consume_key(self.modifiers, self.key))
    }

    pub fn keys(&self) -> String {
        let prefix = if self.modifiers.command {
            COMMAND_KEY
        } else {
            ""
        };
        let shift = if self.modifiers.shift { "Shift+" } else { "" };
        format!("{prefix}{shift}{}", self.key.symbol_or_name())
    }

    pub fn tooltip(&self) -> String {
        format!("{} ({})", self.meaning, self.keys())
    }
}
