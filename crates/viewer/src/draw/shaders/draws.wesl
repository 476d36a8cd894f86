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
    first_point: u32,
    first_surfel: u32,
}

// The `first_surfel` of a node that is drawn without surfels.
const NO_SURFELS: u32 = 0xFFFFFFFFu;
// No surfel reaches farther than this many times its draw's radius.
const LONGEST_REACH: f32 = 4.0;

@group(0) @binding(1) var<storage> draws: array<Draw>;
