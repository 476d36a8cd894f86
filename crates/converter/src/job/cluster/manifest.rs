//! The work folder, and the one file in it that says which job it holds.
//!
//! ```text
//! pcconv-job.json                   the manifest, which stays when the job has ended
//! pcconv-work/ID/done/STAGE-N       the receipt of a part
//! pcconv-work/ID/failed/STAGE-N     its last error
//! pcconv-work/ID/N/                 the spools of part N of all stages
//! pcconv-work/logs/                 what Slurm's tasks print
//! ```

use std::{
    hash::{BuildHasher, RandomState},
    path::{Path, PathBuf},
};

use pc_format::{
    IoContext,
    storage::{is_in_bucket, is_url, public_name},
};
use serde::{Deserialize, Serialize};

use super::{
    destination::Destination,
    notes::{SpoolName, Stored, folder_of},
    plan::Plan,
    stage::{PlannedStage, StageKind},
};
use crate::{
    Error, Result, Setting, Summary,
    blob::{Area, encode},
    cache::cache_folder,
};

const MANIFEST_FILE: &str = "pcconv-job.json";
const FILES_FOLDER: &str = "pcconv-work";
const MOST_MANIFEST_BYTES: u64 = 1 << 30;
/// The version of everything in the work folder.
const FORMAT: u32 = 1;
/// Another build might sample or encode differently.
const PROGRAM: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("PCCONV_SOURCES"));

/// A name that no other process will choose.
pub(super) fn unique_name() -> String {
    format!("{:016x}", RandomState::new().hash_one(std::process::id()))
}

/// `path` as a process in any other folder finds it.
pub(super) fn absolute(path: &Path) -> Result<PathBuf> {
    match is_url(path) {
        true => Ok(path.into()),
        false => std::path::absolute(path).at(path),
    }
}

