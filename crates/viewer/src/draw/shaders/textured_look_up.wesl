// Colours each pixel of textured splats, by one look at the maps of its front splat's scan.

import package::depth::{clip_w, closeness_of, depth_of};
import package::frame::frame;
import package::gathering::{CanvasPixel, NOTHING, gather_around, gather_own, Gathered};
import package::maps::{NO_SCAN, blur_at, color_in, level_for, look_up, scans};
import package::screen::screen_corner;
import package::splat::{Splat, blend_limit};
import package::tag::{point_color_of, scan_of};

@group(2) @binding(0) var front_discs: texture_2d<u32>;

// Whether any splat has a record alone. Else records show only what is too thin for the discs.
override HAS_DOTS: bool = true;

// In pixels, on top of the blend depth.
const WELL_IN_FRONT: f32 = 8.0;

struct Surface {
    depth: f32,
    tag: u32,
}

// A disc knows its surface better than the records do, unless they are well in front of it.
fn surface_at(pixel: vec2i) -> Surface {
    let disc = textureLoad(front_discs, pixel, 0).xy;
    let disc_depth = select(NOTHING, depth_of(bitcast<f32>(disc.x)), disc.x != 0u);
    let limit = select(NOTHING, blend_limit(Splat(vec2f(), disc_depth, WELL_IN_FRONT, 0u)), disc.x != 0u);
    var dots = Gathered();
    if HAS_DOTS {
        dots = gather_around(pixel, NOTHING);
    } else {
        dots = gather_own(pixel);
    }
    if (dots.color.a > 0.0) & (dots.depth < limit * dots.color.a) {
        return Surface(dots.depth / dots.color.a, dots.heaviest);
    }
    return Surface(disc_depth, disc.y);
}

@vertex
fn whole_screen(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return screen_corner(corner);
}

@fragment
fn look_up_pixel(@builtin(position) position: vec4f) -> CanvasPixel {
    let surface = surface_at(vec2i(position.xy));
    if surface.depth == NOTHING {
        discard;
    }
    var color = point_color_of(surface.tag);
    let scan = scan_of(surface.tag);
    if scan != NO_SCAN {
        let distance = mix(frame.near, frame.far, surface.depth);
        let pixel = clip_w(distance) / frame.focal;
        let across = (position.xy - 0.5 * frame.size) * pixel;
        let ray = frame.right * across.x - frame.up * across.y + frame.forward * distance - scans[scan].origin;
        let range = length(ray);
        let level = level_for(scan, pixel / range);
        let found = look_up(scan, ray, level, range * (8.0 * blur_at(scan, level) + 0.02));
        if found.alpha == 0.0 {
            discard;
        }
        color = select(color, color_in(found), found.weight > 0.01);
    }
    let closeness = closeness_of(surface.depth);
    return CanvasPixel(vec4f(color, 1.0), closeness, closeness);
}
