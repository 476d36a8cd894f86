// The two measures of depth. A splat's is linear, from 0 at the near plane to 1 at the far one. The
// canvas holds closeness, which is 0 where nothing is drawn. Across a plane it changes evenly from
// pixel to pixel, so a rasteriser interpolates it exactly. `probe.rs` has the twin on the CPU.

import package::frame::frame;

// In perspective, the closeness of the near plane.
const NEAR_CLOSENESS: f32 = 0.25;

// Closeness times the w of clip space, at `distance` ahead of the eye. It leaves room for the discs
// that reach past the near and the far plane.
fn clip_closeness(distance: f32) -> f32 {
    let depth = (distance - frame.near) / (frame.far - frame.near);
    // `mix` would round the tiny second value away on some drivers.
    return select(clamp(0.75 - 0.5 * depth, 0.01, 1.0), NEAR_CLOSENESS * frame.near, frame.perspective > 0.0);
}

fn clip_w(distance: f32) -> f32 {
    return select(1.0, distance, frame.perspective > 0.0);
}

fn closeness_of(depth: f32) -> f32 {
    let distance = mix(frame.near, frame.far, depth);
    return select(0.75 - 0.5 * depth, NEAR_CLOSENESS * frame.near / distance, frame.perspective > 0.0);
}

fn depth_of(closeness: f32) -> f32 {
    let distance = NEAR_CLOSENESS * frame.near / max(closeness, 1e-30);
    return select(1.5 - 2.0 * closeness, (distance - frame.near) / (frame.far - frame.near), frame.perspective > 0.0);
}
