// The compute pass for points that have surfels: dots become records, and discs are listed.

import package::disc::disc_vertex;
import package::draws::Draw;
import package::splat::Splat;
import package::surfel::{dot_of, shaped_of};

// Three for each `DiscVertex`. The frame has no more points with surfels than there is room for.
@group(2) @binding(3) var<storage, read_write> discs: array<vec2u>;
@group(2) @binding(4) var<storage, read_write> disc_vertices: atomic<u32>;

fn place(index: u32, draw: Draw, may_list: bool) -> Splat {
    let shaped = shaped_of(index, draw);
    if shaped.is_drawn & (shaped.dot_radius == 0.0) & may_list {
        let first = atomicAdd(&disc_vertices, 3u);
        for (var corner = 0u; corner < 3u; corner++) {
            let vertex = disc_vertex(shaped.disc, corner);
            let at = 3u * (first + corner);
            discs[at] = bitcast<vec2u>(vertex.position.xy);
            discs[at + 1u] = bitcast<vec2u>(vertex.position.zw);
            discs[at + 2u] = vec2u(bitcast<u32>(vertex.pull), vertex.color);
        }
    }
    return dot_of(shaped);
}
