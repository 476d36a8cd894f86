// The last pass: normalises the blended colours, lights them, and hands colour and depth to the
// host.

import package::depth::depth_of;
import package::frame::{frame, pixel_distance};
import package::lighting::{colors, depths, light};
import package::screen::screen_corner;

override HAS_EYE_DOME: bool = false;
override TARGET_IS_SRGB: bool = false;
override DEPTH_IS_REVERSED: bool = false;

fn shade(pixel: vec2i) -> vec4f {
    let sum = textureLoad(colors, pixel, 0);
    if sum.a == 0.0 {
        discard;
    }
    var color = sum.rgb / sum.a;
    if HAS_EYE_DOME {
        color *= light(pixel);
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
    return shade(vec2i(position.xy));
}

struct Composed {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

@fragment
fn color_and_depth(@builtin(position) position: vec4f) -> Composed {
    let depth = clamp(depth_of(textureLoad(depths, vec2i(position.xy), 0)), 0.0, 1.0);
    let ends = mix(vec2f(1.0), vec2f(frame.far, frame.near) / pixel_distance(depth), frame.perspective);
    return Composed(shade(vec2i(position.xy)), select(depth * ends.x, (1.0 - depth) * ends.y, DEPTH_IS_REVERSED));
}
