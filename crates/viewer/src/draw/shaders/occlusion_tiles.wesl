// Reduces depths to the range of each tile.

import package::frame::frame;
import package::occlusion::{THREADS, TILE, depths, tile_columns, tiles};

@compute @workgroup_size(THREADS)
fn to_tiles(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= tile_columns() {
        return;
    }
    var range = vec2f(1.0, 0.0);
    for (var index = 0u; index < TILE * TILE; index++) {
        let pixel = id.xy * TILE + vec2u(index % TILE, index / TILE);
        let closeness = textureLoad(depths, min(pixel, vec2u(frame.size) - 1u), 0);
        range = vec2f(min(range.x, closeness), max(range.y, closeness));
    }
    tiles[id.y * tile_columns() + id.x] = range;
}
