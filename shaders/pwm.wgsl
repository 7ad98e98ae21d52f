// `pwm`: see src/modulate/schemes/pwm.rs.
//
// constants: the level of white; the mask's offset.
// steps: the plane's bit of the level, as a mask.

// import modulate
// import mask

fn level_of(samples: vec4<u32>, thresholds: vec4<u32>) -> vec4<u32> {
    let sum = samples * params.constants.x + thresholds;
    return (sum + 1u + (sum >> vec4(16u))) >> vec4(16u);
}

alias Pixels = Eight;

fn prepare(place: Place, samples: Eight) -> Pixels {
    let thresholds = load_mask_from(place, params.constants.y);
    return Eight(level_of(samples.even, thresholds.even), level_of(samples.odd, thresholds.odd));
}

fn pulses(place: Place, levels: Pixels, step: vec4<u32>) -> u32 {
    return byte_of((levels.even & step.xxxx) != vec4(0u), (levels.odd & step.xxxx) != vec4(0u));
}
