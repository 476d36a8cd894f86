//! The stages `seal` and `finish`, which put the output in place.

use pc_format::{
    extended::{INDEX_FILE, LISTS_FILE},
    storage::{Blob, LocalFile, Storage},
};
use rayon::prelude::*;

use super::{augment, layout::Layout, staged::Staged, write::Written};
use crate::{
    FolderFormat, Phase, Result, Summary,
    job::{
        cluster::{
            attempt::Attempt,
            destination::{Destination, InBucket, OnDisk, Uploaded, already_there, incomplete},
            manifest::Manifest,
            stage::{PartId, StageKind},
        },
        finished::size_of_output,
        workspace::remove_earlier_tiles,
    },
    monitor::Warnings,
    output::{NodeFiles, OutputKind, exists_already},
};

const COPY_BYTES: u64 = 8 << 20;

pub(in crate::job::cluster) fn finish(attempt: &Attempt) -> Result<()> {
    attempt.monitor.begin(Phase::Finishing, 0)?;
    // Whatever may be damaged is read before the output changes.
    let summary = summary(attempt)?;
    let sizes = Sizes::of(attempt)?;
    match &attempt.manifest.destination {
        Destination::Disk(disk) => finish_on_disk(disk, &sizes, attempt)?,
        Destination::Bucket(bucket) => finish_in_bucket(bucket, attempt)?,
        Destination::AlreadyThere => return Err(already_there()),
    }
    let bytes = size_of_output(
        attempt.manifest.output.as_ref(),
        attempt.format.properties().kind,
    )?;
    if !sizes.agree_with(bytes, attempt.format.properties().kind) {
        return Err(incomplete(attempt.manifest.output.as_ref()));
    }
    let Some(manifest) = attempt.work.current(attempt.manifest)? else {
        return Ok(());
    };
    attempt.work.save(&Manifest {
        summary: Some(Summary { bytes, ..summary }),
        ..manifest
    })
}

/// The layout's summary, with the warnings of planning and of all parts.
fn summary(attempt: &Attempt) -> Result<Summary> {
    let layout: Layout = attempt.result_of(StageKind::Layout)?;
    let remarks = attempt.plan_notes.get(attempt.plan.remarks)?;
    let stages = attempt
        .manifest
        .stages
        .iter()
        .filter(|stage| stage.kind < StageKind::Finish);
    let parts: Vec<PartId> = stages.flat_map(|stage| stage.ids()).collect();
    let of_part = |&part: &PartId| Ok(attempt.journal.receipt(part)?.warnings);
    let of_parts: Vec<_> = parts.par_iter().map(of_part).collect::<Result<_>>()?;
    let warnings = Warnings::sorted([remarks.warnings, of_parts.concat()].concat());
    Ok(Summary {
        skipped: remarks.skipped,
        warnings: warnings.messages,
        warning_codes: warnings.codes,
        ..attempt.open(&layout.spool).get(layout.summary)?
    })
}

/// The bytes that the parts have written.
struct Sizes {
    /// Those in the output's own files.
    staged: u64,
    /// Those of the small files that wait in a spool.
    side_files: u64,
}

impl Sizes {
    fn of(attempt: &Attempt) -> Result<Self> {
        let layout: Layout = attempt.result_of(StageKind::Layout)?;
        let lists: Vec<Written> = attempt.results_of(StageKind::Append)?;
        let side_files = attempt.open(&layout.spool).get(layout.side_files)?;
        Ok(Self {
            staged: layout.node_file.size
                + layout.nested_bytes
                + lists.first().map_or(0, |part| part.size),
            side_files: side_files.iter().map(|file| file.bytes.digest.size).sum(),
        })
    }

    /// Whether an output of so many `bytes` can be whole. A folder may also have an index of lists.
    fn agree_with(&self, bytes: u64, kind: OutputKind) -> bool {
        match kind {
            OutputKind::File => bytes == self.staged,
            OutputKind::Folder(_) => bytes >= self.staged + self.side_files,
        }
    }
}

fn finish_on_disk(disk: &OnDisk, sizes: &Sizes, attempt: &Attempt) -> Result<()> {
    if !disk.is_publishing() {
        let outcome = prepare_on_disk(disk, sizes, attempt);
        // It may fail just because another attempt has started to move the files.
        if !disk.is_publishing() {
            outcome?;
        }
    }
    disk.publish(attempt.format.properties().kind)
}

/// Completes the staged files, and only if they are whole moves any earlier output away.
fn prepare_on_disk(disk: &OnDisk, sizes: &Sizes, attempt: &Attempt) -> Result<()> {
    disk.check_staged(None)?;
    let files = SmallFiles::gather(attempt)?;
    for file in &files.files {
        copy(&*file.blob, &disk.storage(), &file.name)?;
        disk.sync_file(&file.name)?;
    }
    let small: u64 = files.files.iter().map(|file| file.blob.size()).sum();
    disk.check_staged(Some(sizes.staged + small))?;
    disk.make_way(attempt.format.properties().kind, attempt.manifest.overwrite)
}

