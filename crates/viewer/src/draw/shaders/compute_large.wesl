// The listed large splats.

import package::compute_records::records;
import package::record::{record_pixel, unpack_record};
import package::splat::Splat;

@group(1) @binding(1) var<storage> large: array<u32>;

fn fetch(index: u32, instance: u32) -> Splat {
    return unpack_record(records[large[index]], record_pixel(large[index]));
}
