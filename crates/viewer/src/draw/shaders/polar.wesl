// Polar-capped maps. `pc_core::polar` is the twin on the CPU.

const QUARTER_TURN: f32 = 1.57079633;

// The place of a unit direction within its square (0 to 1, upward), and the square's number.
fn polar_place(direction: vec3f) -> vec3f {
    let level = length(direction.xy);
    if abs(direction.z) > level {
        let from_pole = atan2(level, abs(direction.z)) / QUARTER_TURN;
        return vec3f(direction.xy / max(level, 1e-20) * from_pole + 0.5, select(0.0, 1.0, direction.z > 0.0));
    }
    let turned = atan2(direction.y, direction.x) / QUARTER_TURN;
    let around = turned + select(0.0, 4.0, turned < 0.0);
    let square = min(floor(around), 3.0);
    return vec3f(around - square, atan2(direction.z, level) / QUARTER_TURN + 0.5, square + 2.0);
}
