// Expands small splats by gathering: each pixel looks at the nine records around it. Visibility and
// blending happen in registers, at a cost that follows the screen alone.

import package::compute_records::{SMALL_RADIUS, records};
import package::frame::frame;
import package::record::unpack_record;
import package::screen::screen_corner;
import package::splat::{BLEND, PARABOLOID, SPLAT, blend_limit, blend_weight, paraboloid_depth};

// The front depth of the large splats, when there are any to blend with.
@group(2) @binding(0) var large_depths: texture_depth_2d;

override HAS_LARGE: bool = false;

struct Gathered {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

// What one neighbour gives to the pixel.
struct Share {
    // 1 if it does not cover the pixel.
    depth: f32,
    // It blends only if nothing is nearer than this.
    limit: f32,
    weight: f32,
    color: u32,
}

fn share(own: i32, step: vec2i) -> Share {
    let splat = unpack_record(records[own + step.y * i32(frame.records_width) + step.x], vec2f(step) - 0.5);
    let offset = splat.center / max(splat.radius, 1e-3);
    let distance_squared = dot(offset, offset);
    let covers = select(all(abs(offset) <= vec2f(1.0)), distance_squared <= 1.0, SPLAT == BLEND) & (splat.radius <= SMALL_RADIUS);
    let depth = select(splat.depth, paraboloid_depth(splat.depth, splat.radius, distance_squared), SPLAT == PARABOLOID);
    return Share(select(1.0, depth, covers), select(2.0, blend_limit(splat), covers), blend_weight(distance_squared), splat.color);
}

fn nearest(a: Share, b: Share, c: Share) -> f32 {
    return min(a.depth, min(b.depth, c.depth));
}

fn add(sum: vec4f, share: Share, front: f32) -> vec4f {
    let color = vec4f(unpack4x8unorm(share.color).rgb, 1.0);
    if SPLAT == BLEND {
        return sum + color * select(0.0, share.weight, share.limit <= front);
    }
    return select(sum, color, (share.depth == front) & (front < 1.0));
}

@vertex
fn whole_screen(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return screen_corner(corner);
}

@fragment
fn gather(@builtin(position) position: vec4f) -> Gathered {
    let pixel = vec2i(position.xy);
    let own = (pixel.y + i32(frame.border)) * i32(frame.records_width) + pixel.x + i32(frame.border);
    // Written out, so that the shares stay in registers.
    let a = share(own, vec2i(-1, -1));
    let b = share(own, vec2i(0, -1));
    let c = share(own, vec2i(1, -1));
    let d = share(own, vec2i(-1, 0));
    let e = share(own, vec2i(0, 0));
    let f = share(own, vec2i(1, 0));
    let g = share(own, vec2i(-1, 1));
    let h = share(own, vec2i(0, 1));
    let i = share(own, vec2i(1, 1));
    var front = min(nearest(a, b, c), min(nearest(d, e, f), nearest(g, h, i)));
    if HAS_LARGE {
        front = min(front, textureLoad(large_depths, pixel, 0));
    }
    let above = add(add(add(vec4f(), a, front), b, front), c, front);
    let level = add(add(add(above, d, front), e, front), f, front);
    return Gathered(add(add(add(level, g, front), h, front), i, front), front);
}
