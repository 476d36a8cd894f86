// Empties the batches of occluded nodes.
//
// The eye may have moved since the depths were drawn, so it is not enough that they cover the node. They
// must cover every ray from the eye to the node, from where the ray reaches the nearest of them.

import package::depth::NEAR_CLOSENESS;
import package::draws::{Draw, LONGEST_REACH, NO_SURFELS, draws};
import package::frame::frame;
import package::occlusion::{THREADS, TILE, batches, last, tile_columns, tiles};

// A larger node is drawn untested: there are few, and one thread would take long over each.
const MOST_TILES: u32 = 2048;

// In the last view's axes: right, down and forward.
fn in_last_view(direction: vec3f) -> vec3f {
    return vec3f(dot(direction, last.right), -dot(direction, last.up), dot(direction, last.forward));
}

// The lowest and the highest pixel of a box in front of the last eye.
fn pixels_of(low: vec3f, high: vec3f) -> vec4f {
    let slopes = vec4f(min(low.xy / low.z, low.xy / high.z), max(high.xy / low.z, high.xy / high.z));
    return 0.5 * frame.size.xyxy + slopes * last.focal;
}

// The least distance that was drawn in `pixels`; 0 unless all are nearer than `limit`.
fn cover(pixels: vec4f, limit: f32) -> f32 {
    if !(all(pixels.xy >= vec2f()) && all(pixels.zw < frame.size)) {
        return 0.0;
    }
    let span = vec4u(pixels) / TILE;
    let counts = span.zw - span.xy + 1u;
    if counts.x * counts.y > MOST_TILES {
        return 0.0;
    }
    // Distance times closeness, in perspective.
    let scale = NEAR_CLOSENESS * last.near;
    var closest = 0.0;
    for (var index = 0u; index < counts.x * counts.y; index++) {
        let tile = tiles[(span.y + index / counts.x) * tile_columns() + span.x + index % counts.x];
        if tile.x * limit <= scale {
            return 0.0;
        }
        closest = max(closest, tile.y);
    }
    return scale / closest;
}

fn is_hidden(draw: Draw) -> bool {
    let half = 0.5 * draw.size;
    let center = in_last_view(draw.origin + half);
    let reach = vec3f(dot(half, abs(last.right)), dot(half, abs(last.up)), dot(half, abs(last.forward)));
    let eye = in_last_view(last.eye_now);
    let low = center - reach;
    let high = center + reach;
    // The size of a textured splat comes from its scan, so its node cannot bound it.
    let is_textured = draw.scans.x < draw.scans.y;
    if is_textured || min(low.z, low.z + eye.z) <= last.near {
        return false;
    }
    // Splats reach beyond their points, and blend with what is a little in front.
    let pixels = draw.radius * frame.focal / low.z;
    let largest = select(LONGEST_REACH * pixels, min(2.0 * pixels, frame.max_radius), draw.first_surfel == NO_SURFELS);
    let radius = max(largest, frame.min_radius) + 1.0;
    let margin = radius * last.focal / frame.focal * vec4f(-1.0, -1.0, 1.0, 1.0);
    let limit = eye.z + low.z * (1.0 - frame.blend_depth - radius / frame.focal);
    let at_node = pixels_of(eye + low, eye + high);
    let nearest = cover(at_node + margin, limit);
    // The box, shrunk toward the eye until all of it is before the nearest cover.
    let shrink = (nearest - eye.z) / high.z;
    // Cover that the near plane now cuts away hides nothing.
    if nearest <= max(eye.z + frame.near, 0.0) || eye.z + shrink * low.z <= 0.0 {
        return false;
    }
    let at_cover = pixels_of(eye + shrink * low, eye + shrink * high);
    return cover(vec4f(min(at_node.xy, at_cover.xy), max(at_node.zw, at_cover.zw)) + margin, limit) > 0.0;
}

@compute @workgroup_size(THREADS)
fn hide(@builtin(global_invocation_id) id: vec3u) {
    if id.x < arrayLength(&batches) && is_hidden(draws[batches[id.x].z]) {
        batches[id.x].y = 0u;
    }
}
