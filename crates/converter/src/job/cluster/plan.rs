//! Planning: all that is decided before the first part runs.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use pc_format::{Encoding, Warning, extended::LISTS_FILE};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{
    Job, JobOptions,
    destination::Destination,
    inputs::{PlannedInput, Settings},
    manifest::{Found, Limits, Manifest, StoredPlan, Work, absolute, unique_name},
    notes::{NoteWriter, Stored},
    stage::{PlannedStage, StageKind},
    stages::discard,
};
use crate::{
    Error, Inputs, Method, Monitor, OctreeOptions, Result, Setting, Summary, WarningCode,
    blob::Area,
    crs::Grids,
    input::{Findings, Input, discover},
    job::{
        finished::{already_done, will_change_live_nodes},
        identity::Identity,
        own_inputs::check_against_inputs,
        tree::{check_spacing, warn_of_distortion},
    },
    output::{NodeFiles, OctreeFormat, OutputKind, copc::Copc, potree::Potree, tiles::Tiles},
    partition::{Cube, cube_of},
    transform::{Cloud, Excerpt, Recipe, with_cloud},
};

const MOST_PARTS: usize = 10_000;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Format {
    Potree { encoding: Encoding, extended: bool },
    Copc,
    Tiles,
}

impl Format {
    pub(super) fn open(self, inputs: &Inputs) -> Result<Box<dyn OctreeFormat>> {
        Ok(match self {
            Self::Potree { encoding, extended } => Box::new(Potree {
                encoding,
                extended,
                textures: None,
            }),
            Self::Copc => Box::new(Copc),
            Self::Tiles => Box::new(Tiles {
                grids: Grids::find(&inputs.grids)?,
            }),
        })
    }

    fn has_lists(self) -> bool {
        matches!(self, Self::Potree { extended: true, .. })
    }

    /// Stages of their own add those.
    pub(super) fn without_lists(self) -> Self {
        match self {
            Self::Potree { encoding, .. } => Self::Potree {
                encoding,
                extended: false,
            },
            other => other,
        }
    }
}

/// What the caller wants converted, and into what.
pub(crate) struct Order {
    pub inputs: Inputs,
    pub output: PathBuf,
    pub format: Format,
    pub options: OctreeOptions,
}

/// What one part of the stage `read` reads.
#[derive(Serialize, Deserialize)]
pub(super) struct Share {
    pub excerpt: Excerpt,
    pub inputs: Vec<PlannedInput>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Plan {
    pub settings: Settings,
    pub format: Format,
    pub method: Method,
    pub spacing: Option<f64>,
    pub overwrite: bool,
    /// What the output knows its job by.
    pub checksum: u32,
    /// Around the bounds that the headers state.
    pub cube: Cube,
    pub stride: usize,
    /// The names of the geodetic grids that were found, if any may be used.
    pub grids: Vec<String>,
    /// The checksum of the file of scan positions.
    pub scan_positions: Option<u32>,
    pub inputs: Stored<Vec<PlannedInput>>,
    pub shares: Vec<Stored<Share>>,
    pub remarks: Stored<Remarks>,
}

/// What planning has to add to the summary.
#[derive(Serialize, Deserialize)]
pub(super) struct Remarks {
    pub skipped: Vec<String>,
    pub warnings: Vec<Warning>,
}

pub(super) fn grid_names(inputs: &Inputs, format: Format) -> Result<Vec<String>> {
    if format != Format::Tiles && inputs.reproject.is_none() && inputs.filter.polygon.is_none() {
        return Ok(Vec::new());
    }
    Ok(Grids::find(&inputs.grids)?
        .names()
        .into_iter()
        .map(String::from)
        .collect())
}

pub(super) fn scan_positions_checksum(inputs: &Inputs) -> Option<u32> {
    Some(crc32fast::hash(
        &std::fs::read(inputs.scan_positions.as_ref()?).ok()?,
    ))
}

pub(super) struct Planner<'a> {
    pub order: &'a Order,
    pub sharing: &'a JobOptions,
    pub threads: Option<usize>,
    pub memory: Option<u64>,
    pub monitor: &'a Monitor,
}

