// Point-to-pixel in a compute shader (Schütz, Kerbl and Wimmer 2021). A workgroup takes a batch of
// one node's points. Each pixel keeps the lowest record.

import package::draws::draws;
import package::frame::frame;
import package::points::splat_of;
import package::record::pack_record;
@if(ATOMICS_32) import package::atomics_32::keep_nearest;
@if(ATOMICS_64) import package::atomics_64::keep_nearest;

// The first point, the end, and the draw.
@group(2) @binding(1) var<storage> batches: array<vec4u>;

const THREADS: u32 = 64;

@compute @workgroup_size(THREADS)
fn to_pixels(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let batch = batches[group.x];
    let draw = draws[batch.z];
    for (var index = batch.x + thread; index < batch.y; index += THREADS) {
        let splat = splat_of(index, draw);
        if splat.radius > 0.0 {
            let pixel = vec2u(vec2i(floor(splat.center)) + i32(frame.border));
            keep_nearest(pixel.y * frame.records_width + pixel.x, pack_record(splat));
        }
    }
}