fn finish_in_bucket(bucket: &InBucket, attempt: &Attempt) -> Result<()> {
    let files = SmallFiles::gather(attempt)?;
    let properties = attempt.format.properties();
    if let NodeFiles::One(_) = properties.node_files {
        match attempt.manifest.stage(StageKind::Seal) {
            Some(_) => complete(bucket, LISTS_FILE, StageKind::Append, attempt)?,
            None => seal(attempt)?,
        }
    } else {
        check_place(bucket, attempt)?;
    }
    let output = bucket.folder()?;
    files
        .files
        .iter()
        .try_for_each(|file| copy(&*file.blob, &output, &file.name))?;
    match properties.kind {
        OutputKind::Folder(FolderFormat::Tiles3d) => {
            remove_earlier_tiles(&output, &Staged::new(attempt)?)
        }
        _ => Ok(()),
    }
}

/// Makes the file of nodes appear in a bucket, after withdrawing the dataset that it replaces.
pub(super) fn seal(attempt: &Attempt) -> Result<()> {
    let properties = attempt.format.properties();
    let (Destination::Bucket(bucket), NodeFiles::One(name)) =
        (&attempt.manifest.destination, properties.node_files)
    else {
        return Ok(());
    };
    if let OutputKind::Folder(format) = properties.kind {
        if check_place(bucket, attempt)? == Place::Taken {
            bucket.folder()?.remove(format.description())?;
        }
        remove_stale_files(bucket, format, attempt)?;
    }
    complete(bucket, name, StageKind::Write, attempt)
}

#[derive(PartialEq)]
enum Place {
    /// It has no description, or the one that this job writes.
    Free,
    Taken,
}

/// Fails if another dataset is there, which may not be replaced.
fn check_place(bucket: &InBucket, attempt: &Attempt) -> Result<Place> {
    let OutputKind::Folder(format) = attempt.format.properties().kind else {
        return Ok(Place::Free);
    };
    let ours = Staged::new(attempt)?
        .require(format.description())?
        .read_all(u64::MAX)?;
    let Some(there) = bucket.folder()?.open(format.description())? else {
        return Ok(Place::Free);
    };
    if there
        .read_all(ours.len() as u64)
        .is_ok_and(|there| there == ours)
    {
        Ok(Place::Free)
    } else if attempt.manifest.overwrite {
        Ok(Place::Taken)
    } else {
        Err(exists_already(&attempt.manifest.output))
    }
}

/// Removes only what this job does not write, as another attempt may have written the rest.
fn remove_stale_files(bucket: &InBucket, format: FolderFormat, attempt: &Attempt) -> Result<()> {
    let staged = Staged::new(attempt)?;
    let side_files = staged.side_files.iter().map(|file| &*file.name);
    let mut ours: Vec<&str> = side_files.chain(bucket.large_files()).collect();
    ours.extend(ours.contains(&LISTS_FILE).then_some(INDEX_FILE));
    let output = bucket.folder()?;
    let mut entries = output.entries()?;
    entries.retain(|entry| {
        !entry.is_folder && format.owns(&entry.name) && !ours.contains(&&*entry.name)
    });
    entries
        .iter()
        .try_for_each(|entry| output.remove(&entry.name))
}

/// Completes the upload that the parts of `stage` have filled.
fn complete(bucket: &InBucket, name: &str, stage: StageKind, attempt: &Attempt) -> Result<()> {
    let parts: Vec<Written> = attempt.results_of(stage)?;
    let file = Uploaded {
        size: parts.first().map_or(0, |part| part.size),
        tags: parts.into_iter().flat_map(|part| part.tags).collect(),
    };
    bucket.complete(name, &file, attempt.manifest.overwrite, &attempt.journal)
}

struct SmallFile {
    name: String,
    blob: Box<dyn Blob>,
}

/// The files that one process writes, checked, and with the description last.
struct SmallFiles {
    files: Vec<SmallFile>,
    _temp: tempfile::TempDir,
}

impl SmallFiles {
    fn gather(attempt: &Attempt) -> Result<Self> {
        let staged = Staged::new(attempt)?;
        let temp = attempt.temp_folder()?;
        let mut files = Vec::new();
        if attempt.manifest.stage(StageKind::Augment).is_some() {
            let path = temp.path().join(INDEX_FILE);
            augment::write_index(&path, attempt)?;
            files.push(SmallFile {
                name: INDEX_FILE.into(),
                blob: Box::new(LocalFile::open(path)?),
            });
        }
        for file in &staged.side_files {
            files.push(SmallFile {
                name: file.name.clone(),
                blob: staged.require(&file.name)?,
            });
        }
        if let OutputKind::Folder(format) = attempt.format.properties().kind {
            files.sort_by_key(|file| file.name == format.description());
        }
        Ok(Self { files, _temp: temp })
    }
}

fn copy(file: &dyn Blob, storage: &dyn Storage, name: &str) -> Result<()> {
    let mut copy = storage.create(name, Some(file.size()))?;
    for offset in (0..file.size()).step_by(COPY_BYTES as usize) {
        copy.write(&file.read(offset, COPY_BYTES.min(file.size() - offset))?)?;
    }
    copy.finish()
}
