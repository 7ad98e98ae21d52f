// A level of a picture's luma pyramid, and the matches between two pictures: src/motion/luma.rs and flow.rs.
//
// A level has four pixels in a word, the leftmost lowest. It holds the plain luma and then the detail. Each is padded
// by repeating its edge pixels, so a window of up to 32 × 32 pixels needs no clamping inside it.

const PLAIN = 0u;
const DETAIL = 1u;
const LUMA_PAD = 32;
// A match's vector has this many steps to a pixel.
const FINE = 64;

struct Match {
    vector: vec2<i32>,
    residual: u32,
    contrast: u32,
}

struct Flows {
    main: vec2<i32>,
    cut: u32,
    flickers: u32,
    // For the blocks of the first frame in raster order, and then for those of the second.
    matches: array<Match>,
}

// In bytes.
fn luma_stride(size: vec2<i32>) -> u32 {
    return u32(size.x + 2 * LUMA_PAD + 15) & ~15u;
}

// The byte offset of a window's corner. A window beyond the padding is clamped to it, which gives the same pixels.
fn luma_window(size: vec2<i32>, kind: u32, corner: vec2<i32>) -> u32 {
    let at = vec2<u32>(clamp(corner, vec2(-LUMA_PAD), size) + LUMA_PAD);
    return (kind * u32(size.y + 2 * LUMA_PAD) + at.y) * luma_stride(size) + at.x;
}

// The four pixels from byte `at` on, out of the word that holds it and the next.
fn four_bytes(low: u32, high: u32, at: u32) -> u32 {
    let shift = at % 4u * 8u;
    return (low >> shift) | ((high << 8u) << (24u - shift));
}

fn pixels_of(word: u32) -> vec4<i32> {
    return vec4<i32>((vec4(word) >> vec4(0u, 8u, 16u, 24u)) & vec4(0xffu));
}

fn sad_of_four(a: u32, b: u32) -> u32 {
    return u32(dot(abs(pixels_of(a) - pixels_of(b)), vec4(1)));
}
