//! Seeded scenes of any size, for fixtures, tests and trying things out.

mod market;
mod noise;
mod square;
mod town;

use std::path::Path;

use crate::{Error, Monitor, Result, Setting, WriteOptions};

/// What to make.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scene {
    /// Hills, streets, houses and trees, with colour, intensity and classes, as LAS or LAZ.
    Town,
    /// Four simulated terrestrial scans of a square with signs, brickwork and railings, as posed
    /// E57. Whole sweeps are written, so the number of points is only near the one asked for.
    Market,
}

/// The file to make of a scene.
pub(crate) struct Order<'a> {
    pub path: &'a Path,
    pub points: u64,
    pub seed: u64,
    pub options: WriteOptions,
}

/// Returns the number of points that were written.
pub(crate) fn write(scene: Scene, order: &Order, monitor: &Monitor) -> Result<u64> {
    if !(1..=1 << 40).contains(&order.points) {
        let cause = format!("{} points cannot be made", order.points);
        return Err(
            Error::request(order.path.display(), cause, "Ask for 1 to 10¹².")
                .with_setting(Setting::Points),
        );
    }
    match scene {
        Scene::Market => market::write(order, monitor),
        Scene::Town => town::write(order, monitor),
    }
}
