//! Checks a request, and makes a job of it.

mod earlier;
mod store;

use std::path::Path;

use self::store::keep_read_inputs;
use super::{
    Job, JobOptions,
    destination::Destination,
    manifest::{Limits, Manifest, Work, absolute, unique_name},
    plan::Order,
    stage::{PlannedStage, StageKind},
};
use crate::{
    Error, Monitor, OctreeOptions, Result, Setting,
    blob::Area,
    input::{Findings, Input, discover},
    job::{
        identity::Identity,
        own_inputs::check_against_inputs,
        tree::{check_spacing, warn_of_distortion},
    },
    output::{NodeFiles, OctreeFormat, OutputKind},
    transform::{Recipe, with_cloud},
};

const MOST_PARTS: usize = 10_000;

pub(super) struct Planner<'a> {
    pub order: &'a Order,
    pub sharing: &'a JobOptions,
    pub threads: Option<usize>,
    pub memory: Option<u64>,
    pub monitor: &'a Monitor,
}

/// What is known once the inputs have been found.
struct Discovered {
    work: Work,
    format: Box<dyn OctreeFormat>,
    list: Vec<Input>,
    identity: Identity,
}

impl Planner<'_> {
    pub fn plan(&self) -> Result<Job> {
        let discovered = self.discover()?;
        let earlier = discovered.work.look()?;
        if self.order.options.resume
            && let Some(job) = self.resume(&discovered, &earlier)?
        {
            return Ok(job);
        }
        let earlier = self.replaceable(&discovered.work, earlier)?;
        let mut manifest = self.new_manifest(&discovered, earlier.as_ref())?;

        let findings = Findings::keeping([]);
        let properties = discovered.format.properties();
        let recipe = Recipe {
            inputs: &self.order.inputs,
            needs_origins: false,
            target: properties.target,
            findings: findings.clone(),
            monitor: self.monitor,
        };
        // Stamps are taken first, so that a change while the inputs are opened shows too.
        let inputs = self.note_inputs(&discovered);
        with_cloud(discovered.list.clone(), &recipe, |cloud| {
            warn_of_distortion(cloud, &properties, self.monitor);
            manifest.inputs = cloud.sources.len();
            manifest.points = cloud.points();
            if !cloud.is_selection() && matches!(properties.node_files, NodeFiles::One(_)) {
                let least = discovered.format.least_size(cloud.points(), cloud.stride());
                manifest.destination.check_size(least)?;
            }
            if self.sharing.dry_run {
                return Ok(());
            }
            if let Some(earlier) = &earlier {
                self.discard(&discovered.work, earlier)?;
            }
            let inputs = keep_read_inputs(inputs.clone(), &discovered.list, cloud, &findings);
            self.store(&discovered, cloud, inputs, &mut manifest)
        })?;
        Ok(self.job(discovered.work, manifest, !self.sharing.dry_run))
    }

    fn job(&self, work: Work, manifest: Manifest, is_stored: bool) -> Job {
        Job {
            work,
            manifest,
            is_stored,
            planner: self.monitor.clone(),
        }
    }

    fn discover(&self) -> Result<Discovered> {
        let Order {
            inputs,
            output,
            format,
            options,
        } = self.order;
        if !(1..=MOST_PARTS).contains(&self.sharing.parts) {
            let cause = format!("it cannot have {} parts", self.sharing.parts);
            return Err(
                Error::request("the job", cause, "Give 1 to 10,000.").with_setting(Setting::Parts)
            );
        }
        check_spacing(options)?;
        let work = self
            .sharing
            .work
            .as_deref()
            .map_or_else(|| Work::beside(output), Work::new)?;
        if work.location == absolute(output)? {
            let error = Error::request(
                work.name(),
                "it is the output itself",
                "Choose another work folder.",
            );
            return Err(error.with_setting(Setting::Work));
        }
        let format = format.open(inputs)?;
        let given = inputs
            .list
            .iter()
            .map(|input| absolute(input.path()).map(Input::Path));
        let list = discover(&given.collect::<Result<Vec<_>>>()?, self.monitor)?;
        let paths = list.iter().map(Input::path);
        paths
            .chain([&*absolute(output)?, &work.location])
            .try_for_each(check_is_text)?;
        if format.properties().kind == OutputKind::File {
            check_against_inputs(output, &list, inputs, self.monitor)?;
        }
        Ok(Discovered {
            identity: Identity::new(&list, inputs, &format.properties(), options),
            work,
            format,
            list,
        })
    }

    fn output_name(&self) -> Result<String> {
        let name = absolute(&self.order.output)?.display().to_string();
        Ok(name.trim_end_matches('/').into())
    }

    fn limits(&self) -> Result<Limits> {
        Ok(Limits {
            threads: self.threads,
            memory: self.memory,
            temp_dir: self
                .order
                .options
                .temp_dir
                .as_deref()
                .map(absolute)
                .transpose()?,
        })
    }

    fn stages(&self, format: &dyn OctreeFormat) -> Vec<PlannedStage> {
        use StageKind::*;
        let has_lists = self.order.format.has_lists();
        let is_needed = |kind: &StageKind| match kind {
            Write => matches!(format.properties().node_files, NodeFiles::One(_)),
            Seal => has_lists && pc_format::storage::is_in_bucket(&self.order.output),
            Augment | Append => has_lists,
            _ => true,
        };
        let all = [
            Read, Survey, Sort, Divide, Index, Join, Layout, Write, Seal, Augment, Append, Finish,
            Clean,
        ];
        let needed = all.into_iter().filter(is_needed);
        needed
            .map(|kind| PlannedStage::new(kind, self.sharing.parts))
            .collect()
    }

    fn blank_manifest(
        &self,
        discovered: &Discovered,
        destination: Destination,
    ) -> Result<Manifest> {
        Ok(Manifest {
            id: unique_name(),
            identity: discovered.identity.exact.clone(),
            output: self.output_name()?,
            inputs: 0,
            points: 0,
            stages: self.stages(&*discovered.format),
            limits: self.limits()?,
            overwrite: self.order.options.write.overwrite,
            destination,
            logs: discovered.work.logs()?,
            has_made_folder: matches!(&discovered.work.area, Area::Folder(folder) if !folder.exists()),
            plan: None,
            summary: None,
        })
    }

    fn new_manifest(
        &self,
        discovered: &Discovered,
        earlier: Option<&Manifest>,
    ) -> Result<Manifest> {
        let options = OctreeOptions {
            // It does not count as something that the output holds.
            temp_dir: Some(discovered.work.location.clone()),
            resume: false,
            ..self.order.options.clone()
        };
        let mut manifest = self.blank_manifest(discovered, Destination::AlreadyThere)?;
        manifest.has_made_folder |= earlier.is_some_and(|earlier| earlier.has_made_folder);
        let kind = discovered.format.properties().kind;
        manifest.destination =
            Destination::choose(&self.order.output, kind, &options, &manifest.id)?;
        Ok(manifest)
    }
}

fn check_is_text(path: &Path) -> Result<()> {
    let refusal = || {
        Error::request(
            path.display(),
            "a plan cannot hold this path",
            "Use a name that is UTF-8.",
        )
    };
    path.to_str().map(drop).ok_or_else(refusal)
}
