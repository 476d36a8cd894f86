//! `pcview bench`: the experiments of the UnityPIC paper's section 5, on any dataset and any adapter.

mod costs;
mod hidden;
mod measure;
mod path;
mod plot;
mod quality;
mod textured;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::ValueEnum;
use pcconv::parse::count;
use pcview::{Camera, Cloud, Gpu, Headless, Settings};
use serde_json::{Value, json};

pub use self::measure::median;
use crate::args::Look;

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
    Hidden,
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
}

impl Bench<'_> {
    /// A renderer with empty caches.
    fn renderer(&self, cloud: &Cloud, budget: u64) -> Result<Headless> {
        let mut headless = Headless::on(self.gpu.clone(), self.size, self.args.look.options(budget))?;
        headless.renderer.add_cloud(cloud.clone());
        headless.renderer.settings = self.settings.clone();
        headless.renderer.settings.budget = budget;
        Ok(headless)
    }

    fn largest_budget(&self) -> u64 {
        self.args.budgets.iter().copied().max().unwrap_or(self.settings.budget)
    }
}

pub fn run(args: &Args) -> Result<()> {
    let (cloud, size) = (args.look.open(&args.path)?, args.look.size.unwrap_or([1920, 1080]));
    // As in the paper, the budget alone decides what is drawn.
    let mut settings = Settings::default();
    (settings.budget, settings.min_spacing, settings.splat) = (10_000_000, 0.0, Some(pcview::Splat::Blend));
    args.look.apply(&mut settings);
    let bench = Bench {
        gpu: Gpu::headless(Gpu::OPTIONAL_FEATURES)?,
        camera: args.look.camera(
            args.look.document()?.and_then(|saved| Some(saved.views.first()?.camera.into())),
            std::slice::from_ref(&cloud),
            size,
        ),
        path: path::spread(
            &args.camera_path.as_deref().map_or_else(|| Ok(path::flight(&cloud, size)), path::read)?,
            args.frames,
        ),
        args,
        cloud,
        size,
        settings,
    };
    let cannot_write = || format!("{}: the report cannot be written; check the path", args.output.display());
    std::fs::create_dir_all(&args.output).with_context(cannot_write)?;
    let mut report = json!({
        "dataset": bench.cloud.dataset().name(),
        "points": bench.cloud.dataset().metadata().points,
        "adapter": bench.gpu.describe(),
        "size": size,
        "budget": bench.settings.budget,
        "baseline_budget": args.baseline,
    });
    for &experiment in
        Experiment::value_variants().iter().filter(|e| args.only.is_empty() || args.only.contains(e))
    {
        let name =
            experiment.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default();
        eprintln!("{name}");
        let result: Value = match experiment {
            Experiment::Start => costs::start(&bench),
            Experiment::Passes => costs::passes(&bench),
            Experiment::Loading => costs::loading(&bench),
            Experiment::Memory => costs::memory(&bench),
            Experiment::Hidden => hidden::skipping(&bench),
            Experiment::Convergence => quality::convergence(&bench),
            Experiment::Overhead => quality::overhead(&bench),
            Experiment::Expansion => quality::expansion(&bench),
            Experiment::Textured if !bench.cloud.has_maps() => Ok(Value::Null),
            Experiment::Textured => textured::pruning(&bench),
            Experiment::Streaming => quality::streaming(&bench),
        }?;
        report[name] = result;
        // After each, so that a long run that is stopped keeps what it has.
        std::fs::write(args.output.join("bench.json"), format!("{report:#}\n")).with_context(cannot_write)?;
    }
    crate::print(if args.json {
        report.to_string()
    } else {
        format!("{}: measured on {}", args.output.join("bench.json").display(), bench.gpu.describe())
    });
    Ok(())
}
