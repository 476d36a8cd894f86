//! The commands and flags for a conversion that many machines share.

use std::path::PathBuf;

use crate::JobOptions;
use clap::{Args, Subcommand, ValueEnum};

use super::Convert;

#[derive(Subcommand)]
pub enum JobCommand {
    /// Check the inputs, and write a plan of stages and parts
    Plan {
        #[command(flatten)]
        convert: Box<Convert>,
        /// How many parts each of the long stages has
        #[arg(long, value_name = "N")]
        parts: usize,
        /// A folder or an s3:// prefix that all parts can reach [default: a hidden one beside the output]
        #[arg(long, value_name = "DIR")]
        work: Option<PathBuf>,
    },
    /// Do one part of one stage, after all parts of the stages before it
    Run {
        /// The job's work folder
        dir: PathBuf,
        /// As the plan names it
        #[arg(long, value_name = "NAME")]
        stage: String,
        /// Parts are numbered from 0
        #[arg(long, value_name = "I")]
        part: usize,
        /// Where to keep this part's temporary files [default: as planned]
        #[arg(long, value_name = "DIR")]
        temp_dir: Option<PathBuf>,
    },
    /// Show which parts are done, have failed and are left
    Status {
        /// The job's work folder
        dir: PathBuf,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Scheduler {
    /// Job arrays with dependencies, through sbatch
    Slurm,
}

#[derive(Args)]
#[command(next_help_heading = "Cluster")]
pub struct Cluster {
    /// Run the conversion on a cluster
    #[arg(
        long,
        value_name = "SCHEDULER",
        value_enum,
        requires = "parts",
        ignore_case = true
    )]
    pub cluster: Option<Scheduler>,
    /// How many parts each of the long stages has
    #[arg(long, value_name = "N", requires = "cluster")]
    parts: Option<usize>,
    /// A folder or an s3:// prefix that all nodes can reach [default: a hidden one beside the output]
    #[arg(long, value_name = "DIR", requires = "cluster")]
    work: Option<PathBuf>,
    /// Arguments for sbatch, such as '--account=geo --time=30 --cpus-per-task=16'
    #[arg(
        long,
        value_name = "ARGS",
        requires = "cluster",
        allow_hyphen_values = true
    )]
    pub sbatch: Vec<String>,
    /// Return once the jobs are submitted; `pcconv job status` follows them
    #[arg(long, requires = "cluster")]
    pub detach: bool,
    /// Print the scripts, and neither store nor submit anything
    #[arg(long, requires = "cluster", conflicts_with = "detach")]
    pub dry_run: bool,
}

impl Cluster {
    pub fn sharing(&self) -> JobOptions {
        let mut sharing = JobOptions::new(self.parts.unwrap_or(1));
        sharing.work.clone_from(&self.work);
        sharing.dry_run = self.dry_run;
        sharing
    }
}
