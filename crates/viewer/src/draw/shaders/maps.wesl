// The scans' maps, and what they show in a direction from the scanner.

import package::frame::frame;
import package::polar::{QUARTER_TURN, polar_place};

struct Scan {
    // Relative to the eye.
    origin: vec3f,
    side: u32,
    // A bit for each level on the GPU.
    levels: u32,
    // The angle between samples.
    step: f32,
    padding: vec2u,
    tables: array<u32, 12>,
}

@group(3) @binding(0) var atlas: texture_2d_array<u32>;
@group(3) @binding(1) var<storage> tiles: array<u32>;
@group(3) @binding(2) var<storage> scans: array<Scan>;

override IS_SHADED: bool = false;

// Scans from this number on count as having no maps.
const NO_SCAN: u32 = 0xFF00u;

fn unpack_normal(word: u32) -> vec3f {
    let folded = unpack4x8snorm(word).xy;
    let z = 1.0 - abs(folded.x) - abs(folded.y);
    return normalize(vec3f(folded + select(vec2f(1.0), vec2f(-1.0), folded < vec2f(0.0)) * min(z, 0.0), z));
}

fn range_of(texel: vec2u) -> f32 {
    return exp2(f32(texel.y >> 16u) / 2048.0 - 10.0);
}

// One level of a scan's maps.
struct Level {
    // Texels along a square.
    side: u32,
    // Where its tiles start in the table.
    table: u32,
}

fn level_of(scan: u32, level: u32) -> Level {
    return Level((scans[scan].side + (1u << level) - 1u) >> level, scans[scan].tables[level]);
}

// The four texels of the atlas around a direction.
struct Footprint {
    corner: vec2u,
    layer: u32,
    // From that corner.
    within: vec2f,
}

fn footprint_of(level: Level, direction: vec3f) -> Footprint {
    let place = polar_place(direction);
    let across = (level.side + 63u) / 63u;
    // Squares are stored with one more texel on each side.
    let at = clamp(place.xy, vec2f(0.0), vec2f(1.0)) * f32(level.side) + 0.5;
    let tile = vec2u((floor(at) + 0.5) / 63.0);
    let slot = tiles[level.table + (u32(place.z) * across + tile.y) * across + tile.x];
    let corner = (vec2u(slot, slot >> 4u) & vec2u(15u)) * 64u + vec2u(at) - tile * 63u;
    return Footprint(corner, slot >> 8u, fract(at));
}

fn nearest_texel(level: Level, direction: vec3f) -> vec2u {
    let footprint = footprint_of(level, direction);
    return textureLoad(atlas, footprint.corner + vec2u(footprint.within + 0.5), footprint.layer, 0).xy;
}

fn is_at_range(texel: vec2u, range: f32, tolerance: f32) -> bool {
    let has_return = texel.x >= 0x40000000u;
    return has_return & (abs(range_of(texel) - range) <= tolerance);
}

// Whether the nearest texel shows a surface within `tolerance` of the end of `ray`.
fn shows_surface(level: Level, ray: vec3f, tolerance: f32) -> bool {
    let range = length(ray);
    return is_at_range(nearest_texel(level, ray / range), range, tolerance);
}

// A bilinear footprint, counting only the texels on one surface.
struct Lookup {
    // Both times their weights.
    color: vec3f,
    normal: vec3f,
    weight: f32,
    // The weight of all texels with a return, on any surface.
    alpha: f32,
}

// `ray` runs from the scanner. A texel counts if its range is within `tolerance` of that length.
fn look_up(scan: u32, ray: vec3f, level: u32, tolerance: f32) -> Lookup {
    let range = length(ray);
    let footprint = footprint_of(level_of(scan, level), ray / range);
    // Eased, which keeps magnified edges crisp.
    let within = smoothstep(vec2f(0.0), vec2f(1.0), footprint.within);
    var found = Lookup();
    for (var tap = 0u; tap < 4u; tap++) {
        let offset = vec2u(tap & 1u, tap >> 1u);
        let texel = textureLoad(atlas, footprint.corner + offset, footprint.layer, 0).xy;
        let color = unpack4x8unorm(texel.x);
        let shares = mix(1.0 - within, within, vec2f(offset));
        let covered = shares.x * shares.y * color.a;
        let weight = select(0.0, covered, abs(range_of(texel) - range) <= tolerance);
        found = Lookup(found.color + color.rgb * weight, found.normal + unpack_normal(texel.y) * weight, found.weight + weight, found.alpha + covered);
    }
    return found;
}

fn finest_level(scan: u32) -> u32 {
    return firstTrailingBit(scans[scan].levels);
}

// The level whose texels span `angle`, or the next finer on the GPU, or else the finest there.
fn level_for(scan: u32, angle: f32) -> u32 {
    let wanted = u32(clamp(log2(angle * f32(scans[scan].side) / QUARTER_TURN), 0.0, 15.0));
    let levels = scans[scan].levels;
    let fine_enough = levels & ((2u << wanted) - 1u);
    return select(firstLeadingBit(fine_enough), firstTrailingBit(levels), fine_enough == 0u);
}

// The angle within which the range at `level` is one number.
fn blur_at(scan: u32, level: u32) -> f32 {
    return max(scans[scan].step, QUARTER_TURN * f32(1u << level) / f32(scans[scan].side));
}

fn color_in(found: Lookup) -> vec3f {
    let color = found.color / found.weight;
    if IS_SHADED {
        return color * (0.35 + 0.75 * abs(dot(normalize(found.normal), normalize(0.6 * frame.up - 0.5 * frame.right - frame.forward))));
    }
    return color;
}
