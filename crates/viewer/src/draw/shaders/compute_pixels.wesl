// Point-to-pixel in a compute shader (Schütz, Kerbl and Wimmer 2021). Each pixel keeps the lowest
// record.

import package::batches::{THREADS, batches};
import package::draws::draws;
import package::record::{pack_record, record_index};
@if(ATOMICS_32) import package::atomics_32::{is_first_round, keep_nearest};
@if(ATOMICS_64) import package::atomics_64::{is_first_round, keep_nearest};
@if(PLAIN) import package::compute_plain::place;
@if(SURFELS) import package::compute_surfels::place;
@if(TEXTURED) import package::compute_textured::place;

@compute @workgroup_size(THREADS)
fn to_pixels(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let batch = batches[group.x];
    let draw = draws[batch.z];
    for (var index = batch.x + thread; index < batch.y; index += THREADS) {
        let splat = place(index, draw, is_first_round());
        if splat.radius > 0.0 {
            keep_nearest(record_index(splat), pack_record(splat));
        }
    }
}
