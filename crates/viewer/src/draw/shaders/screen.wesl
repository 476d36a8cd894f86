// Passes that run once for each pixel.

// A corner of a triangle that covers the target.
fn screen_corner(corner: u32) -> vec4f {
    return vec4f(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}
