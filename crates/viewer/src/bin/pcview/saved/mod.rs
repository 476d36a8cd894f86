//! The JSON file of views and measurements. `docs/viewer.md` describes it.

mod paths;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use pcview::{Camera, DVec3, Projection, Settings};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Map, Value};

use crate::source::Source;

const VERSION: u32 = 2;
const MAX_BYTES: u64 = 64 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct SavedCamera {
    eye: DVec3,
    target: DVec3,
    #[serde(default = "z_up")]
    up: DVec3,
    /// In perspective, the vertical field of view in degrees.
    #[serde(skip_serializing_if = "Option::is_none")]
    fov: Option<f64>,
    /// In an orthographic view, the picture's height in world units.
    #[serde(skip_serializing_if = "Option::is_none")]
    height: Option<f64>,
}

impl SavedCamera {
    pub fn check(&self) -> Result<()> {
        let has_lens = self.fov.is_none_or(|fov| fov > 0.0 && fov < 180.0)
            && self.height.is_none_or(|height| height > 0.0);
        let largest = self
            .eye
            .abs()
            .max(self.target.abs())
            .max(self.up.abs())
            .max_element();
        ensure!(largest < 1e30, "a camera has a coordinate of {largest:e}");
        ensure!(
            has_lens && self.eye != self.target,
            "a camera has no direction, or an impossible fov or height"
        );
        Ok(())
    }
}

fn z_up() -> DVec3 {
    DVec3::Z
}

impl From<Camera> for SavedCamera {
    fn from(
        Camera {
            eye,
            target,
            up,
            projection,
            ..
        }: Camera,
    ) -> Self {
        let fov = if let Projection::Perspective(fov) = projection {
            Some(fov)
        } else {
            None
        };
        Self {
            eye,
            target,
            up,
            fov,
            height: if let Projection::Orthographic(height) = projection {
                Some(height)
            } else {
                None
            },
        }
    }
}

impl From<SavedCamera> for Camera {
    fn from(saved: SavedCamera) -> Self {
        let mut camera = Camera::looking_at(saved.eye, saved.target);
        camera.up = saved.up;
        camera.projection = saved
            .height
            .map(Projection::Orthographic)
            .or(saved.fov.map(Projection::Perspective))
            .unwrap_or(camera.projection);
        camera
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SavedView {
    #[serde(default)]
    pub name: String,
    pub camera: SavedCamera,
    #[serde(default)]
    pub settings: Settings,
}

/// The file's other keys. Each belongs to one of the window's tools.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ToolStates {
    by_key: Map<String, Value>,
}

impl ToolStates {
    pub fn set(&mut self, key: &str, state: impl Serialize) -> Result<()> {
        self.by_key.insert(key.into(), serde_json::to_value(state)?);
        Ok(())
    }

    /// Makes `items` the list at `key`. An entry that is not valid costs only itself, and is reported.
    pub fn fill<T: DeserializeOwned>(
        &self,
        key: &str,
        items: &mut Vec<T>,
        is_valid: impl Fn(&T) -> bool,
    ) -> Result<()> {
        items.clear();
        let entries: Vec<Value> = self.get(key)?;
        let mut faults = Vec::new();
        for (entry, number) in entries.iter().zip(1..) {
            match T::deserialize(entry) {
                Ok(item) if is_valid(&item) => items.push(item),
                Ok(_) => faults.push(format!(
                    "entry {number} has too few points or an impossible camera"
                )),
                Err(error) => faults.push(format!("entry {number}: {error}")),
            }
        }
        ensure!(
            faults.is_empty(),
            "{} of the saved '{key}' could not be read ({}). Mend the file before you save over it.",
            faults.len(),
            faults[0]
        );
        Ok(())
    }

    /// The default, if the file lacks `key`.
    pub fn get<T: DeserializeOwned + Default>(&self, key: &str) -> Result<T> {
        let state = self
            .by_key
            .get(key)
            .map(T::deserialize)
            .transpose()
            .with_context(|| format!("the saved '{key}' is not valid"))?;
        Ok(state.unwrap_or_default())
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Document {
    version: u32,
    #[serde(default)]
    pub clouds: Vec<Source>,
    /// The first is what was on screen.
    #[serde(default)]
    pub views: Vec<SavedView>,
    #[serde(flatten)]
    pub tools: ToolStates,
    /// A recorded camera path, one entry a frame.
    #[serde(default)]
    pub path: Vec<SavedCamera>,
}

impl Document {
    /// Writes the file, whole or not at all.
    pub fn write(mut self, path: &Path) -> Result<()> {
        self.version = VERSION;
        self.change_paths(|named| paths::relative_to(path, named));
        crate::output::save_text(path, &(serde_json::to_string_pretty(&self)? + "\n"))
    }

    /// Those of the clouds, of their grids, and each `location` in a tool's list.
    fn change_paths(&mut self, change: impl Fn(&Path) -> PathBuf) {
        for source in &mut self.clouds {
            for path in std::iter::once(&mut source.location).chain(&mut source.raw.grids) {
                *path = change(path);
            }
        }
        let lists = self
            .tools
            .by_key
            .values_mut()
            .filter_map(Value::as_array_mut);
        for location in lists.flatten().filter_map(|item| item.get_mut("location")) {
            if let Some(text) = location.as_str() {
                *location = change(text.as_ref()).to_string_lossy().into();
            }
        }
    }

    pub fn read(path: &Path) -> Result<Self> {
        use pc_format::storage::{Blob, LocalFile};
        let bytes = LocalFile::open(path)?.read_all(MAX_BYTES)?;
        let parse = || {
            // An editor may have saved it as UTF-16, or with a byte-order mark.
            let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
            let mut document: Self = serde_json::from_str(&text)?;
            ensure!(
                document.version <= VERSION,
                "version {} is newer than this program",
                document.version
            );
            ensure!(
                !document.tools.by_key.contains_key("type"),
                "it looks like damaged GeoJSON"
            );
            for camera in document
                .views
                .iter()
                .map(|view| &view.camera)
                .chain(&document.path)
            {
                camera.check()?;
            }
            let first = if document.version < 2 {
                paths::First::WorkingFolder
            } else {
                paths::First::BesideTheFile
            };
            document.change_paths(|named| paths::look_for(named, path, first));
            Ok(document)
        };
        parse().with_context(|| {
            format!(
                "{}: not a valid file of saved views; save one from the viewer",
                path.display()
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_entry_costs_only_itself() {
        let states: ToolStates = serde_json::from_str(r#"{"numbers": [1, "two", 3, 40]}"#).unwrap();
        let mut numbers = vec![9];
        let error = states
            .fill("numbers", &mut numbers, |&number: &u8| number < 10)
            .unwrap_err();
        assert!(numbers == [1, 3] && error.to_string().starts_with("2 of the saved 'numbers'"));
    }
}
