//! The main job: inputs, partition, build, publish.

use std::{
    path::{Path, PathBuf},
    time::Instant,
};

use pc_format::{
    Dataset, Encoding, Metadata,
    internal::{IoContext, Schema},
};
use serde::{Deserialize, Serialize};

use crate::{
    Error, ErrorKind, Options, Result,
    augment::write_lists,
    build::{Places, build},
    input::{Cloud, culprit, discover},
    job::Job,
    partition::{Cube, Plan, Store, partition},
    resources::Resources,
    sample::MAX_SPACINGS,
    textures::{carry_maps, write_textures},
    workspace::{Workspace, is_dataset_file},
};

/// The most points that `--spacing` may put into the root of a surface.
const MAX_ROOT_POINTS: f64 = 16e6;

/// What a conversion made. As JSON, it is what `pcconv --json` prints.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The dataset's folder.
    pub output: String,
    /// How many files were read.
    pub inputs: usize,
    /// The number of points.
    pub points: u64,
    /// The number of nodes.
    pub nodes: u64,
    /// The deepest level.
    pub depth: u8,
    /// The root's spacing.
    pub spacing: f64,
    /// The step of the positions' grid along each axis.
    pub scale: [f64; 3],
    /// The size of the dataset's files.
    pub bytes: u64,
    /// How many bytes of points waited on disk for lack of memory.
    pub spilled_bytes: u64,
    /// How many chunks space was cut into.
    pub chunks: usize,
    /// How many of them an earlier run had finished.
    pub resumed_chunks: usize,
    /// How long this run took.
    pub seconds: f64,
    /// The inputs that were left out, for having no points or being unreadable.
    pub skipped: Vec<String>,
    /// What was odd about the inputs.
    pub warnings: Vec<String>,
}

/// Builds a Potree 2.0 dataset in the folder `output` from files and folders of scans.
///
/// The dataset appears whole or not at all. The same inputs and options give the same bytes,
/// whatever the threads and memory.
pub fn convert(inputs: &[impl AsRef<Path>], output: impl AsRef<Path>, options: &Options) -> Result<Summary> {
    let (started, output) = (Instant::now(), output.as_ref());
    let options = &options.for_new_job();
    let resources = Resources::new(options)?;
    let files = discover(inputs, &options.monitor)?;
    let mut workspace = Workspace::claim(output)?;
    let had_work = workspace.has_work();
    let mut begun = false;
    let result = resources.pool.install(|| {
        let job = Job::identify(&files, options);
        if let Some(summary) = job.already_done(output, options).filter(|_| !had_work) {
            options.monitor.warn(
                output.display(),
                "it is already finished; to convert again, give --overwrite and not --resume",
            );
            return Ok(summary);
        }
        workspace.check_output(options)?;
        let (mut files, mut skipped) = (files.clone(), Vec::new());
        loop {
            let attempt = Cloud::open(&files, options).and_then(|mut cloud| {
                cloud.kept.job = job.portable;
                if !std::mem::replace(&mut begun, true) {
                    workspace.start(job.exact.clone(), options).inspect_err(|_| begun = false)?;
                }
                let summary = match workspace.load::<Summary>("summary.json") {
                    Some(summary) => Summary { resumed_chunks: summary.chunks, ..summary },
                    None => extend(
                        run(&mut cloud, &workspace, resources.spare, options)?,
                        &cloud,
                        &workspace,
                        options,
                    )?,
                };
                let skipped = skipped
                    .iter()
                    .chain(&cloud.skipped)
                    .map(|path: &PathBuf| path.display().to_string())
                    .collect();
                Ok(Summary { skipped, ..summary })
            });
            match attempt {
                Ok(summary) => {
                    return workspace
                        .save("summary.json", &summary)
                        .and_then(|()| workspace.publish())
                        .map(|()| summary);
                }
                Err(error) => match culprit(&files, &error, options) {
                    Some(index) => {
                        options.monitor.warn("skipped", error);
                        skipped.push(files.remove(index));
                    }
                    None => return Err(error),
                },
            }
        }
    });
    match result {
        Ok(summary) => {
            workspace.remove();
            let (output, seconds) = (output.display().to_string(), started.elapsed().as_secs_f64());
            Ok(Summary { output, seconds, warnings: options.monitor.warnings(), ..summary })
        }
        Err(error) if begun && matches!(error.kind(), ErrorKind::Io | ErrorKind::Cancelled) => {
            Err(error.advise("The work so far is kept: run the same command with --resume."))
        }
        Err(error) => {
            if begun || !had_work {
                workspace.remove();
            }
            Err(error)
        }
    }
}

