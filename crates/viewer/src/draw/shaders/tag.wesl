// One word that says where a textured pixel gets its colour: from a scan, with its point's colour in
// 16 bits to fall back on, or from the point alone.

import package::maps::NO_SCAN;

fn tag_of(scan: u32, color: u32) -> u32 {
    let short = ((color >> 3u) & 0x1Fu) | ((color >> 5u) & 0x7E0u) | ((color >> 8u) & 0xF800u);
    return (scan << 16u) | select(short, color, scan == NO_SCAN);
}

fn scan_of(tag: u32) -> u32 {
    return min(tag >> 16u, NO_SCAN);
}

fn point_color_of(tag: u32) -> vec3f {
    let short = vec3f(vec3u(tag, tag >> 5u, tag >> 11u) & vec3u(31u, 63u, 31u)) / vec3f(31.0, 63.0, 31.0);
    return select(short, unpack4x8unorm(tag).rgb, scan_of(tag) == NO_SCAN);
}
