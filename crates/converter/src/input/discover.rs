//! Turns the folders that the user gave into lists of files.

use std::{
    collections::HashSet,
    fmt::Display,
    path::{Path, PathBuf},
};

use pc_format::{
    Dataset, IoContext, is_potree, is_potree_description,
    potree2::OCTREE_FILE,
    storage::{is_in_bucket, is_url, open_file, public_name},
    tiles3d::TILESET_FILE,
};

use super::{
    bucket::{self, Found},
    file::ScanFile,
    formats::{extensions, has_scan_extension, has_scan_signature},
    inputs::Input,
};
use crate::{Error, ErrorKind, Monitor, Result, WarningCode};

/// Whether `location` is the file that describes a Potree dataset, and so stands for its folder.
pub(crate) fn names_description(location: &Path) -> bool {
    location
        .file_name()
        .is_some_and(|name| is_potree_description(&name.to_string_lossy()))
}

/// `path`, or if it is one such as `.`, another that ends in the folder's name.
pub(crate) fn with_name(path: &Path) -> PathBuf {
    let resolved = path.file_name().is_none().then(|| path.canonicalize().ok());
    resolved.flatten().unwrap_or_else(|| path.into())
}

/// A dataset inside a folder of scans may be the output of an earlier run.
pub(super) fn warn_of_unread_dataset(name: impl Display, monitor: &Monitor) {
    let message = "this dataset was not read; name it to include it";
    monitor.about(name).warn(WarningCode::InputSkipped, message);
}

/// Beside other scans, such a file is more likely a note, a trajectory or a raster.
fn is_doubtful(path: &Path) -> bool {
    path.extension().is_some_and(|ending| {
        ["txt", "asc", "csv"]
            .iter()
            .any(|known| ending.eq_ignore_ascii_case(known))
    })
}

/// A file directly in `folder` that is surely a scan, if there is one.
pub fn scan_in(folder: &Path) -> Option<PathBuf> {
    let entries = folder.read_dir().ok()?.flatten().map(|entry| entry.path());
    entries
        .filter(|path| has_scan_extension(path) && !is_doubtful(path) && path.is_file())
        .min()
}

/// `given` with each folder replaced by its scans, and each file once. Folders are searched in
/// depth, in the order of names.
pub(crate) fn discover(given: &[Input], monitor: &Monitor) -> Result<Vec<Input>> {
    let mut search = Search {
        seen: HashSet::new(),
        monitor,
    };
    let mut inputs = Vec::new();
    for input in given {
        match input {
            Input::Path(path) if !search.is_new(&public_name(path)) => {}
            Input::Path(path) if is_in_bucket(path) => inputs.extend(search.objects_of(path)?),
            Input::Path(path) if is_url(path) => inputs.push(on_the_web(path)?),
            Input::Path(path) => inputs.extend(search.files_of(path)?),
            other => inputs.push(other.clone()),
        }
    }
    if inputs.is_empty() {
        return Err(Error::request(
            "inputs",
            "there are none",
            "Name at least one file or folder.",
        ));
    }
    Ok(inputs)
}

/// The error for a folder in which no scan was found.
fn lacks_scans(folder: &Path) -> Error {
    let holds = |name: &str| open_file(folder.join(name)).is_ok();
    let endings = extensions().collect::<Vec<_>>().join(", .");
    if holds(OCTREE_FILE) {
        let cause = "it holds a part of a dataset, but no metadata.json";
        Error::request(
            folder.display(),
            cause,
            "Wait for the job that writes it, or resume that.",
        )
    } else if holds(TILESET_FILE) {
        Error::unsupported(
            folder.display(),
            "3D Tiles cannot be read",
            "Give their source.",
        )
    } else {
        let remedy = format!("Name the files, or give a folder with files ending in .{endings}.");
        Error::request(
            folder.display(),
            "the folder holds no further scans",
            remedy,
        )
    }
}

/// A dataset, COPC included; or else a scan.
fn on_the_web(address: &Path) -> Result<Input> {
    let scan = ScanFile::new(address);
    let name = scan.path().to_string_lossy().to_lowercase();
    if has_scan_extension(scan.path()) && !name.ends_with(".laz") {
        return Ok(Input::Remote(scan));
    }
    match Dataset::open(address) {
        Err(error)
            if error.kind() == ErrorKind::Unsupported
                && has_scan_signature(&scan).unwrap_or(false) =>
        {
            Ok(Input::Remote(scan))
        }
        // It fails when it is opened, where a job may go on without it.
        Err(error) => Ok(Input::Unreadable(scan, error)),
        Ok(dataset) => Ok(Input::Dataset(dataset)),
    }
}

