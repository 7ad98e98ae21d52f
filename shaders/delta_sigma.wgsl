// `delta-sigma`: see src/modulate/schemes/delta_sigma.rs.
//
// steps: the number of additions before the plane.

// import modulate

const FULL = 65535u;

// The accumulators before the batch's first step, for the band's rows of each channel in turn.
@group(0) @binding(2) var<storage> carry: array<vec4<u32>>;

fn overflows(start: vec4<u32>, samples: vec4<u32>, additions: u32) -> vec4<bool> {
    // 65,536 is 1 modulo FULL. The sum is under 2^23, so the folded one is under twice FULL.
    let sum = start + samples * additions;
    let folded = (sum & vec4(FULL)) + (sum >> vec4(16u));
    return select(folded, folded - FULL, folded >= vec4(FULL)) + samples >= vec4(FULL);
}

struct Pixels {
    starts: Eight,
    samples: Eight,
}

fn prepare(place: Place, samples: Eight) -> Pixels {
    let stride = 4u * params.row_words;
    let row = params.channel * params.rows + min(place.y - params.top, params.rows - 1u);
    return Pixels(unpack(carry[row * stride + min(place.x / 8u, stride - 1u)]), samples);
}

fn pulses(place: Place, pixels: Pixels, step: vec4<u32>) -> u32 {
    return byte_of(overflows(pixels.starts.even, pixels.samples.even, step.x), overflows(pixels.starts.odd, pixels.samples.odd, step.x));
}
