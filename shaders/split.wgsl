// `split` with a mask: see src/modulate/schemes/split.rs.
//
// constants: the levels of the moving mask, and SF times that.
// steps: the plane, the level at which its part of the range begins, and the mask's offset.

// import modulate
// import mask

fn levels(samples: Eight, resting: Eight) -> Eight {
    let all_levels = params.constants.y;
    return Eight(quantise(samples.even, all_levels, resting.even), quantise(samples.odd, all_levels, resting.odd));
}

fn lit(levels: Eight, floor: u32, moving: Eight) -> u32 {
    let even = floor + ((moving.even * params.constants.x) >> vec4(16u));
    let odd = floor + ((moving.odd * params.constants.x) >> vec4(16u));
    return byte_of(levels.even > even, levels.odd > odd);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= params.channel_words {
        return;
    }
    let place = place_of(id.x);
    let in_mask = vec2(place.x, place.y) % params.mask_size;
    let s = load_light(place);
    let r = load_mask(in_mask);
    let l = Run(levels(s[0], r[0]), levels(s[1], r[1]), levels(s[2], r[2]), levels(s[3], r[3]));
    for (var index = 0u; index < params.step_count; index++) {
        let step = params.steps[index];
        let m = load_mask(in_mask + step.zw);
        let floor = step.y;
        store(place, step.x, word_of(lit(l[0], floor, m[0]), lit(l[1], floor, m[1]), lit(l[2], floor, m[2]), lit(l[3], floor, m[3])));
    }
}
