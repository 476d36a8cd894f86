// Draws the small flat splats, behind and among the large ones.

import package::depth::{closeness_of, depth_of};
import package::gathering::{CanvasPixel, NOTHING, gather_around};
import package::screen::screen_corner;

// The front depth of the large splats, when there are any to blend with.
@group(2) @binding(0) var large_depths: texture_depth_2d;

override HAS_LARGE: bool = false;

@vertex
fn whole_screen(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return screen_corner(corner);
}

@fragment
fn gather(@builtin(position) position: vec4f) -> CanvasPixel {
    let pixel = vec2i(position.xy);
    var large = 0.0;
    if HAS_LARGE {
        large = textureLoad(large_depths, pixel, 0);
    }
    let large_depth = select(NOTHING, depth_of(large), large > 0.0);
    let sum = gather_around(pixel, large_depth);
    let weight = sum.color.a;
    let closeness = select(0.0, closeness_of(sum.depth / weight) * weight, weight > 0.0);
    return CanvasPixel(sum.color, closeness, select(large, closeness_of(sum.front), sum.front < large_depth));
}
