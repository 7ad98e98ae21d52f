// What the schemes' shaders share. A dispatch makes some planes of one channel of a band of rows.
// An invocation reads 32 pixels once, and writes one word to each plane.

// import samples

struct Params {
    width: u32,
    // The picture's row at the top of the band.
    top: u32,
    // Words in a row of a plane, in one channel of the band, and in all its channels.
    row_words: u32,
    channel_words: u32,
    plane_words: u32,
    channel: u32,
    mask_size: vec2<u32>,
    // The scheme's own.
    constants: vec4<u32>,
    step_count: u32,
    zero: u32,
    // Where in `planes` this channel of the first step starts.
    first_word: u32,
    unused: u32,
    // For dim planes: the slope of a line and the number of ramps, then the knee, the whole slope,
    // its fraction and the height of each ramp. All 0 without them.
    bend: array<vec4<u32>, 8>,
    // For each step, four numbers of the scheme's own.
    steps: array<vec4<u32>, 64>,
}

// The invocation's 32 pixels.
struct Place {
    x: u32,
    y: u32,
    // Their place among the runs of 32 samples of the light.
    word: u32,
    // Their word in the first step's plane.
    output: u32,
    // The bits of that word that are within the picture.
    inside: u32,
    // Copies from `params`, which lavapipe would gather anew for each store.
    plane_words: u32,
    zero: u32,
}

alias Run = array<Eight, 4>;

@group(0) @binding(0) var<uniform> params: Params;
// 16-bit samples, channel after channel, in rows padded to 32.
@group(0) @binding(1) var<storage> light: array<vec4<u32>>;
// As on the host, but with rows padded to whole words.
@group(0) @binding(2) var<storage, read_write> planes: array<u32>;

fn place_of(invocation: u32) -> Place {
    let row = invocation / params.row_words;
    let x = (invocation - row * params.row_words) * 32u;
    // How many pixels of each byte lie within the width.
    let pixels = vec4<u32>(clamp(i32(params.width - x) - vec4(0, 8, 16, 24), vec4(0), vec4(8)));
    let inside = (vec4(0xff00u) >> pixels) & vec4(0xffu);
    let word = params.channel * params.channel_words + invocation;
    let bits = word_of(inside.x, inside.y, inside.z, inside.w);
    return Place(x, params.top + row, word, params.first_word + invocation, bits, params.plane_words, params.zero);
}

fn load_light(place: Place) -> Run {
    let at = 4u * place.word;
    return Run(unpack(light[at]), unpack(light[at + 1u]), unpack(light[at + 2u]), unpack(light[at + 3u]));
}

// Neither `max` changes anything. Without them lavapipe moves the arithmetic behind the index and
// the bits into its loop over lanes, where it is scalar, and runs at half the speed.
fn store(place: Place, plane: u32, bits: u32) {
    planes[max(plane * place.plane_words + place.output, place.zero)] = max(bits & place.inside, place.zero);
}

// Eight bits, the leftmost on top.
fn byte_of(even: vec4<bool>, odd: vec4<bool>) -> u32 {
    let bits = select(vec4(0u), vec4(128u, 32u, 8u, 2u), even) | select(vec4(0u), vec4(64u, 16u, 4u, 1u), odd);
    return bits.x | bits.y | bits.z | bits.w;
}

// Four bytes, the leftmost first in memory.
fn word_of(a: u32, b: u32, c: u32, d: u32) -> u32 {
    return a | (b << 8u) | (c << 16u) | (d << 24u);
}

// Which pixels have `bit` set in their number.
fn digit(numbers: Run, bit: u32) -> u32 {
    return word_of(has(numbers[0], bit), has(numbers[1], bit), has(numbers[2], bit), has(numbers[3], bit));
}

fn has(numbers: Eight, bit: u32) -> u32 {
    return byte_of((numbers.even & vec4(bit)) != vec4(0u), (numbers.odd & vec4(bit)) != vec4(0u));
}

// As in src/modulate/rule.rs. All three are 16 bits, so the sum fits.
fn quantise(samples: vec4<u32>, levels: u32, dither: vec4<u32>) -> vec4<u32> {
    return (samples * levels + max(dither, vec4(levels))) >> vec4(16u);
}
