//! What each scheme promises, through the library.

use std::f64::consts::TAU;

use pulseframe::{
    Clip, Color, Emission, Encoder, Frame, FrameRate, Layout, Noise, PixelFormat, Position, Rate, Scheme, Settings,
    Size, Transfer,
};

fn settings(scheme: Scheme, rate: u32) -> Settings {
    let mut settings = Settings::default();
    (settings.scheme, settings.rate, settings.transfer) = (scheme, Rate::hz(rate).unwrap(), Some(Transfer::None));
    settings
}

/// A square 16-bit grey frame.
fn picture(side: usize, light: impl Fn(usize) -> u16) -> Frame {
    let mut format = PixelFormat::new(Size::new(side, side).unwrap(), Layout::Mono);
    format.depth = 16;
    Frame::new(format, &(0..side * side).flat_map(|at| light(at).to_le_bytes()).collect::<Vec<_>>()).unwrap()
}

fn encoder(frame: &Frame, fps: &str, settings: &Settings) -> Encoder {
    Encoder::new(&Clip::new(*frame.format(), fps.parse().unwrap()), settings).unwrap()
}

fn planes(mut encoder: Encoder, frames: impl IntoIterator<Item = Frame>) -> Vec<Vec<u8>> {
    let batches: Vec<_> = encoder.encode(frames.into_iter().map(Ok)).map(Result::unwrap).collect();
    batches.iter().flat_map(|batch| batch.iter().map(<[u8]>::to_vec)).collect()
}

fn still(frame: &Frame, frames: usize, settings: &Settings) -> Vec<Vec<u8>> {
    planes(encoder(frame, "60", settings), vec![frame.clone(); frames])
}

fn duty(plane: &[u8]) -> f64 {
    f64::from(plane.iter().map(|byte| byte.count_ones()).sum::<u32>()) / (8 * plane.len()) as f64
}

fn mean_duty(planes: &[Vec<u8>]) -> f64 {
    duty(&planes.concat())
}

fn pulses(planes: &[Vec<u8>], pixel: usize) -> usize {
    planes.iter().filter(|plane| plane[pixel / 8] & (0x80 >> (pixel % 8)) != 0).count()
}

#[test]
fn black_never_lights_and_white_always_does() {
    for &scheme in Scheme::ALL {
        for (rate, noise) in [(60, Noise::Blue), (1020, Noise::Blue), (2880, Noise::White)] {
            let mut settings = settings(scheme, rate);
            settings.noise = noise;
            assert_eq!(mean_duty(&still(&picture(256, |_| 0), 2, &settings)), 0.0, "{scheme} at {rate}");
            assert_eq!(mean_duty(&still(&picture(256, |_| 65_535), 2, &settings)), 1.0, "{scheme} at {rate}");
        }
    }
}

#[test]
fn a_flat_grey_keeps_its_mean_down_to_the_darkest_srgb_code() {
    for scheme in [Scheme::Balanced, Scheme::Split, Scheme::Grid2x2, Scheme::DeltaSigma] {
        for light in [20, 655, 14_146, 60_000] {
            let mean = mean_duty(&still(&picture(256, |_| light), 4, &settings(scheme, 2880))) * 65_535.0;
            // Five deviations of the white schemes' count, over 12.6 million draws.
            let tolerance = 5.0 * (f64::from(light) * 65_535.0 / 12.6e6).sqrt();
            assert!((mean - f64::from(light)).abs() < tolerance, "{scheme} shows {light} as {mean}");
        }
    }
}

#[test]
fn balanced_rounds_each_pixel_to_a_neighbouring_count_in_any_window_of_a_cycle() {
    let ramp = picture(256, |at| at as u16);
    for cycle in [1, 7, 16, 17, 48, 255] {
        let planes = still(&ramp, 2, &settings(Scheme::Balanced, 60 * cycle as u32));
        assert_eq!(planes[..cycle], planes[cycle..], "the planes repeat after {cycle}");
        for pixel in 0..65_536 {
            let wanted = pixel as f64 / 65_535.0 * cycle as f64;
            // The light may be rounded by two of its 65,535 steps first.
            let most = 1.0 + 2.0 * cycle as f64 / 65_535.0;
            assert!((pulses(&planes[..cycle], pixel) as f64 - wanted).abs() < most, "{pixel} in {cycle} planes");
        }
    }
}

#[test]
fn balanced_does_not_flash_at_60_hz_at_any_cycle_length() {
    for cycle in (2..=50).chain([61, 100, 255]) {
        for percent in [1, 3, 12, 30, 55, 90] {
            let planes = still(&picture(256, |_| percent * 655), 1, &settings(Scheme::Balanced, 60 * cycle));
            let part = |wave: fn(f64) -> f64| -> f64 {
                planes
                    .iter()
                    .zip(0..)
                    .map(|(plane, at)| duty(plane) * wave(TAU * f64::from(at) / f64::from(cycle)))
                    .sum()
            };
            let modulation = 2.0 * part(f64::cos).hypot(part(f64::sin)) / part(|_| 1.0);
            assert!(modulation <= 0.05, "{modulation} at {percent}% in {cycle} planes");
        }
    }
}

