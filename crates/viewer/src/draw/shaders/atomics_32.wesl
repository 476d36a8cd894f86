// With 32-bit atomics, one pass settles the high words and a second the low words among the points
// that tie for them. The records come out the same as with 64 bits.

@group(2) @binding(0) var<storage, read_write> records: array<atomic<u32>>;

override IS_SECOND_PASS: bool = false;

fn keep_nearest(index: u32, record: vec2u) {
    if !IS_SECOND_PASS {
        atomicMin(&records[2u * index + 1u], record.y);
    } else if atomicLoad(&records[2u * index + 1u]) == record.y {
        atomicMin(&records[2u * index], record.x);
    }
}
