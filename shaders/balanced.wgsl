// `balanced`: see src/modulate/schemes/balanced/mod.rs.
//
// Each pixel's stratum is held bit-sliced, and its pulses are worked out once for each turn. A
// plane then costs a dozen operations for 32 pixels.
//
// constants: the number of strata; the two slopes as 16-bit halves, or 0; the mask's offset.
// steps: one number, with the plane and its stratum in the low two bytes and its turn above. Sorted.

// import modulate
// import mask

// With dim planes, the part of the planes that each light needs: see src/modulate/dim/bend.rs.
fn bend(samples: vec4<u32>) -> vec4<u32> {
    let line = params.bend[0];
    if line.y == 0u {
        return samples;
    }
    var bent = (samples * line.x) >> vec4(16u);
    for (var index = 1u; index <= line.y; index++) {
        let ramp = params.bend[index];
        let light = min(samples, vec4(ramp.x));
        bent += min(light * ramp.y + ((light * ramp.z) >> vec4(16u)), vec4(ramp.w));
    }
    return bent;
}

// Bends the light where strata differ in size. Slopes of 0 leave it as it is.
fn equalise(samples: vec4<u32>) -> vec4<u32> {
    let shallow = params.constants.y & 0xffffu;
    let steep = params.constants.y >> 16u;
    let dark = 0xffffu - samples;
    let from_white = 0xffffu - min(dark + ((dark * steep) >> vec4(16u)), vec4(0xffffu));
    return max((samples * shallow) >> vec4(16u), from_white);
}

// The stratum in the high half, and how full it is in the low one. White is past the last stratum.
fn depth(samples: vec4<u32>) -> vec4<u32> {
    let bent = equalise(bend(samples));
    return bent * params.constants.x + select(vec4(0u), vec4(0x10000u), bent == vec4(0xffffu));
}

fn depths(samples: Eight) -> Eight {
    return Eight(depth(samples.even), depth(samples.odd));
}

// Whether an accumulator that starts at the threshold overflows at the last of `times` additions.
fn carries(threshold: vec4<u32>, depth: vec4<u32>, times: u32) -> vec4<bool> {
    return ((threshold + depth * times) & vec4(0xffffu)) < (depth & vec4(0xffffu));
}

fn pulses(thresholds: Eight, depths: Eight, turn: u32) -> u32 {
    return byte_of(carries(thresholds.even, depths.even, turn + 1u), carries(thresholds.odd, depths.odd, turn + 1u));
}

// The pixels whose stratum is above that in the low four bits of `stratum`, or is it and has a
// pulse: the carry out of their stratum + ~stratum + pulse. `digits` are theirs, lowest first.
fn lit(digits: vec4<u32>, stratum: u32, pulse: u32) -> u32 {
    let inverse = ((vec4(stratum) >> vec4(0u, 1u, 2u, 3u)) & vec4(1u)) - 1u;
    let makes = digits & inverse;
    let passes = digits | inverse;
    return makes.w | (passes.w & (makes.z | (passes.z & (makes.y | (passes.y & (makes.x | (passes.x & pulse)))))));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= params.channel_words {
        return;
    }
    let place = place_of(id.x);
    let m = load_mask_from(place, params.constants.z);
    let samples = load_light(place);
    let d = Run(depths(samples[0]), depths(samples[1]), depths(samples[2]), depths(samples[3]));
    let digits = vec4(digit(d, 0x10000u), digit(d, 0x20000u), digit(d, 0x40000u), digit(d, 0x80000u));

    var step = params.steps[0].x;
    for (var done = 0u; done < params.step_count;) {
        let turn = step >> 16u;
        let pulse = word_of(pulses(m[0], d[0], turn), pulses(m[1], d[1], turn), pulses(m[2], d[2], turn), pulses(m[3], d[3], turn));
        loop {
            store(place, step & 0xffu, lit(digits, step >> 8u, pulse));
            done++;
            step = params.steps[done % 64u].x;
            if done == params.step_count || step >> 16u != turn {
                break;
            }
        }
    }
}
