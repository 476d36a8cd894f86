//! Writes the correctors of a position.

use super::stream::{Stream, at};
use crate::rules::models::{LAST_Y_CONTEXT, LAST_Z_CONTEXT, PositionModels};

/// Writes those of x and y, and returns the context that they give z.
#[inline(always)]
pub fn write_planar(
    stream: &mut Stream,
    models: &mut PositionModels,
    seat: usize,
    return_count: u8,
    [x, y]: [i32; 2],
) -> u32 {
    let single = u32::from(return_count == 1);
    let x_size = stream.corrector(&mut models.x, at(seat, single), x);
    let y_context = single + (x_size & !1).min(LAST_Y_CONTEXT);
    let y_size = stream.corrector(&mut models.y, at(seat, y_context), y);
    let mean_size = (x_size + y_size) / 2;
    single + (mean_size & !1).min(LAST_Z_CONTEXT)
}
