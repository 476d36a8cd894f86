//! What is handed to `sbatch`: one job array for the missing parts of each stage.

use std::path::{Path, PathBuf};

use crate::{
    Error, Result,
    job::cluster::{Job, JobStatus, stage::StageKind, status::as_ranges},
};

/// By default Slurm allows no higher index than 1,000, so a larger stage takes several arrays.
const ARRAY_SIZE: usize = 1000;

/// Some parts of one stage. The task of index `i` does part `offset + i`.
pub(super) struct Array {
    pub stage: StageKind,
    pub offset: usize,
    indices: Vec<usize>,
}

/// The arrays for all that is not done, stage by stage.
pub(super) fn missing_arrays(job: &Job, status: &JobStatus) -> Vec<Vec<Array>> {
    let stages = job.manifest.stages.iter().zip(&status.stages);
    let of_stages = stages.map(|(stage, status)| {
        let array = |parts: &[usize]| Array {
            stage: stage.kind,
            offset: parts[0] / ARRAY_SIZE * ARRAY_SIZE,
            indices: parts.iter().map(|part| part % ARRAY_SIZE).collect(),
        };
        let missing = status.missing();
        missing
            .chunk_by(|a, b| a / ARRAY_SIZE == b / ARRAY_SIZE)
            .map(array)
            .collect::<Vec<_>>()
    });
    of_stages.filter(|arrays| !arrays.is_empty()).collect()
}

/// What Slurm calls an array. It stays the same when the job is planned again in the same folder.
pub(super) fn array_name(job: &Job, stage: StageKind, offset: usize) -> String {
    match offset {
        0 => format!("{}-{stage}", job.work.label()),
        _ => format!("{}-{stage}+{offset}", job.work.label()),
    }
}

pub(super) fn log_of(job: &Job, stage: StageKind, part: usize) -> PathBuf {
    job.manifest.logs.join(format!("{stage}-{part}.log"))
}

/// `text` as one word of a shell.
pub(super) fn quoted(text: impl AsRef<Path>) -> Result<String> {
    let path = text.as_ref();
    let word = path.to_str().and_then(|text| shlex::try_quote(text).ok());
    word.map(String::from).ok_or_else(|| {
        Error::request(
            path.display(),
            "it cannot stand in a script",
            "Use a name that is UTF-8.",
        )
    })
}

impl Array {
    /// The arguments for `sbatch`, without the dependency. Later ones win, so the caller's `own` can
    /// change the first few only.
    pub fn arguments(&self, job: &Job, own: &[String]) -> Vec<String> {
        // `--parsable` stands twice, as a last flag of the caller's that lacks its value takes the next word.
        let defaults = [
            "--parsable",
            "--requeue",
            "--nodes=1",
            "--ntasks=1",
            "--output=/dev/null",
        ];
        let fixed = [
            "--parsable".into(),
            "--kill-on-invalid-dep=yes".into(),
            format!("--job-name={}", array_name(job, self.stage, self.offset)),
            format!("--array={}", as_ranges(&self.indices)),
        ];
        defaults
            .map(String::from)
            .into_iter()
            .chain(own.iter().cloned())
            .chain(fixed)
            .collect()
    }

    /// It opens its log itself, as Slurm would take `%` and `\` in a path for patterns.
    pub fn script(&self, job: &Job, program: &Path) -> Result<String> {
        let Self { stage, offset, .. } = self;
        let logs = quoted(&job.manifest.logs)?;
        let mut script = format!("#!/bin/sh\npart=$(({offset} + SLURM_ARRAY_TASK_ID))\n");
        // That stage removes the logs.
        if *stage != StageKind::Clean {
            script += &format!("mkdir -p {logs} && exec >>{logs}/{stage}-\"$part\".log 2>&1\n");
        }
        let program = quoted(program)?;
        let work = quoted(&job.work.location)?;
        Ok(script + &format!("exec {program} job run {work} --stage {stage} --part \"$part\"\n"))
    }
}
