//! Moves shapes between GeoJSON and the coordinates of the open clouds.

use std::path::{Path, PathBuf};

use pc_format::Shapes;
use pcconv::{Monitor, Result, projection};
use pcview::{Cloud, DVec3};

#[derive(Clone, Default, PartialEq)]
pub struct Placement {
    /// The CRS of the first cloud that has one; empty if none has.
    pub projection: String,
    grids: Vec<PathBuf>,
}

impl Placement {
    pub fn new(clouds: &[Cloud], grids: &[PathBuf]) -> Self {
        let mut all = clouds
            .iter()
            .map(|cloud| projection::in_full(cloud.dataset()));
        Self {
            projection: all.find(|own| !own.is_empty()).unwrap_or_default(),
            grids: grids.into(),
        }
    }

    pub fn read_shapes(&self, file: &Path, monitor: &Monitor) -> Result<Shapes> {
        let name = file.display().to_string();
        projection::localize(
            &name,
            Shapes::open(file)?,
            &self.projection,
            &self.grids,
            monitor,
        )
    }

    /// `None` if the clouds have no CRS.
    pub fn in_degrees(&self, points: &[DVec3], monitor: &Monitor) -> Result<Option<Vec<[f64; 2]>>> {
        projection::in_degrees(points, &self.projection, &self.grids, monitor)
    }
}
