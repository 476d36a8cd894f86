//! The command line's commands and flags.

mod job;
mod options;
mod paths;
mod spelling;

use std::{ffi::OsString, net::IpAddr, path::PathBuf};

use crate::{
    Aabb,
    parse::{bounds, bytes, count, positive},
};
use clap::{
    Arg, Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum, error::ErrorKind,
    parser::ValueSource,
};

pub use self::{
    job::{Cluster, JobCommand},
    paths::Paths,
    spelling::spelling,
};
use crate::cli::peer;

const EXAMPLES: &str = "\
Examples:
  pcconv scan.laz out/                      convert one file
  pcconv tiles/ -o out/ --memory 2G         merge a folder of tiles
  pcconv tiles/ -o all.copc.laz             or into COPC; also .laz, .las, .ply and .csv
  pcconv scan.laz out/ -p index             with a web page; `pcconv serve out/` shows it
  pcconv scan.laz out/ --format 3dtiles     for Cesium and other globes
  pcconv s3://in/tiles/ s3://web/city/      from bucket to bucket
  pcconv tiles/ -o out/ --cluster slurm --parts 100   on a cluster
  pcconv tiles/ -o out/ --resume            carry on after an interruption
  pcconv scan.laz out/ --where 'classification not in (7, 18)'   leave out noise
  pcconv verify out/ --against scan.laz     check that no point was lost or changed
  pcconv out/ new.e57 -o merged/            merge new scans with a dataset
  pcconv export out/ part.laz --box 0,0,90,90   get points back
  pcconv volume out/ --polygon pile.geojson     measure a stockpile
  pcconv synth town town.laz --points 5M    make a scene to try things on";

/// Converts point cloud scans into Potree 2.0, COPC, 3D Tiles, LAS, LAZ, PLY or CSV.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES, arg_required_else_help = true)]
#[command(
    name = "pcconv",
    override_usage = "pcconv [OPTIONS] INPUT... OUT/\n       pcconv [OPTIONS] INPUT... -o \
     OUT/\n       pcconv [OPTIONS] INPUT... -o FILE\n       pcconv COMMAND"
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub convert: Convert,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub cluster: Cluster,
    /// The file that starts this command.
    #[arg(skip)]
    pub program: Option<PathBuf>,
}

#[derive(Args)]
pub struct Common {
    /// The most threads to use [default: all that the machine and its limits allow]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,
    /// The most memory to use, such as 512M or 8G [default: half of what is available]
    #[arg(long, global = true, value_name = "SIZE", value_parser = bytes)]
    memory: Option<u64>,
    /// Replace the output; in a folder, only a dataset's own files
    #[arg(long, global = true)]
    overwrite: bool,
    /// Wait until the output is on the disk, as is done anyway when it replaces another
    #[arg(long, global = true)]
    sync: bool,
    /// Print no progress and no summary; warnings and errors remain
    #[arg(short, long, global = true)]
    pub quiet: bool,
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    pub json: bool,
}

// Only for commands that read scans, so that no other takes these and ignores them.
#[derive(Args)]
pub struct Reading {
    /// What the columns of text files hold, such as skip,y,x,z,intensity [default: by their header]
    #[arg(
        long,
        value_name = "NAME,NAME",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    columns: Option<Vec<String>>,
    /// The inputs' CRS, whatever they say themselves: EPSG:N, a PROJ string or WKT
    #[arg(long, value_name = "TEXT")]
    projection: Option<String>,
    /// Move the points to another CRS
    #[arg(long, value_name = "utm|EPSG:N")]
    reproject: Option<String>,
    /// A folder of grids for datum shifts and geoids [default: PROJ's usual folders]
    #[arg(long, value_name = "DIR")]
    grids: Vec<PathBuf>,
    /// Go on without the inputs that cannot be read, and list them
    #[arg(long)]
    skip_bad: bool,
    /// Leave out the rows of text that cannot be read, and list them
    #[arg(long)]
    skip_bad_rows: bool,
    /// The axis that points up in the inputs
    #[arg(
        long,
        value_name = "AXIS",
        value_enum,
        default_value = "z",
        ignore_case = true
    )]
    up: UpName,
    /// Only the points inside this box; Z may be left out
    #[arg(long, alias = "clip", value_name = "X0,Y0,Z0,X1,Y1,Z1", value_parser = bounds, allow_hyphen_values = true)]
    r#box: Option<Aabb>,
    /// Only the points inside the polygons of this GeoJSON file
    #[arg(long, value_name = "FILE")]
    polygon: Option<PathBuf>,
    /// Only the points that meet a condition, such as 'classification in (2, 6) and not withheld'
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    r#where: Option<String>,
}

