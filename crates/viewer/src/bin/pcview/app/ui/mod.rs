//! Parts of the interface that know nothing of the scene or the tools.

pub mod dialog;
pub mod messages;
pub mod pen;
pub mod shortcut;
pub mod style;
pub mod system_dialog;
pub mod text;
pub mod widgets;
