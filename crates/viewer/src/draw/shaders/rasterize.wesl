// Rasterises splats, one triangle each. Each expansion supplies them through its own `fetch`.

import package::frame::frame;
import package::splat::{BLEND, SPLAT, Splat, blend_limit, blend_weight, paraboloid_depth};
@if(FORWARD) import package::forward::fetch;
@if(DELAYED) import package::delayed_expansion::fetch;
@if(LARGE) import package::compute_large::fetch;

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) center: vec2f,
    @location(1) @interpolate(flat) color: vec3f,
    @location(2) @interpolate(flat) radius: f32,
}

// From the centre, in radii. It is not interpolated, as a rasteriser may move a corner by 1/32 pixel.
fn offset_of(corner: Corner) -> vec2f {
    return (corner.position.xy - corner.center) / corner.radius;
}

fn corner_of(splat: Splat, vertex: u32, depth: f32) -> Corner {
    // The equilateral triangle around the unit disc, or around the square's own circle.
    let corner = vertex % 3u;
    let around = vec2f((f32(corner) - 1.0) * 1.7321, select(1.0, -2.0, corner == 1u));
    let offset = around * select(1.42, 1.01, SPLAT == BLEND);
    let pixel = select(vec2f(-9.0), splat.center + offset * splat.radius, splat.radius > 0.0);
    let position = vec4f((2.0 * pixel / frame.size - 1.0) * vec2f(1.0, -1.0), max(depth, 0.0), 1.0);
    return Corner(position, splat.center, unpack4x8unorm(splat.color).rgb, splat.radius);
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
fn accumulate(corner: Corner) -> @location(0) vec4f {
    let offset = offset_of(corner);
    let distance_squared = dot(offset, offset);
    return vec4f(corner.color, 1.0) * select(blend_weight(distance_squared), 0.0, distance_squared > 1.0);
}

@fragment
fn square(corner: Corner) -> @location(0) vec4f {
    let offset = offset_of(corner);
    if any(abs(offset) > vec2f(1.0)) {
        discard;
    }
    return vec4f(corner.color, 1.0);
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
    return Bulged(vec4f(corner.color, 1.0), paraboloid_depth(corner.position.z, corner.radius, dot(offset, offset)));
}
