//! The list of formats that are one file.

use std::path::Path;

use super::{
    copc::Copc,
    csv, las, ply,
    traits::{FlatFormat, OctreeFormat},
};
use crate::{Error, Result, input::has_scan_extension};

#[derive(Clone, Copy)]
pub(crate) enum FileFormat {
    Flat(&'static FlatFormat),
    Octree(&'static dyn OctreeFormat),
}

/// A name gets the first format whose ending it has.
const FORMATS: [(&str, FileFormat); 5] = [
    (".copc.laz", FileFormat::Octree(&Copc)),
    (".laz", FileFormat::Flat(&las::LAZ)),
    (".las", FileFormat::Flat(&las::LAS)),
    (".ply", FileFormat::Flat(&ply::FORMAT)),
    (".csv", FileFormat::Flat(&csv::FORMAT)),
];

pub(crate) fn file_format(path: &Path) -> Result<FileFormat> {
    let name = path.to_string_lossy().to_lowercase();
    let found = FORMATS.iter().find(|(ending, _)| name.ends_with(ending));
    found.map(|&(_, format)| format).ok_or_else(|| {
        let endings = FORMATS.map(|(ending, _)| ending).join(", ");
        Error::request(
            path.display(),
            "this format cannot be written",
            format_args!("End the name in one of {endings}."),
        )
    })
}

/// What the name of an output asks for.
pub(crate) enum Named {
    File(FileFormat),
    Folder,
    /// A file of a format that is only read.
    Unwritable,
}

/// A name that ends in a slash, or is a folder already, is a folder whatever its ending.
pub(crate) fn named(path: &Path) -> Named {
    if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
        return Named::Folder;
    }
    match file_format(path) {
        Ok(format) => Named::File(format),
        Err(_) if has_scan_extension(path) => Named::Unwritable,
        Err(_) => Named::Folder,
    }
}
