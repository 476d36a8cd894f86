// Textured splats (Comino, Chica and Andújar 2019). Each point is an oriented quad, and each
// fragment looks up its scan's maps by its own direction from the scanner.
//
// Beyond the paper, a range map says which texels show the fragment's own surface. That trims
// splats at depth edges as alpha does against the sky, and keeps an occluder's colour off what lies
// behind.

import package::draws::draws;
import package::frame::frame;
import package::points::{color_of, is_filtered_out, points, position_from_eye};
import package::polar::{QUARTER_TURN, polar_place};
import package::splat::{Splat, blend_limit, blend_weight};

struct Scan {
    // Relative to the eye.
    origin: vec3f,
    side: u32,
    // The finest level on the GPU, and one past the coarsest.
    levels: vec2u,
    // The angle between samples.
    step: f32,
    padding: u32,
    tables: array<u32, 12>,
}

@group(2) @binding(0) var atlas: texture_2d_array<u32>;
@group(2) @binding(1) var<storage> tiles: array<u32>;
@group(2) @binding(2) var<storage> scans: array<Scan>;

override IS_SHADED: bool = false;

const NO_SCAN: u32 = 0xFFFFFFFFu;

// Trimmed splats can be larger than flat ones without bloating anything.
const GROWTH: f32 = 1.5;

fn unpack_normal(word: u32) -> vec3f {
    let folded = unpack4x8snorm(word).xy;
    let z = 1.0 - abs(folded.x) - abs(folded.y);
    return normalize(vec3f(folded + select(vec2f(1.0), vec2f(-1.0), folded < vec2f(0.0)) * min(z, 0.0), z));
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
    let place = polar_place(ray / range);
    let side = (scans[scan].side + (1u << level) - 1u) >> level;
    let across = (side + 63u) / 63u;
    // Squares are stored with one more texel on each side.
    let at = clamp(place.xy, vec2f(0.0), vec2f(1.0)) * f32(side) + 0.5;
    let tile = vec2u(at) / 63u;
    let slot = tiles[scans[scan].tables[level] + (u32(place.z) * across + tile.y) * across + tile.x];
    let corner = (vec2u(slot, slot >> 4u) & vec2u(15u)) * 64u + vec2u(at) - tile * 63u;
    // Eased, which keeps magnified edges crisp.
    let within = smoothstep(vec2f(0.0), vec2f(1.0), fract(at));
    var found = Lookup();
    for (var tap = 0u; tap < 4u; tap++) {
        let offset = vec2u(tap & 1u, tap >> 1u);
        let texel = textureLoad(atlas, corner + offset, slot >> 8u, 0).xy;
        let color = unpack4x8unorm(texel.x);
        let shares = mix(1.0 - within, within, vec2f(offset));
        let covered = shares.x * shares.y * color.a;
        let weight = select(0.0, covered, abs(exp2(f32(texel.y >> 16u) / 2048.0 - 10.0) - range) <= tolerance);
        found = Lookup(found.color + color.rgb * weight, found.normal + unpack_normal(texel.y) * weight, found.weight + weight, found.alpha + covered);
    }
    return found;
}

// The level whose texels span `angle`, or the nearest on the GPU.
fn level_for(scan: u32, angle: f32) -> u32 {
    let wanted = u32(clamp(log2(angle * f32(scans[scan].side) / QUARTER_TURN), 0.0, 15.0));
    return clamp(wanted, scans[scan].levels.x, scans[scan].levels.y - 1u);
}

// The angle within which the range at `level` is one number.
fn blur_at(scan: u32, level: u32) -> f32 {
    return max(scans[scan].step, QUARTER_TURN * f32(1u << level) / f32(scans[scan].side));
}

struct Corner {
    @builtin(position) position: vec4f,
    // From the eye, and from the splat's centre in radii.
    @location(0) from_eye: vec3f,
    @location(1) offset: vec2f,
    // The point's own colour, and the radius in pixels.
    @location(2) @interpolate(flat) point: vec4f,
    // The radius, and the tangent and cosine of the angle at which the scanner saw the surface.
    @location(3) @interpolate(flat) shape: vec3f,
    @location(4) @interpolate(flat) scan: u32,
}

