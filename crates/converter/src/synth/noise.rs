//! Smooth and blocky noise.

use pc_core::random::mix;

/// A number in `0..1` for a lattice cell.
pub(super) fn cell_noise(x: f64, y: f64, seed: u64) -> f64 {
    (mix(mix(seed ^ x.floor() as i64 as u64) ^ y.floor() as i64 as u64) >> 11) as f64
        / (1u64 << 53) as f64
}

/// A number in `0..1` that changes smoothly over about one unit.
pub(super) fn smooth_noise(x: f64, y: f64, seed: u64) -> f64 {
    let ease = |t: f64| (t - t.floor()).powi(2) * (3.0 - 2.0 * (t - t.floor()));
    let row =
        |y: f64| cell_noise(x, y, seed) * (1.0 - ease(x)) + cell_noise(x + 1.0, y, seed) * ease(x);
    row(y) * (1.0 - ease(y)) + row(y + 1.0) * ease(y)
}