fn run(cloud: &mut Cloud, workspace: &Workspace, spare: u64, options: &Options) -> Result<Summary> {
    let (stride, spill) = (cloud.attributes.stride(), workspace.temp_file("points"));
    if let Some(plan) = workspace.load::<Plan>("plan.json").filter(|_| spill.exists()) {
        return finish(cloud, &plan, &Store::open(&spill, stride, &mut [])?, workspace, options);
    }
    spacing(&Cube::around(&cloud.bounds(), &cloud.grid), 0, options)?;
    let bytes = cloud.points().saturating_mul(stride as u64);
    // Either all points wait in memory or all on disk, from where a later run can take them up.
    let in_memory = bytes <= spare;
    if !workspace.resumed {
        let lists = if options.extended { cloud.points().saturating_mul(16) } else { 0 };
        let output =
            lists.saturating_add(if options.encoding == Encoding::Uncompressed { bytes } else { bytes / 10 });
        workspace.check_space(output, if in_memory { 0 } else { bytes }, &options.monitor)?;
    }
    let memory = if in_memory { spare.min(3 * bytes) } else { 0 };
    partition(cloud, memory, &spill, &options.monitor, |cloud, plan, store| {
        if store.is_durable() {
            workspace.save("plan.json", &plan)?;
        }
        finish(cloud, &plan, store, workspace, options)
    })
}

fn finish(
    cloud: &Cloud,
    plan: &Plan,
    store: &Store,
    workspace: &Workspace,
    options: &Options,
) -> Result<Summary> {
    let mut attributes = cloud.attributes.clone();
    attributes.iter_mut().zip(&plan.ranges).for_each(|(a, range)| (a.min, a.max) = range.clone());
    let mut metadata = Metadata::new(plan.cube.grid(), plan.cube.bounds(), attributes);
    metadata.name = dataset_name(cloud);
    metadata.points = plan.points();
    metadata.spacing = spacing(&plan.cube, metadata.points, options)?;
    metadata.projection = cloud.projection();
    metadata.scans.clone_from(&cloud.scans);
    metadata.encoding = options.encoding;
    metadata.sampling = Some(options.method.name().into());
    metadata.mixed_color_depth = plan.mixed_color_depth;

    let dataset = workspace.dataset();
    let places = Places {
        dataset: &dataset,
        journal: &workspace.file("journal"),
        samples: &workspace.temp_file("samples"),
    };
    let built = build(plan, store, &mut metadata, &places, options)?;
    cloud.kept.write(&dataset)?;
    Ok(Summary {
        nodes: built.nodes,
        chunks: built.chunks,
        resumed_chunks: built.resumed_chunks,
        spilled_bytes: store.spilled(),
        ..Summary::of(&dataset, &metadata, cloud.sources.len())?
    })
}

/// Adds the optional files, once the points no longer take up memory.
fn extend(mut summary: Summary, cloud: &Cloud, workspace: &Workspace, options: &Options) -> Result<Summary> {
    let folder = workspace.dataset();
    if options.extended {
        write_lists(&Dataset::open(&folder)?, &folder, &options.monitor)?;
    }
    carry_maps(cloud, &folder, summary.points, options)?;
    if let Some(format) = options.textures {
        write_textures(&Dataset::open(&folder)?, &folder, format, workspace, &options.monitor)?;
    }
    summary.bytes = size_of_dataset(&folder)?;
    Ok(summary)
}

fn size_of_dataset(folder: &Path) -> Result<u64> {
    let own = folder.read_dir().at(folder)?.flatten().filter(|entry| is_dataset_file(&entry.path()));
    Ok(own.filter_map(|entry| entry.metadata().ok()).map(|file| file.len()).sum())
}

fn dataset_name(cloud: &Cloud) -> String {
    let path = &cloud.sources[0].path;
    let folder = || path.canonicalize().ok()?.parent()?.file_name().map(ToOwned::to_owned);
    let name = if cloud.sources.len() > 1 { folder() } else { path.file_stem().map(ToOwned::to_owned) };
    name.unwrap_or_default().to_string_lossy().into_owned()
}

/// The root's spacing. `points` is 0 while the cube is still a guess.
fn spacing(cube: &Cube, points: u64, options: &Options) -> Result<f64> {
    let Some(spacing) = options.spacing else { return Ok(cube.side / 128.0) };
    if !(spacing > 0.0 && spacing < 1e30) {
        return Err(Error::request(
            "--spacing",
            format_args!("{spacing} is no distance"),
            "Give a positive number.",
        ));
    }
    let least =
        cube.side / if points as f64 > MAX_ROOT_POINTS { MAX_ROOT_POINTS.sqrt() } else { MAX_SPACINGS };
    if points > 0 && spacing < least {
        let cause = format!("{spacing} would put too much of a cloud {:.6} wide into the root", cube.side);
        return Err(Error::request("--spacing", cause, format_args!("Give at least {:.3e}.", least * 1.001)));
    }
    Ok(spacing)
}

impl Summary {
    pub(crate) fn of(folder: &Path, metadata: &Metadata, inputs: usize) -> Result<Self> {
        Ok(Self {
            inputs,
            points: metadata.points,
            depth: metadata.depth,
            spacing: metadata.spacing,
            scale: metadata.grid.scale.into(),
            bytes: size_of_dataset(folder)?,
            ..Self::default()
        })
    }
}
