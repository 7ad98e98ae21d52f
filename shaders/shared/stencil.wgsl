// Sparse 2-D FIR kernels along a motion, for one cell: src/compensate/stencil.rs and table.rs.
//
// A workgroup takes a cell of one channel, and loads the samples around it into a tile. An invocation takes a word of
// two pixels in the cell's upper half and the one half a cell below, as the four parts of a vector.

// import vectors

struct Params {
    size: vec2<i32>,
    grid: vec2<i32>,
    // Which of a motion's three stencils.
    role: u32,
    momentum: i32,
}

struct Motion {
    starts: array<u32, 4>,
    shifts: array<u32, 3>,
    strength: u32,
    strong: u32,
}

// A motion with no filter. Its slot is that of the zero vector.
const NO_MOTION = FASTEST_HALVES * (SLOTS + 1);
const FASTEST_HALVES = 72;
const SLOTS = 2 * FASTEST_HALVES + 1;
const HALF = BLOCK / 2;
// With this many words in a row, four rows of a cell lie in different banks.
const TILE_WORDS = 24;
const TILE_ROWS = 48;

// How the input is made signed: it is so already, or is a 16-bit sample that is halved, or is less the middle grey.
const SIGNED = 0;
const HALVED = 1;
const CENTRED = 2;

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> motions: array<Motion>;
// An offset and two weights, each as the signed halves of a word.
@group(0) @binding(2) var<storage> taps: array<vec2<u32>>;
// What the stencils read.
@group(0) @binding(4) var<storage> input: array<u32>;

var<workgroup> tile: array<u32, TILE_WORDS * TILE_ROWS>;

// The motion of a vector in half pixels.
fn motion_of(halves: vec2<i32>) -> i32 {
    let slot = select(NO_MOTION, dot(halves + FASTEST_HALVES, vec2(1, SLOTS)), all(abs(halves) < vec2(FASTEST_HALVES)));
    return select(NO_MOTION, slot, motions[slot].starts[3] != 0u);
}

// One of the four blocks around a cell, and the first word of its mask for the cell. The next rows are two words apart.
fn corner_of(cell: vec2<i32>, corner: i32) -> vec2<i32> {
    let block = clamp(cell - 1 + vec2(corner & 1, corner >> 1u), vec2(0), params.grid - 1);
    return vec2(index_of(params.grid, 0, block), dot(cell - block, vec2(1, 8)));
}

fn signed_word(word: u32, form: i32) -> u32 {
    return select(select(word, word ^ 0x80008000u, form == CENTRED), (word >> 1u) & 0x7fff7fffu, form == HALVED);
}

fn signed_four(words: vec2<u32>) -> vec4<i32> {
    return vec4<i32>(words.xxyy << vec4(16u, 0u, 16u, 0u)) >> vec4(16u);
}

// An invocation's upper left pixel.
fn place_of(cell: vec2<i32>, own: vec2<i32>) -> vec2<i32> {
    return cell * BLOCK - HALF + own * vec2(2, 1);
}

// The two words of an invocation, or the nearest that lie in the picture.
fn words_at(place: vec2<i32>) -> vec2<u32> {
    return vec2(locate(place, params.size).x, locate(place + vec2(0, HALF), params.size).x);
}

fn are_inside(place: vec2<i32>) -> vec2<bool> {
    let rows = vec2<u32>(place.y + vec2(0, HALF)) < vec2(u32(params.size.y));
    return rows & vec2(u32(place.x) < u32(params.size.x));
}

// The lower 16 bits of each sample. The spare half of a row's last word repeats a sample.
fn packed(place: vec2<i32>, samples: vec4<i32>) -> vec2<u32> {
    return (vec2<u32>(samples.xz) & vec2(0xffffu)) | (vec2<u32>(select(samples.yw, samples.xz, place.x + 1 == params.size.x)) << vec2(16u));
}

fn own_samples(place: vec2<i32>, form: i32) -> vec4<i32> {
    let at = words_at(place);
    return signed_four(vec2(signed_word(input[at.x], form), signed_word(input[at.y], form)));
}

// All invocations of the workgroup call this together. The picture is extended by repeating its edge pixels.
fn convolve(motion: i32, cell: vec2<i32>, own: vec2<i32>, form: i32) -> vec4<i32> {
    let shift = motions[motion].shifts[params.role];
    var sums = vec4(1 << (shift - 1u));
    var next = motions[motion].starts[params.role];
    while next < motions[motion].starts[params.role + 1u] {
        let header = taps[next];
        let corner = cell * BLOCK - HALF + signed_four(header).xy;
        workgroupBarrier();
        for (var y = own.y; y < i32((header.y >> 8u) & 0xffu); y += HALF) {
            for (var x = own.x; x < i32(header.y & 0xffu); x += HALF) {
                let left = locate(corner + vec2(2 * x, y), params.size);
                let right = locate(corner + vec2(2 * x + 1, y), params.size);
                let word = signed_word(input[left.x], form);
                tile[y * TILE_WORDS + x] = ((word >> left.y) & 0xffffu) | ((word >> right.y) << 16u);
            }
        }
        workgroupBarrier();
        let end = next + 1u + (header.y >> 16u);
        for (next++; next < end; next++) {
            let tap = signed_four(taps[next]);
            let upper = (own.y + tap.y) * TILE_WORDS + own.x + (tap.x >> 1u);
            let lower = upper + HALF * TILE_WORDS;
            let first = signed_four(vec2(tile[upper], tile[lower]));
            let third = signed_four(vec2(tile[upper + 1], tile[lower + 1]));
            let second = vec4(first.y, third.x, first.w, third.z);
            let is_odd = (tap.x & 1) == 1;
            sums += tap.z * select(first, second, is_odd) + tap.w * select(second, third, is_odd);
        }
    }
    return clamp(sums >> vec4(shift), vec4(-32768), vec4(32767));
}
