//! The flags of `pcview bench`.

use std::path::PathBuf;

use clap::ValueEnum;
use pcconv::parse::count;

use crate::look::Look;

#[derive(clap::Args)]
pub struct Args {
    /// A dataset, scan or address
    #[arg(value_name = "PATH|URL")]
    pub(super) path: PathBuf,
    /// The folder for bench.json, the plots and the pictures
    #[arg(short, long, value_name = "DIR", default_value = "bench")]
    pub(super) output: PathBuf,
    /// Run only these experiments [default: all that apply]
    #[arg(long, value_enum, value_delimiter = ',', value_name = "NAME,NAME")]
    pub(super) only: Vec<Experiment>,
    /// The budgets to compare
    #[arg(
        long,
        value_delimiter = ',',
        value_name = "N,N",
        value_parser = count,
        default_value = "2M,5M,10M,20M"
    )]
    pub(super) budgets: Vec<u64>,
    /// The budget of the pictures that errors are measured against
    #[arg(long, value_name = "N", value_parser = count, default_value = "100M")]
    pub(super) baseline: u64,
    /// Replay the path, or else the views, of this file from the viewer [default: a generated
    /// flight]
    #[arg(long, value_name = "FILE")]
    pub(super) camera_path: Option<PathBuf>,
    /// How many frames the path is spread over
    #[arg(
        long,
        value_name = "N",
        default_value_t = 120,
        value_parser = clap::value_parser!(u32).range(2..=100_000)
    )]
    pub(super) frames: u32,
    /// Each timed frame is drawn this often, after one that warms up; the median counts
    #[arg(
        long,
        value_name = "N",
        default_value_t = 3,
        value_parser = clap::value_parser!(u32).range(1..)
    )]
    pub(super) repeats: u32,
    /// Print bench.json on stdout too
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    pub(super) look: Look,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Experiment {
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
    /// The same comparison from three places on foot
    Street,
    /// Holes and false texture on a flat field of its own making, seen from head height
    Field,
    /// Figure 10: error, points and frame time while streaming, paced by frames and not by time
    Streaming,
    /// The textured-splats paper's figure 3: error and frame time at 1/10, 1/100 and 1/1000 of the
    /// points
    Textured,
}
