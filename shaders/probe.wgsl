// Gathers some samples of one channel: see src/correct/probe.rs. An invocation takes one.

struct Params {
    // The words in a row of the light.
    stride: u32,
    count: u32,
    // Where this channel starts in `found`.
    first: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
// Two samples in a word, the left one lower.
@group(0) @binding(1) var<storage> light: array<u32>;
@group(0) @binding(2) var<storage> points: array<vec2<u32>>;
@group(0) @binding(3) var<storage, read_write> found: array<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < params.count {
        let point = points[id.x];
        found[params.first + id.x] = (light[point.y * params.stride + point.x / 2u] >> (point.x % 2u * 16u)) & 0xffffu;
    }
}
