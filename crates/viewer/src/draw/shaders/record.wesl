// The 64-bit record that point-to-pixel leaves in each pixel.

import package::frame::frame;
import package::splat::Splat;

// A record is empty while its low word is this, whatever the high one is.
const EMPTY: u32 = 0xFFFFFFFFu;

// About the most that gathering reaches.
const TEXTURED_RADIUS: f32 = 1.4;

struct LowWord {
    radius: f32,
    color: u32,
}

@if(!TEXTURED)
fn low_word(splat: Splat) -> u32 {
    let radius = (splat.radius - frame.min_radius) / max(frame.max_radius - frame.min_radius, 1e-6);
    return (u32(radius * 255.0 + 0.5) << 24u) | splat.color;
}

@if(!TEXTURED)
fn from_low_word(word: u32) -> LowWord {
    return LowWord(mix(frame.min_radius, frame.max_radius, f32(word >> 24u) / 255.0), word & 0xFFFFFFu);
}

// Textured records have one size, and a whole word of tag in place of a colour.
@if(TEXTURED)
fn low_word(splat: Splat) -> u32 {
    return splat.color;
}

@if(TEXTURED)
fn from_low_word(word: u32) -> LowWord {
    return LowWord(TEXTURED_RADIUS, word);
}

// A splat in two words, ordered so that the nearest has the lowest record. The high word (y) has 26
// bits of depth and the place within the pixel in eighths; the low one has radius and colour.
fn pack_record(splat: Splat) -> vec2u {
    let within = vec2u(fract(splat.center) * 8.0) & vec2u(7u);
    let high = ((bitcast<u32>(splat.depth) >> 4u) << 6u) | (within.y << 3u) | within.x;
    return vec2u(min(low_word(splat), EMPTY - 1u), high);
}

fn unpack_record(record: vec2u, pixel: vec2f) -> Splat {
    let within = (vec2f(vec2u(record.y, record.y >> 3u) & vec2u(7u)) + 0.5) / 8.0;
    let low = from_low_word(record.x);
    return Splat(pixel + within, bitcast<f32>((record.y >> 6u) << 4u), select(low.radius, 0.0, record.x == EMPTY), low.color);
}

fn record_index(splat: Splat) -> u32 {
    let pixel = vec2u(vec2i(floor(splat.center)) + i32(frame.border));
    return pixel.y * frame.records_width + pixel.x;
}

// The pixel of the record at `index`.
fn record_pixel(index: u32) -> vec2f {
    return vec2f(vec2u(index % frame.records_width, index / frame.records_width)) - f32(frame.border);
}
