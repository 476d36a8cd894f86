// The listed large splats.

@group(1) @binding(1) var<storage> large: array<u32>;

fn fetch(index: u32, instance: u32) -> Splat {
    return unpack_record(records[large[index]], record_pixel(large[index]));
}
