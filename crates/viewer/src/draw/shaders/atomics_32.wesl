// With 32-bit atomics, one round settles the high words and a second the low words among the points
// that tie for them. The records come out the same as with 64 bits.
//
// Both rounds must compute the same depth to the last bit, which two pipelines need not. So they are
// one pipeline, and a buffer says which round it is.

@group(2) @binding(0) var<storage, read_write> records: array<atomic<u32>>;
@group(2) @binding(2) var<uniform> round_number: u32;

fn is_first_round() -> bool {
    return round_number == 0u;
}

fn keep_nearest(index: u32, record: vec2u) {
    if is_first_round() {
        atomicMin(&records[2u * index + 1u], record.y);
    } else if atomicLoad(&records[2u * index + 1u]) == record.y {
        atomicMin(&records[2u * index], record.x);
    }
}
