use super::*;
use crate::backend::Device;
use crate::gpu;
use crate::types::testing;
use crate::{Clip, Emission, Encoder, ErrorKind, Frame, FrameRate, Layout, PixelFormat, Rate, Scheme, Settings, Size};

fn clip(width: usize, height: usize, layout: Layout) -> Clip {
    Clip::new(PixelFormat::new(Size::new(width, height).unwrap(), layout), FrameRate::hz(60).unwrap())
}

fn frames(clip: &Clip, count: u32) -> impl Iterator<Item = Result<Frame>> + use<> {
    let format = clip.format;
    (0..count).map(move |seed| Ok(testing::noisy_frame(format, seed)))
}

fn encode(device: Device, clip: &Clip, settings: &Settings, count: u32) -> Vec<u8> {
    let mut encoder = Encoder::on(device, clip, settings).unwrap();
    encoder.encode(frames(clip, count)).flat_map(|planes| planes.unwrap().bytes().to_vec()).collect()
}

#[test]
fn the_parameters_are_laid_out_as_in_the_shaders() {
    gpu::assert_layout!(
        gpu::kernel!("balanced"),
        Params {
            width,
            top,
            rows,
            channel,
            row_words,
            plane_words,
            mask_size,
            constants,
            step_count,
            first_word,
            unused,
            bend,
            steps
        }
    );
}

#[test]
fn small_bands_give_the_planes_of_the_definition() {
    let clip = clip(77, 23, Layout::Yuv420);
    for &scheme in Scheme::ALL {
        // Three batches to a frame, of which the duty leaves the last dark.
        let emission = if scheme.properties().is_frame_locked() { Emission::Hold } else { Emission::Duty(0.5) };
        let settings = Settings { scheme, emission, rate: Rate::hz(9000).unwrap(), ..Settings::default() };
        let wanted = encode(Device::Scalar, &clip, &settings, 2);
        for band_bytes in [1, 5000] {
            assert!(encode(Device::Gpu(Gpu::with_bands_of(band_bytes)), &clip, &settings, 2) == wanted, "{scheme}");
        }
    }
}

#[test]
fn the_longest_sides_give_the_planes_of_the_definition() {
    for clip in [clip(Size::MAX_SIDE, 3, Layout::Mono), clip(3, Size::MAX_SIDE, Layout::Mono)] {
        let [wanted, got] = [Device::Scalar, Device::Gpu(Gpu::any().unwrap())]
            .map(|device| encode(device, &clip, &Settings::default(), 1));
        assert!(got == wanted, "{}", clip.format.size);
    }
}

#[test]
fn after_its_first_frames_a_clip_makes_no_buffer_and_no_bind_group() {
    let clip = clip(160, 90, Layout::Yuv420);
    // Frames of 16 and of 17 planes.
    for size in [None, Size::new(200, 100).ok()] {
        let (settings, gpu) =
            (Settings { rate: Rate::hz(990).unwrap(), size, ..Settings::default() }, Gpu::any().unwrap());
        let mut encoder = Encoder::on(Device::Gpu(gpu.clone()), &clip, &settings).unwrap();
        let made: Vec<_> = encoder.encode(frames(&clip, 40)).map(|_| gpu.allocations()).collect();
        assert!(made[0] > 0 && made[16] == made[39], "{made:?}");
    }
}

#[test]
fn a_lost_device_is_an_error_and_the_planes_before_it_are_right() {
    let (clip, settings) = (clip(64, 64, Layout::Rgb), Settings::default());
    let wanted = encode(Device::Scalar, &clip, &settings, 12);
    let (gpu, lose) = Gpu::doomed();
    let mut encoder = Encoder::on(Device::Gpu(gpu), &clip, &settings).unwrap();
    let frames = frames(&clip, 12).enumerate().map(|(index, frame)| {
        if index == 6 {
            lose();
        }
        frame
    });
    let mut results: Vec<_> = encoder.encode(frames).collect();
    let error = results.pop().unwrap().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Device);
    assert!(error.to_string().contains("was lost"), "{error}");
    let got: Vec<_> = results.into_iter().flat_map(|planes| planes.unwrap().bytes().to_vec()).collect();
    assert!(!got.is_empty() && wanted.starts_with(&got));
    assert!(encoder.pull().is_err());
}

#[test]
fn only_a_gpu_reports_its_times_and_each_stage_takes_some() {
    let (clip, settings) = (clip(64, 64, Layout::Rgb), Settings::default());
    assert_eq!(Encoder::on(Device::Scalar, &clip, &settings).unwrap().gpu_times(), None);
    let mut encoder = Encoder::on(Device::Gpu(Gpu::any().unwrap()), &clip, &settings).unwrap();
    assert!(encoder.gpu_times().unwrap().compute.is_zero());
    assert_eq!(encoder.encode(frames(&clip, 2)).flatten().count(), 2);
    let times = encoder.gpu_times().unwrap();
    let [linearize, balanced] = ["linearize", "balanced"].map(|stage| times.stages[stage]);
    assert!(![times.upload, linearize, balanced, times.readback].iter().any(|time| time.is_zero()), "{times:?}");
    assert_eq!(times.compute, linearize + balanced);
}
