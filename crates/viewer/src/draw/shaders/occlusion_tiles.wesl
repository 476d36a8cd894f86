// Reduces the last frame's depths to tiles. Two samples in each row and each column of a tile cost
// a quarter of reading it all, and miss only pinholes.

import package::frame::frame;
import package::occlusion::{THREADS, TILE, depths, tile_columns, tiles};

fn depth_at(pixel: vec2u) -> f32 {
    return textureLoad(depths, min(pixel, vec2u(frame.size) - 1u), 0);
}

@compute @workgroup_size(THREADS)
fn to_tiles(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= tile_columns() {
        return;
    }
    var range = vec2f(1.0, 0.0);
    for (var row = 0u; row < TILE; row++) {
        let pixel = id.xy * TILE + vec2u(vec4u(1u, 3u, 0u, 2u)[row & 3u], row);
        let left = depth_at(pixel);
        let right = depth_at(pixel + vec2u(TILE / 2u, 0u));
        range = vec2f(min(range.x, min(left, right)), max(range.y, max(left, right)));
    }
    tiles[id.y * tile_columns() + id.x] = range;
}
