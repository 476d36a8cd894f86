// What blended splats add up to in a pixel of the canvas.

struct Sums {
    // Colours times weights, and the weights.
    @location(0) color: vec4f,
    // Closeness times the weights. It has a target only while lighting needs a smooth surface.
    @location(1) closeness: f32,
}

fn weighted(color: vec3f, closeness: f32, weight: f32) -> Sums {
    return Sums(vec4f(color, 1.0) * weight, closeness * weight);
}
