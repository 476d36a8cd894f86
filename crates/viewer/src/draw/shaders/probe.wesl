// Copies a small window of the depths, as a depth texture can only be read back whole.

import package::screen::screen_corner;

@group(0) @binding(1) var depths: texture_depth_2d;

struct Corner {
    @builtin(position) position: vec4f,
    // The window's top left pixel.
    @location(0) @interpolate(flat) origin: vec2u,
}

// The instance's number holds the origin, with x in its low half.
@vertex
fn whole_window(@builtin(vertex_index) corner: u32, @builtin(instance_index) origin: u32) -> Corner {
    return Corner(screen_corner(corner), vec2u(origin & 0xFFFFu, origin >> 16u));
}

@fragment
fn copy_depth(corner: Corner) -> @location(0) u32 {
    return bitcast<u32>(textureLoad(depths, corner.origin + vec2u(corner.position.xy), 0));
}
