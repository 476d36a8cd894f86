// Point-to-pixel in a compute shader (Schütz, Kerbl and Wimmer 2021). A workgroup takes a batch of
// one node's points. The file before this one defines `offer`, which keeps the lowest record.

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
            offer(pixel.y * frame.records_width + pixel.x, pack_record(splat));
        }
    }
}
