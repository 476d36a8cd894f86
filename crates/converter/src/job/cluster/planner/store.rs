//! Writes a plan into the work folder.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use pc_format::extended::LISTS_FILE;
use rayon::prelude::*;

use super::{Discovered, Planner};
use crate::{
    Result, Summary,
    blob::Area,
    input::{Findings, Input},
    job::{
        cluster::{
            inputs::{PlannedInput, Settings},
            manifest::{Manifest, StoredPlan},
            notes::NoteWriter,
            plan::{Order, Plan, Remarks, Share, grid_names, scan_positions_checksum},
            stages::discard,
        },
        finished::will_change_live_nodes,
    },
    output::NodeFiles,
    partition::cube_of,
    transform::{Cloud, Excerpt},
};

impl Planner<'_> {
    pub(super) fn note_inputs(&self, discovered: &Discovered) -> Vec<PlannedInput> {
        let inputs = discovered
            .list
            .par_iter()
            .zip(&discovered.identity.contents);
        inputs
            .map(|(input, &content)| PlannedInput::new(input, content, &self.order.inputs.list))
            .collect()
    }

    /// Writes the plan, prepares the output, and then writes the manifest.
    pub(super) fn store(
        &self,
        discovered: &Discovered,
        cloud: &Cloud,
        inputs: Vec<PlannedInput>,
        manifest: &mut Manifest,
    ) -> Result<()> {
        let Discovered {
            work,
            format,
            identity,
            ..
        } = discovered;
        let mut large_files = Vec::new();
        if let NodeFiles::One(name) = format.properties().node_files {
            large_files.push(name);
        }
        large_files.extend(self.order.format.has_lists().then_some(LISTS_FILE));
        let mut prepare = || {
            manifest.plan =
                Some(self.write_plan(discovered, cloud, &inputs, &work.files(manifest))?);
            manifest.destination.prepare(&large_files)?;
            if will_change_live_nodes(&self.order.output, &**format, identity) {
                manifest
                    .destination
                    .withdraw_from_bucket(format.properties().kind)?;
            }
            work.save(manifest)
        };
        prepare().inspect_err(|_| drop(discard(work, manifest)))
    }

    fn write_plan(
        &self,
        discovered: &Discovered,
        cloud: &Cloud,
        inputs: &Vec<PlannedInput>,
        files: &Area,
    ) -> Result<StoredPlan> {
        let Order {
            inputs: settings,
            format,
            options,
            ..
        } = self.order;
        let notes = NoteWriter::create(files, None, "plan".into())?;
        let store_share = |excerpt: Excerpt| {
            let inputs = inputs[excerpt.sources.clone()].to_vec();
            notes.put(&Share { excerpt, inputs })
        };
        let plan = Plan {
            settings: Settings::of(settings)?,
            format: *format,
            method: options.method,
            spacing: options.spacing,
            checksum: discovered.identity.portable,
            cube: cube_of(cloud, discovered.format.properties().cube_fit),
            stride: cloud.stride(),
            grids: grid_names(settings, *format)?,
            scan_positions: scan_positions_checksum(settings),
            inputs: notes.put(inputs)?,
            shares: cloud
                .excerpts(self.sharing.parts)
                .map(store_share)
                .collect::<Result<_>>()?,
            remarks: notes.put(&Remarks {
                skipped: Summary::of(cloud).skipped,
                warnings: self.monitor.coded_warnings(),
            })?,
        };
        Ok(StoredPlan {
            plan: notes.put(&plan)?,
            spool: notes.finish()?,
        })
    }
}

/// Those of `inputs` that became sources of `cloud`, with what was found out about them.
pub(super) fn keep_read_inputs(
    inputs: Vec<PlannedInput>,
    list: &[Input],
    cloud: &Cloud,
    findings: &Findings,
) -> Vec<PlannedInput> {
    let skipped: HashSet<&Path> = cloud.skipped.iter().map(PathBuf::as_path).collect();
    let read = inputs
        .into_iter()
        .zip(list)
        .filter(|(_, input)| !skipped.contains(input.path()));
    let with_answers = |(mut planned, input): (PlannedInput, &Input)| {
        planned.keep_answers(findings.about(input.path()));
        planned
    };
    read.map(with_answers).collect()
}
