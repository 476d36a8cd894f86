// Delayed expansion's second pass: every pixel's record is a splat.

import package::frame::frame;
import package::record::{record_pixel, unpack_record};
import package::splat::Splat;

@group(1) @binding(0) var records: texture_2d<u32>;

fn fetch(index: u32, instance: u32) -> Splat {
    let pixel = record_pixel(index);
    return unpack_record(~textureLoad(records, vec2u(pixel + f32(frame.border)), 0).xy, pixel);
}
