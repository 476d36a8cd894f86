// Forward expansion: every point is a splat.

fn fetch(index: u32, draw: u32) -> Splat {
    return splat_of(index, draws[draw]);
}
