// What the schemes' shaders share. A dispatch makes some planes of one channel of a band of rows.
//
// An invocation takes the light of eight pixels from a drawing, and makes one byte of each plane. A scheme defines:
//
//     struct Pixels                                                        what it works out once for those pixels
//     fn prepare(place: Place, samples: Eight) -> Pixels
//     fn pulses(place: Place, pixels: Pixels, step: vec4<u32>) -> u32      their byte in the plane of that step
//
// Four neighbours then swap their bytes through workgroup memory, so that each writes whole words.

// import tile

struct Params {
    width: u32,
    // The picture's rows that the band holds.
    top: u32,
    rows: u32,
    channel: u32,
    // Words in a row of a plane, and in a plane of the band with all its channels.
    row_words: u32,
    plane_words: u32,
    mask_size: vec2<u32>,
    // The scheme's own.
    constants: vec4<u32>,
    step_count: u32,
    // Where in `planes` this channel of the first step starts. Each further step has the next plane.
    first_word: u32,
    unused: vec2<u32>,
    // For dim planes: the slope of a line and the number of ramps, then the knee, the whole slope,
    // its fraction and the height of each ramp. All 0 without them.
    bend: array<vec4<u32>, 8>,
    // For each step, four numbers of the scheme's own.
    steps: array<vec4<u32>, 64>,
}

// The first of an invocation's pixels, in the picture.
struct Place {
    x: u32,
    y: u32,
}

// The steps between two swaps are four times this.
const QUARTETS = 4u;
const INVOCATIONS = TILE_COLUMNS * TILE_ROWS;

@group(0) @binding(0) var<uniform> params: Params;
// As on the host, but with rows padded to whole words.
@group(0) @binding(1) var<storage, read_write> planes: array<u32>;

// For each quartet of steps and each invocation, its four bytes.
var<workgroup> swapped: array<u32, QUARTETS * INVOCATIONS>;

// Eight bits, the leftmost on top.
fn byte_of(even: vec4<bool>, odd: vec4<bool>) -> u32 {
    let bits = select(vec4(0u), vec4(128u, 32u, 8u, 2u), even) | select(vec4(0u), vec4(64u, 16u, 4u, 1u), odd);
    return bits.x | bits.y | bits.z | bits.w;
}

// As in src/modulate/rule.rs. All three are 16 bits, so the sum fits.
fn quantise(samples: vec4<u32>, levels: u32, dither: vec4<u32>) -> vec4<u32> {
    return (samples * levels + max(dither, vec4(levels))) >> vec4(16u);
}

@compute @workgroup_size(TILE_COLUMNS, TILE_ROWS)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) own: u32) {
    let place = Place(8u * id.x, params.top + id.y);
    let pixels = prepare(place, light_of(place.x, place.y));
    let within_width = (0xff00u >> u32(clamp(i32(params.width) - i32(place.x), 0, 8))) & 0xffu;
    let writes = id.x / 4u < params.row_words && id.y < params.rows;
    let word = params.first_word + id.y * params.row_words + id.x / 4u;
    // Of each quartet, this invocation writes this step.
    let lane = own % 4u;

    for (var first = 0u; first < params.step_count; first += 4u * QUARTETS) {
        let count = min(params.step_count - first, 4u * QUARTETS);
        var bytes = 0u;
        for (var step = 0u; step < count; step++) {
            bytes |= (pulses(place, pixels, params.steps[first + step]) & within_width) << (step % 4u * 8u);
            if step % 4u == 3u || step + 1u == count {
                swapped[step / 4u * INVOCATIONS + own] = bytes;
                bytes = 0u;
            }
        }
        workgroupBarrier();
        for (var step = lane; writes && step < count; step += 4u) {
            let at = step / 4u * INVOCATIONS + own - lane;
            let four = (vec4(swapped[at], swapped[at + 1u], swapped[at + 2u], swapped[at + 3u]) >> vec4(8u * lane)) & vec4(0xffu);
            planes[word + (first + step) * params.plane_words] = four.x | (four.y << 8u) | (four.z << 16u) | (four.w << 24u);
        }
        workgroupBarrier();
    }
}
