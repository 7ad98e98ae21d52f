// Draws a picture on a window's surface, with black around it. At its own size every code is kept.

struct Params {
    size: vec2<u32>,
    // Where the picture goes on the surface, and how large it is there.
    corner: vec2<u32>,
    shown: vec2<u32>,
    // Pixels from one row of the picture to the next.
    stride: u32,
    unused: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
// Red in the lowest byte.
@group(0) @binding(1) var<storage> pixels: array<u32>;

// One triangle that covers the surface.
@vertex
fn cover(@builtin(vertex_index) index: u32) -> @builtin(position) vec4<f32> {
    return vec4(f32(index & 1u) * 4.0 - 1.0, f32(index >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

// The mean of the picture's pixels under one of the surface's.
@fragment
fn paint(@builtin(position) position: vec4<f32>) -> @location(0) vec4<f32> {
    // Left of the corner or above it, this wraps round to a large number.
    let place = vec2<u32>(position.xy) - params.corner;
    if any(place >= params.shown) {
        return vec4(0.0, 0.0, 0.0, 1.0);
    }
    let start = place * params.size / params.shown;
    let end = max((place + 1u) * params.size / params.shown, start + 1u);
    var sum = vec3(0u);
    for (var y = start.y; y < end.y; y++) {
        for (var x = start.x; x < end.x; x++) {
            sum += (vec3(pixels[y * params.stride + x]) >> vec3(0u, 8u, 16u)) & vec3(0xffu);
        }
    }
    return vec4(vec3<f32>(sum) / f32(255u * (end.x - start.x) * (end.y - start.y)), 1.0);
}
