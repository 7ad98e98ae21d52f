//! What crosses the bus to a GPU, and how `auto` chooses one.

use std::cell::Cell;
use std::time::{Duration, Instant};

use super::*;
use crate::gpu::Gpu;
use crate::motion::tests::texture;
use crate::{Compensation, Emission, FrameRate, Hdr, Layout, Motion, PixelFormat, Rate, Size};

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
fn a_frame_is_one_submission_in_which_its_codes_go_up_and_little_but_its_planes_comes_back() {
    let (clip, frames) = pan(128, 72, 10);
    let (mut hdr, plain) = (clip.clone(), Settings::default());
    hdr.colorimetry.hdr = Hdr::Hlg;
    let scaled = Settings { size: Size::new(192, 108).ok(), ..plain.clone() };
    let inverse = Settings { emission: Emission::Twe, compensation: Compensation::Inverse, ..plain.clone() };
    let [motion, bounded, unsharp, interpolated] = moving(&plain);
    let all = Settings { compensation: Compensation::Bounded, size: scaled.size, ..interpolated.clone() };
    let of_clip = [&plain, &scaled, &motion, &unsharp, &inverse, &bounded, &interpolated, &all].map(|it| (&clip, it));
    for (case, (clip, settings)) in of_clip.into_iter().chain([(&hdr, &plain)]).enumerate() {
        let gpu = Gpu::any().unwrap();
        let mut encoder = Encoder::on(Device::Gpu(gpu.clone()), clip, settings).unwrap();
        let mut counts = Vec::new();
        for frame in &frames {
            encoder.push(frame.clone()).unwrap();
            while encoder.pull().unwrap().is_some() {}
            let times = gpu.times();
            counts.push([times.submissions, times.bytes[0], times.bytes[1]]);
        }
        // The first frames fill the stages, and send tables and the mask.
        let [submissions, up, back] = [0, 1, 2].map(|count| (counts[9][count] - counts[7][count]) / 2);
        // Planes that the emission leaves dark are not fetched.
        let lit = if settings.emission == Emission::Twe { 8 } else { 16 };
        let planes = lit * encoder.header().geometry.plane_bytes();
        assert_eq!(submissions, 1, "case {case}");
        // Light would be four times the codes. Motion also clears a histogram of 26 kB in each direction.
        assert!(up < frames[0].bytes().len() + 60_000, "case {case}: {up} bytes go up");
        assert!((planes..planes + 100).contains(&back), "case {case}: {back} bytes come back for {planes} of planes");
    }
}

#[test]
fn the_batches_of_a_frame_share_one_submission() {
    let ((clip, frames), gpu) = (pan(64, 36, 6), Gpu::any().unwrap());
    let settings = Settings { rate: Rate::hz(9600).unwrap(), ..Settings::default() };
    let mut encoder = Encoder::on(Device::Gpu(gpu.clone()), &clip, &settings).unwrap();
    assert_eq!(encoder.encode(frames.into_iter().map(Ok)).flatten().count(), 18);
    assert_eq!(gpu.times().submissions, 6);
}

thread_local! {
    static NOW: Cell<Instant> = Cell::new(Instant::now());
    /// The milliseconds that pass with each look at the clock, and what they become when the GPU is opened.
    static TICKS: Cell<[u64; 2]> = const { Cell::new([0; 2]) };
    /// Loses the GPU that [`doomed`] gave.
    static LOSE: Cell<Option<Box<dyn Fn()>>> = const { Cell::new(None) };
}

fn software() -> Option<Arc<Gpu>> {
    TICKS.set([TICKS.get()[1]; 2]);
    Gpu::any().ok()
}

fn doomed() -> Option<Arc<Gpu>> {
    let (gpu, lose) = Gpu::doomed();
    LOSE.set(Some(Box::new(lose)));
    Some(gpu)
}

fn under_auto(clip: &Clip, settings: &Settings, open: fn() -> Option<Arc<Gpu>>) -> Encoder {
    let mut encoder = Encoder::on(Device::open(Backend::Simd).unwrap(), clip, settings).unwrap().may_use(open);
    encoder.auto.as_mut().unwrap().race.clock = || NOW.replace(NOW.get() + Duration::from_millis(TICKS.get()[0]));
    encoder
}

/// The planes of `frames`, and each back end in turn. `after` gets the number of each frame once its planes are pulled.
fn run(mut encoder: Encoder, frames: &[Frame], after: impl Fn(usize, Backend)) -> (Vec<u8>, Vec<Backend>) {
    let (mut bytes, mut used) = (Vec::new(), Vec::new());
    for (index, frame) in frames.iter().map(Some).chain([None]).enumerate() {
        match frame {
            Some(frame) => encoder.push(frame.clone()).unwrap(),
            None => encoder.finish().unwrap(),
        }
        while let Some(planes) = encoder.pull().unwrap() {
            bytes.extend(planes.bytes());
        }
        used.push(encoder.backend());
        after(index, encoder.backend());
    }
    used.dedup();
    (bytes, used)
}