#[test]
fn split_fills_the_planes_of_a_unit_in_turn() {
    for noise in [Noise::Blue, Noise::White] {
        let mut settings = settings(Scheme::Split, 480);
        settings.noise = noise;
        // 0.6 of the range is two quarters and 0.4 of the third.
        let planes = still(&picture(256, |_| 39_321), 1, &settings);
        for (plane, wanted) in planes.iter().zip([1.0, 1.0, 0.4, 0.0].repeat(2)) {
            assert!((duty(plane) - wanted).abs() < 0.01);
        }
        assert_ne!(planes[2], planes[6], "the thresholds are fresh for each plane");
    }
}

#[test]
fn pwm_shows_the_bits_of_the_level_at_eight_times_the_frame_rate() {
    let frame = picture(8, |_| 0b1010_0110 * 257);
    let encoder = encoder(&frame, "29.97", &settings(Scheme::Pwm, 960));
    assert_eq!(encoder.header().rate.fraction(), (240_000, 1001));
    assert_eq!(encoder.header().weights, [1, 2, 4, 8, 16, 32, 64, 128]);
    let duties: Vec<_> = planes(encoder, [frame]).iter().map(|plane| duty(plane)).collect();
    assert_eq!(duties, [0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 0.0, 1.0]);
}

#[test]
fn delta_sigma_carries_its_error_from_frame_to_frame() {
    let planes = still(&picture(256, |at| at as u16), 10, &settings(Scheme::DeltaSigma, 420));
    for pixel in 0..65_536 {
        assert!((pulses(&planes, pixel) as f64 - pixel as f64 / 65_535.0 * 70.0).abs() < 1.0);
    }
}

#[test]
fn the_channels_of_a_grey_get_different_patterns() {
    for scheme in [Scheme::Balanced, Scheme::Split] {
        let mut settings = settings(scheme, 60);
        settings.color = Some(Color::Rgb);
        let plane = still(&picture(64, |_| 9000), 1, &settings).remove(0);
        let channels: Vec<_> = plane.chunks(64 * 8).collect();
        assert!(channels[0] != channels[1] && channels[1] != channels[2] && channels[0] != channels[2]);
    }
}

#[test]
fn an_emission_shapes_the_pulses_through_the_frame() {
    let quarters = |emission| {
        let mut settings = settings(Scheme::Balanced, 3840);
        settings.emission = emission;
        let planes = still(&picture(8, |_| 65_535), 1, &settings);
        planes.chunks(16).map(mean_duty).collect::<Vec<_>>()
    };
    assert_eq!(quarters(Emission::Twe), [0.125, 0.375, 0.625, 0.875]);
    assert_eq!(quarters(Emission::Duty(0.375)), [1.0, 0.5, 0.0, 0.0]);
}

#[test]
fn plane_n_shows_frame_floor_of_n_times_fps_over_rate() {
    let [black, white] = [0, 65_535].map(|light| picture(8, |_| light));
    for (fps, (frames, seconds), rate) in
        [("29.97", (30_000, 1001), 960), ("480", (480, 1), 100), ("25", (25, 1), 2880)]
    {
        let clip = (0..50).map(|index| if index % 2 == 0 { black.clone() } else { white.clone() });
        let planes = planes(encoder(&black, fps, &settings(Scheme::Balanced, rate as u32)), clip);
        assert_eq!(planes.len(), usize::div_ceil(50 * rate * seconds, frames));
        for (n, plane) in planes.iter().enumerate() {
            assert_eq!(duty(plane), (n * frames / (seconds * rate) % 2) as f64, "plane {n} at {fps} fps");
        }
    }
}

#[test]
fn a_range_of_frames_gives_the_planes_of_a_whole_run() {
    let fps = FrameRate::hz(50).unwrap();
    let frame = |index: u64| picture(40, |at| (at as u64 * 37 + index * 5000) as u16).at(Position::at(index, fps));
    for &scheme in Scheme::ALL {
        let open = || encoder(&frame(0), "50", &settings(scheme, 1000));
        let whole = planes(open(), (0..6).map(frame));
        let shard = open().only(2..5);
        let context = shard.context();
        assert_eq!(context.start, if scheme == Scheme::DeltaSigma { 0 } else { 2 });
        let per_frame = whole.len() / 6;
        assert_eq!(planes(shard, context.map(frame)), whole[2 * per_frame..5 * per_frame], "{scheme}");
    }
}

#[test]
fn a_missing_or_foreign_frame_is_refused() {
    let frame = picture(8, |_| 0);
    let mut encoder = encoder(&frame, "60", &Settings::default());
    encoder.push(frame.clone()).unwrap();
    let late = frame.at(Position::at(2, FrameRate::hz(60).unwrap()));
    assert_eq!(encoder.push(late).unwrap_err().to_string(), "frame 2 comes where frame 1 is due");
    assert!(encoder.push(picture(9, |_| 0)).unwrap_err().to_string().contains("but the clip is"));
}
