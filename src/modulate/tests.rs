use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::backend::Device;
use crate::color::{Converter, Target};
use crate::mask::Mask;
use crate::types::testing;
use crate::{
    Clip, Color, Dim, Emission, Frame, FrameRate, Layout, Noise, PixelFormat, Planes, Rate, Scheme, Settings, Size,
};

/// The planes of one frame, from a modulator that has seen no other.
fn planes_of(
    device: &Device,
    clip: &Clip,
    settings: &Settings,
    frame: &Frame,
    index: u64,
    slide: Slide,
) -> Vec<Planes> {
    let converter = Arc::new(Converter::new(clip, &Target::plain(settings.color.unwrap())).unwrap());
    let modulator = Modulator::new(clip, settings).unwrap();
    let coded =
        Picture::Coded(Arc::new(Coded::new(frame.clone(), converter, false, device.clone(), Default::default())));
    let is_kept = modulator.takes_as_it_is(&coded, 1);
    let picture = if is_kept { coded } else { modulator.prepare(coded.whole().unwrap()).unwrap().into() };
    let planes = modulator.rate.planes_in(&crate::Position::at(index, clip.fps).span);
    let timed = TimedPicture { ends_frame: true, ..TimedPicture::new(index, planes.clone(), picture, slide) };
    let mut engine = Engine::new(device.clone());
    engine.checksums = true;
    let (mut next, mut memory, mut all) = (planes.start, None, Vec::new());
    while next < planes.end {
        let batch = modulator.batch(&timed, next, &mut memory).unwrap();
        next += batch.count() as u64;
        engine.submit(batch).unwrap();
        all.extend(engine.collect().unwrap());
    }
    all
}

fn noises() -> impl Strategy<Value = Noise> {
    let own = (1..90usize, 1..20usize).prop_map(|(width, height)| {
        let samples: Vec<_> = (0..width * height).map(|at| crate::support::random::noise(3, at)).collect();
        Noise::Mask(Arc::new(Mask::ranked(Size::new(width, height).unwrap(), &samples)))
    });
    prop_oneof![Just(Noise::Blue), Just(Noise::White), own]
}

fn settings() -> impl Strategy<Value = Settings> {
    let schemes = prop_oneof![
        proptest::sample::select(&[Scheme::Balanced, Scheme::Split, Scheme::Segmented]),
        proptest::sample::select(Scheme::ALL)
    ];
    let rates = prop_oneof![Just(960), Just(1020), Just(2880), Just(15_300), Just(100_000), 120..4000u32];
    let emissions = prop_oneof![3 => Just(Emission::Hold), 1 => Just(Emission::Twe), 1 => Just(Emission::Duty(0.3))];
    let units = prop_oneof![4 => 1..10u32, 1 => Just(300), 1 => Just(65_535)];
    let dims = proptest::sample::select(vec!["off", "off", "auto", "1/1024", "1/900,1/3"]);
    let codes = proptest::sample::select(vec!["auto", "auto", "1/2", "1/7,3/7", "1/4,1/2", "1/243,1/81,1/27,1/9,1/3"]);
    let cycles = proptest::sample::select(&[1, 1, 2, 4]);
    let extras = (codes, cycles, any::<bool>(), proptest::option::of(1..=16u32), any::<bool>());
    (schemes, rates, emissions, units, noises(), any::<bool>(), any::<u64>(), dims, extras).prop_map(
        |(scheme, rate, emission, sf, noise, mono, seed, dim, (code, temporal_dither, near, bits, dither))| Settings {
            rate: Rate::hz(rate).unwrap(),
            emission: if scheme.properties().is_frame_locked() { Emission::Hold } else { emission },
            color: Some(if mono { Color::Mono } else { Color::Rgb }),
            dim: match scheme {
                Scheme::Segmented => code.parse().unwrap(),
                _ if scheme.takes("dim") => dim.parse().unwrap(),
                _ => Dim::Off,
            },
            viewing: crate::Viewing::new(6.0).ok().filter(|_| near),
            dither: dither && bits.is_some(),
            temporal_dither,
            bits,
            scheme,
            sf,
            noise,
            seed,
            ..Settings::default()
        },
    )
}

proptest! {
    #![proptest_config(testing::cases(150))]

    #[test]
    fn the_back_ends_give_the_same_planes_on_any_number_of_threads(
        format in testing::formats(),
        settings in settings(),
        planes_per_frame in prop_oneof![2..8u64, 8..80u64],
        index in prop_oneof![0..100u64, 1u64 << 18..1 << 19],
        slide in any::<[[i16; 2]; 2]>(),
        threads in 1..6usize,
    ) {
        // A little slower than whole planes per frame, so that frames differ in length.
        let fps = FrameRate::new(u64::from(settings.rate.fraction().0) * 10, planes_per_frame * 10 + 3).unwrap();
        prop_assume!(!settings.scheme.properties().is_frame_locked() || fps.as_f64() < 10_000.0);
        let (clip, frame) = (Clip::new(format, fps), testing::noisy_frame(format, index as u32));
        // A short cycle has too few strata for two weights, or too few planes for the bits.
        prop_assume!(Modulator::new(&clip, &settings).is_ok() || settings.dim == Dim::Off && settings.bits.is_none());
        let slide = Slide { start: slide[0].map(i64::from), step: slide[1].map(i64::from) };
        let wanted = planes_of(&Device::Scalar, &clip, &settings, &frame, index, slide);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        for device in &Device::all()[1..] {
            let got = pool.install(|| planes_of(device, &clip, &settings, &frame, index, slide));
            prop_assert_eq!(got.len(), wanted.len());
            for (got, wanted) in got.iter().zip(&wanted) {
                prop_assert_eq!((got.place(), got.light()), (wanted.place(), wanted.light()));
                prop_assert!(got.bytes() == wanted.bytes(), "{} differs from scalar", device);
                prop_assert_eq!(got.checksums(), wanted.iter().map(crc32fast::hash).collect::<Vec<_>>());
            }
        }
    }
}

#[test]
fn a_long_frame_is_cut_into_even_batches() {
    let format = PixelFormat::new(Size::new(8, 1).unwrap(), Layout::Mono);
    let settings = Settings { rate: Rate::hz(130).unwrap(), color: Some(Color::Mono), ..Settings::default() };
    let (clip, frame) = (Clip::new(format, FrameRate::hz(1).unwrap()), testing::noisy_frame(format, 0));
    let planes = planes_of(&Device::Scalar, &clip, &settings, &frame, 1, Slide::default());
    let cuts: Vec<_> = planes.iter().map(|planes| (planes.range(), planes.ends_frame())).collect();
    assert_eq!(cuts, [(130..174, false), (174..217, false), (217..260, true)]);
}