/// What is known once the inputs have been found.
struct Subject {
    work: Work,
    format: Box<dyn OctreeFormat>,
    list: Vec<Input>,
    identity: Identity,
}

impl Planner<'_> {
    pub fn plan(&self) -> Result<Job> {
        let subject = self.find_subject()?;
        let earlier = subject.work.look()?;
        if self.order.options.resume
            && let Some(job) = self.resume(&subject, &earlier)?
        {
            return Ok(job);
        }
        let earlier = self.replaceable(&subject.work, earlier)?;
        let mut manifest = self.new_manifest(&subject, earlier.as_ref())?;

        let findings = Findings::keeping([]);
        let properties = subject.format.properties();
        let recipe = Recipe {
            inputs: &self.order.inputs,
            needs_origins: false,
            target: properties.target,
            findings: findings.clone(),
            monitor: self.monitor,
        };
        // Stamps are taken first, so that a change while the inputs are opened shows too.
        let inputs = self.note_inputs(&subject);
        with_cloud(subject.list.clone(), &recipe, |cloud| {
            warn_of_distortion(cloud, &properties, self.monitor);
            manifest.inputs = cloud.sources.len();
            manifest.points = cloud.points();
            if !cloud.is_selection() && matches!(properties.node_files, NodeFiles::One(_)) {
                let least = subject.format.least_size(cloud.points(), cloud.stride());
                manifest.destination.check_size(least)?;
            }
            if self.sharing.dry_run {
                return Ok(());
            }
            if let Some(earlier) = &earlier {
                self.discard(&subject.work, earlier)?;
            }
            let inputs = keep_read_inputs(inputs.clone(), &subject.list, cloud, &findings);
            self.store(&subject, cloud, inputs, &mut manifest)
        })?;
        Ok(self.job(subject.work, manifest, !self.sharing.dry_run))
    }

    fn job(&self, work: Work, manifest: Manifest, is_stored: bool) -> Job {
        Job {
            work,
            manifest,
            is_stored,
            planner: self.monitor.clone(),
        }
    }

    fn find_subject(&self) -> Result<Subject> {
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
        let format = format.open(inputs)?;
        let given = inputs
            .list
            .iter()
            .map(|input| absolute(input.path()).map(Input::Path));
        let list = discover(&given.collect::<Result<Vec<_>>>()?, self.monitor)?;
        if format.properties().kind == OutputKind::File {
            check_against_inputs(output, &list, inputs, self.monitor)?;
        }
        Ok(Subject {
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

    /// The same job, if the work folder holds it or the output shows that it has ended.
    fn resume(&self, subject: &Subject, earlier: &Found) -> Result<Option<Job>> {
        let Subject {
            work,
            format,
            identity,
            ..
        } = subject;
        let refuse = |cause: &str| {
            let remedy =
                "Give the same inputs and options as before, or start again without resuming.";
            Err(Error::request(work.name(), cause, remedy).with_setting(Setting::Resume))
        };
        match earlier {
            Found::Foreign { program, .. } => Err(work.other_version(program)),
            Found::Job(job) if job.summary.is_none() => {
                if job.identity != identity.exact || job.output != self.output_name()? {
                    return refuse("the unfinished work belongs to other inputs or options");
                }
                if job.parts(StageKind::Read) != self.sharing.parts {
                    return refuse(&format!(
                        "the unfinished work has {} parts",
                        job.parts(StageKind::Read)
                    ));
                }
                let mut job = (**job).clone();
                job.limits = self.limits()?;
                if !self.sharing.dry_run {
                    work.save(&job)?;
                }
                Ok(Some(self.job(work.clone(), job, true)))
            }
            _ => already_done(&self.order.output, &**format, identity, self.monitor)
                .map(|summary| self.ended_job(subject, earlier, summary))
                .transpose(),
        }
    }

    fn ended_job(&self, subject: &Subject, earlier: &Found, summary: Summary) -> Result<Job> {
        let work = subject.work.clone();
        let output = self.output_name()?;
        if let Found::Job(job) = earlier
            && job.output == output
        {
            return Ok(self.job(work, (**job).clone(), true));
        }
        let manifest = Manifest {
            inputs: summary.inputs,
            points: summary.points,
            summary: Some(Summary { output, ..summary }),
            ..self.blank_manifest(subject, Destination::Reached)?
        };
        if !self.sharing.dry_run {
            work.save(&manifest)?;
        }
        Ok(self.job(work, manifest, !self.sharing.dry_run))
    }

    /// The earlier job in the work folder, unless it is one that must stay.
    fn replaceable(&self, work: &Work, earlier: Found) -> Result<Option<Manifest>> {
        let earlier = match earlier {
            Found::Nothing => return Ok(None),
            Found::Job(job)
            | Found::Foreign {
                manifest: Some(job),
                ..
            } => *job,
            Found::Foreign { program, .. } => {
                let error = work.other_version(&program);
                return Err(error
                    .advise("This build needs another work folder.")
                    .with_setting(Setting::Work));
            }
        };
        if earlier.summary.is_none() && earlier.output != self.output_name()? {
            let cause = format!("it holds the unfinished job that writes {}", earlier.output);
            return Err(
                Error::request(work.name(), cause, "Choose another work folder.")
                    .with_setting(Setting::Work),
            );
        }
        Ok(Some(earlier))
    }

    fn discard(&self, work: &Work, earlier: &Manifest) -> Result<()> {
        if earlier.summary.is_none() {
            let message = "the unfinished work of an earlier plan was discarded; resuming would have continued it";
            let warner = self.monitor.about(work.name());
            warner.advise(WarningCode::WorkDiscarded, message, &[Setting::Resume]);
        }
        discard(work, earlier)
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

    fn blank_manifest(&self, subject: &Subject, destination: Destination) -> Result<Manifest> {
        Ok(Manifest {
            id: unique_name(),
            identity: subject.identity.exact.clone(),
            output: self.output_name()?,
            inputs: 0,
            points: 0,
            stages: self.stages(&*subject.format),
            limits: self.limits()?,
            destination,
            logs: subject.work.logs()?,
            has_made_folder: matches!(&subject.work.area, Area::Folder(folder) if !folder.exists()),
            plan: None,
            summary: None,
        })
    }

    fn new_manifest(&self, subject: &Subject, earlier: Option<&Manifest>) -> Result<Manifest> {
        let options = OctreeOptions {
            // It does not count as something that the output holds.
            temp_dir: Some(subject.work.location.clone()),
            resume: false,
            ..self.order.options.clone()
        };
        let mut manifest = self.blank_manifest(subject, Destination::Reached)?;
        manifest.has_made_folder |= earlier.is_some_and(|earlier| earlier.has_made_folder);
        let kind = subject.format.properties().kind;
        manifest.destination =
            Destination::choose(&self.order.output, kind, &options, &manifest.id)?;
        Ok(manifest)
    }

    fn note_inputs(&self, subject: &Subject) -> Vec<PlannedInput> {
        let inputs = subject.list.par_iter().zip(&subject.identity.contents);
        inputs
            .map(|(input, &content)| PlannedInput::new(input, content, &self.order.inputs.list))
            .collect()
    }

    /// Writes the plan, prepares the output, and then writes the manifest.
    fn store(
        &self,
        subject: &Subject,
        cloud: &Cloud,
        inputs: Vec<PlannedInput>,
        manifest: &mut Manifest,
    ) -> Result<()> {
        let Subject {
            work,
            format,
            identity,
            ..
        } = subject;
        let mut large_files = Vec::new();
        if let NodeFiles::One(name) = format.properties().node_files {
            large_files.push(name);
        }
        large_files.extend(self.order.format.has_lists().then_some(LISTS_FILE));
        let mut prepare = || {
            manifest.plan =
                Some(self.write_plan(subject, cloud, &inputs, &work.files(manifest))?);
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
        subject: &Subject,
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
            overwrite: options.write.overwrite,
            checksum: subject.identity.portable,
            cube: cube_of(cloud, subject.format.properties().cube_fit),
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
fn keep_read_inputs(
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
