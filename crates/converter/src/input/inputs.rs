//! What a job reads.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use pc_format::{Dataset, Filter, Points, Strip};
use serde::{Deserialize, Serialize};

use super::{
    columns::{Column, GivenColumns},
    file::ScanFile,
    memory::{GivenFile, GivenPoints, InMemory},
};
use crate::{Error, Result, Selection};

/// One thing to read.
#[derive(Debug, Clone)]
pub(crate) enum Input {
    /// A scan, a folder or a dataset. An address becomes one of the others when it is discovered.
    Path(PathBuf),
    /// A scan at an address.
    Remote(ScanFile),
    /// An address at which nothing could be opened.
    Unreadable(ScanFile, Error),
    Dataset(Dataset),
    Memory(Arc<dyn InMemory>),
}

impl Input {
    /// Its path, or whatever else messages call it.
    pub fn path(&self) -> &Path {
        match self {
            Self::Path(path) => path,
            Self::Remote(scan) | Self::Unreadable(scan, _) => scan.path(),
            Self::Dataset(dataset) => dataset.name().as_ref(),
            Self::Memory(given) => given.name().as_ref(),
        }
    }
}

/// The axis that points up.
///
/// ```
/// let mut inputs = pcconv::Inputs::new(["room.ply"]);
/// inputs.up = pcconv::Up::Y;
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Up {
    /// As in surveying.
    #[default]
    Z,
    /// As in computer graphics. The point (x, y, z) becomes (x, -z, y).
    Y,
}

/// What a job reads, and how. All inputs together become one cloud.
///
/// This converts points that a program makes as it goes, and merges them with a scan:
///
/// ```
/// use pcconv::{Converter, DVec3, Grid, Inputs, Points, PotreeOptions};
/// # let scan = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
/// # let scratch = tempfile::tempdir()?;
/// # let folder = scratch.path().join("out");
/// let grid = Grid::new([0.001; 3], [500_000.0, 5_000_000.0, 0.0]);
/// let rows = (0..100).map(|row| {
///     let north = 5_000_000.0 + f64::from(row);
///     let at = |column: i32| DVec3::new(500_000.0 + f64::from(column), north, 250.0);
///     let positions: Vec<DVec3> = (0..100).map(at).collect();
///     Points::from_positions(grid, &positions)?.with_column("classification", &[9u8; 100])
/// });
///
/// let mut inputs = Inputs::new([scan]);
/// inputs.add_batches("lake", rows, std::env::temp_dir())?;
/// let summary = Converter::default().to_potree(&inputs, &folder, &PotreeOptions::default())?;
/// assert_eq!(summary.points, 70_000);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Inputs {
    /// Keep only these attributes, and the position.
    pub attributes: Option<Vec<String>>,
    /// What the columns of text files hold; `skip` leaves one out.
    pub columns: Option<Vec<String>>,
    /// The inputs' CRS, whatever they say themselves: `EPSG:N`, a PROJ string or WKT.
    pub projection: Option<String>,
    /// Move the points to this CRS: `utm`, or as for `projection`.
    pub reproject: Option<String>,
    /// The folders of the grids that reprojection may use. By default, PROJ's usual ones.
    pub grids: Vec<PathBuf>,
    /// A text file that says where the scanners stood: `NAME X Y Z` or `X Y Z` on each line.
    pub scan_positions: Option<PathBuf>,
    /// Go on without the inputs that cannot be read.
    pub skip_bad: bool,
    /// Leave out the rows of text that cannot be read, and list them in a warning.
    pub skip_bad_rows: bool,
    /// The axis that points up in the inputs. In the output, z does.
    pub up: Up,
    /// Which points to take, by a polygon and by their attributes. A polygon is brought to the
    /// output's CRS if it names its own, or if it looks like longitudes and latitudes. With a
    /// strip, a CSV file gets a column for the distance along it.
    pub filter: Filter,
    /// Which points to take. A region is in the output's CRS.
    pub selection: Selection,
    pub(crate) list: Vec<Input>,
}

impl Inputs {
    /// Scans, folders of scans and datasets, each by its path or its address.
    pub fn new(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let list = paths
            .into_iter()
            .map(|path| Input::Path(path.as_ref().into()))
            .collect();
        Self {
            list,
            ..Self::default()
        }
    }

