// Lighting from the canvas's depths alone, after eye-dome lighting (Boucheny 2009).
//
// A pixel darkens where a neighbour stands in front of it by more than the surface's own slope
// explains, and by the way that its surface faces. Neither changes across a plane, and level ground
// keeps its colour. Steps are measured in pixels, so it looks the same at any scale.

import package::frame::frame;

@group(1) @binding(0) var colors: texture_2d<f32>;
@group(1) @binding(1) var depths: texture_depth_2d;
@group(1) @binding(2) var closeness_sums: texture_2d<f32>;

// Whether those sums are there. The front depth has a step at the rim of every splat.
override BLENDS_DEPTH: bool = false;

fn surface_closeness(wanted: vec2i) -> f32 {
    let pixel = clamp(wanted, vec2i(0), vec2i(frame.size) - 1);
    if BLENDS_DEPTH {
        return textureLoad(closeness_sums, pixel, 0).r / max(textureLoad(colors, pixel, 0).a, 1e-20);
    }
    return textureLoad(depths, pixel, 0);
}

// The surface along one axis of the picture, in pixels of depth for each pixel.
struct Profile {
    // How fast it comes nearer.
    slope: f32,
    // How far a neighbour stands in front of it.
    step: f32,
}

fn profile(pixel: vec2i, toward: vec2i, own: f32, per_closeness: f32) -> Profile {
    let before = (own - surface_closeness(pixel - toward)) * per_closeness;
    let after = (surface_closeness(pixel + toward) - own) * per_closeness;
    // At an edge, the gentler side is the pixel's own surface. The picture's edge has only one.
    let is_first = any(pixel - toward < vec2i(0));
    let is_last = any(pixel + toward >= vec2i(frame.size));
    let slope = select(after, before, is_last | ((abs(before) < abs(after)) & !is_first));
    return Profile(slope, clamp(max(after, -before) - 2.0 * abs(slope) - 0.25, 0.0, 40.0));
}

// A factor on the pixel's colour.
fn light(pixel: vec2i) -> f32 {
    let reach = i32(max(frame.min_radius, 1.0) + 0.5);
    let own = surface_closeness(pixel);
    let per_closeness = frame.focal / f32(reach) * select(2.0 * (frame.far - frame.near), 1.0 / own, frame.perspective > 0.0);
    let across = profile(pixel, vec2i(reach, 0), own, per_closeness);
    let down = profile(pixel, vec2i(0, reach), own, per_closeness);

    let slopes = vec2f(across.slope, down.slope);
    let off_center = frame.perspective * (vec2f(pixel) + 0.5 - 0.5 * frame.size) / frame.focal;
    let normal = normalize(frame.right * slopes.x - frame.up * slopes.y + frame.forward * (1.0 - dot(slopes, off_center)));
    let sideways = dot(normal, frame.right);
    let facing = 0.08 * (1.0 - normal.z * normal.z) + 0.14 * sideways * sideways;
    return exp(-frame.eye_dome * (facing + 0.085 * sqrt(across.step + down.step)));
}
