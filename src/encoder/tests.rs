use super::*;
use crate::source::{Source, SourceOptions};
use crate::types::testing;
use crate::{Compensation, Emission, FrameRate, Layout, Motion, PixelFormat, Rate, Scheme, Size};

/// Each batch is dropped before the next, so that its buffer comes round again.
fn encoded(device: &Device, clip: &Clip, settings: &Settings, frames: &[Frame]) -> (Vec<u8>, Vec<u32>) {
    let mut encoder = Encoder::on(device.clone(), clip, settings).unwrap().with_checksums();
    let (mut bytes, mut checksums) = (Vec::new(), Vec::new());
    for planes in encoder.encode(frames.iter().cloned().map(Ok)).map(Result::unwrap) {
        bytes.extend(planes.bytes());
        checksums.extend(planes.checksums());
    }
    (bytes, checksums)
}

fn assert_simd_is_scalar(clip: &Clip, settings: &Settings, frames: &[Frame]) {
    let wanted = encoded(&Device::Scalar, clip, settings, frames);
    for (name, level) in crate::backend::simd_levels() {
        for threads in [1, 2, 5] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let got = pool.install(|| encoded(&Device::Simd(level), clip, settings, frames));
            assert!(got == wanted, "{name} on {threads} threads, {} with {}", clip.format.size, settings.scheme);
        }
    }
}

fn noise(size: Size, fps: u32, count: u32) -> (Clip, Vec<Frame>) {
    let format = PixelFormat::new(size, Layout::Mono);
    (
        Clip::new(format, FrameRate::hz(fps).unwrap()),
        (0..count).map(|seed| testing::noisy_frame(format, seed)).collect(),
    )
}

#[test]
fn a_reused_buffer_keeps_no_light_in_dark_planes() {
    // Frames of 38 planes and of 39 are dark in different places, as are the batches of a long frame.
    let (clip, frames) = noise(Size::new(70, 9).unwrap(), 25, 12);
    for (rate, emission) in [(960, Emission::Twe), (4000, Emission::Twe), (4000, Emission::Duty(0.4))] {
        let settings = Settings { rate: Rate::hz(rate).unwrap(), emission, ..Settings::default() };
        assert_simd_is_scalar(&clip, &settings, &frames);
    }
}

#[test]
fn batches_too_large_for_the_cache_are_those_of_the_definition() {
    // Whole cache lines; whole words that straddle lines; and padded rows.
    for (width, scheme) in [(1024, Scheme::Balanced), (1088, Scheme::Balanced), (1001, Scheme::Split)] {
        let (clip, frames) = noise(Size::new(width, 1060).unwrap(), 60, 1);
        let settings = Settings { rate: Rate::hz(3840).unwrap(), scheme, ..Settings::default() };
        assert!(64 * width.div_ceil(8) * 1060 > crate::modulate::CACHED_BYTES);
        assert_simd_is_scalar(&clip, &settings, &frames);
    }
}

#[test]
fn a_filter_that_runs_within_the_modulator_gives_the_planes_of_the_definition() {
    for size in ["128x72", "150x83"] {
        let options =
            SourceOptions { duration: "0.07".parse().ok(), scroll: "5,-3".parse().ok(), ..SourceOptions::default() };
        let source = Source::open(format!("pattern:card:{size}"), &options).unwrap();
        let (clip, frames) = (source.clip().clone(), source.map(Result::unwrap).collect::<Vec<_>>());
        let plain = Settings { emission: Emission::Twe, motion: Some(Motion::Auto), ..Settings::default() };
        let filtered = Settings { compensation: Compensation::Inverse, ..plain.clone() };
        assert_simd_is_scalar(&clip, &filtered, &frames);
        let simd = Device::open(Backend::Simd).unwrap();
        assert!(encoded(&simd, &clip, &plain, &frames) != encoded(&simd, &clip, &filtered, &frames));
    }
}

#[test]
fn a_frame_that_is_refused_costs_no_planes_of_the_frames_before_it() {
    let (clip, mut frames) = noise(Size::new(70, 9).unwrap(), 60, 2);
    frames.extend(noise(Size::new(9, 70).unwrap(), 60, 2).1);
    rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap().install(|| {
        for device in Device::all() {
            let mut encoder = Encoder::on(device, &clip, &Settings::default()).unwrap();
            let results = encoder.encode(frames.iter().cloned().map(Ok));
            let shown: Vec<_> = results.map(|planes| planes.map(|planes| planes.frame()).ok()).collect();
            assert_eq!(shown, [Some(0), Some(1), None]);
        }
    });
}
