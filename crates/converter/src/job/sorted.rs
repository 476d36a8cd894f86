//! Gets a job its sorted points: from an earlier run, or by reading the inputs.

use std::{fs, path::PathBuf};

use pc_format::{IoContext, storage::Folder};
use serde::{Deserialize, Serialize};

use super::workspace::Workspace;
use crate::{
    Monitor, Result,
    blob::{Extent, get_value, put_value},
    output::OctreeFormat,
    partition::{Partition, Plan, PointStore, Space, partition},
    transform::Cloud,
};

const PLAN: &str = "plan";
const OUTLINE: &str = "outline";

/// A plan whose points are all on disk.
#[derive(Serialize, Deserialize)]
struct SavedPlan<P> {
    /// How many inputs were left out. One that fails in the middle is only known by reading it.
    skipped: usize,
    plan: P,
}

pub(super) struct Sorter<'a> {
    pub workspace: &'a Workspace,
    pub format: &'a dyn OctreeFormat,
    /// Bytes of memory for points.
    pub spare: u64,
    pub monitor: &'a Monitor,
}

impl Sorter<'_> {
    fn storage(&self) -> Folder {
        Folder::new(self.workspace.task_folder())
    }

    fn spill_file(&self) -> PathBuf {
        self.workspace.temp_file("points")
    }

    /// What an earlier run sorted, if it is all on disk.
    pub fn earlier(&self, cloud: &Cloud) -> Result<Option<Partition>> {
        let saved = get_value::<SavedPlan<Plan>>(&self.storage(), PLAN).ok();
        let Some(saved) = saved
            .filter(|saved| saved.skipped == cloud.skipped.len() && self.spill_file().exists())
        else {
            return Ok(None);
        };
        Ok(Some(Partition {
            plan: saved.plan,
            store: PointStore::reopen(&self.spill_file(), cloud.stride())?,
        }))
    }

    pub fn sort(&self, cloud: &mut Cloud) -> Result<Partition> {
        let _ = fs::remove_file(self.workspace.task_folder().join(PLAN));
        let bytes = cloud.points().saturating_mul(cloud.stride() as u64);
        // Either all points wait in memory or all on disk, from where a later run can take them up.
        let fits = bytes <= self.spare;
        if !self.workspace.resumed && !cloud.is_selection() {
            let output = self.format.least_size(cloud.points(), cloud.stride());
            self.workspace
                .check_space(output, if fits { 0 } else { bytes }, self.monitor)?;
        }
        let space = Space {
            memory: if fits { self.spare.min(3 * bytes) } else { 0 },
            spill_file: &self.spill_file(),
        };
        let sorted = partition(
            cloud,
            self.format.properties().cube_fit,
            &space,
            self.monitor,
        )?;
        self.drop_tasks_of_other_plan(&sorted.plan)?;
        if sorted.store.is_durable() {
            put_value(
                &self.storage(),
                PLAN,
                &SavedPlan {
                    skipped: cloud.skipped.len(),
                    plan: &sorted.plan,
                },
            )?;
        }
        Ok(sorted)
    }

    /// The same inputs give the same tasks, unless one of them could be read in only one of two
    /// runs.
    fn drop_tasks_of_other_plan(&self, plan: &Plan) -> Result<()> {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(format!("{:?} {:?}", plan.outline.cube, plan.outline.attributes).as_bytes());
        for part in &plan.parts {
            hasher.update(format!("{} {} ", part.key, Extent::total(&part.extents)).as_bytes());
        }
        let outline = hasher.finalize();
        if get_value(&self.storage(), OUTLINE).ok() == Some(outline) {
            return Ok(());
        }
        let folder = self.workspace.task_folder();
        folder
            .read_dir()
            .and_then(|mut entries| entries.try_for_each(|entry| fs::remove_file(entry?.path())))
            .at(&folder)?;
        put_value(&self.storage(), OUTLINE, &outline)
    }
}
