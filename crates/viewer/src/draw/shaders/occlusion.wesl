// What the steps of skipping occluded nodes and discs share.

import package::frame::frame;

// The view that the depths were drawn from.
struct Last {
    right: vec3f,
    focal: f32,
    up: vec3f,
    near: f32,
    forward: vec3f,
    far: f32,
    // Relative to that view's eye.
    eye_now: vec3f,
}

@group(1) @binding(0) var<uniform> last: Last;
@group(1) @binding(1) var depths: texture_depth_2d;
// The least and the greatest closeness of each tile.
@group(1) @binding(2) var<storage, read_write> tiles: array<vec2f>;
@group(1) @binding(3) var<storage, read_write> batches: array<vec4u>;

const TILE: u32 = 8;
const THREADS: u32 = 64;

fn tile_columns() -> u32 {
    return (u32(frame.size.x) + TILE - 1u) / TILE;
}
