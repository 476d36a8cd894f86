//! Places a cloud on the globe, in a frame that faces east, north and up at its middle.

use glam::{DAffine3, DMat3, DMat4, DVec3};
use pc_format::{
    Grid, Metadata,
    tiles3d::{Placement, Placer},
};

use crate::{
    Monitor, Operation, Result,
    crs::{Change, Crs, Grids, Interpolator, Route},
};

/// WGS 84, measured from the Earth's centre.
const GEOCENTRIC: u32 = 4978;
/// The semi-axes of its ellipsoid, in metres.
const RADII: DVec3 = DVec3::new(6_378_137.0, 6_378_137.0, 6_356_752.314_245);

pub(super) struct Globe {
    change: Change,
    grid: Grid,
    earth_from_local: DAffine3,
    local_from_earth: DAffine3,
    monitor: Monitor,
}

fn east_north_up(origin: DVec3) -> DAffine3 {
    let up = (origin / (RADII * RADII)).normalize_or(DVec3::Z);
    let east = DVec3::Z.cross(up).normalize_or(DVec3::Y);
    DAffine3::from_mat3_translation(DMat3::from_cols(east, up.cross(east), up), origin)
}

impl Globe {
    pub fn new(metadata: &Metadata, crs: &Crs, grids: &Grids, monitor: &Monitor) -> Result<Self> {
        let route = Route {
            subject: &metadata.name,
            from: crs,
            to: &Crs::from_epsg(GEOCENTRIC).unwrap_or_default(),
            middle: metadata.bounds().center(),
            grids,
        };
        let change = Change::new(route, monitor)?;
        let earth_from_local = east_north_up(change.apply(route.middle)?);
        Ok(Self {
            change,
            grid: metadata.grid,
            earth_from_local,
            local_from_earth: earth_from_local.inverse(),
            monitor: monitor.clone(),
        })
    }

    pub fn operations(&self) -> Vec<Operation> {
        self.change.operations().cloned().collect()
    }
}

impl Placement for Globe {
    fn transform(&self) -> [f64; 16] {
        DMat4::from(self.earth_from_local).to_cols_array()
    }

    fn metres(&self) -> f64 {
        self.change.metres_before().x
    }

    fn placer(&self) -> Placer<'_> {
        let mut interpolator = Interpolator::new(&self.change, self.grid);
        let mut has_warned = false;
        Box::new(move |position| {
            let on_earth = interpolator.apply(position)?;
            if interpolator.has_left_grid && !has_warned {
                has_warned = true;
                self.change.warn_of_leaving_grid(&self.monitor);
            }
            Ok(self.local_from_earth.transform_point3(on_earth))
        })
    }
}
