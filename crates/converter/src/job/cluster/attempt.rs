//! What one attempt at a part works with.

use std::{
    path::PathBuf,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use pc_format::IoContext;
use serde::de::DeserializeOwned;
use tempfile::TempDir;

use super::{
    inputs::{InputCheck, changed, reopen},
    journal::Journal,
    manifest::{Manifest, Work, unique_name},
    notes::{NoteWriter, Notes, SpoolName, folder_of},
    plan::{Plan, grid_names, scan_positions_checksum},
    stage::{PartId, StageKind},
};
use crate::{
    Error, Inputs, Monitor, Result, Setting,
    blob::Area,
    input::Findings,
    output::OctreeFormat,
    transform::{Cloud, Recipe, with_cloud},
};

/// What a part may use.
pub(super) struct PartResources<'a> {
    /// Bytes of memory for points.
    pub spare: u64,
    pub temp_dir: Option<PathBuf>,
    pub monitor: &'a Monitor,
}

pub(super) struct Attempt<'a> {
    pub part: PartId,
    pub work: &'a Work,
    pub manifest: &'a Manifest,
    pub journal: Journal,
    pub plan: Plan,
    /// The spool that the plan refers to.
    pub plan_notes: Notes,
    pub inputs: Inputs,
    pub format: Box<dyn OctreeFormat>,
    pub spare: u64,
    pub monitor: &'a Monitor,
    temp_dir: Option<PathBuf>,
    files: Area,
    /// The start of the names of all that it writes.
    name: String,
    spools: AtomicUsize,
}

impl<'a> Attempt<'a> {
    pub fn new(
        work: &'a Work,
        manifest: &'a Manifest,
        part: PartId,
        resources: PartResources<'a>,
    ) -> Result<Self> {
        let files = work.files(manifest);
        let stored = manifest
            .plan
            .as_ref()
            .ok_or_else(|| Error::damaged(work.name(), "the job has no plan"))?;
        let plan_notes = Notes::open(&files, &stored.spool);
        let plan = plan_notes.get(stored.plan)?;
        let inputs = plan.settings.inputs();
        check_grids(&plan, &inputs)?;
        Ok(Self {
            part,
            work,
            manifest,
            journal: Journal::new(&files),
            format: plan.format.without_lists().open(&inputs)?,
            plan,
            plan_notes,
            inputs,
            spare: resources.spare,
            monitor: resources.monitor,
            temp_dir: resources.temp_dir,
            files,
            name: format!("{}-{}", part.stage, unique_name()),
            spools: AtomicUsize::new(0),
        })
    }

    pub fn create_notes(&self) -> Result<NoteWriter> {
        let name = format!("{}-{}", self.name, self.spools.fetch_add(1, Relaxed));
        NoteWriter::create(&self.files, Some(self.part), name)
    }

    pub fn open(&self, spool: &SpoolName) -> Notes {
        Notes::open(&self.files, spool)
    }

    /// Removes its spools, which no receipt names.
    pub fn abandon(&self) -> Result<()> {
        let folder = folder_of(&self.files, Some(self.part));
        let names = folder.names()?;
        let mut own = names.iter().filter(|name| name.starts_with(&self.name));
        own.try_for_each(|name| folder.remove(name))
    }

    /// A folder for what only this process needs.
    pub fn temp_folder(&self) -> Result<TempDir> {
        let parent = match (&self.temp_dir, folder_of(&self.files, Some(self.part))) {
            (Some(given), _) => given.clone(),
            (None, Area::Folder(own)) => own,
            (None, Area::Bucket(_)) => std::env::temp_dir(),
        };
        std::fs::create_dir_all(&parent).at(&parent)?;
        TempDir::with_prefix_in(temp_prefix(self.manifest, self.part.number), &parent).at(&parent)
    }

    /// The result of a stage's only part.
    pub fn result_of<T: DeserializeOwned>(&self, stage: StageKind) -> Result<T> {
        self.journal.result(stage.part(0))
    }

    /// The results of all parts of a stage.
    pub fn results_of<T: DeserializeOwned + Send>(&self, stage: StageKind) -> Result<Vec<T>> {
        let stage = self.manifest.stage(stage);
        stage.map_or(Ok(Vec::new()), |stage| self.journal.results(stage))
    }

    /// How many parts this stage has.
    pub fn parts(&self) -> usize {
        self.manifest.parts(self.part.stage)
    }

    pub fn recipe(&self, findings: Findings) -> Recipe<'_> {
        Recipe {
            inputs: &self.inputs,
            needs_origins: false,
            target: self.format.properties().target,
            findings,
            monitor: self.monitor,
        }
    }

    /// Runs `work` on the cloud of all inputs, as planning saw it.
    pub fn with_cloud<T>(&self, work: impl FnMut(&mut Cloud) -> Result<T>) -> Result<T> {
        if let Some(file) = &self.inputs.scan_positions
            && scan_positions_checksum(&self.inputs) != self.plan.scan_positions
        {
            return Err(changed(file));
        }
        let inputs = reopen(&self.plan_notes.get(self.plan.inputs)?, InputCheck::Stamp)?;
        with_cloud(inputs.list, &self.recipe(inputs.findings), work)
    }
}

/// The start of the names of the temporary folders of the parts of one `number`.
pub(super) fn temp_prefix(job: &Manifest, number: usize) -> String {
    format!("pcconv-{}-{number}-", job.id)
}

/// With other grids, this machine would move the points to other places.
fn check_grids(plan: &Plan, inputs: &Inputs) -> Result<()> {
    let own = grid_names(inputs, plan.format)?;
    let missing = plan.grids.iter().find(|name| !own.contains(name));
    let cause = match (missing, own.iter().find(|name| !plan.grids.contains(name))) {
        (Some(name), _) => format!("it lacks the grid {name}, which planning found"),
        (_, Some(name)) => format!("it has the grid {name}, which planning did not find"),
        (None, None) => return Ok(()),
    };
    let remedy = "Plan the job again with a folder of grids that all machines share.";
    Err(Error::request("this machine", cause, remedy).with_setting(Setting::Grids))
}
