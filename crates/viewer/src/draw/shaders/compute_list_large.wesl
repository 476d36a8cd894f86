// Lists the splats that are too large to gather. They are rasterised, by one indirect draw.

import package::compute_records::{SMALL_RADIUS, records};
import package::frame::frame;
import package::record::unpack_record;

@group(2) @binding(0) var<storage, read_write> large: array<u32>;
@group(2) @binding(1) var<storage, read_write> vertex_count: atomic<u32>;

@compute @workgroup_size(64)
fn list_large(@builtin(global_invocation_id) id: vec3u) {
    let index = id.y * frame.records_width + id.x;
    if id.x < frame.records_width && unpack_record(textureLoad(records, id.xy, 0).xy, vec2f()).radius > SMALL_RADIUS {
        large[atomicAdd(&vertex_count, 3u) / 3u] = index;
    }
}
