//! What the caller can choose about an output.

use std::path::PathBuf;

use pc_format::{Encoding, maps::MapFormat};
use serde::{Deserialize, Serialize};

/// How an inner node chooses its points.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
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

/// The format of an output that is a folder.
///
/// ```
/// let mut options = pcconv::Options::default();
/// options.format = pcconv::FolderFormat::Tiles3d;
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum FolderFormat {
    /// Potree 2.0, which keeps every attribute.
    #[default]
    Potree,
    /// 3D Tiles 1.1, which keeps the colour, the intensity and the class.
    Tiles3d,
}

/// How any output is put in place. Start from `WriteOptions::default()`.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// Replace what is at the output. In a folder, only a dataset's own files are replaced. The new
    /// output is synced to the disk before the old one goes.
    pub overwrite: bool,
    /// Sync the output to the disk even if it replaces nothing, so that it survives a power cut.
    pub sync: bool,
}

/// How an octree is built, in any format. Start from `OctreeOptions::default()`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct OctreeOptions {
    /// How inner nodes choose their points.
    pub method: Method,
    /// The root's spacing, in the cloud's units. By default, the cube's side / 128.
    pub spacing: Option<f64>,
    /// Where to keep temporary files. By default, beside the output; or for an output in a bucket,
    /// in the user's cache.
    pub temp_dir: Option<PathBuf>,
    /// Carry on with what an interrupted job left.
    pub resume: bool,
    /// How the output is put in place.
    pub write: WriteOptions,
}

/// What a Potree 2.0 dataset is like. Start from `PotreeOptions::default()`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct PotreeOptions {
    /// How nodes are stored.
    pub encoding: Encoding,
    /// Also write the extended format, which loads faster in `pcview`.
    pub extended: bool,
    /// Also write each scan's maps, for textured splats.
    pub textures: Option<MapFormat>,
    /// How its octree is built.
    pub octree: OctreeOptions,
}

/// For [`Converter::augment`](crate::Converter::augment). Start from `AugmentOptions::default()`.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct AugmentOptions {
    /// Sync the new files to the disk even if they replace none.
    pub sync: bool,
}
