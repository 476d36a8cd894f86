// The last pass: normalises the blended colours, lights them, and hands colour and depth to the
// host.

import package::frame::{depth_of_pixels, frame, pixel_distance};
import package::screen::screen_corner;

@group(1) @binding(0) var colors: texture_2d<f32>;
@group(1) @binding(1) var depths: texture_depth_2d;

override HAS_EYE_DOME: bool = false;
override TARGET_IS_SRGB: bool = false;
override DEPTH_IS_REVERSED: bool = false;

// Eye-dome lighting (Boucheny 2009): a pixel darkens as far as its neighbours stand in front of it.
// Steps in depth are measured in pixels, so it looks the same at any scale and in both projections.
fn eye_dome(pixel: vec2i, depth: f32) -> f32 {
    let reach = i32(max(frame.min_radius, 1.0) + 0.5);
    var response = 0.0;
    for (var side = 0; side < 4; side++) {
        let step = vec2i(side & 1, 1 - (side & 1)) * (1 - (side & 2)) * reach;
        let neighbour = textureLoad(depths, clamp(pixel + step, vec2i(0), vec2i(frame.size) - 1), 0);
        response += clamp((depth - neighbour) / depth_of_pixels(f32(reach), depth), 0.0, 40.0);
    }
    return exp(-frame.eye_dome * 0.085 * sqrt(response));
}

fn shade(pixel: vec2i, depth: f32) -> vec4f {
    let sum = textureLoad(colors, pixel, 0);
    if sum.a == 0.0 {
        discard;
    }
    var color = sum.rgb / sum.a;
    if HAS_EYE_DOME {
        color *= eye_dome(pixel, depth);
    }
    if TARGET_IS_SRGB {
        color = select(pow((color + 0.055) / 1.055, vec3f(2.4)), color / 12.92, color <= vec3f(0.04045));
    }
    return vec4f(color, 1.0);
}

@vertex
fn whole_screen(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return screen_corner(corner);
}

@fragment
fn color_alone(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return shade(vec2i(position.xy), textureLoad(depths, vec2i(position.xy), 0));
}

struct Composed {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

@fragment
fn color_and_depth(@builtin(position) position: vec4f) -> Composed {
    let depth = textureLoad(depths, vec2i(position.xy), 0);
    let ends = mix(vec2f(1.0), vec2f(frame.far, frame.near) / pixel_distance(depth), frame.perspective);
    return Composed(shade(vec2i(position.xy), depth), select(depth * ends.x, (1.0 - depth) * ends.y, DEPTH_IS_REVERSED));
}
