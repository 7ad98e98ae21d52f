//! Correction on every back end.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::correct::{Faults, GainMap};
use crate::types::testing;
use crate::{Dimming, Emission, FrameRate, Motion, Rate, Scheme};

/// A GPU that serves all cases compiles each shader once.
static DEVICES: LazyLock<Vec<Device>> = LazyLock::new(Device::all);

/// Each plane's bytes, checksum and pulse.
fn encoded(
    device: &Device,
    clip: &Clip,
    settings: &Settings,
    frames: &[Frame],
) -> Result<(Vec<u8>, Vec<u32>, Vec<f64>)> {
    let (mut encoder, mut all) =
        (Encoder::on(device.clone(), clip, settings)?.with_checksums(), (vec![], vec![], vec![]));
    for planes in encoder.encode(frames.iter().cloned().map(Ok)).map(Result::unwrap) {
        all.0.extend(planes.bytes());
        all.1.extend(planes.checksums());
        all.2.extend(planes.light().unwrap_or_default());
    }
    Ok(all)
}

fn faults() -> impl Strategy<Value = Faults> {
    let strengths = select(&[[1.0; 3], [0.9, 1.0, 0.7]]);
    (any::<bool>(), strengths, select(&[0.0, 20_000.0]), select(&[0.0, 0.1, 0.5])).prop_map(
        |(is_uneven, strengths, delay_ns, sag)| Faults {
            map: is_uneven.then(|| Arc::new(GainMap::spread(0.3))),
            strengths,
            delay_ns,
            sag,
        },
    )
}

fn settings() -> impl Strategy<Value = Settings> {
    let schemes = prop_oneof![Just(Scheme::Auto), select(Scheme::ALL)];
    let panels = (select(&[None, Some(Dimming::Gating), Some(Dimming::Shortening)]), faults());
    let limits = (select(&[None, Some(0.1), Some(0.4)]), select(&[None, Some(true)]), select(&[1.0, 1.0, 0.3]));
    let colors = select(&[Color::Mono, Color::Rgb, Color::Rgb, Color::Sequential]);
    (schemes, panels, limits, colors, select(&[960, 1020, 1440, 4500]), 0..8).prop_map(
        |(scheme, (dimming, faults), (load_limit, stagger, brightness), color, rate, extra)| Settings {
            rate: Rate::hz(rate).unwrap(),
            panel_dims: dimming.is_some(),
            dimming: dimming.unwrap_or_default(),
            color: Some(color),
            interpolate: FrameRate::hz(180).ok().filter(|_| extra == 0),
            motion: (extra < 2).then(|| "3,-2".parse::<Motion>().unwrap()),
            emission: if extra == 2 { Emission::Twe } else { Emission::Hold },
            temporal_dither: if extra == 3 { 2 } else { 1 },
            size: "70x33".parse().ok().filter(|_| extra == 4),
            scheme,
            faults,
            load_limit,
            stagger,
            brightness,
            ..Settings::default()
        },
    )
}

proptest! {
    #![proptest_config(testing::cases(40))]

    #[test]
    fn the_back_ends_correct_alike(format in testing::formats(), settings in settings(), fps in select(&[50, 60, 144])) {
        let clip = Clip::new(format, FrameRate::hz(fps).unwrap());
        // The last frame is the one before it again.
        let mut frames = vec![testing::noisy_frame(format, 1), testing::noisy_frame(format, 2)];
        frames.push(frames[1].clone());
        let wanted = encoded(&Device::Scalar, &clip, &settings, &frames);
        prop_assume!(wanted.is_ok());
        for device in &DEVICES[1..] {
            prop_assert!(encoded(device, &clip, &settings, &frames).ok() == wanted.clone().ok(), "{} differs", device);
        }
    }
}

#[test]
fn a_gpu_gets_one_submission_for_each_frame_and_sends_back_no_light() {
    let format = crate::PixelFormat::new("640x360".parse().unwrap(), crate::Layout::Mono);
    let faults = Faults { map: Some(Arc::new(GainMap::spread(0.05))), sag: 0.1, ..Faults::default() };
    let (settings, gpu) = (Settings { faults, load_limit: Some(0.3), ..Settings::default() }, Gpu::any().unwrap());
    let clip = Clip::new(format, FrameRate::hz(60).unwrap());
    let frames: Vec<_> = (0..8).map(|seed| testing::noisy_frame(format, seed)).collect();
    let (planes, ..) = encoded(&Device::Gpu(gpu.clone()), &clip, &settings, &frames).unwrap();
    let times = gpu.times().clone();
    // At the end the last two pictures are hurried, and their planes follow.
    assert!(times.submissions <= 8 + 2, "{}", times.submissions);
    assert!(times.bytes[1] - planes.len() < 8 * format.size.pixels() / 3, "{:?}", times.bytes);
}
