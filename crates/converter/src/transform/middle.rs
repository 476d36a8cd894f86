//! Finds a place among the bulk of a source's points, by which zones and datum shifts are chosen.

use glam::Vec3Swizzles;
use pc_format::{
    DVec3,
    record::{Schema, position_of},
};

use crate::{Error, Result, crs::Crs, input::Source};

/// A header whose middle is farther than this from the first points may be stretched by a stray.
const MOST_METRES_OFF: f64 = 50_000.0;
const METRES_A_DEGREE: f64 = 111_000.0;
const PIECES_SAMPLED: usize = 9;

fn first_points(source: &Source, piece: usize) -> Result<Vec<[i32; 3]>> {
    let mut positions = Vec::new();
    let stride = source.attributes.stride();
    source.glance(piece, false, |records| {
        positions.extend(records.chunks_exact(stride).map(position_of));
    })?;
    Ok(positions)
}

fn median(source: &Source, mut positions: Vec<[i32; 3]>) -> Result<DVec3> {
    if positions.is_empty() {
        return Err(Error::empty(source.path.display()));
    }
    let half = positions.len() / 2;
    let along = |axis: usize| {
        positions
            .select_nth_unstable_by_key(half, |position| position[axis])
            .1[axis]
    };
    Ok(source.grid.world([0, 1, 2].map(along)))
}

/// The middle of the header's bounds, if the first points bear it out; or else that of a sample.
pub(super) fn middle(source: &Source) -> Result<DVec3> {
    let stated = source.bounds.center();
    let pieces = source.reader.pieces();
    if pieces == 0 {
        return Ok(stated);
    }
    let first = median(source, first_points(source, 0)?)?;
    let is_in_degrees = source.crs.as_ref().is_some_and(Crs::is_geographic);
    let metres = if is_in_degrees { METRES_A_DEGREE } else { 1.0 };
    let is_near = (stated - first).xy().length() * metres < MOST_METRES_OFF
        && (stated.z - first.z).abs() < MOST_METRES_OFF;
    if is_near && source.bounds.grown(source.grid.scale).contains(first) {
        return Ok(stated);
    }
    let sampled = (0..pieces).step_by(pieces.div_ceil(PIECES_SAMPLED));
    let samples = sampled.map(|piece| first_points(source, piece));
    median(source, samples.collect::<Result<Vec<_>>>()?.concat())
}
