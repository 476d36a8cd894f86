//! What the window remembers from one run to the next.

use std::path::{Path, PathBuf};

use pc_format::storage::{is_url, public_name};
use pcview::Settings;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::output::save_text;

const MOST_RECENT: usize = 10;
/// The settings that suit a person and a machine, and not one cloud.
const LASTING_SETTINGS: [&str; 10] = [
    "budget",
    "min_spacing",
    "target_fps",
    "skip_occluded",
    "average_at_rest",
    "min_point_size",
    "max_point_size",
    "point_scale",
    "eye_dome",
    "background",
];

/// Where the window keeps what is not a cache.
pub fn data_folder() -> Option<PathBuf> {
    Some(dirs::data_local_dir()?.join("pcview"))
}

fn file() -> Option<PathBuf> {
    Some(data_folder()?.join("window.json"))
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Preferences {
    /// In logical pixels.
    pub size: Option<[u32; 2]>,
    pub shows_statistics: bool,
    /// The latest first.
    recent: Vec<PathBuf>,
    /// Those that the user has changed by hand. Flags and saved views do not count.
    settings: Map<String, Value>,
    /// Where the last dialog of this run ended.
    #[serde(skip)]
    folder: Option<PathBuf>,
}

impl Preferences {
    /// A file that cannot be read costs only the habits, so it is passed over.
    pub fn load() -> Self {
        let read = || serde_json::from_slice::<Self>(&std::fs::read(file()?).ok()?).ok();
        let mut loaded = read().unwrap_or_default();
        loaded
            .size
            .take_if(|size| !size.iter().all(|side| (200..=16_384).contains(side)));
        loaded
    }

    pub fn store(&self) {
        if let (Some(folder), Some(file)) = (data_folder(), file()) {
            let _ = std::fs::create_dir_all(folder);
            if let Ok(text) = serde_json::to_string_pretty(self) {
                let _ = save_text(&file, &text);
            }
        }
    }

    pub fn recent(&self) -> &[PathBuf] {
        &self.recent
    }

    /// An address loses its token, which is a secret.
    pub fn note_recent(&mut self, path: &Path) {
        let path = if is_url(path) {
            public_name(path)
        } else {
            std::path::absolute(path).unwrap_or(path.into())
        };
        // Another window may have opened something since.
        self.recent = Self::load().recent;
        self.recent.retain(|other| *other != path);
        self.recent.insert(0, path);
        self.recent.truncate(MOST_RECENT);
        self.store();
    }

    /// Where a dialog starts.
    pub fn folder(&self) -> PathBuf {
        self.folder
            .clone()
            .unwrap_or_else(|| std::env::current_dir().unwrap_or_default())
    }

    pub fn note_folder_of(&mut self, path: &Path) {
        self.folder = path
            .parent()
            .filter(|folder| folder.is_dir())
            .map(Into::into);
    }

    /// The settings that a window starts with.
    pub fn settings(&self) -> Settings {
        let mut lit = Settings::default();
        lit.eye_dome = 1.0;
        let mut all = json!(lit);
        for key in LASTING_SETTINGS {
            if let Some(value) = self.settings.get(key) {
                all[key] = value.clone();
            }
        }
        serde_json::from_value(all).unwrap_or(lit)
    }

    /// Takes note of what the user has changed.
    pub fn note_change(&mut self, before: &Settings, after: &Settings) {
        if before == after {
            return;
        }
        let [before, after] = [json!(before), json!(after)];
        for key in LASTING_SETTINGS
            .into_iter()
            .filter(|&key| before[key] != after[key])
        {
            self.settings.insert(key.into(), after[key].clone());
        }
    }
}
