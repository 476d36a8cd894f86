//! What the caller can choose.

use std::path::PathBuf;

use pc_format::Encoding;

use crate::Monitor;

/// How an inner node chooses its points.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// Poisson-disk sampling: no two points are closer than the spacing.
    #[default]
    Poisson,
    /// One point at random from each cell of the spacing's size. Points may be closer than that.
    Random,
}

impl Method {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Poisson => "poisson",
            Self::Random => "random",
        }
    }
}

/// The file format of the scans' colour and normal maps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum MapFormat {
    /// Lossless, with alpha.
    #[default]
    Png,
    /// Smaller, and lossy.
    Jpeg,
}

/// The settings of a job. Start from `Options::default()`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Also write the extended format, which loads faster in `pcview`.
    pub extended: bool,
    /// Also write each scan's maps, for textured splats.
    pub textures: Option<MapFormat>,
    /// A text file that says where the scanners stood: `NAME X Y Z` or `X Y Z` on each line.
    pub scan_positions: Option<PathBuf>,
    /// How nodes are stored.
    pub encoding: Encoding,
    /// How inner nodes choose their points.
    pub method: Method,
    /// The root's spacing, in the cloud's units. By default, the cube's side / 128.
    pub spacing: Option<f64>,
    /// Keep only these attributes, and the position.
    pub attributes: Option<Vec<String>>,
    /// The inputs' CRS, whatever they say themselves: `EPSG:N`, a PROJ string or WKT.
    pub projection: Option<String>,
    /// Move the points to this CRS: `utm`, or as for `projection`.
    pub reproject: Option<String>,
    /// What the columns of text files hold; `skip` leaves one out.
    pub columns: Option<Vec<String>>,
    /// Go on without the inputs that cannot be read.
    pub skip_bad: bool,
    /// The most threads to use. By default, as many as the machine and its limits allow.
    pub threads: Option<usize>,
    /// The most memory to use, in bytes. By default, half of what the machine and its limits allow.
    pub memory: Option<u64>,
    /// Where to keep temporary files. By default, beside the output.
    pub temp_dir: Option<PathBuf>,
    /// Replace what is at the output. In a folder, only a dataset's own files are replaced.
    pub overwrite: bool,
    /// Carry on with what an interrupted job left.
    pub resume: bool,
    /// Progress, warnings and cancellation.
    pub monitor: Monitor,
}

impl Options {
    /// The same, with a monitor that has no warnings yet.
    pub(crate) fn for_new_job(&self) -> Self {
        Self { monitor: self.monitor.for_new_job(), ..self.clone() }
    }

    /// The settings that the output's bytes depend on.
    pub(crate) fn signature(&self) -> String {
        let positions = self.scan_positions.as_ref().map(|path| std::fs::read(path).ok());
        format!(
            "{:?}",
            (
                self.extended,
                self.textures,
                positions,
                self.encoding,
                self.method,
                self.spacing,
                &self.attributes,
                &self.projection,
                &self.reproject,
                &self.columns,
                self.skip_bad
            )
        )
    }
}
