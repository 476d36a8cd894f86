// The 64-bit record that point-to-pixel leaves in each pixel.

import package::frame::frame;
import package::splat::Splat;

// A record is empty while its low word is this, whatever the high one is.
const EMPTY: u32 = 0xFFFFFFFFu;

// A splat in two words, ordered so that the nearest has the lowest record. The high word (y) has 26
// bits of depth and the place within the pixel in eighths; the low one has radius and colour.
fn pack_record(splat: Splat) -> vec2u {
    let within = vec2u(fract(splat.center) * 8.0) & vec2u(7u);
    let radius = (splat.radius - frame.min_radius) / max(frame.max_radius - frame.min_radius, 1e-6);
    let low = (u32(radius * 255.0 + 0.5) << 24u) | splat.color;
    let high = ((bitcast<u32>(splat.depth) >> 4u) << 6u) | (within.y << 3u) | within.x;
    return vec2u(min(low, EMPTY - 1u), high);
}

fn unpack_record(record: vec2u, pixel: vec2f) -> Splat {
    let within = (vec2f(vec2u(record.y, record.y >> 3u) & vec2u(7u)) + 0.5) / 8.0;
    let radius = mix(frame.min_radius, frame.max_radius, f32(record.x >> 24u) / 255.0);
    return Splat(pixel + within, bitcast<f32>((record.y >> 6u) << 4u), select(radius, 0.0, record.x == EMPTY), record.x & 0xFFFFFFu);
}

// The pixel of the record at `index`.
fn record_pixel(index: u32) -> vec2f {
    return vec2f(vec2u(index % frame.records_width, index / frame.records_width)) - f32(frame.border);
}
