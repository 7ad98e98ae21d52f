// `pwm`: see src/modulate/schemes/pwm.rs.
//
// constants: the level of white; the mask's offset.
// steps: the plane, and its bit of the level as a mask.

// import modulate
// import mask

fn level_of(samples: vec4<u32>, thresholds: vec4<u32>) -> vec4<u32> {
    let sum = samples * params.constants.x + thresholds;
    return (sum + 1u + (sum >> vec4(16u))) >> vec4(16u);
}

fn levels_of(samples: Eight, thresholds: Eight) -> Eight {
    return Eight(level_of(samples.even, thresholds.even), level_of(samples.odd, thresholds.odd));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= params.channel_words {
        return;
    }
    let place = place_of(id.x);
    let m = load_mask_from(place, params.constants.y);
    let s = load_light(place);
    let levels = Run(levels_of(s[0], m[0]), levels_of(s[1], m[1]), levels_of(s[2], m[2]), levels_of(s[3], m[3]));
    for (var index = 0u; index < params.step_count; index++) {
        let step = params.steps[index];
        store(place, step.x, digit(levels, step.y));
    }
}
