//! Looks at an output that is complete.

use std::path::Path;

use pc_format::{
    IoContext,
    storage::{Bucket, BucketEntry},
};

use super::{identity::Identity, summary::Summary};
use crate::{
    Monitor, Result, Setting, WarningCode,
    output::{NodeFiles, OctreeFormat, OutputKind, Uploads},
};

/// The summary of `output`, if the job of this `identity` has made it.
pub(super) fn already_done(
    output: &Path,
    format: &dyn OctreeFormat,
    identity: &Identity,
    monitor: &Monitor,
) -> Option<Summary> {
    let kind = format.properties().kind;
    let finished = format.finished(output)?;
    if finished.job != identity.portable || !identity.is_older_than(output, kind) {
        return None;
    }
    let summary = Summary {
        inputs: identity.contents.len(),
        points: finished.points,
        nodes: finished.nodes,
        depth: finished.depth,
        spacing: finished.spacing,
        scale: finished.scale,
        bytes: size_of_output(output, kind).ok()?,
        ..Summary::default()
    };
    let message = "it is already finished; to convert again, replace it instead of resuming";
    let warner = monitor.about(output.display());
    warner.advise(WarningCode::AlreadyFinished, message, &[Setting::Overwrite]);
    Some(summary)
}

/// Files of nodes are named after their job. Inputs that have changed can still give the same
/// checksum, and other nodes.
pub(super) fn will_change_live_nodes(
    output: &Path,
    format: &dyn OctreeFormat,
    identity: &Identity,
) -> bool {
    let properties = format.properties();
    matches!(properties.node_files, NodeFiles::Each(_))
        && format
            .finished(output)
            .is_some_and(|old| old.job == identity.portable)
        && !identity.is_older_than(output, properties.kind)
}

/// The size of a file, or of the output's own files in a folder.
pub(super) fn size_of_output(output: &Path, kind: OutputKind) -> Result<u64> {
    match (Uploads::of(output, kind)?, kind) {
        (Some(uploads), OutputKind::File) => Ok(uploads.file_size()?.unwrap_or(0)),
        (Some(uploads), OutputKind::Folder(format)) => {
            size_in_bucket(&uploads.bucket, &|name| format.owns(name))
        }
        (None, OutputKind::File) => Ok(output.metadata().at(output)?.len()),
        (None, OutputKind::Folder(format)) => {
            size_on_disk(output, &|name| format.owns(name)).at(output)
        }
    }
}

fn size_in_bucket(folder: &Bucket, counts: &dyn Fn(&str) -> bool) -> Result<u64> {
    let size = |entry: &BucketEntry| match entry.is_folder {
        true => size_in_bucket(&folder.folder(&entry.name), &|_| true),
        false => Ok(entry.size),
    };
    folder
        .entries()?
        .iter()
        .filter(|entry| counts(&entry.name))
        .map(size)
        .sum()
}

pub(super) fn size_on_disk(folder: &Path, counts: &dyn Fn(&str) -> bool) -> std::io::Result<u64> {
    let entries = folder.read_dir()?.flatten();
    let own = entries.filter(|entry| counts(&entry.file_name().to_string_lossy()));
    own.map(|entry| match entry.metadata()? {
        facts if facts.is_dir() => size_on_disk(&entry.path(), &|_| true),
        facts => Ok(facts.len()),
    })
    .sum()
}
