// From a stored point and its surfel to its disc. `surfels/mod.rs` estimates them.

import package::disc::{Disc, blend_reach_of, is_in_view, pixel_size, view_ray};
import package::draws::{Draw, LONGEST_REACH};
import package::frame::frame;
import package::points::{color_of, is_filtered_out, points, position_from_eye, screen_splat};
import package::splat::Splat;

@group(3) @binding(0) var<storage> surfels: array<u32>;

const STRAY: u32 = 0;
const SURFACE: u32 = 1;
const WIRE: u32 = 2;
const SCATTER: u32 = 3;

// A surface is this thick for its radius. Thinner discs leave slits where a scan is noisy.
const THICKNESS: f32 = 0.15;

// A disc up to this radius in pixels is a dot, which faces the screen and can be gathered.
const DOT_RADIUS: f32 = 1.37;
// So is a longer one that is seen at such a slant that it covers no more. Its neighbours are then
// near enough on screen to close the gaps.
const LONGEST_DOT: f32 = 2.0;

struct Shaped {
    disc: Disc,
    // In pixels, if it is a dot; else 0.
    dot_radius: f32,
    is_drawn: bool,
}

// Two half axes. Any two conjugate ones describe an ellipse.
struct Axes {
    along: vec3f,
    across: vec3f,
}

fn direction_of(surfel: u32) -> vec3f {
    let folded = vec2f(vec2u(surfel, surfel >> 8u) & vec2u(255u)) / 127.0 - 1.0;
    return normalize(vec3f(folded, 1.0 - abs(folded.x) - abs(folded.y)));
}

// The long axis of a surface's ellipse.
fn long_axis_of(surfel: u32, normal: vec3f) -> vec3f {
    let angle = f32((surfel >> 16u) & 31u) * (3.14159265 / 32.0);
    let level = vec3f(cos(angle), sin(angle), 0.0);
    // The shortest turn that takes z to the normal.
    return level - (normal + vec3f(0.0, 0.0, 1.0)) * dot(level, normal) / (1.0 + normal.z);
}

// The longer comes first. `pixel` is the size of one there.
fn axes_of(surfel: u32, draw: Draw, ray: vec3f, pixel: f32) -> Axes {
    let kind = surfel >> 30u;
    let thinnest = frame.min_radius * pixel;
    let size = f32((surfel >> 24u) & 63u) / 63.0;
    var radius = select(LONGEST_REACH * size * size * draw.radius, frame.stray_radius * pixel, kind == STRAY);
    // In a thinned root, a scattered point stands for surfaces too.
    let scattered = select(min(radius, frame.max_radius * pixel), min(1.5 * radius, draw.radius), draw.keep_every > 1u);
    radius = max(select(radius, scattered, kind == SCATTER), thinnest);
    let half_width = select(radius * f32(((surfel >> 21u) & 7u) + 1u) / 8.0, 0.0, kind == WIRE);

    let direction = direction_of(surfel);
    var along = normalize(cross(frame.up, ray));
    along = select(along, direction, kind == WIRE);
    along = select(along, long_axis_of(surfel, direction), kind == SURFACE);
    let across = normalize(cross(select(ray, direction, kind == SURFACE), along) + 1e-6 * frame.up);
    return Axes(along * radius, across * max(half_width, thinnest));
}

// The same ellipse, with `across` square to the ray.
fn turned_to(axes: Axes, ray: vec3f) -> Axes {
    let turn = normalize(vec2f(dot(axes.along, ray), dot(axes.across, ray)) + vec2f(1e-6 * length(axes.along), 0.0));
    return Axes(axes.along * turn.x + axes.across * turn.y, axes.across * turn.x - axes.along * turn.y);
}

fn shaped_of(index: u32, draw: Draw) -> Shaped {
    let point = points[index];
    let center = position_from_eye(point, draw);
    let color = color_of(point, draw, center);
    let ray = view_ray(center);
    let pixel = pixel_size(center);
    let principal = axes_of(surfels[draw.first_surfel + index - draw.first_point], draw, ray, pixel);
    let radius = length(principal.along);
    let breadth = length(principal.across);
    let is_drawn = is_in_view(center, radius) & !is_filtered_out(index, point, draw, center);

    let axes = turned_to(principal, ray);
    let half_width = length(axes.across);
    let upward = cross(axes.across, ray) / half_width;
    let half_height = dot(axes.along, upward);
    let largest_dot = max(DOT_RADIUS, frame.min_radius) * pixel;
    if (radius <= max(LONGEST_DOT * pixel, largest_dot)) & (half_width * abs(half_height) <= 1.001 * largest_dot * largest_dot) {
        let dot_radius = min(radius, largest_dot);
        let disc = Disc(center, color, frame.up * dot_radius, blend_reach_of(center, dot_radius), frame.right * dot_radius);
        return Shaped(disc, dot_radius / pixel, is_drawn);
    }
    // A surface that is seen edge-on still shows as a line.
    let thickness = max(frame.min_radius * pixel, THICKNESS * breadth);
    let widening = upward * select(-1.0, 1.0, half_height >= 0.0) * max(thickness - abs(half_height), 0.0);
    let slant = length(axes.along) / abs(half_height);
    let blend_reach = blend_reach_of(center, breadth * clamp(0.4 * slant, 0.7, 2.0));
    return Shaped(Disc(center, color, axes.along + widening, blend_reach, axes.across), 0.0, is_drawn);
}

// Its radius is 0 unless it is a dot that is drawn.
fn dot_of(shaped: Shaped) -> Splat {
    return screen_splat(shaped.disc.center, select(0.0, shaped.dot_radius, shaped.is_drawn), shaped.disc.color);
}
