// The blended filter and the solver's steps, for one channel: `Plan::filtered` in
// src/compensate/plan.rs, and solver.rs beside it.
//
// A channel has two 16-bit samples in a word, in unpadded rows. An invocation makes one word.

struct Params {
    size: vec2<i32>,
    grid: vec2<i32>,
    // Which of a motion's three stencils.
    role: u32,
    momentum: i32,
    // 1 if errors weigh more in the dark.
    weighted: u32,
    unused: u32,
}

struct Choice {
    // From 1; 0 leaves the block as it is.
    motion: u32,
    // 8 × 8 bytes.
    shares: array<u32, 16>,
}

struct Span {
    start: u32,
    end: u32,
    shift: u32,
}

const BLOCK = 16;
const PATCH = 4;
const BLEND_BITS = 14u;
const MIDDLE = 32768;
const ONE = 1024;
const DARK = 512;
const STRIDE = 1280;
const GROUP = 64u;

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> choices: array<Choice>;
@group(0) @binding(2) var<storage> spans: array<Span>;
// An offset and two weights, each as the signed halves of a word.
@group(0) @binding(3) var<storage> pairs: array<vec2<i32>>;
// What the stencils read.
@group(0) @binding(4) var<storage> input: array<u32>;
// The filtered picture, the errors, or the picture that runs ahead.
@group(0) @binding(5) var<storage, read_write> output: array<u32>;
// For `errors`, and for `advance`.
@group(0) @binding(6) var<storage> source: array<u32>;
@group(0) @binding(6) var<storage, read_write> shown: array<u32>;
// The weights for `errors`, and the gains for `advance`.
@group(0) @binding(7) var<storage> factors: array<u32>;

fn signed_halves(word: i32) -> vec2<i32> {
    return vec2(word << 16u, word) >> vec2(16u);
}

fn samples_of(word: u32) -> vec2<i32> {
    return vec2<i32>(vec2(word & 0xffffu, word >> 16u));
}

fn clipped_word(samples: vec2<i32>) -> u32 {
    let clipped = vec2<u32>(clamp(samples, vec2(0), vec2(0xffff)));
    return clipped.x | (clipped.y << 16u);
}

fn sample_at(place: vec2<i32>) -> i32 {
    let inside = clamp(place, vec2(0), params.size - 1);
    let at = u32(inside.y * params.size.x + inside.x);
    return i32((input[at / 2u] >> (at % 2u * 16u)) & 0xffffu);
}

fn convolve(motion: u32, place: vec2<i32>) -> i32 {
    let span = spans[3u * (motion - 1u) + params.role];
    var sum = 1 << (span.shift - 1u);
    for (var index = span.start; index < span.end; index++) {
        let at = place + signed_halves(pairs[index].x);
        sum += dot(signed_halves(pairs[index].y), vec2(sample_at(at), sample_at(at + vec2(1, 0))) - MIDDLE);
    }
    return clamp((sum >> span.shift) + MIDDLE, 0, 0xffff);
}

fn filtered(at: i32) -> i32 {
    // The spare half of an odd picture's last word repeats a sample.
    let place = vec2(at % params.size.x, min(at / params.size.x, params.size.y - 1));
    let cell = (place + BLOCK / 2) / BLOCK;
    let within = (place + BLOCK / 2) % BLOCK;
    let own = sample_at(place);
    var changes = 0;
    // Neighbouring blocks mostly share their motion, and then their result.
    var last_motion = 0u;
    var result = own;
    for (var corner = 0; corner < 4; corner++) {
        let far = vec2(corner % 2, corner / 2);
        let block = clamp(cell - 1 + far, vec2(0), params.grid - 1);
        let index = block.y * params.grid.x + block.x;
        let part = (place + BLOCK / 2 - block * BLOCK) / PATCH;
        let share = i32((choices[index].shares[part.y * 2 + part.x / 4] >> u32(part.x % 4 * 8)) & 0xffu);
        if share > 0 {
            if choices[index].motion != last_motion {
                last_motion = choices[index].motion;
                result = convolve(last_motion, place);
            }
            let nearness = select(2 * (BLOCK - within) - 1, 2 * within + 1, far == vec2(1));
            changes += nearness.x * nearness.y * share * (result - own);
        }
    }
    return own + ((changes + (1 << (BLEND_BITS - 1u))) >> BLEND_BITS);
}

fn filtered_word(word: i32) -> vec2<i32> {
    return vec2(filtered(2 * word), filtered(2 * word + 1));
}

// The invocation's word, or -1 past the end.
fn word_of(id: vec3<u32>, groups: vec3<u32>) -> i32 {
    let word = i32(id.y * groups.x * GROUP + id.x);
    return select(-1, word, 2 * word < params.size.x * params.size.y);
}

@compute @workgroup_size(GROUP)
fn apply(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let word = word_of(id, groups);
    if word >= 0 {
        output[word] = clipped_word(filtered_word(word));
    }
}

fn times_factors(values: vec2<i32>, word: i32) -> vec2<i32> {
    return (values * samples_of(factors[word]) + ONE / 2) >> vec2(10u);
}

@compute @workgroup_size(GROUP)
fn weigh(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let word = word_of(id, groups);
    if word >= 0 {
        let light = (3 * samples_of(input[word]) + 13 * filtered_word(word)) >> vec2(4u);
        output[word] = clipped_word(select(vec2(ONE), 8 * ONE * DARK / (light + DARK), params.weighted == 1u));
    }
}

@compute @workgroup_size(GROUP)
fn gains(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let word = word_of(id, groups);
    if word >= 0 {
        output[word] = clipped_word(STRIDE * ONE / max(filtered_word(word), vec2(ONE / 32)));
    }
}

@compute @workgroup_size(GROUP)
fn errors(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let word = word_of(id, groups);
    if word >= 0 {
        output[word] = clipped_word(times_factors(samples_of(source[word]) - filtered_word(word), word) + MIDDLE);
    }
}

@compute @workgroup_size(GROUP)
fn advance(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let word = word_of(id, groups);
    if word >= 0 {
        let stride = times_factors(filtered_word(word) - MIDDLE, word);
        let next = samples_of(clipped_word(samples_of(output[word]) + stride));
        output[word] = clipped_word(next + ((params.momentum * (next - samples_of(shown[word])) + 128) >> vec2(8u)));
        shown[word] = clipped_word(next);
    }
}
