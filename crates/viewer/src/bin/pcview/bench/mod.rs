//! `pcview bench`: the experiments of the UnityPIC paper's section 5, on any dataset and any adapter.

mod costs;
mod measure;
mod occlusion;
mod path;
mod plot;
mod quality;
mod textured;

use std::{
    cell::RefCell,
    collections::BTreeSet,
    ops::{Deref, DerefMut},
    path::PathBuf,
};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use pcconv::parse::count;
use pcview::{Camera, Cloud, Gpu, Headless, Settings};
use serde_json::{Value, json};

pub use self::measure::median;
use crate::args::{Look, check_settings};

#[derive(clap::Args)]
pub struct Args {
    /// A dataset, scan or address
    #[arg(value_name = "PATH|URL")]
    path: PathBuf,
    /// The folder for bench.json, the plots and the pictures
    #[arg(short, long, value_name = "DIR", default_value = "bench")]
    output: PathBuf,
    /// Run only these experiments [default: all that apply]
    #[arg(long, value_enum, value_delimiter = ',', value_name = "NAME,NAME")]
    only: Vec<Experiment>,
    /// The budgets to compare
    #[arg(long, value_delimiter = ',', value_name = "N,N", value_parser = count, default_value = "2M,5M,10M,20M")]
    budgets: Vec<u64>,
    /// The budget of the pictures that errors are measured against
    #[arg(long, value_name = "N", value_parser = count, default_value = "100M")]
    baseline: u64,
    /// Replay the path, or else the views, of this file from the viewer [default: a generated flight]
    #[arg(long, value_name = "FILE")]
    camera_path: Option<PathBuf>,
    /// How many frames the path is spread over
    #[arg(long, value_name = "N", default_value_t = 120, value_parser = clap::value_parser!(u32).range(2..=100_000))]
    frames: u32,
    /// Each timed frame is drawn this often, after one that warms up; the median counts
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    repeats: u32,
    /// Print bench.json on stdout too
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    look: Look,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Experiment {
    /// Time to the first picture, and memory
    Start,
    /// Time for each pass, for traversal and for frame set-up
    Passes,
    /// Loading nodes, plain against extended
    Loading,
    /// Memory over three laps of the path
    Memory,
    /// Frames of a moving camera, with and without the nodes that the last frame hid
    Occlusion,
    /// Figure 6: error against the baseline, blending and paraboloids
    Convergence,
    /// Figure 7: the overhead of augmented lists along the path
    Overhead,
    /// Figures 8 and 9: error and speed-up of the expansions
    Expansion,
    /// Figure 10: error, points and frame time while streaming
    Streaming,
    /// The textured-splats paper's figure 3: error and frame time at 1/10, 1/100 and 1/1000 of the points
    Textured,
}

/// What the experiments share.
struct Bench<'a> {
    args: &'a Args,
    gpu: Gpu,
    cloud: Cloud,
    size: [u32; 2],
    settings: Settings,
    /// The camera of the experiments that keep still.
    camera: Camera,
    path: Vec<Camera>,
    warnings: RefCell<BTreeSet<String>>,
}

/// A renderer whose warnings reach the report: a figure measured in spite of one may be wrong.
struct Watched<'a>(Headless, &'a Bench<'a>);

impl Deref for Watched<'_> {
    type Target = Headless;

    fn deref(&self) -> &Headless {
        &self.0
    }
}

impl DerefMut for Watched<'_> {
    fn deref_mut(&mut self) -> &mut Headless {
        &mut self.0
    }
}

impl Drop for Watched<'_> {
    fn drop(&mut self) {
        self.1.warn(self.0.renderer.take_warnings());
    }
}

