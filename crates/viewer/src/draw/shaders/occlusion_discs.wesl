// Shrinks to nothing the listed discs that others hide, before their colours are drawn.

import package::frame::frame;
import package::occlusion::{THREADS, TILE, tile_columns, tiles};

// Three for each `DiscVertex`.
@group(2) @binding(0) var<storage, read_write> discs: array<vec2f>;
@group(2) @binding(1) var<storage, read_write> disc_vertices: u32;

// A wider disc is drawn untested: there are few, and it would be slow.
const MOST_TILES: u32 = 16;

// A corner's pixel, its closeness and its w.
fn corner_at(vertex: u32) -> vec4f {
    let depth = discs[3u * vertex + 1u];
    let across = discs[3u * vertex] / depth.y;
    return vec4f((across * vec2f(0.5, -0.5) + 0.5) * frame.size, depth.x / depth.y, depth.y);
}

fn is_hidden(first: u32) -> bool {
    let a = corner_at(first);
    let b = corner_at(first + 1u);
    let c = corner_at(first + 2u);
    let center = (a + b + c) / 3.0;
    let along = (c - a) / 3.4642;
    let across = (center - b) / 2.0;
    // The margin allows for the little perspective that a tested disc may have.
    let reach = 1.1 * sqrt(along * along + across * across);
    let last = frame.size - 1.0;
    let low = vec2u(clamp(center.xy - reach.xy, vec2f(), last)) / TILE;
    let counts = vec2u(clamp(center.xy + reach.xy, vec2f(), last)) / TILE - low + 1u;
    if !(reach.w < 0.05 * center.w) || counts.x * counts.y > MOST_TILES {
        return false;
    }
    let closest = (center.z + reach.z) * discs[3u * first + 2u].x;
    for (var index = 0u; index < counts.x * counts.y; index++) {
        if tiles[(low.y + index / counts.x) * tile_columns() + low.x + index % counts.x].x <= closest {
            return false;
        }
    }
    return true;
}

@compute @workgroup_size(THREADS)
fn hide_discs(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    for (var first = 3u * id.x; first < disc_vertices; first += 3u * THREADS * groups.x) {
        if is_hidden(first) {
            for (var corner = 0u; corner < 3u; corner++) {
                discs[3u * (first + corner)] = vec2f();
            }
        }
    }
}
