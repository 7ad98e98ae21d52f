//! What crosses the bus to a GPU, and how `auto` chooses one.

use std::cell::Cell;
use std::time::{Duration, Instant};

use super::*;
use crate::gpu::Gpu;
use crate::motion::tests::texture;
use crate::{Compensation, FrameRate, Hdr, Layout, Motion, PixelFormat, Rate, Size};

/// A pan in 4:2:0 behind a still white bar, which interpolation takes for a subtitle.
fn pan(width: usize, height: usize, count: u32) -> (Clip, Vec<Frame>) {
    let format = PixelFormat::new(Size::new(width, height).unwrap(), Layout::Yuv420);
    let frame = |time: u32| {
        let code = |at: usize| match (at % width, at / width) {
            (30..33, 8..28) => 235,
            (x, y) => (texture(1, x as f64 - 5.0 * f64::from(time), y as f64) * 400.0 - 100.0).clamp(16.0, 200.0) as u8,
        };
        Frame::new(format, &(0..format.frame_bytes()).map(code).collect::<Vec<_>>()).unwrap()
    };
    (Clip::new(format, FrameRate::hz(60).unwrap()), (0..count).map(frame).collect())
}

/// Settings with motion, with the filter in real light, with that of the thesis, and with interpolation.
fn moving(plain: &Settings) -> [Settings; 4] {
    [
        Settings { motion: Some(Motion::Auto), ..plain.clone() },
        Settings { compensation: Compensation::Bounded, ..plain.clone() },
        Settings { compensation: Compensation::Unsharp, ..plain.clone() },
        Settings { interpolate: FrameRate::hz(120).ok(), ..plain.clone() },
    ]
}

#[test]
fn the_codes_go_up_and_the_planes_come_back_but_light_never_crosses_the_bus() {
    const PIXELS: usize = 256 * 144;
    let (clip, frames) = pan(256, 144, 3);
    let (mut hdr, plain) = (clip.clone(), Settings::default());
    hdr.colorimetry.hdr = Hdr::Hlg;
    let scaled = Settings { size: Size::new(384, 216).ok(), ..plain.clone() };
    let [motion, bounded, unsharp, interpolated] = moving(&plain);
    let all = Settings { compensation: Compensation::Bounded, size: scaled.size, ..interpolated.clone() };
    // The most bytes for each pixel of the panel, beyond the codes and the planes: up, and back. Light has 6.
    // Up go tables, stencils and the weights of layers. Back come some numbers for each block, and where noted a byte of luma.
    for (name, clip, settings, most) in [
        ("plain", &clip, &plain, [0.5, 0.0]),
        ("scaling", &clip, &scaled, [0.5, 0.0]),
        ("tone mapping", &hdr, &plain, [3.0, 0.0]),
        ("motion", &clip, &motion, [0.5, 0.4]),
        ("unsharp", &clip, &unsharp, [1.0, 0.4]),
        ("bounded", &clip, &bounded, [1.5, 0.6]),
        ("interpolation, with luma", &clip, &interpolated, [1.5, 1.1]),
        ("all together, with luma", &clip, &all, [2.0, 1.1]),
    ] {
        let gpu = Gpu::any().unwrap();
        let mut encoder = Encoder::on(Device::Gpu(gpu.clone()), clip, settings).unwrap();
        let planes: usize =
            encoder.encode(frames.iter().cloned().map(Ok)).map(|planes| planes.unwrap().bytes().len()).sum();
        // The mask goes up once.
        let (mask, [up, back]) = (2 * 256 * (256 + 32), gpu.times().bytes);
        let pixels = (frames.len() * settings.size.map_or(PIXELS, Size::pixels)) as f64;
        let extra = [up - mask - frames.len() * PIXELS * 3 / 2, back - planes].map(|bytes| bytes as f64 / pixels);
        assert!(extra[0] <= most[0] && extra[1] <= most[1], "{name}: {extra:?}");
    }
}

thread_local! {
    static NOW: Cell<Instant> = Cell::new(Instant::now());
}

/// The planes under `auto` when a frame takes so many milliseconds on `simd` and on the GPU, and each
/// back end in turn.
fn raced(
    (clip, frames): &(Clip, Vec<Frame>),
    settings: &Settings,
    [on_simd, on_gpu]: [u64; 2],
    open: fn() -> Option<Arc<Gpu>>,
) -> (Vec<u8>, Vec<Backend>) {
    let (mut encoder, mut bytes, mut used) = (Encoder::new(clip, settings).unwrap(), Vec::new(), Vec::new());
    let race = encoder.race.as_mut().unwrap();
    (race.open, race.clock) = (open, || NOW.get());
    for frame in frames.iter().map(Some).chain([None]) {
        match frame {
            Some(frame) => encoder.push(frame.clone()).unwrap(),
            None => encoder.finish().unwrap(),
        }
        while let Some(planes) = encoder.pull().unwrap() {
            bytes.extend(planes.bytes());
        }
        used.push(encoder.backend());
        NOW.set(NOW.get() + Duration::from_millis(if encoder.backend() == Backend::Gpu { on_gpu } else { on_simd }));
    }
    used.dedup();
    (bytes, used)
}

fn software() -> Option<Arc<Gpu>> {
    Gpu::any().ok()
}

#[test]
fn auto_keeps_the_gpu_only_if_the_job_is_long_and_the_gpu_is_clearly_faster() {
    use Backend::{Gpu, Simd};
    let clip = pan(8, 2, 70);
    for (milliseconds, expected) in [
        ([200, 100], &[Simd, Gpu][..]),
        ([200, 400], &[Simd, Gpu, Simd]),
        ([200, 190], &[Simd, Gpu, Simd]),
        ([20, 1], &[Simd]),
    ] {
        assert_eq!(raced(&clip, &Settings::default(), milliseconds, software).1, expected, "{milliseconds:?}");
    }
}

#[test]
fn changing_to_the_gpu_and_back_in_mid_clip_changes_no_byte() {
    let (clip, plain) = (pan(50, 36, 68), Settings { rate: Rate::hz(240).unwrap(), ..Settings::default() });
    for (case, settings) in moving(&plain).iter().chain([&plain]).enumerate() {
        let (bytes, used) = raced(&clip, settings, [200, 400], software);
        assert_eq!(used, [Backend::Simd, Backend::Gpu, Backend::Simd]);
        assert!(bytes == raced(&clip, settings, [200, 400], || None).0, "case {case}");
    }
}

#[test]
fn auto_stays_on_simd_if_the_gpu_cannot_take_the_job() {
    let lost = || {
        let (gpu, lose) = Gpu::doomed();
        lose();
        Some(gpu)
    };
    assert_eq!(raced(&pan(8, 2, 40), &Settings::default(), [200, 1], lost).1, [Backend::Simd]);

    // Motion needs a whole channel in one buffer, and that holds 2^26 pixels.
    let format = PixelFormat::new(Size::new(8224, 8192).unwrap(), Layout::Mono);
    let (clip, [settings, ..]) = (Clip::new(format, FrameRate::hz(60).unwrap()), moving(&Settings::default()));
    let mut race = Encoder::new(&clip, &settings).unwrap().race.unwrap();
    (race.open, race.clock) = (software, || NOW.replace(NOW.get() + Duration::from_secs(1)));
    let frame = Frame::new(format, &vec![0; format.frame_bytes()]).unwrap();
    assert!((0..100).all(|_| race.before(&frame).is_none()));
}
