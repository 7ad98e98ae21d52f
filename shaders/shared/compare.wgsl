// SADs between two pictures' luma, for a workgroup that takes one block.
//
// An invocation keeps one row of the block in registers, and compares it with every so many candidates. Each candidate's
// SAD is added up in `sums`, which the importing shader declares.

// import luma
// import matching

const INVOCATIONS = 64;
const NOISE = 128u;
const CONTRAST_OFFSET = 3;

@group(0) @binding(1) var<storage> first: array<u32>;
@group(0) @binding(2) var<storage> second: array<u32>;

fn word_at(picture: i32, at: u32) -> u32 {
    if picture == 0 {
        return first[at];
    }
    return second[at];
}

// The byte offset of a row of the window at `corner`.
fn row_start(kind: u32, corner: vec2<i32>, row: i32) -> u32 {
    return luma_window(params.size, kind, corner) + u32(row) * luma_stride(params.size);
}

// A row of a block, which has 16 pixels or 8, from byte `at` on.
fn row_at(picture: i32, at: u32) -> vec4<u32> {
    var words = vec4(word_at(picture, at / 4u), word_at(picture, at / 4u + 1u), word_at(picture, at / 4u + 2u), 0u);
    var pixels = vec4(four_bytes(words.x, words.y, at), four_bytes(words.y, words.z, at), 0u, 0u);
    if params.side == BLOCK {
        words.w = word_at(picture, at / 4u + 3u);
        pixels.z = four_bytes(words.z, words.w, at);
        pixels.w = four_bytes(words.w, word_at(picture, at / 4u + 4u), at);
    }
    return pixels;
}

// Adds the SAD between `own` and a row of `picture` to one of the sums.
fn add_sad(sum: i32, own: vec4<u32>, picture: i32, at: u32) {
    let other = row_at(picture, at);
    let left = sad_of_four(own.x, other.x) + sad_of_four(own.y, other.y);
    atomicAdd(&sums[sum], left + sad_of_four(own.z, other.z) + sad_of_four(own.w, other.w));
}

fn sum_of(sum: i32) -> u32 {
    return atomicLoad(&sums[sum]);
}

// The offsets from a vector at which its residual and the two halves of its contrast are taken.
fn contrast_offset(which: i32) -> vec2<i32> {
    return CONTRAST_OFFSET * vec2(which & 1, which >> 1u);
}

// `fits_as_well` in src/motion/alias.rs. The four sums from `sum` on are those of the neighbours of `short`, and the
// next is its own.
fn fits_as_well(short: vec2<i32>, found: vec2<i32>, residual: u32, sum: i32) -> bool {
    let sad = sum_of(sum + 4);
    let most = max(max(sum_of(sum), sum_of(sum + 1)), max(sum_of(sum + 2), sum_of(sum + 3)));
    let is_shorter = dot(short, short) < dot(found, found) && !agree(short, found, 1);
    return is_shorter && 8u * sad <= 9u * residual + 6u * (max(most, sad) - sad);
}

// The vector of the `which`th of those five sums.
fn around_short(short: vec2<i32>, which: i32) -> vec2<i32> {
    return short + select(near(which), vec2(0), which == 4);
}
