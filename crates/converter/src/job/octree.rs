//! The main job: input, transform, partition, index, output.

use std::path::Path;

use pc_format::{
    Dataset, IoContext, Metadata, Query,
    sink::{Frame, OctreeIndex},
    storage::Folder,
};

use super::{
    identity::Identity,
    local::{LocalStorage, NodeFile},
    own_inputs::check_against_inputs,
    sorted::Sorter,
    summary::Summary,
    threads::{Outcome, run_tasks},
    tree::{check_spacing, describe_tree},
    workspace::{SUMMARY, Workspace, is_dataset_file},
};
use crate::{
    Error, ErrorKind, Inputs, Monitor, OctreeOptions, Phase, Result, Setting, WarningCode,
    blob::{SharedFile, is_mismatch},
    index::{BuildContext, NodeLayout, Sampling, Task, list_tasks},
    input::{Input, discover},
    output::{Contents, OctreeFormat, OutputKind, sync_contents},
    partition::Partition,
    transform::{Cloud, Recipe, with_cloud},
};

/// An output up to this size never waits for the disk. With the default budget, a quarter of the
/// spare memory is about where the system would begin to write by itself.
const LEAST_CACHED_BYTES: u64 = 1 << 30;

/// What becomes of the work of a job that is cancelled, or whose disk fails.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unfinished {
    Keep,
    Remove,
}

pub(crate) struct OctreeJob<'a> {
    pub inputs: &'a Inputs,
    pub output: &'a Path,
    pub format: &'a dyn OctreeFormat,
    pub options: &'a OctreeOptions,
    pub unfinished: Unfinished,
    /// Bytes of memory for points.
    pub spare: u64,
    pub monitor: &'a Monitor,
}

/// A complete octree in the workspace.
struct Built {
    metadata: Metadata,
    summary: Summary,
    /// Whether any work of an earlier run had to be done again.
    has_redone: bool,
}

