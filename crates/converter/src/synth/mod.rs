//! Seeded scenes of any size, for fixtures, tests and trying things out.

mod market;
mod noise;
mod square;
mod town;

use std::path::Path;

use crate::{Error, Options, Result, Written};

/// What to make.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scene {
    /// Hills, streets, houses and trees, with colour, intensity and classes, as LAS or LAZ.
    Town,
    /// Four simulated terrestrial scans of a square with signs, brickwork and railings, as posed E57.
    /// Whole sweeps are written, so the number of points is only near the one asked for.
    Market,
}

/// Writes `scene` to the file `output`. The same seed and size always give the same file.
pub fn synthesize(
    scene: Scene,
    output: impl AsRef<Path>,
    points: u64,
    seed: u64,
    options: &Options,
) -> Result<Written> {
    if !(1..=1 << 40).contains(&points) {
        return Err(Error::request(
            "--points",
            format_args!("{points} cannot be made"),
            "Ask for 1 to 10¹² points.",
        ));
    }
    let output = output.as_ref();
    Written::by(output, options, |options| match scene {
        Scene::Market => market::write(output, points, seed, options),
        Scene::Town => town::write(output, points, seed, options),
    })
}
