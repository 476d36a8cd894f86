// The records that the compute pass has left.

@group(1) @binding(0) var<storage> records: array<vec2u>;

// A splat up to this radius reaches only the 3 x 3 pixels around its own.
const SMALL_RADIUS: f32 = 1.5;
