// `split` with a mask: see src/modulate/schemes/split.rs.
//
// constants: the levels of the moving mask, and SF times that.
// steps: the level at which the plane's part of the range begins, and the mask's offset.

// import modulate
// import mask

struct Pixels {
    levels: Eight,
    in_mask: vec2<u32>,
}

fn prepare(place: Place, samples: Eight) -> Pixels {
    let in_mask = vec2(place.x, place.y) % params.mask_size;
    let resting = load_mask(in_mask);
    let levels = params.constants.y;
    return Pixels(Eight(quantise(samples.even, levels, resting.even), quantise(samples.odd, levels, resting.odd)), in_mask);
}

fn pulses(place: Place, pixels: Pixels, step: vec4<u32>) -> u32 {
    let moving = load_mask(pixels.in_mask + step.yz);
    let even = step.x + ((moving.even * params.constants.x) >> vec4(16u));
    let odd = step.x + ((moving.odd * params.constants.x) >> vec4(16u));
    return byte_of(pixels.levels.even > even, pixels.levels.odd > odd);
}
