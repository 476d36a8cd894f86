//! Turns the paths that the user gave into a list of files.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use pc_format::{
    Dataset,
    internal::{IoContext, LocalFile, ReadAt, is_potree},
};

use crate::{Error, ErrorKind, Monitor, Options, Result};

/// What is taken from a folder.
const EXTENSIONS: [&str; 10] = ["las", "laz", "e57", "ply", "ptx", "pts", "xyz", "txt", "asc", "csv"];
/// Beside other scans these are more likely notes, trajectories or rasters.
const DOUBTFUL: [&str; 3] = ["txt", "asc", "csv"];

/// Whether `path` is named like a scan.
#[doc(hidden)]
pub fn has_scan_extension(path: &Path) -> bool {
    has_extension(path, &EXTENSIONS)
}

/// A file directly in `folder` that is surely a scan.
#[doc(hidden)]
pub fn scan_in(folder: &Path) -> Option<PathBuf> {
    let entries = folder.read_dir().ok()?.flatten().map(|entry| entry.path());
    entries.filter(|path| has_scan_extension(path) && !has_extension(path, &DOUBTFUL) && path.is_file()).min()
}

/// Which of `files` `--skip-bad` should drop for `error`: some damage shows only when the points are read.
pub(crate) fn culprit(files: &[PathBuf], error: &Error, options: &Options) -> Option<usize> {
    let may_skip = options.skip_bad && files.len() > 1 && error.kind() != ErrorKind::InvalidRequest;
    files.iter().position(|path| may_skip && path.display().to_string() == error.subject())
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|ext| extensions.iter().any(|known| ext.eq_ignore_ascii_case(known)))
}

/// Whether a file starts as a binary scan format does, whatever its name.
fn has_scan_signature(path: &Path) -> bool {
    let start = LocalFile::open(path).and_then(|file| file.read(0, 8));
    start.is_ok_and(|start| {
        [&b"LASF"[..], b"ASTM-E57", b"ply\n", b"ply\r"].iter().any(|signature| start.starts_with(signature))
    })
}

/// The files that `inputs` name, each once. Folders are searched in depth, in the order of names.
pub(crate) fn discover(inputs: &[impl AsRef<Path>], monitor: &Monitor) -> Result<Vec<PathBuf>> {
    let mut search = Search { files: Vec::new(), seen: HashSet::new(), monitor };
    for input in inputs.iter().map(AsRef::as_ref) {
        let before = search.files.len();
        if !search.visit(input)? || !input.is_dir() || is_potree(input) {
            continue;
        }
        let (doubtful, sure): (Vec<_>, Vec<_>) =
            search.files.drain(before..).partition(|path| has_extension(path, &DOUBTFUL));
        if let Some(first) = doubtful.first().filter(|_| !sure.is_empty()) {
            let message = format!(
                "{} text file(s) beside its scans were not read, such as {}; name them to include them",
                doubtful.len(),
                first.display()
            );
            monitor.warn(input.display(), message);
        }
        search.files.extend(if sure.is_empty() { doubtful } else { sure });
        if search.files.len() == before {
            let remedy =
                format!("Name the files, or give a folder with files ending in .{}.", EXTENSIONS.join(", ."));
            return Err(Error::request(input.display(), "the folder holds no further scans", remedy));
        }
    }
    if search.files.is_empty() {
        return Err(Error::request("inputs", "there are none", "Name at least one file or folder."));
    }
    Ok(search.files)
}

struct Search<'a> {
    files: Vec<PathBuf>,
    /// Also ends loops of links.
    seen: HashSet<PathBuf>,
    monitor: &'a Monitor,
}

impl Search<'_> {
    /// Returns whether `path` was new.
    fn visit(&mut self, path: &Path) -> Result<bool> {
        // A missing file is reported when it is opened.
        if !self.seen.insert(path.canonicalize().unwrap_or_else(|_| path.into())) {
            self.monitor.warn(path.display(), "it is named twice, and was read once");
            return Ok(false);
        }
        if is_potree(path)
            && let Some(scan) = scan_in(path)
        {
            let cause = format!("the folder holds both a dataset and scans, such as {}", scan.display());
            // Scans that it was not made from are most likely its own exports.
            let sources = Dataset::open(path).and_then(|dataset| dataset.sources()).ok().flatten();
            if sources.is_none_or(|sources| sources.files.iter().any(|file| path.join(&file.name).is_file()))
            {
                return Err(Error::request(
                    path.display(),
                    cause,
                    "Name the scans, or the dataset's metadata.json.",
                ));
            }
            self.monitor.warn(path.display(), format_args!("{cause}; only the dataset was read"));
        }
        if !path.is_dir() || is_potree(path) {
            self.files.push(path.into());
            return Ok(true);
        }
        let entries = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut entries: Vec<PathBuf> = entries.at(path)?;
        entries.sort();
        for entry in entries {
            let hidden = entry.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
            if hidden {
                continue;
            }
            if is_potree(&entry) {
                // It may be the output of an earlier run.
                self.monitor.warn(entry.display(), "this dataset was not read; name it to include it");
            } else if has_scan_extension(&entry) || entry.is_dir() || has_scan_signature(&entry) {
                self.visit(&entry)?;
            }
        }
        Ok(true)
    }
}