impl OctreeJob<'_> {
    pub fn run(&self) -> Result<Summary> {
        let kind = self.format.properties().kind;
        check_spacing(self.options)?;
        let list = discover(&self.inputs.list, self.monitor)?;
        if kind == OutputKind::File {
            check_against_inputs(self.output, &list, self.inputs, self.monitor)?;
        }
        let mut workspace = Workspace::claim(self.output, kind)?;
        let result = self.run_in(&mut workspace, list);
        self.clean_up(workspace, result)
    }

    fn run_in(&self, workspace: &mut Workspace, list: Vec<Input>) -> Result<Summary> {
        let properties = self.format.properties();
        let identity = Identity::new(&list, self.inputs, &properties, self.options);
        if !workspace.has_work()
            && let Some(summary) = self.already_done(&identity, list.len())
        {
            return Ok(summary);
        }
        workspace.check_output(self.options)?;
        let recipe = Recipe {
            inputs: self.inputs,
            needs_origins: properties.needs_origins,
            target: properties.target,
            monitor: self.monitor,
        };
        let summary = with_cloud(list, &recipe, |cloud| {
            cloud.warn_of_distortion(self.monitor);
            workspace.start(&identity.exact, self.options, self.monitor)?;
            match workspace.load::<Summary>(SUMMARY) {
                Some(summary) => Ok(Summary {
                    resumed_chunks: summary.chunks,
                    ..summary
                }),
                None => self.stage(cloud, workspace, identity.portable),
            }
        })?;
        self.publish(workspace, &summary)?;
        Ok(summary)
    }

    /// The summary of the output, if the job is to be resumed but has already made it.
    fn already_done(&self, identity: &Identity, inputs: usize) -> Option<Summary> {
        let dataset = self
            .options
            .resume
            .then(|| Dataset::open(self.output))?
            .ok()?;
        if self.format.job_of(&dataset) != Some(identity.portable)
            || !identity.is_older_than(self.output)
        {
            return None;
        }
        let Metadata {
            points,
            spacing,
            grid,
            ..
        } = *dataset.metadata();
        let bytes = size_of_output(self.output).ok()?;
        let mut summary = Summary {
            inputs,
            points,
            spacing,
            scale: grid.scale.into(),
            bytes,
            ..Summary::default()
        };
        for node in dataset.nodes(Query::all()) {
            summary.nodes += 1;
            summary.depth = summary.depth.max(node.ok()?.key().level());
        }
        let message = "it is already finished; to convert again, replace it instead of resuming";
        self.monitor.about(self.output.display()).advise(
            WarningCode::AlreadyFinished,
            message,
            &[Setting::Overwrite],
        );
        Some(summary)
    }

    /// Makes the whole output in the workspace.
    fn stage(&self, cloud: &mut Cloud, workspace: &Workspace, job: u32) -> Result<Summary> {
        let Built {
            metadata,
            summary,
            has_redone,
        } = self.sort_and_build(cloud, workspace, job)?;
        if has_redone {
            let message = "some work of the earlier run failed its checksum, so it was done again";
            self.monitor
                .about(self.output.display())
                .warn(WarningCode::WorkRedone, message);
        }
        let staging = workspace.staging();
        self.format
            .add_side_files(&self.contents(cloud, &metadata), job, &staging)?;
        let staged = match self.format.properties().kind {
            OutputKind::Folder => staging.folder,
            OutputKind::File => staging.folder.join(self.format.properties().nodes_file),
        };
        Ok(Summary {
            bytes: size_of_output(&staged)?,
            ..summary
        })
    }

    fn sort_and_build(&self, cloud: &mut Cloud, workspace: &Workspace, job: u32) -> Result<Built> {
        let sorter = Sorter {
            workspace,
            format: self.format,
            spare: self.spare,
            monitor: self.monitor,
        };
        let mut has_redone = false;
        if let Some(sorted) = sorter.earlier(cloud)? {
            match self.build(cloud, sorted, workspace, job) {
                // The points are damaged, or were given back by a task that must now be done again.
                Err(error) if is_mismatch(&error) => has_redone = true,
                built => return built,
            }
        }
        let sorted = sorter.sort(cloud)?;
        let mut built = self.build(cloud, sorted, workspace, job)?;
        built.has_redone |= has_redone;
        Ok(built)
    }

    fn build(
        &self,
        cloud: &Cloud,
        Partition { plan, store }: Partition,
        workspace: &Workspace,
        job: u32,
    ) -> Result<Built> {
        let properties = self.format.properties();
        let mut metadata = describe_tree(cloud, &plan, self.options)?;
        metadata.encoding = properties.encoding;
        let encoder = self.format.encoder(&metadata)?;
        let index = self.format.index(&self.contents(cloud, &metadata), job)?;

        let tasks = list_tasks(plan.parts, properties.chain_depth);
        let folder = workspace.staging().folder;
        let file = SharedFile::open(&folder.join(properties.nodes_file))?
            .caching_only(LEAST_CACHED_BYTES.max(self.spare / 4));
        let nodes = NodeFile::new(file, index.head_size(), tasks.len());
        let storage = LocalStorage::new(store, nodes, &workspace.task_folder());
        let context = BuildContext {
            stride: cloud.stride(),
            encoder: &*encoder,
            storage: &storage,
            monitor: self.monitor,
        };
        let sampling = Sampling {
            method: self.options.method,
            cube: plan.cube,
            spacing: metadata.spacing,
            leaf_points: properties.leaf_points(metadata.points),
        };
        let outcomes = run_tasks(&tasks, sampling, &context, &storage)?;

        self.monitor.begin(Phase::Finishing, 0)?;
        let frame = assemble(&tasks, &*index, &storage, &folder)?;
        let chunks = || tasks.iter().filter(|task| task.is_subtree());
        let summary = Summary {
            points: metadata.points,
            nodes: frame.nodes,
            depth: frame.depth,
            spacing: metadata.spacing,
            scale: metadata.grid.scale.into(),
            spilled_bytes: storage.points.spilled(),
            chunks: chunks().count(),
            resumed_chunks: chunks()
                .filter(|task| outcomes[task.number] == Outcome::Reused)
                .count(),
            ..Summary::of(cloud)
        };
        Ok(Built {
            metadata,
            summary,
            has_redone: outcomes.contains(&Outcome::Redone),
        })
    }

    fn contents<'a>(&'a self, cloud: &'a Cloud, metadata: &'a Metadata) -> Contents<'a> {
        Contents {
            cloud,
            metadata,
            corridor: self.inputs.selection.corridor,
            monitor: self.monitor,
        }
    }

    /// What replaces something reaches the disk first, so that a power cut leaves the old or the
    /// new.
    fn publish(&self, workspace: &Workspace, summary: &Summary) -> Result<()> {
        let must_sync = self.options.write.sync || workspace.replaces_output();
        let staged = workspace.staging().folder;
        if must_sync && staged.exists() {
            sync_contents(&staged)?;
        }
        workspace.save(SUMMARY, summary)?;
        workspace.publish(self.options)?;
        if must_sync {
            workspace.sync_published()
        } else {
            Ok(())
        }
    }

    /// Removes the workspace, unless it holds work that can be resumed.
    fn clean_up(&self, workspace: Workspace, result: Result<Summary>) -> Result<Summary> {
        let can_resume = |error: &Error| {
            self.unfinished == Unfinished::Keep
                && matches!(error.kind(), ErrorKind::Io | ErrorKind::Cancelled)
        };
        match result {
            Err(error) if workspace.has_started() && can_resume(&error) => Err(error
                .advise("The work so far is kept: resume the same job.")
                .with_setting(Setting::Resume)),
            // The work is another run's.
            Err(error) if !workspace.has_started() && workspace.has_work() => Err(error),
            result => {
                workspace.remove();
                result
            }
        }
    }
}

/// Writes the index of the finished `tasks`, and what goes around their nodes.
fn assemble(
    tasks: &[Task],
    index: &dyn OctreeIndex,
    storage: &LocalStorage,
    folder: &Path,
) -> Result<Frame> {
    let layout = NodeLayout::new(tasks, index.head_size(), storage)?;
    let frame = index.write(&layout, &layout.totals, &Folder::new(folder))?;
    let file = &storage.nodes.file;
    file.set_size(layout.end)?;
    file.write_at(0, &frame.head)?;
    file.write_at(layout.end, &frame.tail)?;
    Ok(frame)
}

/// The size of a file, or of a dataset's own files.
fn size_of_output(path: &Path) -> Result<u64> {
    if !path.is_dir() {
        return Ok(path.metadata().at(path)?.len());
    }
    let own = path
        .read_dir()
        .at(path)?
        .flatten()
        .filter(|entry| is_dataset_file(&entry.path()));
    Ok(own
        .filter_map(|entry| entry.metadata().ok())
        .map(|file| file.len())
        .sum())
}
