//! The views and the annotations that a page takes from a file that `pcview` has saved.
//!
//! Only the fields named here reach the page, so the file's paths and addresses stay private.

use std::path::Path;

use pc_format::storage::{Blob, LocalFile};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Error, Monitor, Result, WarningCode};

const MAX_BYTES: u64 = 64 << 20;
const NEWEST_VERSION: u32 = 2;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Tour {
    #[serde(skip_serializing)]
    version: u32,
    #[serde(default)]
    views: Vec<View>,
    #[serde(default)]
    annotations: Vec<Annotation>,
}

#[derive(Serialize, Deserialize)]
struct View {
    #[serde(default)]
    name: String,
    camera: Camera,
    #[serde(default)]
    settings: Settings,
}

#[derive(Serialize, Deserialize)]
struct Camera {
    eye: [f64; 3],
    target: [f64; 3],
    fov: Option<f64>,
    height: Option<f64>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Settings {
    color: Value,
    hidden_classes: Vec<u8>,
    #[serde(skip_serializing, alias = "box")]
    clip: Value,
    #[serde(skip_serializing)]
    clips: Vec<Value>,
    #[serde(skip_serializing, rename = "where")]
    condition: Value,
}

#[derive(Serialize, Deserialize)]
struct Annotation {
    #[serde(default)]
    title: String,
    #[serde(default)]
    text: String,
    position: [f64; 3],
    camera: Option<Camera>,
}

impl Tour {
    pub fn read(path: &Path, monitor: &Monitor) -> Result<Self> {
        let bytes = LocalFile::open(path)?.read_all(MAX_BYTES)?;
        // An editor may have saved it as UTF-16, or with a byte-order mark.
        let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
        let tour: Self = serde_json::from_str(&text).map_err(|error| {
            let cause = format!("it is not a file of saved views: {error}");
            Error::request(path.display(), cause, "Save one from pcview.")
        })?;
        if tour.version > NEWEST_VERSION {
            let cause = format!("version {} is newer than this program", tour.version);
            return Err(Error::unsupported(path.display(), cause, "Update pcconv."));
        }
        if tour
            .views
            .iter()
            .any(|view| view.settings.hides_by_place_or_condition())
        {
            let message = "the page shows all points, whatever the clips and conditions of its views; \
                           to withhold points, publish an export";
            monitor
                .about(path.display())
                .warn(WarningCode::DataLeftOut, message);
        }
        Ok(tour)
    }
}

impl Settings {
    fn hides_by_place_or_condition(&self) -> bool {
        !self.clip.is_null() || !self.clips.is_empty() || !self.condition.is_null()
    }
}
