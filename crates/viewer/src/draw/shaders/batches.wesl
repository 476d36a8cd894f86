// A workgroup takes a batch of one node's points.

// The first point, the end, and the draw.
@group(2) @binding(1) var<storage> batches: array<vec4u>;

const THREADS: u32 = 64;
