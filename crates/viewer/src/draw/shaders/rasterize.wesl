// Rasterises splats, one triangle each. Each expansion supplies them through its own `fetch`.

import package::depth::{closeness_of, depth_of};
import package::disc::triangle_corner;
import package::frame::frame;
import package::splat::{BLEND, SPLAT, Splat, blend_limit, blend_weight, paraboloid_depth};
import package::sums::{Sums, weighted};
@if(FORWARD) import package::forward::fetch;
@if(DELAYED) import package::delayed_expansion::fetch;
@if(LARGE) import package::compute_large::fetch;

// Every further vector here makes a rasteriser's set-up of a triangle slower.
struct Corner {
    @builtin(position) position: vec4f,
    // The offset from the centre in radii, and the radius.
    @location(0) offset_and_radius: vec3f,
    @location(1) @interpolate(flat) color_and_closeness: vec4f,
}

fn offset_of(corner: Corner) -> vec2f {
    return corner.offset_and_radius.xy;
}

fn opaque_color(corner: Corner) -> vec4f {
    return vec4f(corner.color_and_closeness.rgb, 1.0);
}

fn corner_of(splat: Splat, vertex: u32, depth: f32) -> Corner {
    // A square needs the triangle around its own circle.
    let reach = splat.radius * select(1.42, 1.0, SPLAT == BLEND) + 0.05;
    // A rasteriser may move a corner onto a grid of 1/16 pixel, which would shift the splat.
    let pixel = round(16.0 * (splat.center + triangle_corner(vertex) * reach)) / 16.0;
    let on_screen = select(vec2f(-9.0), pixel, splat.radius > 0.0);
    let position = vec4f((2.0 * on_screen / frame.size - 1.0) * vec2f(1.0, -1.0), closeness_of(max(depth, 0.0)), 1.0);
    let offset = (pixel - splat.center) / splat.radius;
    return Corner(position, vec3f(offset, splat.radius), vec4f(unpack4x8unorm(splat.color).rgb, closeness_of(splat.depth)));
}

@vertex
fn at_depth(@builtin(vertex_index) vertex: u32, @builtin(instance_index) instance: u32) -> Corner {
    let splat = fetch(vertex / 3u, instance);
    return corner_of(splat, vertex, splat.depth);
}

// The paper pushes the front surface back by the blend depth. Pulling the other splats forward does
// the same, and leaves true depths for lighting and for the host.
@vertex
fn at_blend_limit(@builtin(vertex_index) vertex: u32, @builtin(instance_index) instance: u32) -> Corner {
    let splat = fetch(vertex / 3u, instance);
    return corner_of(splat, vertex, blend_limit(splat));
}

@fragment
fn visibility(corner: Corner) {
    let offset = offset_of(corner);
    if dot(offset, offset) > 1.0 {
        discard;
    }
}

@fragment
fn accumulate(corner: Corner) -> Sums {
    let offset = offset_of(corner);
    let distance_squared = dot(offset, offset);
    return weighted(corner.color_and_closeness.rgb, corner.color_and_closeness.a, select(blend_weight(distance_squared), 0.0, distance_squared > 1.0));
}

@fragment
fn square(corner: Corner) -> @location(0) vec4f {
    let offset = offset_of(corner);
    if any(abs(offset) > vec2f(1.0)) {
        discard;
    }
    return opaque_color(corner);
}

struct Bulged {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

@fragment
fn paraboloid(corner: Corner) -> Bulged {
    let offset = offset_of(corner);
    if any(abs(offset) > vec2f(1.0)) {
        discard;
    }
    let depth = paraboloid_depth(depth_of(corner.color_and_closeness.a), corner.offset_and_radius.z, dot(offset, offset));
    return Bulged(opaque_color(corner), closeness_of(depth));
}
