//! Tells one conversion from another, so that only the same one is resumed.

use std::{path::Path, time::SystemTime};

use crc32fast::Hasher;
use pc_format::{
    potree2::METADATA_FILE,
    storage::{Blob, LocalFile},
};

use crate::{Inputs, OctreeOptions, input::Input, output::Properties};

/// This many stretches of each input, of this many bytes, stand for its content.
const SAMPLES: u64 = 16;
const SAMPLE_BYTES: u64 = 4096;

/// Digests of what a job's output depends on.
pub(super) struct Identity {
    /// Of names, sizes and samples, and so the same on every machine. The output keeps it.
    pub portable: u32,
    /// Also of where the files are and when they changed.
    pub exact: String,
    newest_input: Option<SystemTime>,
}

impl Identity {
    pub fn new(
        list: &[Input],
        inputs: &Inputs,
        format: &Properties,
        options: &OctreeOptions,
    ) -> Self {
        let mut portable = Hasher::new();
        let mut exact = Hasher::new();
        let mut newest_input = None;
        portable.update(settings(inputs, format, options).as_bytes());
        for input in list {
            if let Input::Points(points) = input {
                portable.update(&points.checksum().to_le_bytes());
                continue;
            }
            let path = input.path();
            let changed = last_change(path);
            let size = path.metadata().map_or(0, |file| file.len());
            portable.update(
                format!("{} {size}", path.file_name().unwrap_or_default().display()).as_bytes(),
            );
            sample(path, &mut portable);
            if let Input::Dataset(dataset) = input {
                portable.update(format!("{:?}", dataset.metadata()).as_bytes());
            }
            exact.update(format!("{:?} {changed:?}", path.canonicalize().ok()).as_bytes());
            newest_input = newest_input.max(changed);
        }
        let portable = portable.finalize();
        Self {
            portable,
            exact: format!(
                "{} {portable:08x}{:08x}",
                env!("CARGO_PKG_VERSION"),
                exact.finalize()
            ),
            newest_input,
        }
    }

    /// Whether no input has changed since `output` was written.
    pub fn is_older_than(&self, output: &Path) -> bool {
        last_change(&main_file(output)) >= self.newest_input
    }
}

/// Released datasets store a checksum of this text, so its form must stay as it is.
fn settings(inputs: &Inputs, format: &Properties, options: &OctreeOptions) -> String {
    let Inputs {
        attributes,
        projection,
        reproject,
        columns,
        skip_bad,
        selection,
        ..
    } = inputs;
    let Properties {
        settings, encoding, ..
    } = format;
    let OctreeOptions {
        method, spacing, ..
    } = options;
    let positions = inputs
        .scan_positions
        .as_ref()
        .map(|path| std::fs::read(path).ok());
    let selection = if selection.is_everything() {
        String::new()
    } else {
        format!("{selection:?}")
    };
    let later = later_settings(inputs);
    format!(
        "({settings}, {positions:?}, {encoding:?}, {method:?}, {spacing:?}, {attributes:?}, {projection:?}, \
         {reproject:?}, {columns:?}, {skip_bad:?}){selection}{later}"
    )
}

/// Empty unless one of them is in use.
fn later_settings(inputs: &Inputs) -> String {
    let text =
        |Inputs {
             grids,
             skip_bad_rows,
             up,
             filter,
             ..
         }: &Inputs| { format!("{grids:?} {skip_bad_rows} {up:?} {filter:?}") };
    Some(text(inputs))
        .filter(|own| *own != text(&Inputs::default()))
        .unwrap_or_default()
}

fn last_change(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|file| file.modified()).ok()
}

/// The file that stands for a scan or a dataset.
fn main_file(path: &Path) -> std::path::PathBuf {
    if path.is_dir() {
        path.join(METADATA_FILE)
    } else {
        path.into()
    }
}

/// A file that cannot be read is reported when it is opened.
fn sample(path: &Path, digest: &mut Hasher) {
    let Ok(file) = LocalFile::open(main_file(path)) else {
        return;
    };
    let length = SAMPLE_BYTES.min(file.size());
    for index in 0..SAMPLES.min(file.size().div_ceil(SAMPLE_BYTES)) {
        let offset = (file.size() / SAMPLES).max(SAMPLE_BYTES) * index;
        digest.update(
            &file
                .read(offset.min(file.size() - length), length)
                .unwrap_or_default(),
        );
    }
}
