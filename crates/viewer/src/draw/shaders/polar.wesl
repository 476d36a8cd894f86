// Polar-capped maps. `pc_core::polar` is the twin on the CPU.

const QUARTER_TURN: f32 = 1.57079633;

// The angle of (x, y) in quarter turns, from -2 to 2. Some drivers' atan2 is wrong for a y of -0.
fn quarter_turns(y: f32, x: f32) -> f32 {
    return atan2(abs(y), x) * select(1.0, -1.0, y < 0.0) / QUARTER_TURN;
}

// The place of a unit direction within its square (0 to 1, upward), and the square's number.
fn polar_place(direction: vec3f) -> vec3f {
    let level = length(direction.xy);
    if abs(direction.z) > level {
        let from_pole = quarter_turns(level, abs(direction.z));
        return vec3f(direction.xy / max(level, 1e-20) * from_pole + 0.5, select(0.0, 1.0, direction.z > 0.0));
    }
    let turned = quarter_turns(direction.y, direction.x);
    let around = turned + select(0.0, 4.0, turned < 0.0);
    let square = min(floor(around), 3.0);
    return vec3f(around - square, quarter_turns(direction.z, level) + 0.5, square + 2.0);
}
