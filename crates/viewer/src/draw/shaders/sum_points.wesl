// Averaging's first step: adds up the colours of the points that blend with their pixel's record.

import package::batches::{THREADS, batches};
import package::draws::{Draw, draws};
import package::record::{record_index, unpack_record};
import package::splat::{Splat, blend_limit};
@if(PLAIN) import package::points::splat_of;
@if(SURFELS) import package::surfel::{dot_of, shaped_of};

@group(2) @binding(0) var<storage, read_write> records: array<vec2u>;
// Four words a pixel: red, green, blue and the count.
@group(2) @binding(2) var<storage, read_write> sums: array<atomic<u32>>;

@if(SURFELS)
fn splat_of(index: u32, draw: Draw) -> Splat {
    return dot_of(shaped_of(index, draw));
}

fn add(pixel: u32, color: u32) {
    atomicAdd(&sums[4u * pixel], color & 0xFFu);
    atomicAdd(&sums[4u * pixel + 1u], (color >> 8u) & 0xFFu);
    atomicAdd(&sums[4u * pixel + 2u], color >> 16u);
    atomicAdd(&sums[4u * pixel + 3u], 1u);
}

@compute @workgroup_size(THREADS)
fn sum_points(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let batch = batches[group.x];
    let draw = draws[batch.z];
    for (var index = batch.x + thread; index < batch.y; index += THREADS) {
        let splat = splat_of(index, draw);
        if splat.radius > 0.0 {
            let pixel = record_index(splat);
            if blend_limit(splat) <= unpack_record(records[pixel], vec2f()).depth {
                add(pixel, splat.color);
            }
        }
    }
}
