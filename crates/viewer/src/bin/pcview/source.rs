//! Where a cloud comes from, and how it is converted on the way.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use pc_format::{
    is_potree,
    storage::{is_url, public_name},
};
use pcconv::Monitor;
use pcview::Cloud;
use serde::{Deserialize, Serialize};

use crate::warning::{Cause, Warning};

/// How a raw scan is converted. `pcconv` has the rest.
#[derive(clap::Args, Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[command(next_help_heading = "Raw scans")]
#[serde(default)]
pub struct RawScans {
    /// Make maps for textured splats (E57 and PTX)
    #[arg(long)]
    textures: bool,
    /// What the columns of a text file hold
    #[arg(long, value_name = "NAME,NAME", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// Move the points to another CRS
    #[arg(long, value_name = "utm|EPSG:N")]
    reproject: Option<String>,
    /// A folder with grids for datum shifts and geoids [default: PROJ's folders]
    #[arg(long, value_name = "DIR")]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub grids: Vec<PathBuf>,
    /// The axis that points up [default: z]
    #[arg(long, value_name = "AXIS", value_enum, ignore_case = true)]
    #[serde(skip_serializing_if = "Option::is_none")]
    up: Option<UpName>,
    /// Leave out the rows of a text file that cannot be read
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    skip_bad_rows: bool,
}

#[derive(clap::ValueEnum, Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum UpName {
    Z,
    Y,
}

impl RawScans {
    pub fn or(self, other: &Self) -> Self {
        Self {
            textures: self.textures || other.textures,
            columns: self.columns.or(other.columns.clone()),
            reproject: self.reproject.or(other.reproject.clone()),
            grids: [self.grids, other.grids.clone()].concat(),
            up: self.up.or(other.up),
            skip_bad_rows: self.skip_bad_rows || other.skip_bad_rows,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "Spelling")]
pub struct Source {
    /// A path or an address.
    pub location: PathBuf,
    #[serde(flatten)]
    pub raw: RawScans,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "a cloud is a path, or an object with a location"
)]
enum Spelling {
    Bare(PathBuf),
    Full {
        location: PathBuf,
        #[serde(flatten)]
        raw: RawScans,
    },
}

impl From<Spelling> for Source {
    fn from(spelling: Spelling) -> Self {
        match spelling {
            Spelling::Bare(location) => Self {
                location,
                raw: RawScans::default(),
            },
            Spelling::Full { location, raw } => Self { location, raw },
        }
    }
}

pub fn is_views_file(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension == "json")
        && !is_potree(path)
        && !is_url(path)
}

impl Source {
    pub fn open(&self, monitor: Monitor) -> Result<Cloud> {
        crate::cache::open(&self.location, &self.options(monitor)?)
    }

    /// Opens it, unless it must be converted first.
    pub fn find(&self, monitor: Monitor) -> Result<Option<Cloud>> {
        crate::cache::find(&self.location, &self.options(monitor)?)
    }

    /// The same, so that it still names its file when the working folder is another.
    pub fn absolute(mut self) -> Self {
        if !is_url(&self.location) {
            self.location = std::path::absolute(&self.location).unwrap_or(self.location);
        }
        self
    }

    /// Whether both are the same cloud, however its path is spelled.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let real = |source: &Self| {
            source
                .location
                .canonicalize()
                .unwrap_or_else(|_| public_name(&source.location))
        };
        self.raw == other.raw && real(self) == real(other)
    }

    pub fn options(&self, monitor: Monitor) -> Result<pcconv::Options> {
        let Self { location, raw } = self;
        ensure!(
            !is_views_file(location),
            "{}: not a point cloud. Give saved views to --view.",
            location.display()
        );
        let mut options = pcconv::Options::default();
        options.monitor = monitor.with_spelling(crate::errors::spelling);
        options.textures = raw.textures.then(Default::default);
        options.columns = raw.columns.clone();
        options.reproject = raw.reproject.clone();
        options.grids = raw.grids.clone();
        options.skip_bad_rows = raw.skip_bad_rows;
        if raw.up == Some(UpName::Y) {
            options.up = pcconv::Up::Y;
        }
        Ok(options)
    }

    /// Opens it, reporting a conversion on stderr.
    pub fn open_verbosely(&self) -> Result<Cloud> {
        let name = public_name(&self.location).display().to_string();
        let announcement = std::sync::Once::new();
        let announce =
            move |_| announcement.call_once(|| eprintln!("converting {name} into the cache"));
        self.open(monitor_with(crate::output::warn).on_progress(announce))
    }
}

/// A monitor that passes warnings on, but for those that [`crs_warnings`] gives for any cloud.
pub fn monitor_with(warn: impl Fn(String) + Send + Sync + 'static) -> Monitor {
    use pcconv::WarningCode::{GeocentricCoordinates, GeographicCoordinates, MixedUnits};
    Monitor::default().on_coded_warning(move |warning| {
        if !matches!(
            warning.code,
            GeographicCoordinates | GeocentricCoordinates | MixedUnits
        ) {
            warn(warning.message);
        }
    })
}

/// Warns if `cloud` will look out of shape, or out of place among `others`.
pub fn crs_warnings(cloud: &Cloud, others: &[Cloud]) -> Vec<Warning> {
    let advice = pcconv::projection::advice(cloud.dataset(), crate::errors::spelling);
    let advice = advice.into_iter().map(Warning::from);
    advice.chain(crs_clash(cloud, others)).collect()
}

fn crs_clash(cloud: &Cloud, others: &[Cloud]) -> Option<Warning> {
    let crs = |cloud: &Cloud| pcconv::projection::of(cloud.dataset());
    let differs = others
        .iter()
        .any(|other| !pcconv::projection::may_be_same(&crs(other), &crs(cloud)));
    differs.then(|| {
        let text = format!(
            "{}: its CRS differs from another cloud's, so they may not line up. \
             --reproject changes it.",
            cloud.dataset().metadata().name
        );
        Warning::new(Cause::CrsMismatch, text)
    })
}
