// `segmented`: see src/modulate/schemes/segmented/mod.rs.
//
// Each pixel becomes one number. Each digit has three bits of it, from the lowest up: twice its count, plus the side.
// The high half has a bit for each turn of a group, set if the pixel pulses then, and above those its group.
//
// constants, as 16-bit halves: the steps of white, and the bits that are dropped; the steps of a full plane, and
// the number of those. Then a byte for each digit after the first, with its steps or 0. Then the mask's offset.
// steps: the bit that turns the side round; the bits that concern it; and the value that they must exceed.

// import modulate
// import mask

fn fields_of(samples: vec4<u32>, mask: vec4<u32>) -> vec4<u32> {
    let dropped = params.constants.x >> 16u;
    let full = params.constants.y & 0xffffu;
    let full_planes = vec4(params.constants.y >> 16u);
    let exact = samples * (params.constants.x & 0xffffu) + select(0u, (dropped + 1u) / 2u, dropped > 7u);
    let below = exact >> vec4(16u);
    let fraction = exact & vec4(0xffffu - dropped);
    let dithered = mask + fraction;
    let up = dithered >> vec4(16u);
    let side = ((mask >> vec4(1u)) + ((dithered & vec4(0xffffu)) >> vec4(1u))) >> vec4(15u);

    let count = min(below / full, full_planes);
    var rest = below - count * full;
    let carry = vec4<u32>(rest == vec4(full - 1u)) & vec4<u32>(count < full_planes);
    rest = rest + up - (carry & up) * full;
    let fill = ((count & vec4(3u)) << vec4(14u)) + carry * (fraction >> vec4(2u));
    var fields = (count >> vec4(2u)) << vec4(20u);
    for (var turn = 0u; turn < 4u; turn++) {
        fields |= vec4<u32>(((mask + fill * (turn + 1u)) & vec4(0xffffu)) < fill) << vec4(16u + turn);
    }
    for (var digit = 4u; digit > 0u; digit--) {
        let steps = (params.constants.z >> (8u * digit - 8u)) & 0xffu;
        if steps > 0u {
            let times = vec4<u32>(rest >= vec4(steps)) + vec4<u32>(rest >= vec4(2u * steps));
            rest -= times * steps;
            fields |= (2u * times + side) << vec4(3u * digit);
        }
    }
    return fields | (2u * rest + side);
}

alias Pixels = Eight;

fn prepare(place: Place, samples: Eight) -> Pixels {
    let thresholds = load_mask_from(place, params.constants.w);
    return Eight(fields_of(samples.even, thresholds.even), fields_of(samples.odd, thresholds.odd));
}

fn pulses(place: Place, fields: Pixels, step: vec4<u32>) -> u32 {
    return byte_of(((fields.even ^ step.xxxx) & step.yyyy) > step.zzzz, ((fields.odd ^ step.xxxx) & step.yyyy) > step.zzzz);
}
