// From a stored point to its splat: position, filters, size and colour.

import package::draws::Draw;
import package::frame::frame;
import package::splat::Splat;

@group(1) @binding(0) var<storage> points: array<vec4u>;

// Whether any colour comes from the palette, and whether a clip box, hidden classes or pruning
// apply.
override USES_PALETTE: bool = true;
override IS_FILTERED: bool = true;

fn position_from_eye(point: vec4u, draw: Draw) -> vec3f {
    return draw.origin + vec3f(vec3i(point.xyz >> vec3u(8u))) * draw.step;
}

fn is_filtered_out(index: u32, point: vec4u, draw: Draw, point_from_eye: vec3f) -> bool {
    if !IS_FILTERED {
        return false;
    }
    let kind = point.w >> 24u;
    let hidden_bits = frame.hidden_classes[kind >> 7u][(kind >> 5u) & 3u];
    let is_hidden = ((hidden_bits >> (kind & 31u)) & 1u) == 1u;
    return is_hidden | ((index - draw.first_point) % draw.keep_every != 0u) | any(point_from_eye < frame.clip_min) | any(point_from_eye > frame.clip_max);
}

fn color_of(point: vec4u, draw: Draw, point_from_eye: vec3f) -> u32 {
    let rgb = (point.x & 255u) | ((point.y & 255u) << 8u) | ((point.z & 255u) << 16u);
    if !USES_PALETTE {
        return rgb;
    }
    var number = f32(point.w & 0xFFFFu);
    number = select(number, point_from_eye.z, draw.color_source == 2u);
    number = select(number, f32(point.w >> 24u), draw.color_source == 3u);
    number = select(number, f32((point.w >> 16u) & 255u), draw.color_source == 4u);
    let index = u32(clamp(number * draw.color_map.x + draw.color_map.y + 0.5, 0.0, 255.0));
    let is_blank = (rgb == 0u) | (rgb == 0xFFFFFFu);
    let shows_rgb = (draw.color_source == 0u) | ((draw.color_source == 6u) & !is_blank);
    return select(frame.palette[index >> 2u][index & 3u], rgb, shows_rgb);
}

// A splat that faces the screen. Its radius, in pixels, becomes 0 if it is out of view.
fn screen_splat(point_from_eye: vec3f, radius: f32, color: u32) -> Splat {
    let distance = dot(point_from_eye, frame.forward);
    let pixels_per_unit = frame.focal / mix(1.0, distance, frame.perspective);
    let center = 0.5 * frame.size + vec2f(dot(point_from_eye, frame.right), -dot(point_from_eye, frame.up)) * pixels_per_unit;
    let depth = (distance - frame.near) / (frame.far - frame.near);
    let reach = f32(frame.border);
    let is_seen = (depth > 0.0) & (depth < 0.99999) & all(center >= vec2f(-reach)) & all(center < frame.size + reach);
    return Splat(center, depth, select(0.0, radius, is_seen), color);
}

fn splat_of(index: u32, draw: Draw) -> Splat {
    let point = points[index];
    let point_from_eye = position_from_eye(point, draw);
    let pixels_per_unit = frame.focal / mix(1.0, dot(point_from_eye, frame.forward), frame.perspective);
    // Perspective stretches the gaps between points toward the picture's edges.
    let stretch = mix(1.0, length(point_from_eye) * pixels_per_unit / frame.focal, frame.perspective);
    let radius = clamp(draw.radius * pixels_per_unit * stretch, frame.min_radius, frame.max_radius);
    let is_kept = !is_filtered_out(index, point, draw, point_from_eye);
    return screen_splat(point_from_eye, select(0.0, radius, is_kept), color_of(point, draw, point_from_eye));
}