/// As [`run`], when a frame takes so many milliseconds on `simd` and on the GPU.
fn raced(encoder: Encoder, frames: &[Frame], [on_simd, on_gpu]: [u64; 2]) -> (Vec<u8>, Vec<Backend>) {
    run(encoder, frames, |_, backend| {
        NOW.set(NOW.get() + Duration::from_millis(if backend == Backend::Gpu { on_gpu } else { on_simd }));
    })
}

fn on_simd(clip: &Clip, frames: &[Frame], settings: &Settings) -> Vec<u8> {
    run(Encoder::on(Device::open(Backend::Simd).unwrap(), clip, settings).unwrap(), frames, |_, _| {}).0
}

#[test]
fn auto_keeps_the_gpu_only_if_the_job_is_long_and_the_gpu_is_clearly_faster() {
    use Backend::{Gpu, Simd};
    let (clip, frames) = pan(8, 2, 70);
    for (milliseconds, expected) in [
        ([200, 100], &[Simd, Gpu][..]),
        ([200, 400], &[Simd, Gpu, Simd]),
        ([200, 190], &[Simd, Gpu, Simd]),
        ([20, 1], &[Simd]),
    ] {
        let encoder = under_auto(&clip, &Settings::default(), software);
        assert_eq!(raced(encoder, &frames, milliseconds).1, expected, "{milliseconds:?}");
    }
}

#[test]
fn changing_to_the_gpu_and_back_in_mid_clip_changes_no_byte() {
    let ((clip, frames), plain) = (pan(50, 36, 68), Settings { rate: Rate::hz(240).unwrap(), ..Settings::default() });
    for (case, settings) in moving(&plain).iter().chain([&plain]).enumerate() {
        let (bytes, used) = raced(under_auto(&clip, settings, software), &frames, [200, 400]);
        assert_eq!(used, [Backend::Simd, Backend::Gpu, Backend::Simd]);
        assert!(bytes == on_simd(&clip, &frames, settings), "case {case}");
    }
}

#[test]
fn under_auto_a_lost_gpu_changes_no_byte() {
    let ((clip, frames), plain) = (pan(50, 36, 56), Settings { rate: Rate::hz(240).unwrap(), ..Settings::default() });
    for (case, settings) in moving(&plain).iter().chain([&plain]).enumerate() {
        // Amid the clip, and when only its last planes are on their way.
        for last_good in [50, 55] {
            let mut encoder = under_auto(&clip, settings, doomed);
            encoder.choose_now(|race, _, _| race.gpu()).unwrap();
            let lose = LOSE.take().unwrap();
            let (bytes, used) = run(encoder, &frames, |index, _| (index == last_good).then(&lose).unwrap_or_default());
            assert_eq!(used, [Backend::Gpu, Backend::Simd], "case {case}");
            assert!(bytes == on_simd(&clip, &frames, settings), "case {case}, lost after {last_good}");
        }
    }
}

#[test]
fn a_live_feed_takes_the_gpu_before_its_first_frame_if_it_needs_it_and_that_is_faster() {
    let (clip, frames) = pan(8, 2, 3);
    for (milliseconds, expected) in [([20, 5], Backend::Gpu), ([20, 30], Backend::Simd), ([5, 1], Backend::Simd)] {
        TICKS.set(milliseconds);
        let mut encoder = under_auto(&clip, &Settings::default(), software);
        encoder.warm_up().unwrap();
        assert_eq!(encoder.backend(), expected, "{milliseconds:?}");
        assert!(run(encoder, &frames, |_, _| {}) == (on_simd(&clip, &frames, &Settings::default()), vec![expected]));
    }
}

#[test]
fn auto_leaves_a_gpu_whose_buffers_are_too_small_for_the_picture() {
    // Motion needs a whole channel in one buffer, and that holds 2^26 pixels.
    let format = PixelFormat::new(Size::new(8224, 8192).unwrap(), Layout::Mono);
    let (clip, [settings, ..]) = (Clip::new(format, FrameRate::hz(60).unwrap()), moving(&Settings::default()));
    let mut encoder = under_auto(&clip, &settings, software);
    encoder.choose_now(|race, _, _| race.gpu()).unwrap();
    assert_eq!(encoder.backend(), Backend::Gpu);
    encoder.push(Frame::new(format, &vec![0; format.frame_bytes()]).unwrap()).unwrap();
    assert_eq!(encoder.backend(), Backend::Simd);
}

#[test]
fn the_gain_of_a_load_limit_survives_a_change_of_back_end() {
    let (clip, mut frames) = pan(50, 36, 68);
    // The gain is always on its way back from one of these.
    let white = Frame::new(clip.format, &vec![235; clip.format.frame_bytes()]).unwrap();
    frames.iter_mut().step_by(13).for_each(|frame| *frame = white.clone());
    let settings = Settings { rate: Rate::hz(240).unwrap(), load_limit: Some(0.3), ..Settings::default() };
    let (bytes, used) = raced(under_auto(&clip, &settings, software), &frames, [200, 400]);
    assert_eq!(used, [Backend::Simd, Backend::Gpu, Backend::Simd]);
    assert!(bytes == on_simd(&clip, &frames, &settings));
}
