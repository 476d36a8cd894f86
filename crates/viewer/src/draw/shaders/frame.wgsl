// What every pass shares: the frame's constants, and a splat with its 64-bit record.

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
    hidden_classes: array<vec4u, 2>,
    palette: array<vec4u, 64>,
}

@group(0) @binding(0) var<uniform> frame: Frame;

// 0: blended discs, 1: paraboloids, 2: squares.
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

const EMPTY: u32 = 0xFFFFFFFFu;

// The distance from the eye at which one pixel would span 1 / focal world units.
fn pixel_distance(depth: f32) -> f32 {
    return mix(1.0, mix(frame.near, frame.far, depth), frame.perspective);
}

// A length in pixels at `depth`, as a difference of depth.
fn depth_of_pixels(pixels: f32, depth: f32) -> f32 {
    return pixels * pixel_distance(depth) / (frame.focal * (frame.far - frame.near));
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

// A splat in two words, ordered so that the nearest has the lowest record. The high word (y) has 26
// bits of depth and the place within the pixel in eighths; the low one has radius and colour.
fn pack_record(splat: Splat) -> vec2u {
    let within = vec2u(fract(splat.center) * 8.0) & vec2u(7u);
    let radius = (splat.radius - frame.min_radius) / max(frame.max_radius - frame.min_radius, 1e-6);
    return vec2u(u32(radius * 255.0 + 0.5) << 24u | splat.color, (bitcast<u32>(splat.depth) >> 4u) << 6u | within.y << 3u | within.x);
}

fn unpack_record(record: vec2u, pixel: vec2f) -> Splat {
    let within = (vec2f(vec2u(record.y, record.y >> 3u) & vec2u(7u)) + 0.5) / 8.0;
    let radius = mix(frame.min_radius, frame.max_radius, f32(record.x >> 24u) / 255.0);
    return Splat(pixel + within, bitcast<f32>((record.y >> 6u) << 4u), select(radius, 0.0, record.y == EMPTY), record.x & 0xFFFFFFu);
}

// The pixel of the record at `index`.
fn record_pixel(index: u32) -> vec2f {
    return vec2f(vec2u(index % frame.records_width, index / frame.records_width)) - f32(frame.border);
}

// A triangle that covers the target.
@vertex
fn whole_screen(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}