impl Bench<'_> {
    /// A renderer with empty caches.
    fn renderer(&self, cloud: &Cloud, budget: u64) -> Result<Watched<'_>> {
        let mut headless =
            Headless::on(self.gpu.clone(), self.size, self.args.look.options(budget))?;
        headless.renderer.add_cloud(cloud.clone());
        headless.renderer.settings = self.settings.clone();
        headless.renderer.settings.budget = budget;
        Ok(Watched(headless, self))
    }

    fn warn(&self, warnings: Vec<String>) {
        crate::warn(
            warnings
                .into_iter()
                .filter(|warning| self.warnings.borrow_mut().insert(warning.clone())),
        );
    }

    fn largest_budget(&self) -> u64 {
        self.args
            .budgets
            .iter()
            .copied()
            .max()
            .unwrap_or(self.settings.budget)
    }
}

pub fn run(args: &Args) -> Result<()> {
    let (cloud, size) = (
        args.look.source(&args.path).open_aloud()?,
        args.look.size.unwrap_or([1920, 1080]),
    );
    // As in the paper, the budget alone decides what is drawn.
    let mut settings = Settings::default();
    (settings.budget, settings.min_spacing, settings.splat) =
        (10_000_000, 0.0, Some(pcview::Splat::Blend));
    let saved = args
        .look
        .document()?
        .and_then(|document| document.views.into_iter().next());
    saved
        .iter()
        .for_each(|view| settings.clone_from(&view.settings));
    args.look.apply(&mut settings);
    let warnings = check_settings(&settings, std::slice::from_ref(&cloud))?;
    ensure!(
        cloud.has_maps() || !args.only.contains(&Experiment::Textured),
        "{}: it has no maps for the textured experiment. pcconv --textures makes them.",
        cloud.dataset().name()
    );
    let bench = Bench {
        gpu: Gpu::headless(Gpu::OPTIONAL_FEATURES)?,
        camera: args.look.camera(
            saved.map(|view| view.camera.into()),
            std::slice::from_ref(&cloud),
            size,
        ),
        path: path::spread(
            &args
                .camera_path
                .as_deref()
                .map_or_else(|| Ok(path::flight(&cloud, size)), path::read)?,
            args.frames,
        ),
        args,
        cloud,
        size,
        settings,
        warnings: RefCell::default(),
    };
    bench.warn(warnings);
    let cannot_write = || {
        format!(
            "{}: the report cannot be written; check the path",
            args.output.display()
        )
    };
    std::fs::create_dir_all(&args.output).with_context(cannot_write)?;
    let mut report = json!({
        "version": 1,
        "dataset": bench.cloud.dataset().name(),
        "points": bench.cloud.dataset().metadata().points,
        "adapter": bench.gpu.describe(),
        "size": size,
        "budget": bench.settings.budget,
        "baseline_budget": args.baseline,
    });
    for &experiment in Experiment::value_variants()
        .iter()
        .filter(|e| args.only.is_empty() || args.only.contains(e))
    {
        let name = experiment
            .to_possible_value()
            .map(|value| value.get_name().to_owned())
            .unwrap_or_default();
        eprintln!("{name}");
        let result: Value = match experiment {
            Experiment::Start => costs::start(&bench),
            Experiment::Passes => costs::passes(&bench),
            Experiment::Loading => costs::loading(&bench),
            Experiment::Memory => costs::memory(&bench),
            Experiment::Occlusion => occlusion::skipping(&bench),
            Experiment::Convergence => quality::convergence(&bench),
            Experiment::Overhead => quality::overhead(&bench),
            Experiment::Expansion => quality::expansion(&bench),
            Experiment::Textured if !bench.cloud.has_maps() => Ok(Value::Null),
            Experiment::Textured => textured::pruning(&bench),
            Experiment::Streaming => quality::streaming(&bench),
        }?;
        report[name] = result;
        report["warnings"] = json!(*bench.warnings.borrow());
        // After each, so that a long run that is stopped keeps what it has.
        std::fs::write(args.output.join("bench.json"), format!("{report:#}\n"))
            .with_context(cannot_write)?;
    }
    crate::print(if args.json {
        report.to_string()
    } else {
        format!(
            "{}: measured on {}",
            args.output.join("bench.json").display(),
            bench.gpu.describe()
        )
    });
    Ok(())
}
