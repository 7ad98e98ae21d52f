// Inpaints the overlay in one channel of one frame: `Overlay::lifted` in src/interpolate/overlay.rs.

// import luma

struct Lift {
    size: vec2<i32>,
    // 0 for the first frame, and 1 for the second.
    frame: i32,
    unused: i32,
}

const BLOCK = 16;
const FURTHEST_GUESS = 12;

@group(0) @binding(0) var<uniform> params: Lift;
@group(0) @binding(1) var<storage> own: array<u32>;
@group(0) @binding(2) var<storage> other: array<u32>;
@group(0) @binding(3) var<storage> flows: Flows;
// As overlay.wgsl writes it.
@group(0) @binding(4) var<storage> mask: array<u32>;
@group(0) @binding(5) var<storage, read_write> lifted: array<u32>;

fn word_at(place: vec2<i32>) -> i32 {
    return place.y * ((params.size.x + 31) / 32 * 16) + place.x / 2;
}

fn half_of(word: u32, place: vec2<i32>) -> u32 {
    return extractBits(word, u32(place.x % 2 * 16), 16u);
}

fn is_overlay(place: vec2<i32>) -> bool {
    return extractBits(mask[place.y * ((params.size.x + BLOCK - 1) / BLOCK) + place.x / BLOCK], u32(place.x % BLOCK), 1u) != 0u;
}

fn is_free(place: vec2<i32>) -> bool {
    return all(vec2<u32>(place) < vec2<u32>(params.size)) && !is_overlay(place);
}

fn behind(place: vec2<i32>, sample: u32) -> u32 {
    if !is_overlay(place) {
        return sample;
    }
    let grid = (params.size + BLOCK - 1) / BLOCK;
    let vector = flows.matches[(params.frame * grid.y + place.y / BLOCK) * grid.x + place.x / BLOCK].vector;
    let uncovered = place + (1 - 2 * params.frame) * ((vector + sign(vector) * (FINE / 2)) / FINE);
    if is_free(uncovered) {
        return half_of(other[word_at(uncovered)], uncovered);
    }
    for (var nth = 2; nth < 2 * FURTHEST_GUESS + 2; nth++) {
        let guess = place + vec2(0, nth / 2 * (nth % 2 * 2 - 1));
        if is_free(guess) {
            return half_of(own[word_at(guess)], guess);
        }
    }
    return sample;
}

// An invocation takes a word.
@compute @workgroup_size(64, 4)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = vec2<i32>(id.xy) * vec2(2, 1);
    if all(left < params.size) {
        let word = own[word_at(left)];
        lifted[word_at(left)] = behind(left, word & 0xffffu) | (behind(left + vec2(1, 0), word >> 16u) << 16u);
    }
}
