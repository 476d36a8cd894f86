// The compute pass for textured splats: every point becomes a record, and the larger discs are
// listed as well.

import package::disc::{blend_reach_of, clip_position, pixel_size, pull_of, triangle_corner, view_ray};
import package::draws::Draw;
import package::frame::frame;
import package::maps::{Level, NO_SCAN, blur_at, level_for, level_of, scans};
import package::points::screen_splat;
import package::sharpest_scan::{Choice, sharpest_scan};
import package::splat::Splat;
import package::tag::tag_of;
import package::textured_disc::{TexturedDisc, oriented, range_tolerance, textured_disc};

// Three for each `TexturedVertex`.
@group(2) @binding(3) var<storage, read_write> discs: array<vec4u>;
@group(2) @binding(4) var<storage, read_write> disc_vertices: atomic<u32>;

// The records of a scan close its gaps up to this radius in pixels, which includes the growth.
const LARGEST_DOT: f32 = 2.0;

// How much nearer a disc counts than it is. Where scans overlap, the sharpest so comes out in front.
fn head_start(splat: TexturedDisc, choice: Choice, node_radius: f32) -> f32 {
    let disc = splat.disc;
    let coarseness = choice.sample_size / pixel_size(disc.center);
    let sharpness = clamp(1.0 - log2(coarseness) / 6.0, 0.0, 1.0);
    let view_facing = abs(dot(normalize(cross(disc.along, disc.across)), view_ray(disc.center)));
    return 0.5 * sharpness * blend_reach_of(disc.center, node_radius) / max(view_facing, 0.3);
}

fn list(splat: TexturedDisc, draw: Draw) {
    let first = atomicAdd(&disc_vertices, 3u);
    if 3u * (first + 3u) > arrayLength(&discs) {
        // The points that come last, which are mostly the farthest, are left with their records.
        atomicMin(&disc_vertices, arrayLength(&discs) / 9u * 3u);
        return;
    }
    let disc = splat.disc;
    var origin = vec3f();
    var level = Level();
    var tolerance = 0.0;
    var pull = 1.0;
    var shown = NO_SCAN;
    if splat.scan != NO_SCAN {
        origin = scans[splat.scan].origin;
        let range = distance(disc.center, origin);
        let number = level_for(splat.scan, pixel_size(disc.center) / range * splat.facing);
        level = level_of(splat.scan, number);
        tolerance = range_tolerance(range, blur_at(splat.scan, number), splat.radius, splat.facing);
        let choice = sharpest_scan(splat, draw);
        shown = choice.scan;
        pull = pull_of(disc, head_start(splat, choice, draw.radius));
    }
    for (var corner = 0u; corner < 3u; corner++) {
        let offset = triangle_corner(corner);
        let from_eye = disc.center + disc.along * offset.x + disc.across * offset.y;
        let at = 3u * (first + corner);
        discs[at] = bitcast<vec4u>(clip_position(from_eye) * vec4f(1.0, 1.0, pull, 1.0));
        discs[at + 1u] = bitcast<vec4u>(vec4f(from_eye - origin, tolerance));
        discs[at + 2u] = vec4u(level.side, level.table, tag_of(shown, disc.color), bitcast<u32>(1.0 / pull));
    }
}

fn place(index: u32, draw: Draw, may_list: bool) -> Splat {
    let splat = textured_disc(index, draw);
    let center = splat.disc.center;
    if may_list & splat.is_drawn & (splat.radius > LARGEST_DOT * max(frame.min_radius, 1.0) * pixel_size(center)) {
        list(oriented(splat), draw);
    }
    return screen_splat(center, f32(splat.is_drawn), tag_of(splat.scan, splat.disc.color));
}
