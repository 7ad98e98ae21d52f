//! Counter-based random numbers. A value depends on its key alone, so any part of a clip can be
//! computed in any order, on any back end. The shaders hold the same arithmetic.

/// Mixes all 32 bits. The constants are those of Chris Wellons's `lowbias32`.
#[inline(always)]
pub(crate) fn mix(mut x: u32) -> u32 {
    x = (x ^ (x >> 16)).wrapping_mul(0x7feb_352d);
    x = (x ^ (x >> 15)).wrapping_mul(0x846c_a68b);
    x ^ (x >> 16)
}

/// One random word for a list of numbers, such as a seed, a plane and a channel.
pub(crate) fn key(parts: &[u64]) -> u32 {
    let words = parts.iter().flat_map(|&part| [part as u32, (part >> 32) as u32]);
    words.fold(0, |key, word| mix((key ^ word).wrapping_add(0x9e37_79b9)))
}

/// The key of row `y` under a plane's key.
#[inline(always)]
pub(crate) fn row_key(key: u32, y: usize) -> u32 {
    mix(key.wrapping_add((y as u32).wrapping_mul(0x9e37_79b9)))
}

/// Uniform noise for pixel `x` under a row's key.
#[inline(always)]
pub(crate) fn noise(row_key: u32, x: usize) -> u16 {
    (mix(row_key.wrapping_add(x as u32)) >> 16) as u16
}
