//! The main job: input, transform, partition, index, output.

use std::{path::Path, sync::Arc};

use pc_format::{
    Metadata,
    sink::{Frame, OctreeIndex},
    storage::Folder,
};

use super::{
    finished::{already_done, size_of_output, will_change_live_nodes},
    identity::Identity,
    local::{LocalStorage, NodeFile, NodeFolder, NodeStore},
    own_inputs::check_against_inputs,
    sorted::Sorter,
    summary::Summary,
    threads::{Outcome, run_tasks},
    tree::{check_spacing, describe_tree, sampling_of, warn_of_distortion},
    workspace::{SUMMARY, Workspace},
};
use crate::{
    Error, ErrorKind, Inputs, Monitor, OctreeOptions, Phase, Result, Setting, WarningCode,
    blob::{SharedFile, is_mismatch},
    index::{BuildContext, NodeLayout, Task, list_tasks},
    input::{Findings, Input, discover},
    output::{Contents, LargeFile, NodeFiles, OctreeFormat, OutputKind, sync_contents},
    partition::{Partition, Territory},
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
            && self.options.resume
            && let Some(summary) = already_done(self.output, self.format, &identity, self.monitor)
        {
            return Ok(summary);
        }
        workspace.check_output(self.options)?;
        let recipe = Recipe {
            inputs: self.inputs,
            needs_origins: properties.needs_origins,
            target: properties.target,
            findings: Findings::default(),
            monitor: self.monitor,
        };
        let summary = with_cloud(list, &recipe, |cloud| {
            warn_of_distortion(cloud, &properties, self.monitor);
            workspace.start(&identity.exact, self.options, self.monitor)?;
            if workspace.uploads.is_some()
                && will_change_live_nodes(self.output, self.format, &identity)
            {
                workspace.withdraw_output()?;
            }
            match workspace.load::<Summary>(SUMMARY) {
                Some(summary) => Ok(Summary {
                    resumed_chunks: summary.chunks,
                    ..summary
                }),
                None => self.stage(cloud, workspace, identity.portable),
            }
        })?;
        self.publish(workspace, &summary)?;
        Ok(Summary {
            bytes: size_of_output(self.output, properties.kind)?,
            ..summary
        })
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
        Ok(summary)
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
        let metadata = describe_tree(cloud, &plan.outline, &properties, self.options)?;
        let encoder = self.format.encoder(&metadata, self.monitor)?;
        let index = self.format.index(&self.contents(cloud, &metadata), job)?;

        let tasks = list_tasks(
            plan.parts,
            Vec::new(),
            &Territory::WHOLE,
            properties.chain_depth,
        )
        .tasks;
        let nodes = match properties.node_files {
            NodeFiles::One(name) => {
                let file = self.open_node_file(name, &metadata, index.head_size(), workspace)?;
                NodeStore::File(Arc::new(NodeFile::new(
                    file,
                    index.head_size(),
                    tasks.len(),
                )))
            }
            NodeFiles::Each(name_of) => NodeStore::Folder(NodeFolder {
                storage: workspace.start_node_files()?,
                name_of: Box::new(move |key| name_of(job, key)),
            }),
        };
        let storage = LocalStorage::new(store, nodes, &workspace.task_folder());
        let context = BuildContext {
            stride: cloud.stride(),
            encoder: &*encoder,
            keeps_nodes_apart: storage.node_file().is_none(),
            storage: &storage,
            monitor: self.monitor,
        };
        let sampling = sampling_of(
            &metadata,
            plan.outline.cube,
            &properties,
            self.options.method,
        );
        let outcomes = run_tasks(&tasks, sampling, &context, &storage)?;

        self.monitor.begin(Phase::Finishing, 0)?;
        let frame = assemble(&tasks, &*index, &storage, workspace, || {
            workspace.make_way(self.options, self.monitor)
        })?;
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
            operations: [cloud.operations.clone(), self.format.operations(&metadata)].concat(),
            ..Summary::of(cloud)
        };
        Ok(Built {
            metadata,
            summary,
            has_redone: outcomes.contains(&Outcome::Redone),
        })
    }

    /// It keeps what an earlier run has written.
    fn open_node_file(
        &self,
        name: &str,
        metadata: &Metadata,
        head_size: u64,
        workspace: &Workspace,
    ) -> Result<LargeFile> {
        let staging = workspace.staging();
        let Some(uploads) = &staging.uploads else {
            let file = SharedFile::open(&staging.folder.join(name))?;
            return Ok(LargeFile::Local(
                file.caching_only(LEAST_CACHED_BYTES.max(self.spare / 4)),
            ));
        };
        // Noise does not compress, and COPC widens some fields.
        let most_bytes = metadata
            .points
            .saturating_mul(metadata.record_size() as u64 + 16);
        let file = uploads.continue_or_start(name, most_bytes, &workspace.task_folder())?;
        file.hold_head(head_size);
        Ok(LargeFile::Uploaded(file.into()))
    }

    fn contents<'a>(&'a self, cloud: &'a Cloud, metadata: &'a Metadata) -> Contents<'a> {
        Contents {
            cloud,
            metadata,
            strip: self.inputs.strip(),
            monitor: self.monitor,
        }
    }

    /// What replaces something reaches the disk first, so that a power cut leaves the old or the
    /// new.
    fn publish(&self, workspace: &Workspace, summary: &Summary) -> Result<()> {
        if let Some(uploads) = &workspace.uploads {
            return workspace.publish_to(uploads);
        }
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

    fn after_withdrawal(&self, error: Error) -> Error {
        let state = "The earlier output is gone, and the new one is not complete.";
        match error.kind() {
            ErrorKind::Cancelled => Error::new(
                error.kind(),
                self.output.display(),
                "the job was stopped",
                state,
            ),
            _ => error.advise(state),
        }
    }

    /// Removes the workspace, unless it holds work that can be resumed.
    fn clean_up(&self, workspace: Workspace, result: Result<Summary>) -> Result<Summary> {
        let can_resume = |error: &Error| {
            self.unfinished == Unfinished::Keep
                && matches!(error.kind(), ErrorKind::Io | ErrorKind::Cancelled)
        };
        if let (Err(_), Some(uploads), true) =
            (&result, &workspace.uploads, workspace.has_started())
        {
            uploads.abort_all_or_warn(self.monitor);
        }
        let has_withdrawn = workspace.has_started() && workspace.has_withdrawn_output();
        match result.map_err(|error| {
            if has_withdrawn {
                self.after_withdrawal(error)
            } else {
                error
            }
        }) {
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
    workspace: &Workspace,
    make_way: impl FnOnce() -> Result<()>,
) -> Result<Frame> {
    let layout = NodeLayout::new(tasks, index.head_size(), storage)?;
    let files = Folder::new(workspace.staging().folder);
    let Some(nodes) = storage.node_file() else {
        return index.write(&layout, &layout.totals, &files, &mut |_| Ok(()));
    };
    let mut size = layout.end;
    let frame = index.write(&layout, &layout.totals, &files, &mut |tail| {
        let offset = size;
        size += tail.len() as u64;
        nodes.file.write_at(offset, tail)
    })?;
    nodes.file.write_at(0, &frame.head)?;
    nodes.file.finish(size, make_way)?;
    Ok(frame)
}
