// The nodes that a frame draws.

struct Draw {
    origin: vec3f,
    radius: f32,
    step: vec3f,
    color_source: u32,
    color_map: vec2f,
    scans: vec2u,
    size: vec3f,
    keep_every: u32,
}

@group(0) @binding(1) var<storage> draws: array<Draw>;
