// Warps and blends the layers of one channel of an interpolated picture: `Warp::sample` in src/interpolate/warp.rs.

// import channel
// import fixed

struct Params {
    // The Catmull–Rom taps of each phase in Q15, for the pixels at -1 to 2. The tap at 0 is implied, and stored as 0.
    cubic: array<vec4<i32>, 8>,
    size: vec2<i32>,
    // One more than the cells of a band.
    starts_in_a_band: i32,
    // The dispatch starts at this band's first row.
    first_band: i32,
}

struct Layer {
    // In eighths of a pixel.
    offset: array<i32, 2>,
    frame: u32,
    // Q7, in 5 rows of 8 bytes, of which 5 are used.
    weights: array<u32, 10>,
}

const BLOCK = 16;
const PATCH = 4;
const WEIGHT_SCALE = -4;

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> first: array<u32>;
@group(0) @binding(2) var<storage> second: array<u32>;
@group(0) @binding(3) var<storage> layers: array<Layer>;
// Where the layers of each cell start. They end where the next start.
@group(0) @binding(4) var<storage> starts: array<u32>;
@group(0) @binding(5) var<storage, read_write> drawn: array<u32>;

fn halved_at(frame: u32, place: vec2<i32>) -> i32 {
    let at = locate(place, params.size);
    if frame == 0u {
        return i32(extractBits(first[at.x], at.y + 1u, 15u));
    }
    return i32(extractBits(second[at.x], at.y + 1u, 15u));
}

fn cubic(offset: i32, before: vec2<i32>, own: vec2<i32>, after: vec2<i32>, further: vec2<i32>) -> vec2<i32> {
    let taps = params.cubic[offset & 7];
    return lit(own + part(before - own, taps.xx) + part(after - own, taps.zz) + part(further - own, taps.ww));
}

// The horizontal filter for two pixels of a row. The low three bits of `offset` are the phase.
fn shifted_row(frame: u32, left: vec2<i32>, offset: i32) -> vec2<i32> {
    let near = vec2(halved_at(frame, left), halved_at(frame, left + vec2(1, 0)));
    let far = vec2(halved_at(frame, left + vec2(2, 0)), halved_at(frame, left + vec2(3, 0)));
    return cubic(offset, vec2(halved_at(frame, left - vec2(1, 0)), near.x), near, vec2(near.y, far.x), far);
}

fn shifted(layer: u32, left: vec2<i32>) -> vec2<i32> {
    let offset = vec2(layers[layer].offset[0], layers[layer].offset[1]);
    var rows: array<vec2<i32>, 4>;
    for (var row = 0; row < 4; row++) {
        rows[row] = shifted_row(layers[layer].frame, left + (offset >> vec2(3u)) + vec2(0, row - 1), offset.x);
    }
    return cubic(offset.y, rows[0], rows[1], rows[2], rows[3]);
}

// A layer's bilinear weight in negated Q15, for the pixel at `within` in its cell.
fn weight_of(layer: u32, within: vec2<i32>) -> i32 {
    let bilinear = 2 * (within % PATCH) + 1;
    var sum = 0;
    for (var corner = 0; corner < 4; corner++) {
        let far = vec2(corner % 2, corner / 2);
        let weight = select(2 * PATCH - bilinear, bilinear, far == vec2(1));
        let point = u32(dot(within / PATCH + far, vec2(1, 8)));
        sum += weight.x * weight.y * i32(extractBits(layers[layer].weights[point / 4u], point % 4u * 8u, 8u));
    }
    return sum * WEIGHT_SCALE;
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = left_pixel(id) + vec2(0, max(params.first_band * BLOCK - BLOCK / 2, 0));
    if left.x >= params.size.x {
        return;
    }
    let cell = dot((left + BLOCK / 2) / BLOCK - vec2(0, params.first_band), vec2(1, params.starts_in_a_band));
    let within = (left + BLOCK / 2) % BLOCK;
    let base = shifted(starts[cell], left);
    var sum = base;
    for (var layer = starts[cell] + 1u; layer < starts[cell + 1]; layer++) {
        let weights = vec2(weight_of(layer, within), weight_of(layer, within + vec2(1, 0)));
        sum = saturated(sum + part(base - shifted(layer, left), weights));
    }
    let word = locate(left, params.size).x;
    drawn[word] = word_of(doubled(lit(sum), samples_of(first[word])));
}
