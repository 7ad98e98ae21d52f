// Code values to linear light, for a band of rows: `Linearizer::looked_up` in src/color/linearize/mod.rs.
//
// An invocation converts eight pixels. Rows of codes and of light are padded to 32 pixels, so
// the eight samples of a component always lie within one vector.

struct Params {
    // For each component: its first byte in `codes`, the bytes from row to row, and how far to
    // shift x and y to the right.
    components: array<vec4<u32>, 3>,
    // For each channel: the coefficients of Cb and Cr, in Q13.
    chroma: array<vec4<i32>, 3>,
    // Vectors in a row of light.
    stride: u32,
    rows: u32,
    channels: u32,
    depth: u32,
    black: i32,
    extra_bits: u32,
    top: i32,
    unused: u32,
}

// Of eight pixels, those at even and at odd places.
struct Codes {
    even: vec4<i32>,
    odd: vec4<i32>,
}

const CHROMA_BITS = 13u;

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> codes: array<vec4<u32>>;
// The LUT from a code to light, two entries to a word.
@group(0) @binding(2) var<storage> table: array<u32>;
// 16-bit samples, channel after channel.
@group(0) @binding(3) var<storage, read_write> light: array<vec4<u32>>;

// The first four 16-bit halves of `words`, each in a word of its own.
fn halves(words: vec2<u32>) -> vec4<u32> {
    return (words.xxyy >> vec4(0u, 16u, 0u, 16u)) & vec4(0xffffu);
}

// The samples of `component` for the invocation's pixels.
fn load(component: vec4<u32>, at: u32) -> Codes {
    let y = at / params.stride;
    let x = (at - y * params.stride) * 8u;
    let wide = params.depth > 8u;
    let byte = component.x + (y >> component.w) * component.y + ((x >> component.z) << u32(wide));
    var words = codes[byte / 16u];
    words = select(words, words.zwzw, (byte & 8u) != 0u);
    words = select(words, words.yyyy, (byte & 4u) != 0u);

    var even = select(halves(words.xy) & vec4(0xffu), words & vec4(0xffffu), wide);
    var odd = select(halves(words.xy) >> vec4(8u), words >> vec4(16u), wide);
    if component.z == 1u {
        even = vec4(even.x, odd.x, even.y, odd.y);
        odd = even;
    }
    let highest = vec4((1u << params.depth) - 1u);
    return Codes(vec4<i32>(min(even, highest)), vec4<i32>(min(odd, highest)));
}

fn look_up(value: vec4<i32>, term: vec4<i32>) -> vec4<u32> {
    let code = vec4<u32>(clamp(((value - params.black) << vec4(params.extra_bits)) + term, vec4(0), vec4(params.top)));
    let word = code / 2u;
    return (vec4(table[word.x], table[word.y], table[word.z], table[word.w]) >> (code % 2u * 16u)) & vec4(0xffffu);
}

fn light_of(value: Codes, term: Codes) -> vec4<u32> {
    return look_up(value.even, term.even) | (look_up(value.odd, term.odd) << vec4(16u));
}

fn store(channel: u32, at: u32, samples: vec4<u32>) {
    light[channel * params.rows * params.stride + at] = samples;
}

fn luma(red: vec4<i32>, green: vec4<i32>, blue: vec4<i32>) -> vec4<i32> {
    let sum = 19595u * vec4<u32>(red) + 38470u * vec4<u32>(green) + 7471u * vec4<u32>(blue);
    return vec4<i32>((sum + 0x8000u) >> vec4(16u));
}

fn chroma_term(weights: vec4<i32>, cb: Codes, cr: Codes) -> Codes {
    let neutral = 1 << (params.depth - 1u);
    let half = 1 << (CHROMA_BITS - 1u);
    let even = weights.x * (cb.even - neutral) + weights.y * (cr.even - neutral) + half;
    let odd = weights.x * (cb.odd - neutral) + weights.y * (cr.odd - neutral) + half;
    return Codes(even >> vec4(CHROMA_BITS), odd >> vec4(CHROMA_BITS));
}

// The first component, in every channel.
@compute @workgroup_size(256)
fn grey(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < params.rows * params.stride {
        let samples = light_of(load(params.components[0], id.x), Codes());
        for (var channel = 0u; channel < params.channels; channel++) {
            store(channel, id.x, samples);
        }
    }
}

@compute @workgroup_size(256)
fn rgb(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < params.rows * params.stride {
        store(0u, id.x, light_of(load(params.components[0], id.x), Codes()));
        store(1u, id.x, light_of(load(params.components[1], id.x), Codes()));
        store(2u, id.x, light_of(load(params.components[2], id.x), Codes()));
    }
}

@compute @workgroup_size(256)
fn rgb_to_grey(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < params.rows * params.stride {
        let red = load(params.components[0], id.x);
        let green = load(params.components[1], id.x);
        let blue = load(params.components[2], id.x);
        let value = Codes(luma(red.even, green.even, blue.even), luma(red.odd, green.odd, blue.odd));
        store(0u, id.x, light_of(value, Codes()));
    }
}

@compute @workgroup_size(256)
fn yuv_to_rgb(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < params.rows * params.stride {
        let value = load(params.components[0], id.x);
        let cb = load(params.components[1], id.x);
        let cr = load(params.components[2], id.x);
        store(0u, id.x, light_of(value, chroma_term(params.chroma[0], cb, cr)));
        store(1u, id.x, light_of(value, chroma_term(params.chroma[1], cb, cr)));
        store(2u, id.x, light_of(value, chroma_term(params.chroma[2], cb, cr)));
    }
}