fn corner_of(vertex: u32, instance: u32, is_pulled: bool) -> Corner {
    let point = points[vertex / 6u];
    let draw = draws[instance];
    let center = position_from_eye(point, draw);
    let distance = dot(center, frame.forward);
    if is_filtered_out(vertex / 6u, point, draw, center) || distance <= frame.near {
        return Corner(vec4f(2.0, 2.0, 2.0, 1.0), vec3f(), vec2f(), vec4f(), vec3f(), NO_SCAN);
    }
    let pixel = mix(1.0, distance, frame.perspective) / frame.focal;
    var scan = draw.scans.x + (point.w & 0xFFFFu);
    var radius = clamp(draw.radius, frame.min_radius * pixel, frame.max_radius * pixel);
    var normal = -frame.forward;
    var facing = 1.0;
    var along = frame.up * radius;
    if scan < draw.scans.y && scans[scan].levels.x < scans[scan].levels.y {
        let ray = center - scans[scan].origin;
        let range = length(ray);
        // Where the scan is sparser than the node, its own step sets the size.
        radius = clamp(GROWTH * max(draw.radius, range * scans[scan].step), 1.5 * frame.min_radius * pixel, 0.3 * frame.focal * pixel);
        // A large splat takes the mean normal of a wider patch, if its surface is there at that
        // level.
        let level = level_for(scan, 0.4 * radius / range);
        var sum = look_up(scan, ray, level, 2.0 * range * blur_at(scan, level)).normal;
        if dot(sum, sum) < 0.01 {
            sum = look_up(scan, ray, scans[scan].levels.x, 8.0 * range * blur_at(scan, scans[scan].levels.x)).normal;
        }
        normal = normalize(sum - 1e-4 * ray / range);
        facing = max(abs(dot(normal, ray)) / range, 0.08);
        // On a surface that the beam grazes, samples lie farther apart in its direction.
        let aside = select(vec3f(0.0, 0.0, 1e-3), vec3f(1e-3, 0.0, 0.0), abs(normal.z) > 0.7) + ray / range;
        along = normalize(aside - normal * dot(aside, normal)) * clamp(range * scans[scan].step / facing, radius, 6.0 * radius);
    } else {
        scan = NO_SCAN;
    }
    let offset = vec2f((vec2u(0x32u, 0x2Cu) >> vec2u(vertex % 6u)) & vec2u(1u)) * 2.0 - 1.0;
    let from_eye = center + along * offset.x + normalize(cross(normal, along)) * radius * offset.y;

    let ahead = dot(from_eye, frame.forward);
    var depth = (ahead - frame.near) / (frame.far - frame.near);
    if is_pulled {
        depth = blend_limit(Splat(vec2f(), depth, 0.4 * radius / pixel, 0u));
    }
    let w = mix(1.0, ahead, frame.perspective);
    let across = 2.0 * frame.focal * vec2f(dot(from_eye, frame.right), dot(from_eye, frame.up)) / frame.size;
    let color = unpack4x8unorm(color_of(point, draw, center)).rgb;
    return Corner(vec4f(across, clamp(depth, 0.0, 0.99999) * w, w), from_eye, offset, vec4f(color, radius / pixel), vec3f(radius, sqrt(1.0 - facing * facing) / facing, facing), scan);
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
    let level = level_for(corner.scan, footprint / range * corner.shape.z);
    let blur = range * blur_at(corner.scan, level);
    let found = look_up(corner.scan, ray, level, blur * (1.0 + corner.shape.y) + 0.3 * corner.shape.x + 0.002 * range);
    if found.weight < 0.25 {
        // A surface too thin for this level still shows its points.
        let is_center = distance_squared * corner.point.w * corner.point.w < 1.0;
        return vec4f(corner.point.rgb, select(0.0, 0.01, is_center && found.alpha > 0.1));
    }
    var color = found.color / found.weight;
    if IS_SHADED {
        color *= 0.35 + 0.75 * abs(dot(normalize(found.normal), normalize(0.6 * frame.up - 0.5 * frame.right - frame.forward)));
    }
    // Where scans overlap, the one that saw the surface most sharply counts most. The weight
    // depends on the scans and not on their order, so nothing flickers.
    let coarseness = range * scans[corner.scan].step / (sqrt(corner.shape.z) * footprint);
    let sharpness = 1.0 / (1.0 + coarseness * coarseness);
    return vec4f(color, blend_weight(distance_squared) * max(100.0 * sharpness * sharpness, 0.02));
}

@fragment
fn visibility(corner: Corner) {
    if shade(corner).a == 0.0 {
        discard;
    }
}

@fragment
fn accumulate(corner: Corner) -> @location(0) vec4f {
    let shaded = shade(corner);
    return vec4f(shaded.rgb, 1.0) * shaded.a;
}
