// With 64-bit atomics, one minimum settles a whole record.

@group(2) @binding(0) var<storage, read_write> records: array<atomic<u64>>;

fn is_first_round() -> bool {
    return true;
}

fn keep_nearest(index: u32, record: vec2u) {
    atomicMin(&records[index], (u64(record.y) << 32u) | u64(record.x));
}
