// Delayed expansion's point-to-pixel pass: the depth test keeps the front point's record.

import package::depth::closeness_of;
import package::draws::draws;
import package::frame::frame;
import package::points::splat_of;
import package::record::pack_record;

struct Pixel {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) record: vec2u,
}

@vertex
fn to_pixel(@builtin(vertex_index) index: u32, @builtin(instance_index) draw: u32) -> Pixel {
    let splat = splat_of(index, draws[draw]);
    let pixel = select(vec2f(-9.0), floor(splat.center) + f32(frame.border) + 0.5, splat.radius > 0.0);
    let across = 2.0 * pixel / vec2f(vec2u(frame.records_width, frame.records_height)) - 1.0;
    // Inverted, so that the texture's cleared zeros read as empty.
    return Pixel(vec4f(across.x, -across.y, closeness_of(splat.depth), 1.0), ~pack_record(splat));
}

@fragment
fn keep(pixel: Pixel) -> @location(0) vec2u {
    return pixel.record;
}
