// One channel of a picture between two frames: `Warp::sample` in src/interpolate/warp.rs.
//
// A channel has two 16-bit samples in a word, in unpadded rows. An invocation makes one word.

struct Params {
    // The four weights for each eighth of a pixel.
    cubic: array<vec4<i32>, 8>,
    size: vec2<i32>,
    // One more than the cells of a band.
    starts_in_a_band: i32,
    unused: i32,
}

struct Layer {
    // In eighths of a pixel.
    offset: vec2<i32>,
    frame: u32,
    // 5 × 5 bytes.
    weights: array<u32, 7>,
}

const BLOCK = 16;
const PATCH = 4;
const POINTS = 5;
const CUBIC_BITS = 14u;
const WEIGHT_BITS = 13u;
const GROUP = 64u;

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> first: array<u32>;
@group(0) @binding(2) var<storage> second: array<u32>;
@group(0) @binding(3) var<storage> layers: array<Layer>;
// Where the layers of each cell start. They end where the next start.
@group(0) @binding(4) var<storage> starts: array<u32>;
@group(0) @binding(5) var<storage, read_write> drawn: array<u32>;

fn sample_at(frame: u32, place: vec2<i32>) -> i32 {
    let inside = clamp(place, vec2(0), params.size - 1);
    let at = u32(inside.y * params.size.x + inside.x);
    return i32((select(first[at / 2u], second[at / 2u], frame == 1u) >> (at % 2u * 16u)) & 0xffffu);
}

fn shifted(layer: u32, place: vec2<i32>) -> i32 {
    let offset = layers[layer].offset;
    let corner = place + (offset >> vec2(3u)) - 1;
    var sum = 1 << (CUBIC_BITS - 1u);
    for (var tap = 0; tap < 16; tap++) {
        let weight = params.cubic[offset.x & 7][tap % 4] * params.cubic[offset.y & 7][tap / 4];
        if weight != 0 {
            sum += weight * sample_at(layers[layer].frame, corner + vec2(tap % 4, tap / 4));
        }
    }
    return clamp(sum >> CUBIC_BITS, 0, 0xffff);
}

// `within` is the pixel's place in its cell.
fn weight_of(layer: u32, within: vec2<i32>) -> i32 {
    let nearness = 2 * (within % PATCH) + 1;
    var sum = 0;
    for (var corner = 0; corner < 4; corner++) {
        let far = vec2(corner % 2, corner / 2);
        let part = select(2 * PATCH - nearness, nearness, far == vec2(1));
        let point = u32(dot(within / PATCH + far, vec2(1, POINTS)));
        sum += part.x * part.y * i32((layers[layer].weights[point / 4u] >> (point % 4u * 8u)) & 0xffu);
    }
    return sum;
}

fn draw(at: i32) -> u32 {
    // The spare half of an odd picture's last word repeats a sample.
    let place = vec2(at % params.size.x, min(at / params.size.x, params.size.y - 1));
    let cell = dot((place + BLOCK / 2) / BLOCK, vec2(1, params.starts_in_a_band));
    var sum = 1 << (WEIGHT_BITS - 1u);
    for (var layer = starts[cell]; layer < starts[cell + 1]; layer++) {
        sum += weight_of(layer, (place + BLOCK / 2) % BLOCK) * shifted(layer, place);
    }
    return u32(sum >> WEIGHT_BITS);
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let word = i32(id.y * groups.x * GROUP + id.x);
    if 2 * word < params.size.x * params.size.y {
        drawn[word] = draw(2 * word) | (draw(2 * word + 1) << 16u);
    }
}
