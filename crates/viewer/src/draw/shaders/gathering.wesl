// Expands small splats by gathering: each pixel looks at the nine records around it. Visibility and
// blending happen in registers, at a cost that follows the screen alone.

import package::compute_records::{SMALL_RADIUS, records};
import package::frame::frame;
import package::record::unpack_record;
import package::splat::{BLEND, PARABOLOID, SPLAT, blend_limit, blend_weight, paraboloid_depth};

// A depth behind all others.
const NOTHING: f32 = 1e30;

// What a pass that draws each pixel once leaves in the canvas.
struct CanvasPixel {
    @location(0) color: vec4f,
    @location(1) closeness: f32,
    @builtin(frag_depth) front: f32,
}

// What one neighbour gives to the pixel.
struct Share {
    // NOTHING if it does not cover the pixel.
    depth: f32,
    // It blends only if nothing is nearer than this.
    limit: f32,
    weight: f32,
    color: u32,
}

fn share(own: vec2i, step: vec2i) -> Share {
    let splat = unpack_record(textureLoad(records, own + step, 0).xy, vec2f(step) - 0.5);
    let offset = splat.center / max(splat.radius, 1e-3);
    let distance_squared = dot(offset, offset);
    let covers = select(all(abs(offset) <= vec2f(1.0)), distance_squared <= 1.0, SPLAT == BLEND) & (splat.radius <= SMALL_RADIUS);
    let depth = select(splat.depth, paraboloid_depth(splat.depth, splat.radius, distance_squared), SPLAT == PARABOLOID);
    return Share(select(NOTHING, depth, covers), select(2.0 * NOTHING, blend_limit(splat), covers), blend_weight(distance_squared), splat.color);
}

fn nearest(a: Share, b: Share, c: Share) -> f32 {
    return min(a.depth, min(b.depth, c.depth));
}

struct Gathered {
    // The depth of the front splat.
    front: f32,
    // Both times the weights, which are in alpha.
    color: vec4f,
    depth: f32,
    // The colour word of the splat with the most weight, and that weight.
    heaviest: u32,
    heaviest_weight: f32,
}

fn add(sum: Gathered, share: Share) -> Gathered {
    let color = vec4f(unpack4x8unorm(share.color).rgb, 1.0);
    var next = sum;
    if SPLAT == BLEND {
        let weight = select(0.0, share.weight, share.limit <= sum.front);
        next.color += color * weight;
        next.depth += share.depth * weight;
        next.heaviest = select(sum.heaviest, share.color, weight > sum.heaviest_weight);
        next.heaviest_weight = max(sum.heaviest_weight, weight);
    } else {
        next.color = select(sum.color, color, (share.depth == sum.front) & (sum.front < NOTHING));
    }
    return next;
}

// `other_front` is the depth of what else covers the pixel.
fn gather_around(pixel: vec2i, other_front: f32) -> Gathered {
    let own = pixel + i32(frame.border);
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
    var sum = Gathered();
    sum.front = min(min(other_front, nearest(a, b, c)), min(nearest(d, e, f), nearest(g, h, i)));
    sum = add(add(add(sum, a), b), c);
    sum = add(add(add(sum, d), e), f);
    return add(add(add(sum, g), h), i);
}

// The same for the pixel's own record alone.
fn gather_own(pixel: vec2i) -> Gathered {
    let own = share(pixel + i32(frame.border), vec2i());
    var sum = Gathered();
    sum.front = own.depth;
    return add(sum, own);
}