#[derive(Args)]
pub struct Convert {
    /// Scans, folders of scans or datasets; without -o, the last is the output folder
    #[arg(value_name = "INPUT")]
    paths: Vec<PathBuf>,
    /// Inputs, as PotreeConverter takes them
    #[arg(short = 'i', long, value_name = "INPUT", num_args = 1..)]
    source: Vec<PathBuf>,
    /// The output: a folder, or a file that ends in .copc.laz, .laz, .las, .ply or .csv
    #[arg(short, long, value_name = "OUT", visible_alias = "output")]
    outdir: Option<PathBuf>,
    /// The format of an output folder
    #[arg(long, value_enum, default_value = "potree", ignore_case = true)]
    format: FormatName,
    /// Also write the web page NAME.html into the output folder
    #[arg(short = 'p', long, value_name = "NAME")]
    generate_page: Option<String>,
    /// The page's title [default: its name]
    #[arg(
        long,
        value_name = "TEXT",
        requires = "generate_page",
        allow_hyphen_values = true
    )]
    title: Option<String>,
    /// Let the page load its libraries from a CDN, and do not copy them
    #[arg(long, requires = "generate_page")]
    cdn: bool,
    /// Also write the extended format, which loads faster in pcview
    #[arg(long)]
    extended: bool,
    /// Also write each scan's colour, normal and range maps, for textured splats
    #[arg(long)]
    textures: bool,
    /// The format of the colour and normal maps
    #[arg(long, value_name = "FORMAT", value_enum, requires = "textures")]
    texture_format: Option<MapFormatName>,
    /// Where the scanners stood, if the inputs do not say: lines of NAME X Y Z
    #[arg(long, value_name = "FILE")]
    scan_positions: Option<PathBuf>,
    /// How nodes are stored
    #[arg(long, value_enum, default_value = "uncompressed", ignore_case = true)]
    encoding: EncodingName,
    /// How inner nodes choose their points
    #[arg(short, long, value_enum, default_value = "poisson", ignore_case = true)]
    method: MethodName,
    /// The least distance between the root's points [default: the cube's side / 128]
    #[arg(long, value_name = "D", value_parser = positive, allow_negative_numbers = true)]
    spacing: Option<f64>,
    /// Keep only these attributes; `pcconv info` lists them [default: all]
    #[arg(long, value_name = "NAME", num_args = 1.., value_delimiter = ',')]
    attributes: Option<Vec<String>>,
    /// Where to keep temporary files [default: beside the output]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
    /// Carry on with an interrupted conversion
    #[arg(long)]
    resume: bool,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Subcommand)]
pub enum Command {
    /// Describe a scan or a dataset
    Info {
        /// A file, a folder of scans, or a dataset
        path: PathBuf,
        #[command(flatten)]
        reading: Reading,
    },
    /// Check a dataset's structure, containment and spacing
    Verify {
        /// The dataset
        dir: PathBuf,
        /// Also check that it holds exactly the points of these files or folders
        #[arg(long, num_args = 1.., value_name = "INPUT")]
        against: Vec<PathBuf>,
        #[command(flatten)]
        reading: Reading,
    },
    /// Add the extended format's files to any Potree 2.0 dataset
    Augment {
        /// The dataset
        dir: PathBuf,
    },
    /// Write points as .las, .laz, .copc.laz, .ply or .csv
    Export {
        /// A dataset, a scan or a folder of scans
        input: PathBuf,
        /// The file to write; its ending gives the format
        out: PathBuf,
        /// Only an octree's levels from the root (0) down to this one
        #[arg(long, value_name = "N")]
        level: Option<u8>,
        #[command(flatten)]
        reading: Reading,
    },
    /// Measure the cut and the fill of a stockpile or a pit within --polygon
    #[command(mut_arg("polygon", |polygon| polygon.required(true)))]
    Volume {
        /// A dataset, a scan or a folder of scans
        dataset: PathBuf,
        /// The height of a level base [default: a plane fitted to the polygon's rim]
        #[arg(long, value_name = "HEIGHT", allow_negative_numbers = true)]
        base: Option<f64>,
        /// The side of the surface's cells [default: one that holds about eight points]
        #[arg(long, value_name = "D", value_parser = positive, allow_negative_numbers = true)]
        cell: Option<f64>,
        #[command(flatten)]
        reading: Reading,
    },
    /// Write a web page into the folder of a Potree 2.0 dataset
    Page {
        dataset: PathBuf,
        /// The page is NAME.html [default: index]
        #[arg(long)]
        name: Option<String>,
        /// Its title [default: its name, or the dataset's]
        #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
        title: Option<String>,
        /// Let it load its libraries from a CDN, and do not copy them
        #[arg(long)]
        cdn: bool,
        /// Show the views and the annotations of this file, which pcview has saved
        #[arg(long, value_name = "FILE")]
        view: Option<PathBuf>,
    },
    /// Serve a folder to browsers, with a page for each dataset that has none
    Serve(Serve),
    /// Plan a conversion for many machines, and run it part by part
    #[command(subcommand)]
    Job(JobCommand),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Make a seeded scene of any size
    Synth {
        #[arg(value_enum)]
        scene: SceneName,
        /// The file to write
        out: PathBuf,
        /// How many points, such as 50000, 20M or 1e9
        #[arg(long, value_name = "N", default_value = "1M", value_parser = count)]
        points: u64,
        /// Another seed gives another scene
        #[arg(long, default_value_t = 1)]
        seed: u64,
    },
}

