//! The width of a written sample.

/// Bits in a written sample. Video through ffmpeg, JPEG, BMP and WebP always have 8.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// 0 to 255.
    Eight,
    /// 0 to 65,535.
    Sixteen,
}

/// The nearest 8-bit code.
#[inline(always)]
pub(super) fn eight_bits(code: u16) -> u8 {
    (code.saturating_add(128) / 257) as u8
}