struct Search<'a> {
    /// Also ends loops of links.
    seen: HashSet<PathBuf>,
    monitor: &'a Monitor,
}

impl Search<'_> {
    /// The files that a path of the user's stands for.
    fn files_of(&mut self, path: &Path) -> Result<Vec<Input>> {
        if is_potree(path) {
            self.check_for_scans_in_dataset(path)?;
        }
        if is_potree(path) || !path.is_dir() {
            return Ok(vec![Input::Path(path.into())]);
        }
        let mut files = Vec::new();
        self.search_folder(path, &mut files)?;
        self.scans_among(path, files.into_iter().map(Input::Path).collect())
    }

    fn objects_of(&mut self, address: &Path) -> Result<Vec<Input>> {
        match bucket::look_at(address, self.monitor)? {
            Found::Scan(scan) => Ok(vec![Input::Remote(scan)]),
            Found::Dataset(dataset) => Ok(vec![Input::Dataset(dataset)]),
            Found::Folder(mut scans) => {
                scans.retain(|scan| self.is_new(scan.path()));
                self.scans_among(address, scans.into_iter().map(Input::Remote).collect())
            }
        }
    }

    /// Those of the `files` of the folder `path` that are read.
    fn scans_among(&self, path: &Path, mut files: Vec<Input>) -> Result<Vec<Input>> {
        self.leave_out_doubtful(path, &mut files);
        if files.is_empty() {
            return Err(lacks_scans(path));
        }
        Ok(files)
    }

    fn is_new(&mut self, path: &Path) -> bool {
        // A missing file is reported when it is opened.
        let is_new = self
            .seen
            .insert(path.canonicalize().unwrap_or_else(|_| path.into()));
        if !is_new {
            self.monitor.about(path.display()).warn(
                WarningCode::InputRepeated,
                "it is named twice, and was read once",
            );
        }
        is_new
    }

    fn check_for_scans_in_dataset(&self, folder: &Path) -> Result<()> {
        let Some(scan) = scan_in(folder) else {
            return Ok(());
        };
        let cause = format!(
            "the folder holds both a dataset and scans, such as {}",
            scan.display()
        );
        // Scans that it was not made from are most likely its own exports.
        let sources = Dataset::open(folder)
            .and_then(|dataset| dataset.sources())
            .ok()
            .flatten();
        if sources.is_none_or(|sources| sources.names().any(|name| folder.join(name).is_file())) {
            return Err(Error::request(
                folder.display(),
                cause,
                "Name the scans, or the dataset's metadata.json.",
            ));
        }
        self.monitor.about(folder.display()).warn(
            WarningCode::InputSkipped,
            format_args!("{cause}; only the dataset was read"),
        );
        Ok(())
    }

    fn search_folder(&mut self, folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
        let entries = folder
            .read_dir()
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut entries: Vec<PathBuf> = entries.at(folder)?;
        entries.retain(|entry| {
            !entry
                .file_name()
                .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
        });
        entries.sort();
        for entry in entries {
            if is_potree(&entry) {
                warn_of_unread_dataset(entry.display(), self.monitor);
            } else if entry.is_dir() {
                if self.is_new(&entry) {
                    self.search_folder(&entry, files)?;
                }
            } else if self.is_scan(&entry) && self.is_new(&entry) {
                files.push(entry);
            }
        }
        Ok(())
    }

    fn is_scan(&self, file: &Path) -> bool {
        let has_signature = || {
            let outcome = has_scan_signature(&ScanFile::new(file));
            let outcome = outcome.inspect_err(|error| self.monitor.warn_of_skipping(error));
            outcome.unwrap_or(false)
        };
        has_scan_extension(file) || file.is_file() && has_signature()
    }

    /// Leaves out the text files of a folder that has other scans.
    fn leave_out_doubtful(&self, folder: &Path, files: &mut Vec<Input>) {
        if files.iter().all(|file| is_doubtful(file.path())) {
            return;
        }
        let doubtful: Vec<Input> = files
            .extract_if(.., |file| is_doubtful(file.path()))
            .collect();
        if let Some(first) = doubtful.first() {
            let message = format!(
                "{} text file(s) beside its scans were not read, such as {}; name them \
                 to include them",
                doubtful.len(),
                first.path().display()
            );
            self.monitor
                .about(folder.display())
                .warn(WarningCode::InputSkipped, message);
        }
    }
}
