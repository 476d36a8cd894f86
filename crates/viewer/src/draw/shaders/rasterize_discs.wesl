// Rasterises discs for blending, one triangle each.

import package::disc::{DiscVertex, disc_vertex, triangle_corner};
import package::splat::blend_weight;
import package::sums::{Sums, weighted};
@if(FORWARD) import package::forward_discs::fetch_disc;

struct Corner {
    @builtin(position) position: vec4f,
    // From the centre, in radii.
    @location(0) offset: vec2f,
    // The colour, and what takes the fragment's closeness back to the disc's own.
    @location(1) @interpolate(flat) color_and_push: vec4f,
}

fn corner_of(vertex: DiscVertex, index: u32, pull: f32) -> Corner {
    let position = vertex.position * vec4f(1.0, 1.0, pull, 1.0);
    return Corner(position, triangle_corner(index), vec4f(unpack4x8unorm(vertex.color).rgb, 1.0 / pull));
}

@if(FORWARD) @vertex
fn at_depth(@builtin(vertex_index) index: u32, @builtin(instance_index) draw: u32) -> Corner {
    return corner_of(disc_vertex(fetch_disc(index / 3u, draw), index), index, 1.0);
}

@if(FORWARD) @vertex
fn at_blend_limit(@builtin(vertex_index) index: u32, @builtin(instance_index) draw: u32) -> Corner {
    let vertex = disc_vertex(fetch_disc(index / 3u, draw), index);
    return corner_of(vertex, index, vertex.pull);
}

@if(LISTED) @vertex
fn at_depth(@builtin(vertex_index) index: u32, vertex: DiscVertex) -> Corner {
    return corner_of(vertex, index, 1.0);
}

@if(LISTED) @vertex
fn at_blend_limit(@builtin(vertex_index) index: u32, vertex: DiscVertex) -> Corner {
    return corner_of(vertex, index, vertex.pull);
}

@fragment
fn visibility(corner: Corner) {
    if dot(corner.offset, corner.offset) > 1.0 {
        discard;
    }
}

@fragment
fn accumulate(corner: Corner) -> Sums {
    let distance_squared = dot(corner.offset, corner.offset);
    let weight = select(blend_weight(distance_squared), 0.0, distance_squared > 1.0);
    return weighted(corner.color_and_push.rgb, corner.position.z * corner.color_and_push.a, weight);
}
