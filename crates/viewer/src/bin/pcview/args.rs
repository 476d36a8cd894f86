//! The command line.

use std::path::PathBuf;

use clap::{Parser, Subcommand};

use crate::{bench, look::Look, render};

const EXAMPLES: &str = "\
Examples:
  pcview out/                               open a dataset in a window
  pcview scan.laz                           convert a scan into the cache, and open it
  pcview https://example.org/survey/        stream a dataset from a web server
  pcview render out/ -o view.png --eye-dome draw a picture without a window
  pcview bench out/ -o report/              run the experiments of the UnityPIC paper";

/// Shows very large point clouds.
#[derive(Parser)]
#[command(name = "pcview", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// Datasets, scans or addresses to open together
    #[arg(value_name = "PATH|URL")]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub look: Look,
}

#[derive(Subcommand)]
pub enum Command {
    /// Draw a picture without a window, once loading has converged
    Render(Box<render::Args>),
    /// Replay a camera path, and run the experiments of the papers
    Bench(Box<bench::Args>),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
}
