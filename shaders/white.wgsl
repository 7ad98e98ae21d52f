// `split --mask white` and `grid2x2`: see src/modulate/schemes/white.rs.
//
// constants: the number of parts.
// steps: the plane's key, and the parts in even rows and in odd rows, each as the 16-bit halves
// for even and odd pixels.

// import modulate
// import random

// Four pixels, at every other place from `x`.
fn exceeds(samples: vec4<u32>, key: u32, x: u32, part: u32) -> vec4<bool> {
    let dither = vec4(noise(key, x), noise(key, x + 2u), noise(key, x + 4u), noise(key, x + 6u));
    return quantise(samples, params.constants.x, dither) > vec4(part);
}

alias Pixels = Eight;

fn prepare(place: Place, samples: Eight) -> Pixels {
    return samples;
}

fn pulses(place: Place, samples: Pixels, step: vec4<u32>) -> u32 {
    let key = row_key(step.x, place.y);
    let parts = select(step.y, step.z, place.y % 2u == 1u);
    return byte_of(exceeds(samples.even, key, place.x, parts & 0xffffu), exceeds(samples.odd, key, place.x + 1u, parts >> 16u));
}
