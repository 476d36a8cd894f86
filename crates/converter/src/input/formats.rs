//! The list of scan formats, and which of them an input is.

use std::path::Path;

use pc_format::{Dataset, is_potree, record::Schema, storage::Blob};

use super::{
    dataset, e57,
    file::ScanFile,
    inputs::Input,
    las, ply,
    source::{ReadOptions, Source},
    text::{delimited, ptx},
};
use crate::{Error, ErrorKind, Result, Setting};

struct ScanFormat {
    /// Files with these endings are taken from a folder.
    extensions: &'static [&'static str],
    /// So are files that start with one of these, whatever their name.
    signatures: &'static [&'static [u8]],
    /// Whether a file without a signature is of this format all the same.
    recognizes: fn(&ScanFile) -> bool,
    open: fn(&ScanFile, &ReadOptions) -> Result<Source>,
}

/// A file is read by the first format that knows it by its content.
const FORMATS: [ScanFormat; 5] = [
    ScanFormat {
        extensions: &["las", "laz"],
        signatures: &[b"LASF"],
        recognizes: |_| false,
        open: las::open,
    },
    ScanFormat {
        extensions: &["e57"],
        signatures: &[b"ASTM-E57"],
        recognizes: |_| false,
        open: e57::open,
    },
    ScanFormat {
        extensions: &["ply"],
        signatures: &[b"ply\n", b"ply\r"],
        recognizes: ply::is_ply,
        open: ply::open,
    },
    ScanFormat {
        extensions: &["ptx"],
        signatures: &[],
        recognizes: ptx::is_ptx,
        open: ptx::open,
    },
    ScanFormat {
        extensions: &["pts", "xyz", "txt", "asc", "csv"],
        signatures: &[],
        recognizes: |_| true,
        open: delimited::open,
    },
];

impl ScanFormat {
    fn has_signature(&self, start: &[u8]) -> bool {
        self.signatures
            .iter()
            .any(|signature| start.starts_with(signature))
    }
}

fn start_of(file: &dyn Blob) -> Result<Vec<u8>> {
    file.read(0, file.size().min(16))
}

/// The endings of all formats.
pub(super) fn extensions() -> impl Iterator<Item = &'static str> {
    FORMATS
        .iter()
        .flat_map(|format| format.extensions.iter().copied())
}

/// Whether `path` ends as the name of a scan does, such as in `.laz` or `.e57`.
pub fn has_scan_extension(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| extensions().any(|known| ending.eq_ignore_ascii_case(known)))
}

/// Whether a file starts as a scan does, whatever its name.
pub(super) fn has_scan_signature(scan: &ScanFile) -> Result<bool> {
    let start = start_of(&*scan.open()?)?;
    Ok(FORMATS.iter().any(|format| format.has_signature(&start)))
}

/// Opens and checks an input.
pub(crate) fn open(input: &Input, options: &ReadOptions) -> Result<Source> {
    let source = match input {
        Input::Path(path) if is_potree(path) => dataset::open(Dataset::open(path)?, options),
        Input::Path(path) => open_scan(&ScanFile::new(path), options),
        Input::Remote(scan) => open_scan(scan, options),
        Input::Unreadable(_, error) => Err(error.clone()),
        Input::Dataset(dataset) => dataset::open(dataset.clone(), options),
        Input::Memory(given) => given.clone().open(options),
    }?;
    if let Some(cause) = source.attributes.fault() {
        return Err(Error::unsupported(
            source.path.display(),
            cause,
            "Export it again with fewer attributes.",
        ));
    }
    if options.selection.max_level.is_some() && source.dataset.is_none() {
        let remedy = "Convert it to an octree first, or leave the level out.";
        let error = Error::request(
            source.path.display(),
            "it is not an octree, so it has no levels",
            remedy,
        );
        return Err(error.with_setting(Setting::Level));
    }
    Ok(Source {
        findings: options.findings.clone(),
        ..source
    })
}

pub(super) fn open_scan(scan: &ScanFile, options: &ReadOptions) -> Result<Source> {
    let file = scan.open()?;
    let start = start_of(&*file)?;
    let format = FORMATS
        .iter()
        .find(|format| format.has_signature(&start) || (format.recognizes)(scan));
    match format {
        Some(format) if !start.is_empty() => Ok(Source {
            modified: scan.modified(),
            ..(format.open)(scan, options)?
        }),
        _ => {
            let remedy = "Check the copy or export that made it.";
            Err(Error::new(
                ErrorKind::Damaged,
                file.name(),
                "the file is empty",
                remedy,
            ))
        }
    }
}
