// `balanced`: see src/modulate/schemes/balanced/mod.rs.
//
// constants: the number of strata; the two slopes as 16-bit halves, or 0; the mask's offset.
// steps: the stratum, and the turn within it.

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

struct Pixels {
    depths: Eight,
    thresholds: Eight,
}

fn prepare(place: Place, samples: Eight) -> Pixels {
    return Pixels(Eight(depth(samples.even), depth(samples.odd)), load_mask_from(place, params.constants.z));
}

// A pixel is lit in the strata below its own, and in that one where an accumulator that starts at the threshold overflows.
fn is_lit(depths: vec4<u32>, thresholds: vec4<u32>, step: vec4<u32>) -> vec4<bool> {
    let before = (thresholds + depths * step.y) & vec4(0xffffu);
    return ((depths + before) >> vec4(16u)) > step.xxxx;
}

fn pulses(place: Place, pixels: Pixels, step: vec4<u32>) -> u32 {
    return byte_of(is_lit(pixels.depths.even, pixels.thresholds.even, step), is_lit(pixels.depths.odd, pixels.thresholds.odd, step));
}
