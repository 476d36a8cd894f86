// Forward expansion of textured splats (Comino, Chica and Andújar 2019). Each point is an oriented quad, and each
// fragment looks up its scan's maps by its own direction from the scanner.
//
// Beyond the paper, a range map says which texels show the fragment's own surface. That trims
// splats at depth edges as alpha does against the sky, and keeps an occluder's colour off what lies
// behind.

import package::disc::{clip_position, pixel_size, pull_of};
import package::draws::draws;
import package::maps::{NO_SCAN, blur_at, color_in, level_for, look_up, scans};
import package::splat::blend_weight;
import package::sums::{Sums, weighted};
import package::textured_disc::{oriented, range_tolerance, textured_disc};

struct Corner {
    @builtin(position) position: vec4f,
    // From the eye, and from the splat's centre in radii.
    @location(0) from_eye: vec3f,
    @location(1) offset: vec2f,
    // The point's own colour, and the radius in pixels.
    @location(2) @interpolate(flat) point: vec4f,
    // The radius, the disc's `facing`, and what takes the fragment's closeness back to its own.
    @location(3) @interpolate(flat) shape: vec3f,
    @location(4) @interpolate(flat) scan: u32,
}

fn corner_of(vertex: u32, instance: u32, is_pulled: bool) -> Corner {
    let splat = oriented(textured_disc(vertex / 6u, draws[instance]));
    let disc = splat.disc;
    let offset = vec2f((vec2u(0x32u, 0x2Cu) >> vec2u(vertex % 6u)) & vec2u(1u)) * 2.0 - 1.0;
    let from_eye = disc.center + (disc.along * offset.x + disc.across * offset.y) * f32(splat.is_drawn);
    let pull = select(1.0, pull_of(disc, disc.blend_reach), is_pulled);
    let position = clip_position(from_eye) * vec4f(1.0, 1.0, pull, 1.0);
    let point = vec4f(unpack4x8unorm(disc.color).rgb, splat.radius / pixel_size(disc.center));
    return Corner(position, from_eye, offset, point, vec3f(splat.radius, splat.facing, 1.0 / pull), splat.scan);
}

@vertex
fn at_depth(@builtin(vertex_index) vertex: u32, @builtin(instance_index) instance: u32) -> Corner {
    return corner_of(vertex, instance, false);
}

@vertex
fn at_blend_limit(@builtin(vertex_index) vertex: u32, @builtin(instance_index) instance: u32) -> Corner {
    return corner_of(vertex, instance, true);
}

// The fragment's colour and its weight, which is 0 where it is trimmed.
fn shade(corner: Corner) -> vec4f {
    let footprint = sqrt(length(dpdx(corner.from_eye)) * length(dpdy(corner.from_eye)));
    let distance_squared = dot(corner.offset, corner.offset);
    if distance_squared > 1.0 {
        return vec4f();
    }
    if corner.scan == NO_SCAN {
        return vec4f(corner.point.rgb, 0.2 * blend_weight(distance_squared));
    }
    let ray = corner.from_eye - scans[corner.scan].origin;
    let range = length(ray);
    let level = level_for(corner.scan, footprint / range * corner.shape.y);
    let tolerance = range_tolerance(range, blur_at(corner.scan, level), corner.shape.x, corner.shape.y);
    let found = look_up(corner.scan, ray, level, tolerance);
    if found.weight < 0.25 {
        // A surface too thin for this level still shows its points.
        let is_center = distance_squared * corner.point.w * corner.point.w < 1.0;
        return vec4f(corner.point.rgb, select(0.0, 0.01, is_center && found.alpha > 0.1));
    }
    // Where scans overlap, the one that saw the surface most sharply counts most. The weight
    // depends on the scans and not on their order, so nothing flickers.
    let coarseness = range * scans[corner.scan].step / (sqrt(corner.shape.y) * footprint);
    let sharpness = 1.0 / (1.0 + coarseness * coarseness);
    return vec4f(color_in(found), blend_weight(distance_squared) * max(100.0 * sharpness * sharpness, 0.02));
}

@fragment
fn visibility(corner: Corner) {
    if shade(corner).a == 0.0 {
        discard;
    }
}

@fragment
fn accumulate(corner: Corner) -> Sums {
    let shaded = shade(corner);
    return weighted(shaded.rgb, corner.position.z * corner.shape.z, shaded.a);
}
