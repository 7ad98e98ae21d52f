// `delta-sigma`: see src/modulate/schemes/delta_sigma.rs.
//
// steps: the plane, which is also the number of additions before it.

// import modulate

const FULL = 65535u;

// The accumulators before the batch's first step, laid out as the light.
@group(0) @binding(3) var<storage> carry: array<vec4<u32>>;

fn overflows(start: vec4<u32>, samples: vec4<u32>, additions: u32) -> vec4<bool> {
    // 65,536 is 1 modulo FULL. The sum is under 2^23, so the folded one is under twice FULL.
    let sum = start + samples * additions;
    let folded = (sum & vec4(FULL)) + (sum >> vec4(16u));
    return select(folded, folded - FULL, folded >= vec4(FULL)) + samples >= vec4(FULL);
}

fn lit(starts: Eight, samples: Eight, additions: u32) -> u32 {
    return byte_of(overflows(starts.even, samples.even, additions), overflows(starts.odd, samples.odd, additions));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= params.channel_words {
        return;
    }
    let place = place_of(id.x);
    let at = 4u * place.word;
    let c = Run(unpack(carry[at]), unpack(carry[at + 1u]), unpack(carry[at + 2u]), unpack(carry[at + 3u]));
    let s = load_light(place);
    for (var index = 0u; index < params.step_count; index++) {
        let n = params.steps[index].x;
        store(place, n, word_of(lit(c[0], s[0], n), lit(c[1], s[1], n), lit(c[2], s[2], n), lit(c[3], s[3], n)));
    }
}
