//! The stage `clean`. All that it removes has the job's id in its path, but for Slurm's logs.

use std::path::Path;

use crate::{
    Result,
    blob::Area,
    job::cluster::{
        attempt::temp_prefix,
        destination::Destination,
        journal,
        manifest::{Manifest, Work},
        stage::StageKind,
    },
};

/// Removes what the parts of this `number` wrote. Part 0 also removes what all share.
pub(in crate::job::cluster) fn clean(
    work: &Work,
    job: &Manifest,
    number: usize,
    temp_dir: Option<&Path>,
) -> Result<()> {
    if let Some(folder) = temp_dir
        .map(Into::into)
        .or_else(|| matches!(work.area, Area::Bucket(_)).then(std::env::temp_dir))
    {
        remove_temp_folders(&Area::Folder(folder), &temp_prefix(job, number))?;
    }
    let files = work.files(job);
    if number == 0 {
        remove_shared_files(work, job)?;
    }
    files.folder(&number.to_string()).remove_all()?;
    work.remove_empty_folders(job);
    Ok(())
}

/// Those of attempts that were killed.
fn remove_temp_folders(parent: &Area, prefix: &str) -> Result<()> {
    let names = parent.names()?;
    let mut own = names.iter().filter(|name| name.starts_with(prefix));
    own.try_for_each(|name| parent.folder(name).remove_all())
}

fn remove_shared_files(work: &Work, job: &Manifest) -> Result<()> {
    // Uploads that were completed need nothing.
    if job.summary.is_none() || !job.destination.is_remote() {
        job.destination.clear()?;
    }
    let logs = Area::Folder(job.logs.clone());
    let is_log = |name: &&String| {
        let stage = name
            .strip_suffix(".log")
            .and_then(|name| Some(name.rsplit_once('-')?.0));
        job.stages
            .iter()
            .any(|known| Some(&*known.kind.to_string()) == stage)
    };
    logs.names()?
        .iter()
        .filter(is_log)
        .try_for_each(|name| logs.remove(name))?;
    logs.remove_if_empty();
    let files = work.files(job);
    journal::FOLDERS
        .iter()
        .try_for_each(|name| files.folder(name).remove_all())
}

/// For an attempt that has outlived its job.
pub(in crate::job::cluster) fn remove_late_files(
    work: &Work,
    job: &Manifest,
    number: usize,
) -> Result<()> {
    let files = work.files(job);
    for name in journal::FOLDERS
        .map(String::from)
        .into_iter()
        .chain([number.to_string()])
    {
        files.folder(&name).remove_all()?;
    }
    work.remove_empty_folders(job);
    Ok(())
}

/// Removes all files of a job that will not run on. Its manifest stays.
pub(in crate::job::cluster) fn discard(work: &Work, job: &Manifest) -> Result<()> {
    remove_shared_files(work, job)?;
    work.files(job).remove_all()?;
    work.all_files().remove_if_empty();
    Ok(())
}

/// The parts of this stage that still have something to remove.
pub(in crate::job::cluster) fn uncleaned_parts(work: &Work, job: &Manifest) -> Result<Vec<usize>> {
    let names = work.files(job).names()?;
    // What is not a part's own folder is the journal.
    let mut parts: Vec<usize> = names.iter().map(|name| name.parse().unwrap_or(0)).collect();
    if matches!(&job.destination, Destination::Disk(disk) if !disk.is_cleared()) {
        parts.push(0);
    }
    parts.retain(|&number| number < job.parts(StageKind::Clean));
    parts.sort_unstable();
    parts.dedup();
    Ok(parts)
}
