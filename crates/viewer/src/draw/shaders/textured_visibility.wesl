// Finds each pixel's front disc. The range map trims a disc where its surface ends.

import package::disc::triangle_corner;
import package::maps::{Level, NO_SCAN, shows_surface};
import package::tag::scan_of;

// `vertices.rs` has its layout in a vertex buffer.
struct TexturedVertex {
    @location(0) position: vec4f,
    // From the scanner, and the tolerance of its length.
    @location(1) ray: vec4f,
    // The `Level`, the tag, and the factor that takes back the disc's head start.
    @location(2) facts: vec4u,
}

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) ray: vec4f,
    // From the centre, in radii.
    @location(1) offset: vec2f,
    @location(2) @interpolate(flat) facts: vec4u,
}

@vertex
fn at_depth(@builtin(vertex_index) index: u32, vertex: TexturedVertex) -> Corner {
    return Corner(vertex.position, vertex.ray, triangle_corner(index), vertex.facts);
}

// The closeness's bits and the tag.
@fragment
fn visibility(corner: Corner) -> @location(0) vec2u {
    if dot(corner.offset, corner.offset) > 1.0 {
        discard;
    }
    let tag = corner.facts.z;
    if scan_of(tag) != NO_SCAN && !shows_surface(Level(corner.facts.x, corner.facts.y), corner.ray.xyz, corner.ray.w) {
        discard;
    }
    return vec2u(bitcast<u32>(corner.position.z * bitcast<f32>(corner.facts.w)), tag);
}
