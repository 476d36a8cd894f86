// A splat on screen, and how it blends with others.

import package::frame::{depth_of_pixels, frame};

// The values of `SPLAT`, in the order of `Splat` in settings.rs. Any other draws squares.
const BLEND: u32 = 0;
const PARABOLOID: u32 = 1;

override SPLAT: u32 = 0;

struct Splat {
    // In pixels from the top left corner.
    center: vec2f,
    // Linear: 0 at the near plane, 1 at the far one.
    depth: f32,
    // In pixels; 0 if there is nothing to draw.
    radius: f32,
    // Red in the low byte.
    color: u32,
}

// The depth at which a splat stops blending with those in front (UnityPIC, equation 5). An
// orthographic view has no linear depth to speak of, so the picture's height stands in for it.
fn blend_limit(splat: Splat) -> f32 {
    let pixels = splat.radius + frame.blend_depth * mix(frame.size.y, frame.focal, frame.perspective);
    return splat.depth - depth_of_pixels(pixels, splat.depth);
}

// The weight of a blended splat, by the square of the distance from its centre in radii.
fn blend_weight(distance_squared: f32) -> f32 {
    let fall = 1.0 - distance_squared;
    return fall * fall + 0.002;
}

fn paraboloid_depth(depth: f32, radius: f32, distance_squared: f32) -> f32 {
    return min(depth + depth_of_pixels(radius, depth) * distance_squared, 0.9999999);
}
