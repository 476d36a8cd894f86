// From a stored point to its textured splat, whose normal and size come from its scan.

import package::disc::{Disc, blend_reach_of, is_in_view, pixel_size};
import package::draws::Draw;
import package::frame::frame;
import package::maps::{NO_SCAN, blur_at, finest_level, is_at_range, level_for, level_of, look_up, nearest_texel, scans, unpack_normal};
import package::points::{color_of, is_filtered_out, points, position_from_eye};

// Trimmed splats can be larger than flat ones without bloating anything.
const GROWTH: f32 = 1.25;
const LONGEST_STRETCH: f32 = 4.0;

struct TexturedDisc {
    // Until it has been oriented, it faces the screen.
    disc: Disc,
    // `NO_SCAN` if it has only its point's colour.
    scan: u32,
    radius: f32,
    // The cosine of the angle at which the scanner saw the surface.
    facing: f32,
    is_drawn: bool,
}

fn textured_disc(index: u32, draw: Draw) -> TexturedDisc {
    let point = points[index];
    let center = position_from_eye(point, draw);
    let pixel = pixel_size(center);
    var scan = draw.scans.x + (point.w & 0xFFFFu);
    var radius = clamp(draw.radius, frame.min_radius * pixel, frame.max_radius * pixel);
    if scan < min(draw.scans.y, NO_SCAN) && scans[scan].levels != 0u {
        // Where the scan is sparser than the node, its own step sets the size.
        let step = distance(center, scans[scan].origin) * scans[scan].step;
        radius = clamp(GROWTH * max(draw.radius, step), 1.5 * frame.min_radius * pixel, 0.3 * frame.focal * pixel);
    } else {
        scan = NO_SCAN;
    }
    let disc = Disc(center, color_of(point, draw, center), frame.up * radius, blend_reach_of(center, 0.4 * radius), frame.right * radius);
    return TexturedDisc(disc, scan, radius, 1.0, is_in_view(center, LONGEST_STRETCH * radius) & !is_filtered_out(index, point, draw, center));
}

// Lays the disc along the surface that its scan saw.
fn oriented(splat: TexturedDisc) -> TexturedDisc {
    let scan = splat.scan;
    if scan == NO_SCAN {
        return splat;
    }
    let ray = splat.disc.center - scans[scan].origin;
    let range = length(ray);
    // A large splat takes the mean normal of a wider patch, if its surface is there at that level.
    let level = level_for(scan, 0.4 * splat.radius / range);
    var sum = look_up(scan, ray, level, 2.0 * range * blur_at(scan, level)).normal;
    if dot(sum, sum) < 0.01 {
        sum = look_up(scan, ray, finest_level(scan), 8.0 * range * blur_at(scan, finest_level(scan))).normal;
    }
    let laid = laid_across(splat, normalize(sum - 1e-4 * ray / range), ray);
    if laid.facing < 0.6 && !goes_on(laid, ray) {
        return laid_across(splat, ray / range, ray);
    }
    return laid;
}

fn laid_across(splat: TexturedDisc, normal: vec3f, ray: vec3f) -> TexturedDisc {
    let range = length(ray);
    var laid = splat;
    laid.facing = max(abs(dot(normal, ray)) / range, 0.08);
    // On a surface that the beam grazes, samples lie farther apart in its direction.
    let aside = select(vec3f(0.0, 0.0, 1e-3), vec3f(1e-3, 0.0, 0.0), abs(normal.z) > 0.7) + ray / range;
    let along = normalize(aside - normal * dot(aside, normal));
    laid.disc.along = along * clamp(range * scans[splat.scan].step / laid.facing, splat.radius, LONGEST_STRETCH * splat.radius);
    laid.disc.across = cross(normal, along) * splat.radius;
    return laid;
}

// Whether a surface that the beam seems to graze is there a few samples away. At the rim of a pole
// it is not, and the range map could not trim a disc that lay along the beam.
fn goes_on(splat: TexturedDisc, ray: vec3f) -> bool {
    let finest = finest_level(splat.scan);
    let sample = length(ray) * blur_at(splat.scan, finest) / splat.facing;
    let along = normalize(splat.disc.along);
    let normal = normalize(cross(along, splat.disc.across));
    let level = level_of(splat.scan, finest);
    // Two probes each way, nearer and farther.
    var found = vec4<bool>();
    for (var probe = 0; probe < 4; probe++) {
        let there = ray + along * sample * vec4f(-2.4, -1.2, 1.2, 2.4)[probe];
        let texel = nearest_texel(level, normalize(there));
        found[probe] = is_at_range(texel, length(there), sample) & (abs(dot(unpack_normal(texel.y), normal)) > 0.8);
    }
    return all(found.xy) | all(found.zw);
}

// How far a texel's range may be from that of a splat of this `radius` and `facing`, and still show
// the splat's own surface. `blur` is the angle within which the range is one number.
fn range_tolerance(range: f32, blur: f32, radius: f32, facing: f32) -> f32 {
    return range * (blur * (1.0 + sqrt(1.0 - facing * facing) / facing) + 0.002) + 0.15 * radius;
}
