//! Tells one conversion from another, so that only the same one is resumed.

use std::{path::Path, sync::Arc, time::SystemTime};

use crc32fast::Hasher;
use pc_format::{
    potree2::METADATA_FILE,
    storage::{Blob, LocalFile},
};
use rayon::prelude::*;

use crate::{
    Inputs, OctreeOptions,
    crs::Grids,
    input::{Input, ScanFile, with_name},
    output::{OutputKind, Properties},
};

/// This many stretches of each input, of this many bytes, stand for its content.
const SAMPLES: u64 = 16;
const SAMPLE_BYTES: u64 = 4096;
/// What a folder counts as. Its true size differs between file systems.
const FOLDER_BYTES: u64 = 4096;

/// Digests of what a job's output depends on.
pub(super) struct Identity {
    /// Of names, sizes and samples, and so the same on every machine. The output keeps it.
    pub portable: u32,
    /// Also of where the files are and when they changed.
    pub exact: String,
    /// The checksum of each input's name, size and samples.
    pub contents: Vec<u32>,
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
        let mut contents = Vec::new();
        portable.update(settings(inputs, format, options).as_bytes());
        if inputs.reproject.is_some() {
            // Work that was done without a grid must not be resumed with it.
            let grids = Grids::find(&inputs.grids).unwrap_or_default();
            exact.update(grids.names().join(" ").as_bytes());
        }
        for facts in list.par_iter().map(Facts::of).collect::<Vec<_>>() {
            portable.combine(&facts.content);
            contents.push(facts.content.finalize());
            exact.update(facts.place.as_bytes());
            newest_input = newest_input.max(facts.changed);
        }
        let portable = portable.finalize();
        Self {
            portable,
            exact: format!(
                "{} {portable:08x}{:08x}",
                env!("CARGO_PKG_VERSION"),
                exact.finalize()
            ),
            contents,
            newest_input,
        }
    }

    /// Whether no input has changed since `output` was written.
    pub fn is_older_than(&self, output: &Path, kind: OutputKind) -> bool {
        let file = match kind {
            OutputKind::File => output.into(),
            OutputKind::Folder(format) => output.join(format.description()),
        };
        ScanFile::new(&file).modified() >= self.newest_input
    }
}

/// What one input adds to an identity.
#[derive(Default)]
struct Facts {
    content: Hasher,
    /// Where it is, and which version.
    place: String,
    changed: Option<SystemTime>,
}

/// An input, and the file that stands for it.
struct Probe<'a> {
    input: &'a Input,
    /// One that cannot be read is reported when the input is opened.
    file: Option<Arc<dyn Blob>>,
}

impl<'a> Probe<'a> {
    fn new(input: &'a Input) -> Self {
        let file: Option<Arc<dyn Blob>> = match input {
            Input::Remote(scan) => scan.open().ok(),
            Input::Dataset(dataset) if dataset.is_remote() => dataset
                .side_file(METADATA_FILE)
                .ok()
                .flatten()
                .map(Arc::from),
            Input::Memory(_) | Input::Unreadable(..) => None,
            _ => LocalFile::open(main_file(input.path()))
                .ok()
                .map(|file| Arc::new(file) as _),
        };
        Self { input, file }
    }

    fn remote(&self) -> Option<&dyn Blob> {
        self.file.as_deref().filter(|file| file.is_remote())
    }

    fn changed(&self) -> Option<SystemTime> {
        self.remote()
            .map_or_else(|| last_change(self.input.path()), Blob::modified)
    }

    fn size(&self) -> u64 {
        self.file.as_ref().map_or(0, |file| file.size())
    }

    fn content(&self) -> Hasher {
        let mut content = Hasher::new();
        if let Input::Memory(given) = self.input {
            content.update(&given.checksum().to_le_bytes());
            return content;
        }
        let path = self.input.path();
        let is_folder = path.is_dir()
            || self
                .remote()
                .is_some_and(|file| Path::new(file.name()) != path);
        let size = if is_folder { FOLDER_BYTES } else { self.size() };
        content.update(
            format!(
                "{} {size}",
                with_name(path).file_name().unwrap_or_default().display()
            )
            .as_bytes(),
        );
        if let Some(file) = &self.file {
            sample(&**file, &mut content);
        }
        if let (Input::Dataset(dataset), None) = (self.input, self.remote()) {
            content.update(format!("{:?}", dataset.metadata()).as_bytes());
        }
        content
    }
}

impl Facts {
    fn of(input: &Input) -> Self {
        let probe = Probe::new(input);
        let content = probe.content();
        if matches!(input, Input::Memory(_)) {
            return Self {
                content,
                ..Self::default()
            };
        }
        let changed = probe.changed();
        let place = match probe.remote() {
            Some(file) => format!("{} {} {changed:?}", file.name(), file.version()),
            None => format!("{:?} {changed:?}", input.path().canonicalize().ok()),
        };
        Self {
            content,
            place,
            changed,
        }
    }
}

/// One of [`Identity::contents`].
pub(super) fn content_of(input: &Input) -> u32 {
    Probe::new(input).content().finalize()
}

/// What changes when an input is written to. Its time is only ever compared for equality, so clocks
/// need not agree.
pub(super) fn stamp_of(input: &Input) -> String {
    let probe = Probe::new(input);
    let version = probe.remote().map_or("", Blob::version);
    format!("{} {:?} {version}", probe.size(), probe.changed())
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

fn sample(file: &dyn Blob, digest: &mut Hasher) {
    let length = SAMPLE_BYTES.min(file.size());
    let range = |index: u64| {
        let offset = ((file.size() / SAMPLES).max(SAMPLE_BYTES) * index).min(file.size() - length);
        offset..offset + length
    };
    let ranges: Vec<_> = (0..SAMPLES.min(file.size().div_ceil(SAMPLE_BYTES)))
        .map(range)
        .collect();
    file.prefetch(&ranges);
    for range in ranges {
        digest.update(&file.read(range.start, length).unwrap_or_default());
    }
}
