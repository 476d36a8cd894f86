// The listed large splats.

import package::compute_records::splat_at;
import package::splat::Splat;

@group(2) @binding(0) var<storage> large: array<u32>;

fn fetch(index: u32, instance: u32) -> Splat {
    return splat_at(large[index]);
}
