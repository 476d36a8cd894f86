// Which scan a disc takes its colours from. Where scans overlap, a thinned node may have kept the
// point of a far one, so the others are asked too.

import package::draws::Draw;
import package::maps::{NO_SCAN, blur_at, finest_level, level_of, scans, shows_surface};
import package::textured_disc::{TexturedDisc, range_tolerance};

// Scans are numbered as they were taken, so those that overlap are seldom farther apart than this.
const NEIGHBORING_SCANS: u32 = 8;

struct Choice {
    scan: u32,
    // The side of the square that one of its samples stands for.
    sample_size: f32,
}

// `normal` points to the side of the surface that was scanned.
fn choice_of(scan: u32, center: vec3f, normal: vec3f) -> Choice {
    let ray = scans[scan].origin - center;
    let range = length(ray);
    let facing = dot(ray, normal) / range;
    let size = range * blur_at(scan, finest_level(scan)) / pow(max(facing, 0.01), 0.6);
    return Choice(scan, select(1e30, size, (facing > 0.0) & (scans[scan].levels != 0u)));
}

// Whether `scan` saw the disc at its centre and around it.
fn sees(scan: u32, splat: TexturedDisc, normal: vec3f) -> bool {
    let ray = splat.disc.center - scans[scan].origin;
    let range = length(ray);
    let finest = finest_level(scan);
    let facing = max(abs(dot(ray, normal)) / range, 0.08);
    let tolerance = range_tolerance(range, blur_at(scan, finest), splat.radius, facing);
    let level = level_of(scan, finest);
    var is_seen = true;
    for (var probe = 0u; probe < 4u && is_seen; probe++) {
        let offset = 0.6 * vec2f(vec2u(probe, probe >> 1u) & vec2u(1u)) * 2.0 - 0.6;
        is_seen = shows_surface(level, ray + splat.disc.along * offset.x + splat.disc.across * offset.y, tolerance);
    }
    return is_seen;
}

fn sharpest_scan(splat: TexturedDisc, draw: Draw) -> Choice {
    let center = splat.disc.center;
    let square = normalize(cross(splat.disc.along, splat.disc.across));
    let normal = faceForward(square, center - scans[splat.scan].origin, square);
    var best = choice_of(splat.scan, center, normal);
    let first = max(splat.scan, draw.scans.x + NEIGHBORING_SCANS) - NEIGHBORING_SCANS;
    let end = min(splat.scan + NEIGHBORING_SCANS + 1u, min(draw.scans.y, NO_SCAN));
    for (var scan = first; scan < end; scan++) {
        let other = choice_of(scan, center, normal);
        if other.sample_size < best.sample_size && sees(scan, splat, normal) {
            best = other;
        }
    }
    return best;
}
