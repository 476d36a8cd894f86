// A splat in space: an ellipse that lies along its surface.

import package::depth::{clip_closeness, clip_w};
import package::frame::frame;

struct Disc {
    // Relative to the eye.
    center: vec3f,
    color: u32,
    // Its two half axes.
    along: vec3f,
    // It blends with what is up to this far in front.
    blend_reach: f32,
    across: vec3f,
}

fn view_ray(from_eye: vec3f) -> vec3f {
    return select(frame.forward, normalize(from_eye), frame.perspective > 0.0);
}

// The size of a pixel at `from_eye`. What is beside the eye counts as if it were ahead.
fn pixel_size(from_eye: vec3f) -> f32 {
    return clip_w(max(dot(from_eye, frame.forward), 0.25 * length(from_eye))) / frame.focal;
}

// Whether any of a ball is in view.
fn is_in_view(center: vec3f, radius: f32) -> bool {
    let distance = dot(center, frame.forward);
    let half = 0.5 * frame.size / frame.focal;
    let aside = abs(vec2f(dot(center, frame.right), dot(center, frame.up)));
    let reach = half * clip_w(distance) + radius * sqrt(1.0 + half * half * frame.perspective);
    return all(aside <= reach) & (distance + radius > frame.near) & (distance < frame.far);
}

// A corner of the equilateral triangle around the unit disc.
fn triangle_corner(vertex: u32) -> vec2f {
    let corner = vertex % 3u;
    return vec2f((f32(corner) - 1.0) * 1.7321, select(1.0, -2.0, corner == 1u));
}

fn clip_position(from_eye: vec3f) -> vec4f {
    let distance = dot(from_eye, frame.forward);
    let across = vec2f(dot(from_eye, frame.right), dot(from_eye, frame.up));
    return vec4f(2.0 * frame.focal * across / frame.size, clip_closeness(distance), clip_w(distance));
}

// What closeness is multiplied by, to bring all of a disc nearer by `reach`.
fn pull_of(disc: Disc, reach: f32) -> f32 {
    let here = clip_closeness(dot(disc.center, frame.forward));
    let in_parallel = 1.0 + 0.5 * reach / ((frame.far - frame.near) * here);
    let in_perspective = 1.0 / max(1.0 - reach / length(disc.center), 0.5);
    return select(min(in_parallel, 1.0 / here), in_perspective, frame.perspective > 0.0);
}

// As `blend_limit`, for a disc whose own share of the reach is `radius`.
fn blend_reach_of(center: vec3f, radius: f32) -> f32 {
    return radius + frame.blend_depth * select(frame.size.y / frame.focal, length(center), frame.perspective > 0.0);
}

// A corner of the triangle around a disc. `vertices.rs` has its layout in a vertex buffer.
struct DiscVertex {
    @location(0) position: vec4f,
    @location(1) pull: f32,
    @location(2) color: u32,
}

fn disc_vertex(disc: Disc, index: u32) -> DiscVertex {
    let offset = triangle_corner(index);
    let position = clip_position(disc.center + disc.along * offset.x + disc.across * offset.y);
    return DiscVertex(position, pull_of(disc, disc.blend_reach), disc.color);
}