    /// Whether all points are taken, where they are.
    pub(crate) fn are_taken_whole(&self) -> bool {
        self.selection.is_everything() && self.filter.is_everything() && self.up == Up::Z
    }

    /// The line of a profile, along which a table counts distances.
    pub(crate) fn strip(&self) -> Option<Strip> {
        let straight = self.selection.corridor;
        let straight = straight.map(|line| Strip::new(vec![line.from, line.to], line.width));
        straight.or_else(|| self.filter.strip.clone())
    }

    /// Adds a scan, a folder of scans or a dataset, by its path or its address.
    pub fn add_path(&mut self, path: impl AsRef<Path>) {
        self.list.push(Input::Path(path.as_ref().into()));
    }

    /// Adds the bytes of a whole scan file, in any format. `name` is what messages call it.
    pub fn add_file(&mut self, name: &str, bytes: Vec<u8>) {
        let file = GivenFile::new(name, bytes);
        self.list.push(Input::Memory(Arc::new(file)));
    }

    /// Adds a table, whose coordinates are in world units. Its names are understood, and its grid
    /// and its types are chosen, as those of a PLY file are. [`Column`] has an example.
    pub fn add_columns(&mut self, name: &str, columns: Vec<Column>) -> Result<()> {
        let table = GivenColumns::new(name, columns)?;
        self.list.push(Input::Memory(Arc::new(table)));
        Ok(())
    }

    /// Adds a dataset that is open, in whatever storage it is.
    pub fn add_dataset(&mut self, dataset: Dataset) {
        self.list.push(Input::Dataset(dataset));
    }

    /// Adds points that are in memory, without copying them. `name` is what messages call them.
    ///
    /// ```
    /// use pcconv::{Converter, DVec3, Grid, Inputs, OctreeOptions, Points};
    /// # let scratch = tempfile::tempdir()?;
    /// # let file = scratch.path().join("wall.copc.laz");
    /// let positions = [DVec3::new(0.0, 0.0, 1.5), DVec3::new(2.0, 0.0, 1.75)];
    /// let points = Points::from_positions(Grid::new([0.001; 3], [0.0; 3]), &positions)?
    ///     .with_column("intensity", &[120u16, 340])?;
    ///
    /// let mut inputs = Inputs::default();
    /// inputs.add_points("wall", points);
    /// Converter::default().to_copc(&inputs, &file, &OctreeOptions::default())?;
    /// assert_eq!(pcconv::Dataset::open(&file)?.metadata().points, 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn add_points(&mut self, name: &str, points: Points) {
        self.list
            .push(Input::Memory(Arc::new(GivenPoints::held(name, points))));
    }

    /// Adds any number of points, in batches that share one grid and one list of attributes.
    ///
    /// A job must know the bounds before it sorts, and may read twice. So the batches are taken
    /// now, and wait in a nameless file in the folder `temp_dir`.
    pub fn add_batches(
        &mut self,
        name: &str,
        batches: impl IntoIterator<Item = Result<Points>>,
        temp_dir: impl AsRef<Path>,
    ) -> Result<()> {
        let points = GivenPoints::spooled(name, batches.into_iter(), temp_dir.as_ref())?;
        self.list.push(Input::Memory(Arc::new(points)));
        Ok(())
    }

    /// Adds the remaining points of a reader of the `las` crate, with its header and its CRS. They
    /// wait in `temp_dir`, as for [`Self::add_batches`].
    ///
    /// ```
    /// use pcconv::{Converter, Inputs, PotreeOptions};
    /// # let scan = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
    /// # let scratch = tempfile::tempdir()?;
    /// # let folder = scratch.path().join("out");
    /// let mut inputs = Inputs::default();
    /// inputs.add_las("town", &mut las::Reader::from_path(scan)?, std::env::temp_dir())?;
    /// let summary = Converter::default().to_potree(&inputs, &folder, &PotreeOptions::default())?;
    /// assert_eq!(summary.points, 60_000);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[cfg(feature = "las")]
    pub fn add_las(
        &mut self,
        name: &str,
        reader: &mut ::las::Reader,
        temp_dir: impl AsRef<Path>,
    ) -> Result<()> {
        let points = GivenPoints::from_las(name, reader, temp_dir.as_ref())?;
        self.list.push(Input::Memory(Arc::new(points)));
        Ok(())
    }
}
