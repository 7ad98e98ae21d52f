//! Inputs that the unit tests share.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::random;
use crate::{Frame, Layout, Matrix, PixelFormat, Size};

/// A fixed number of cases, the same on every run.
pub fn cases(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

/// Mostly small odd sizes, and now and then one that crosses several bands.
pub fn sizes() -> impl Strategy<Value = Size> {
    prop_oneof![1 => Just((1, 1)), 1 => Just((333, 187)), 1 => Just((128, 9)), 9 => (1..150usize, 1..40usize)]
        .prop_map(|(width, height)| Size::new(width, height).unwrap())
}

pub fn formats() -> impl Strategy<Value = PixelFormat> {
    let layouts =
        proptest::sample::select(vec![Layout::Mono, Layout::Rgb, Layout::Yuv420, Layout::Yuv422, Layout::Yuv444]);
    let matrices = proptest::sample::select(vec![Matrix::Bt601, Matrix::Bt709, Matrix::Bt2020]);
    (sizes(), layouts, prop_oneof![Just(8u32), 9..=16u32], any::<bool>(), matrices)
        .prop_map(|(size, layout, depth, full_range, matrix)| PixelFormat { size, layout, depth, full_range, matrix })
}

/// Random samples, among them the lowest, the highest and some past the depth.
pub fn noisy_frame(format: PixelFormat, seed: u32) -> Frame {
    let sample = |at| match random::noise(seed, at) {
        noise if noise % 16 == 0 => 0,
        noise if noise % 16 == 1 => u16::MAX,
        noise => noise >> (16 - format.depth),
    };
    let samples = (0..format.frame_bytes() / format.sample_bytes()).map(sample);
    let bytes: Vec<_> =
        samples.flat_map(|sample| sample.to_le_bytes().into_iter().take(format.sample_bytes())).collect();
    Frame::new(format, &bytes).unwrap()
}
