// The records that the compute pass has left.

import package::frame::frame;
import package::record::{record_pixel, unpack_record};
import package::splat::Splat;

@group(1) @binding(0) var records: texture_2d<u32>;

// A splat up to this radius reaches only the 3 x 3 pixels around its own.
const SMALL_RADIUS: f32 = 1.5;

fn splat_at(index: u32) -> Splat {
    let pixel = record_pixel(index);
    return unpack_record(textureLoad(records, vec2u(pixel + f32(frame.border)), 0).xy, pixel);
}