/// What a part may use, unless it is told otherwise.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Limits {
    pub threads: Option<usize>,
    pub memory: Option<u64>,
    pub temp_dir: Option<PathBuf>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct StoredPlan {
    pub spool: SpoolName,
    pub plan: Stored<Plan>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Manifest {
    /// It keeps the parts of an earlier plan in the same folder away from this one's files.
    pub id: String,
    /// A digest of the inputs and of the options that shape the output.
    pub identity: String,
    pub output: String,
    pub inputs: usize,
    pub points: u64,
    pub stages: Vec<PlannedStage>,
    pub limits: Limits,
    /// Whether an earlier output may be replaced. Resuming may allow that later.
    pub overwrite: bool,
    pub destination: Destination,
    /// The folder of Slurm's logs.
    pub logs: PathBuf,
    /// Whether the work folder is the job's own.
    pub has_made_folder: bool,
    pub plan: Option<StoredPlan>,
    /// It is set once the output is in place.
    pub summary: Option<Summary>,
}

impl Manifest {
    pub fn stage(&self, kind: StageKind) -> Option<PlannedStage> {
        self.stages.iter().copied().find(|stage| stage.kind == kind)
    }

    /// 0 for a stage that the job lacks.
    pub fn parts(&self, kind: StageKind) -> usize {
        self.stage(kind).map_or(0, |stage| stage.parts)
    }
}

#[derive(Serialize, Deserialize)]
struct ManifestFile<J> {
    format: u32,
    program: String,
    #[serde(default)]
    checksum: u32,
    #[serde(default)]
    job: J,
}

/// What a work folder holds.
pub(super) enum Found {
    Nothing,
    Job(Box<Manifest>),
    /// One that another build planned, and its manifest if that can be read.
    Foreign {
        program: String,
        manifest: Option<Box<Manifest>>,
    },
}

#[derive(Debug, Clone)]
pub(super) struct Work {
    pub location: PathBuf,
    pub area: Area,
}

impl Work {
    pub fn new(location: &Path) -> Result<Self> {
        let cause = if is_url(location) && !is_in_bucket(location) {
            "such an address cannot be written to"
        } else if location.is_file() {
            "it is a file"
        } else {
            let location = absolute(location)?;
            return Ok(Self {
                area: Area::new(&location)?,
                location,
            });
        };
        let remedy = "Name a shared folder, or an address that starts with s3://.";
        Err(
            Error::request(public_name(location).display(), cause, remedy)
                .with_setting(Setting::Work),
        )
    }

    /// The hidden folder beside `output`.
    pub fn beside(output: &Path) -> Result<Self> {
        let output = absolute(output)?;
        let name = output.file_name().unwrap_or_default().to_string_lossy();
        let name = format!(".{}.pcconv-job", &name[..name.floor_char_boundary(200)]);
        let is_whole_bucket = is_in_bucket(&output) && output.components().count() <= 2;
        match output.parent().filter(|_| !is_whole_bucket) {
            Some(parent) => Self::new(&parent.join(name)),
            None => Self::new(&output.join(name)),
        }
    }

    pub fn name(&self) -> String {
        self.area.storage().name().into()
    }

    /// A short name that stays the same when the job is planned again.
    pub fn label(&self) -> String {
        let name = self.name();
        format!(
            "pcconv-{:08x}",
            crc32fast::hash(name.trim_end_matches('/').as_bytes())
        )
    }

    /// The folder of all jobs' files.
    pub fn all_files(&self) -> Area {
        self.area.folder(FILES_FOLDER)
    }

    pub fn files(&self, job: &Manifest) -> Area {
        self.all_files().folder(&job.id)
    }

    /// Slurm cannot write to a bucket. On a cluster, the user's cache is mostly shared.
    pub fn logs(&self) -> Result<PathBuf> {
        match self.all_files() {
            Area::Folder(folder) => Ok(folder.join("logs")),
            Area::Bucket(_) => absolute(&cache_folder("logs").join(self.label())),
        }
    }

    pub fn look(&self) -> Result<Found> {
        let Some(blob) = self.area.storage().open(MANIFEST_FILE)? else {
            return Ok(Found::Nothing);
        };
        let damaged = || {
            let remedy = "Remove it and the folder pcconv-work beside it, and plan the job again.";
            Error::request(
                blob.name(),
                "it is damaged, or is not the file of a job",
                remedy,
            )
        };
        let file: ManifestFile<serde_json::Value> =
            serde_json::from_slice(&blob.read_all(MOST_MANIFEST_BYTES)?).map_err(|_| damaged())?;
        let is_intact = |job: &Manifest| checksum(job).is_ok_and(|own| own == file.checksum);
        let manifest = Manifest::deserialize(&file.job)
            .ok()
            .filter(is_intact)
            .map(Box::new);
        if file.format != FORMAT || file.program != PROGRAM {
            let program = format!(
                "pcconv {} with plans of version {}",
                file.program, file.format
            );
            return Ok(Found::Foreign { program, manifest });
        }
        manifest.map(Found::Job).ok_or_else(damaged)
    }

    pub fn require_manifest(&self) -> Result<Manifest> {
        match self.look()? {
            Found::Job(manifest) => Ok(*manifest),
            Found::Foreign { program, .. } => Err(self.other_version(&program)),
            Found::Nothing => Err(Error::request(
                self.name(),
                "it holds no job",
                "Name the work folder of a plan, and check that this machine can reach it.",
            )),
        }
    }

    pub fn other_version(&self, program: &str) -> Error {
        let cause = format!(
            "the job was planned by {program}, and this is {PROGRAM} with version {FORMAT}"
        );
        Error::unsupported(
            self.name(),
            cause,
            "Use the same build everywhere, or plan the job again.",
        )
    }

    /// The manifest of `job` as it is now; `None` if the job was removed or replaced.
    pub fn current(&self, job: &Manifest) -> Result<Option<Manifest>> {
        Ok(match self.look()? {
            Found::Job(now) if now.id == job.id => Some(*now),
            _ => None,
        })
    }

    pub fn save(&self, job: &Manifest) -> Result<()> {
        let file = ManifestFile {
            format: FORMAT,
            program: PROGRAM.into(),
            checksum: checksum(job)?,
            job,
        };
        let text = serde_json::to_vec_pretty(&file)
            .map_err(|error| Error::io(MANIFEST_FILE, error.into()))?;
        let drafts = folder_of(&self.files(job), None);
        self.area.put_durably(MANIFEST_FILE, &text, &drafts)?;
        if job.summary.is_some() {
            // The stage `clean` may have run meanwhile.
            drafts.remove_if_empty();
            self.remove_empty_folders(job);
        }
        Ok(())
    }

    pub fn remove_empty_folders(&self, job: &Manifest) {
        self.files(job).remove_if_empty();
        self.all_files().remove_if_empty();
    }

    /// Removes the manifest, and the folder if the job made it and nothing else is in it.
    pub fn forget(&self, job: &Manifest) -> Result<()> {
        self.area.remove(MANIFEST_FILE)?;
        if job.has_made_folder {
            self.area.remove_if_empty();
        }
        Ok(())
    }
}

fn checksum(job: &Manifest) -> Result<u32> {
    Ok(crc32fast::hash(&encode(job)?))
}
