// The blended filter and the solver's steps, for one channel: `Plan::filtered` in src/compensate/plan.rs, and solver.rs
// beside it.

// import channel
// import stencil

const BLEND_BITS = 14u;
const MIDDLE = 32768;
const STEP_SIZE = 5;

@group(0) @binding(3) var<storage> blocks: array<Block>;
// The filtered picture, the errors, or the extrapolated picture.
@group(0) @binding(5) var<storage, read_write> output: array<u32>;
// For `errors`, and for `advance`.
@group(0) @binding(6) var<storage> source: array<u32>;
@group(0) @binding(6) var<storage, read_write> shown: array<u32>;

fn clipped(samples: vec4<i32>) -> vec4<i32> {
    return clamp(samples, vec4(0), vec4(0xffff));
}

fn unsigned_four(words: vec2<u32>) -> vec4<i32> {
    return signed_four(words) & vec4(0xffff);
}

// A corner's motion, if any of the cell moves with it.
fn motion_at(cell: vec2<i32>, corner: i32) -> i32 {
    let at = corner_of(cell, corner);
    let mask = &blocks[at.x].mask;
    let weights = (*mask)[at.y] | (*mask)[at.y + 2] | (*mask)[at.y + 4] | (*mask)[at.y + 6];
    return select(NO_MOTION, motion_of(2 * rounded(blocks[at.x].vector, SUBPIXELS)), weights != 0u);
}

// A corner's weight for an invocation's pixels: bilinear, times its mask.
fn weights_of(cell: vec2<i32>, own: vec2<i32>, corner: i32, strength: u32) -> vec4<i32> {
    let at = corner_of(cell, corner);
    let first = at.y + own.y / PATCH * 2;
    let mask = (vec2(blocks[at.x].mask[first], blocks[at.x].mask[first + 4]) >> vec2(u32(own.x / 2 * 8))) & vec2(0xffu);
    let across = 2 * (2 * own.x + vec4(0, 1, 0, 1)) + 1;
    let down = 2 * (own.y + vec4(0, 0, HALF, HALF)) + 1;
    let bilinear = select(2 * BLOCK - across, across, (corner & 1) == 1) * select(2 * BLOCK - down, down, corner >= 2);
    return bilinear * vec4<i32>(mask.xxyy * strength / 4u);
}

// Each distinct motion of the cell's corners is run once.
fn filtered(cell: vec2<i32>, own: vec2<i32>) -> vec4<i32> {
    let samples = own_samples(place_of(cell, own), CENTRED);
    var left = vec4(motion_at(cell, 0), motion_at(cell, 1), motion_at(cell, 2), motion_at(cell, 3));
    var changes = vec4(1 << (BLEND_BITS - 1u));
    for (var first = 0; first < 4; first++) {
        let motion = left[first];
        if motion == NO_MOTION {
            continue;
        }
        var weights = vec4(0);
        for (var corner = first; corner < 4; corner++) {
            if left[corner] == motion {
                weights += weights_of(cell, own, corner, motions[motion].strength);
            }
        }
        left = select(left, vec4(NO_MOTION), left == vec4(motion));
        changes += weights * (convolve(motion, cell, own, CENTRED) - samples);
    }
    return samples + MIDDLE + (changes >> vec4(BLEND_BITS));
}

fn put(place: vec2<i32>, samples: vec4<i32>) {
    for (var row = 0; row < 2; row++) {
        if are_inside(place)[row] {
            output[words_at(place)[row]] = packed(place, clipped(samples))[row];
        }
    }
}

@compute @workgroup_size(HALF, HALF)
fn apply(@builtin(workgroup_id) cell: vec3<u32>, @builtin(local_invocation_id) own: vec3<u32>) {
    put(place_of(vec2<i32>(cell.xy), vec2<i32>(own.xy)), filtered(vec2<i32>(cell.xy), vec2<i32>(own.xy)));
}

@compute @workgroup_size(HALF, HALF)
fn errors(@builtin(workgroup_id) cell: vec3<u32>, @builtin(local_invocation_id) own: vec3<u32>) {
    let place = place_of(vec2<i32>(cell.xy), vec2<i32>(own.xy));
    let at = words_at(place);
    put(place, unsigned_four(vec2(source[at.x], source[at.y])) - filtered(vec2<i32>(cell.xy), vec2<i32>(own.xy)) + MIDDLE);
}

@compute @workgroup_size(HALF, HALF)
fn advance(@builtin(workgroup_id) cell: vec3<u32>, @builtin(local_invocation_id) own: vec3<u32>) {
    let place = place_of(vec2<i32>(cell.xy), vec2<i32>(own.xy));
    let at = words_at(place);
    let gradient = filtered(vec2<i32>(cell.xy), vec2<i32>(own.xy)) - MIDDLE;
    let next = clipped(unsigned_four(vec2(output[at.x], output[at.y])) + ((STEP_SIZE * gradient + 2) >> vec4(2u)));
    put(place, next + ((params.momentum * (next - unsigned_four(vec2(shown[at.x], shown[at.y]))) + 128) >> vec4(8u)));
    for (var row = 0; row < 2; row++) {
        if are_inside(place)[row] {
            shown[at[row]] = packed(place, next)[row];
        }
    }
}
