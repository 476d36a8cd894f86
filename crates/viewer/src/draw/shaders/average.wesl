// Averaging's second step: makes each record stand for all the points that were added up.

import package::frame::frame;
import package::record::{pack_record, unpack_record};

@group(2) @binding(0) var<storage, read_write> records: array<vec2u>;
@group(2) @binding(2) var<storage, read_write> sums: array<vec4u>;

@compute @workgroup_size(64)
fn average(@builtin(global_invocation_id) id: vec3u) {
    let index = id.y * frame.records_width + id.x;
    if id.x >= frame.records_width || sums[index].a < 2u {
        return;
    }
    let sum = vec4f(sums[index]);
    var splat = unpack_record(records[index], vec2f());
    if splat.radius == 0.0 {
        // Packing an empty record again would give it a size.
        return;
    }
    splat.color = pack4x8unorm(vec4f(sum.rgb / (255.0 * sum.a), 0.0));
    // The more points there are, the nearer their mean is to the middle of the pixel.
    splat.center = mix(vec2f(0.5), splat.center, 1.0 / sum.a);
    records[index] = pack_record(splat);
}
