// `pwm`: see src/modulate/schemes/pwm.rs.
//
// steps: the plane, and its bit of the level as a mask.

// import modulate

// light / 257, rounded.
fn level_of(samples: Eight) -> Eight {
    return Eight((samples.even * 255u + 32895u) >> vec4(16u), (samples.odd * 255u + 32895u) >> vec4(16u));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= params.channel_words {
        return;
    }
    let place = place_of(id.x);
    let samples = load_light(place);
    let levels = Run(level_of(samples[0]), level_of(samples[1]), level_of(samples[2]), level_of(samples[3]));
    for (var index = 0u; index < params.step_count; index++) {
        let step = params.steps[index];
        store(place, step.x, digit(levels, step.y));
    }
}
