// The frame's constants, which every pass shares.

struct Frame {
    // The camera's axes, in world directions.
    right: vec3f,
    focal: f32,
    up: vec3f,
    near: f32,
    forward: vec3f,
    far: f32,
    // The clip box, relative to the eye.
    clip_min: vec3f,
    // 1 in perspective, 0 in an orthographic view.
    perspective: f32,
    clip_max: vec3f,
    blend_depth: f32,
    size: vec2f,
    min_radius: f32,
    max_radius: f32,
    // Records cover the picture and this many pixels around it, as splats reach in from outside.
    border: u32,
    records_width: u32,
    records_height: u32,
    eye_dome: f32,
    stray_radius: f32,
    hidden_classes: array<vec4u, 2>,
    palette: array<vec4u, 64>,
}

@group(0) @binding(0) var<uniform> frame: Frame;

// The distance from the eye at which one pixel would span 1 / focal world units.
fn pixel_distance(depth: f32) -> f32 {
    return mix(1.0, mix(frame.near, frame.far, depth), frame.perspective);
}

// A length in pixels at `depth`, as a difference of depth.
fn depth_of_pixels(pixels: f32, depth: f32) -> f32 {
    return pixels * pixel_distance(depth) / (frame.focal * (frame.far - frame.near));
}
