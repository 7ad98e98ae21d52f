// The blended filter and the solver's steps, for one channel: `Plan::filtered` in
// src/compensate/plan.rs, and solver.rs beside it.

// import channel
// import stencil

struct Params {
    size: vec2<i32>,
    grid: vec2<i32>,
    // Which of a motion's three stencils.
    role: u32,
    momentum: i32,
}

struct Choice {
    // From 1; 0 leaves the block as it is.
    motion: u32,
    // 8 × 8 weights in Q4, a byte each.
    mask: array<u32, 16>,
}

const BLOCK = 16;
const PATCH = 4;
const BLEND_BITS = 14u;
const MIDDLE = 32768;
const STEP_SIZE = 5;

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(3) var<storage> choices: array<Choice>;
// What the stencils read.
@group(0) @binding(4) var<storage> input: array<u32>;
// The filtered picture, the errors, or the extrapolated picture.
@group(0) @binding(5) var<storage, read_write> output: array<u32>;
// For `errors`, and for `advance`.
@group(0) @binding(6) var<storage> source: array<u32>;
@group(0) @binding(6) var<storage, read_write> shown: array<u32>;

fn clipped(samples: vec2<i32>) -> vec2<i32> {
    return clamp(samples, vec2(0), vec2(0xffff));
}

fn signed_at(place: vec2<i32>) -> i32 {
    let at = locate(place, params.size);
    return i32(extractBits(input[at.x], at.y, 16u)) - MIDDLE;
}

fn filtered(place: vec2<i32>) -> i32 {
    let cell = (place + BLOCK / 2) / BLOCK;
    let within = (place + BLOCK / 2) % BLOCK;
    let own = signed_at(place) + MIDDLE;
    var changes = 0;
    // Neighbouring blocks mostly have the same motion, so the last convolution is reused.
    var last_motion = 0u;
    var result = own;
    for (var corner = 0; corner < 4; corner++) {
        let far = vec2(corner % 2, corner / 2);
        let block = clamp(cell - 1 + far, vec2(0), params.grid - 1);
        let index = block.y * params.grid.x + block.x;
        let part = (place + BLOCK / 2 - block * BLOCK) / PATCH;
        let weight = i32((choices[index].mask[part.y * 2 + part.x / 4] >> u32(part.x % 4 * 8)) & 0xffu);
        if weight > 0 {
            if choices[index].motion != last_motion {
                last_motion = choices[index].motion;
                result = convolve(last_motion, params.role, place) + MIDDLE;
            }
            let bilinear = select(2 * (BLOCK - within) - 1, 2 * within + 1, far == vec2(1));
            changes += bilinear.x * bilinear.y * weight * (result - own);
        }
    }
    return own + ((changes + (1 << (BLEND_BITS - 1u))) >> BLEND_BITS);
}

// The spare half of a row's last word repeats a sample.
fn filtered_word(left: vec2<i32>) -> vec2<i32> {
    return vec2(filtered(left), filtered(min(left + vec2(1, 0), params.size - 1)));
}

@compute @workgroup_size(GROUP)
fn apply(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = left_pixel(id);
    if left.x < params.size.x {
        output[locate(left, params.size).x] = word_of(clipped(filtered_word(left)));
    }
}

@compute @workgroup_size(GROUP)
fn errors(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = left_pixel(id);
    if left.x < params.size.x {
        let word = locate(left, params.size).x;
        output[word] = word_of(clipped(samples_of(source[word]) - filtered_word(left) + MIDDLE));
    }
}

@compute @workgroup_size(GROUP)
fn advance(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = left_pixel(id);
    if left.x < params.size.x {
        let word = locate(left, params.size).x;
        let next = clipped(samples_of(output[word]) + ((STEP_SIZE * (filtered_word(left) - MIDDLE) + 2) >> vec2(2u)));
        output[word] = word_of(clipped(next + ((params.momentum * (next - samples_of(shown[word])) + 128) >> vec2(8u))));
        shown[word] = word_of(next);
    }
}
