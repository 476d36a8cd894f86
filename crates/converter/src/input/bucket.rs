//! Finds the scans in a bucket, by the rules and in the order that hold for a local folder.

use std::path::Path;

use pc_format::{
    Dataset, is_potree_description,
    storage::{Bucket, BucketEntry, Storage},
};

use super::{
    discover::{names_description, warn_of_unread_dataset},
    file::ScanFile,
    formats::{has_scan_extension, has_scan_signature},
};
use crate::{Monitor, Result};

/// What an `s3://` address stands for.
pub(super) enum Found {
    Scan(ScanFile),
    Dataset(Dataset),
    Folder(Vec<ScanFile>),
}

fn is_dataset(entries: &[BucketEntry]) -> bool {
    entries
        .iter()
        .any(|entry| is_potree_description(&entry.name))
}

pub(super) fn look_at(address: &Path, monitor: &Monitor) -> Result<Found> {
    let bucket = Bucket::new(address)?;
    if names_description(address) {
        return Dataset::open(address).map(Found::Dataset);
    }
    let scan = ScanFile::new(address);
    let is_named_as_folder = address.to_string_lossy().ends_with('/');
    if !is_named_as_folder && scan.open().is_ok() {
        return Ok(Found::Scan(scan));
    }
    match bucket.entries() {
        Ok(entries) if is_dataset(&entries) => Dataset::open(address).map(Found::Dataset),
        Ok(entries) if !entries.is_empty() || is_named_as_folder => {
            let mut scans = Vec::new();
            search(&bucket, entries, &mut scans, monitor)?;
            Ok(Found::Folder(scans))
        }
        // A missing file is reported when it is opened.
        _ if has_scan_extension(address) => Ok(Found::Scan(scan)),
        Ok(_) => Ok(Found::Folder(Vec::new())),
        // Many public buckets can be read, but not listed.
        Err(error) => Dataset::open(address)
            .map(Found::Dataset)
            .map_err(|_| error),
    }
}

fn search(
    folder: &Bucket,
    entries: Vec<BucketEntry>,
    scans: &mut Vec<ScanFile>,
    monitor: &Monitor,
) -> Result<()> {
    for entry in entries.iter().filter(|entry| !entry.name.starts_with('.')) {
        monitor.check()?;
        let inner = folder.folder(&entry.name);
        if !entry.is_folder {
            let scan = ScanFile::new(inner.name().as_ref());
            // One that cannot be read may be a scan, and is reported when it is opened.
            let is_scan =
                has_scan_extension(scan.path()) || has_scan_signature(&scan).unwrap_or(true);
            scans.extend(is_scan.then_some(scan));
            continue;
        }
        let inside = inner.entries()?;
        if is_dataset(&inside) {
            warn_of_unread_dataset(inner.name(), monitor);
        } else {
            search(&inner, inside, scans, monitor)?;
        }
    }
    Ok(())
}
