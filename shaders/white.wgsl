// `split --mask white` and `grid2x2`: see src/modulate/schemes/white.rs.
//
// constants: the number of parts.
// steps: the plane, its key, and the parts in even rows and in odd rows, each as the 16-bit halves
// for even and odd pixels.

// import modulate
// import random

// Four pixels, at every other place from `x`.
fn above(samples: vec4<u32>, key: u32, x: u32, part: u32) -> vec4<bool> {
    let dither = vec4(noise(key, x), noise(key, x + 2u), noise(key, x + 4u), noise(key, x + 6u));
    return quantise(samples, params.constants.x, dither) > vec4(part);
}

fn lit(samples: Eight, key: u32, x: u32, parts: u32) -> u32 {
    return byte_of(above(samples.even, key, x, parts & 0xffffu), above(samples.odd, key, x + 1u, parts >> 16u));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= params.channel_words {
        return;
    }
    let place = place_of(id.x);
    let samples = load_light(place);
    for (var index = 0u; index < params.step_count; index++) {
        let step = params.steps[index];
        let key = row_key(step.y, place.y);
        let parts = select(step.z, step.w, place.y % 2u == 1u);
        let bits = word_of(
            lit(samples[0], key, place.x, parts),
            lit(samples[1], key, place.x + 8u, parts),
            lit(samples[2], key, place.x + 16u, parts),
            lit(samples[3], key, place.x + 24u, parts),
        );
        store(place, step.x, bits);
    }
}