#[derive(Args)]
pub struct Serve {
    pub dir: PathBuf,
    /// The port; 0 takes any that is free [default: the first free one from 8080]
    #[arg(long, value_name = "N")]
    pub port: Option<u16>,
    /// The address to listen on; 0.0.0.0 lets other machines in
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1", value_parser = ip_address)]
    pub bind: IpAddr,
    /// Let pages on other sites read the files
    #[arg(long)]
    pub cors: bool,
    /// Let pages that are made on the fly load their libraries from a CDN
    #[arg(long)]
    pub cdn: bool,
    /// Open it in the browser
    #[arg(long)]
    pub open: bool,
}

fn ip_address(text: &str) -> std::result::Result<IpAddr, &'static str> {
    let numbers = if text == "localhost" {
        "127.0.0.1"
    } else {
        text
    };
    numbers
        .parse()
        .map_err(|_| "give an IP address, such as 127.0.0.1 or 0.0.0.0")
}

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    /// Potree 2.0, which keeps every attribute
    Potree,
    /// 3D Tiles 1.1, with colour, intensity and class
    #[value(name = "3dtiles")]
    Tiles3d,
}

#[derive(Clone, Copy, ValueEnum)]
enum EncodingName {
    /// Plain records: the quickest to write and to load
    #[value(alias = "default")]
    Uncompressed,
    /// A quarter of the size, for the web
    Brotli,
}

#[derive(Clone, Copy, ValueEnum)]
enum MapFormatName {
    /// Lossless
    Png,
    /// Smaller
    #[value(alias = "jpg")]
    Jpeg,
}

#[derive(Clone, Copy, ValueEnum)]
enum UpName {
    /// As in surveying
    Z,
    /// As in computer graphics; the points are turned upright
    Y,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    /// No two points closer than the spacing
    Poisson,
    /// One point at random from each cell
    Random,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum SceneName {
    /// Houses, streets and trees, as .las or .laz
    Town,
    /// Four terrestrial scans of a square, as .e57
    Market,
}

/// Exits with status 2, as clap does for its own findings.
pub fn wrong_usage(message: impl std::fmt::Display) -> ! {
    Cli::command()
        .error(ErrorKind::ValueValidation, message)
        .exit()
}

impl Cli {
    pub fn read(arguments: &[OsString], program: Option<PathBuf>) -> Self {
        let mut command = Self::command();
        let cli = command
            .try_get_matches_from_mut(arguments)
            .and_then(|matches| {
                let is_given =
                    |id: &str| matches.value_source(id) == Some(ValueSource::CommandLine);
                let stray = command.get_arguments().find(|arg| {
                    !arg.is_global_set()
                        && matches.ids().any(|id| id == arg.get_id())
                        && is_given(arg.get_id().as_str())
                });
                if let Some((name, flag)) =
                    matches.subcommand_name().zip(stray.and_then(Arg::get_long))
                {
                    wrong_usage(format!(
                        "--{flag} stands before '{name}'. Put a command's own flags after it."
                    ));
                }
                Self::from_arg_matches(&matches)
            });
        let cli = cli.unwrap_or_else(|error| {
            if error.use_stderr()
                && let Some(message) = arguments
                    .iter()
                    .skip(1)
                    .find_map(|argument| peer::advice_for(&argument.to_string_lossy()))
            {
                wrong_usage(message);
            }
            error.exit()
        });
        Self { program, ..cli }
    }
}
