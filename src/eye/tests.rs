use proptest::prelude::*;

use super::*;
use crate::metrics::Drive;
use crate::support::buffer::Buffer;
use crate::support::random;
use crate::types::Place;
use crate::types::testing;
use crate::{Clip, Color, Encoder, FrameRate, Layout, PixelFormat, Rate, Scheme, Settings, Size};

fn header(size: Size, color: Color, scheme: Scheme) -> Header {
    let clip = Clip::new(PixelFormat::new(size, Layout::Mono), FrameRate::hz(60).unwrap());
    let settings = Settings { scheme, color: Some(color), backend: crate::Backend::Simd, ..Settings::default() };
    Encoder::new(&clip, &settings).unwrap().header().clone()
}

/// Planes from `lit(plane, channel, y, x)`.
fn planes(header: &Header, rate: Rate, count: usize, lit: impl Fn(usize, usize, usize, usize) -> bool) -> Planes {
    let geometry = header.geometry;
    let mut bytes = Buffer::zeroed(count * geometry.plane_bytes()).unwrap();
    for (row, bytes) in bytes.chunks_mut(geometry.row_bytes()).enumerate() {
        let (sheet, y) = (row / geometry.height(), row % geometry.height());
        for x in (0..geometry.width()).filter(|&x| lit(sheet / geometry.channels(), sheet % geometry.channels(), y, x))
        {
            bytes[x / 8] |= 0x80 >> (x % 8);
        }
    }
    Planes::new(geometry, Place { first: 0, count, frame: 0, ends_frame: true, rate, cycle: header.cycle }, bytes)
}

fn line(scheme: Scheme) -> Header {
    header(Size::new(32, 1).unwrap(), Color::Mono, scheme)
}

proptest! {
    #![proptest_config(testing::cases(24))]

    #[test]
    fn the_eye_sees_the_mean_of_the_planes_shifted_back(
        size in testing::sizes(),
        count in 1..20usize,
        step in prop_oneof![Just((0, 0)), (-9..9i64, -9..9i64)],
    ) {
        let header = header(size, Color::Rgb, Scheme::Balanced);
        let lit = |plane, channel, y, x| random::noise(random::row_key((plane * 3 + channel) as u32, y), x) > 30_000;
        // A frame has 16 planes, so a step is a quarter of a pixel for each plane.
        let mut eye = Eye::following(&header, Velocity::new(4.0 * step.0 as f64, 4.0 * step.1 as f64).unwrap()).unwrap();
        eye.watch(&planes(&header, header.rate, count, lit)).unwrap();
        for ((channel, y, x), &seen) in eye.seen().indexed_iter().step_by(7) {
            let quarter = |at: usize, by: i64, len: usize| (4 * at as i64 + by).rem_euclid(4 * len as i64) as usize / 4;
            let hits = (0..count * 16).filter(|&sample| {
                let (plane, down, across) = (sample as i64 / 16, sample as i64 / 4 % 4, sample as i64 % 4);
                let y = quarter(y, plane * step.1 + down, size.height());
                lit(plane as usize, channel, y, quarter(x, plane * step.0 + across, size.width()))
            });
            prop_assert!((seen - hits.count() as f32 / (count * 16) as f32).abs() < 1e-5);
        }
    }
}

#[test]
fn more_planes_than_a_byte_can_count_add_up() {
    let header = line(Scheme::Balanced);
    let mut eye = Eye::resting(&header).unwrap();
    eye.watch(&planes(&header, header.rate, 620, |plane, _, _, x| plane < 20 * x)).unwrap();
    assert!(eye.seen().iter().zip(0u8..).all(|(&seen, x)| seen == f32::from(x) / 31.0));
}

#[test]
fn a_plane_counts_for_as_long_as_it_lasts() {
    let pwm = line(Scheme::Pwm);
    let mut eye = Eye::resting(&pwm).unwrap();
    eye.watch(&planes(&pwm, pwm.rate, 8, |plane, _, _, x| (x * 8) >> plane & 1 == 1)).unwrap();
    assert!(eye.seen().iter().zip(0u8..).all(|(seen, x)| (seen - f32::from(x) * 8.0 / 255.0).abs() < 1e-6));

    let header = line(Scheme::Balanced);
    let mut eye = Eye::resting(&header).unwrap();
    eye.watch(&planes(&header, header.rate, 1, |_, _, _, _| false)).unwrap();
    eye.watch(&planes(&header, Rate::hz(320).unwrap(), 1, |_, _, _, _| true)).unwrap();
    assert_eq!(eye.seen()[[0, 0, 0]], 0.75);
}

#[test]
fn a_smeared_pixel_leaves_a_streak_as_long_as_the_way_of_the_eye() {
    let header = line(Scheme::Balanced);
    let mut eye = Eye::following(&header, Velocity::new(64.0, 0.0).unwrap()).unwrap().smearing();
    eye.watch(&planes(&header, header.rate, 1, |_, _, _, x| x == 10)).unwrap();
    assert_eq!(eye.seen().as_slice().unwrap()[5..12], [0.0, 0.125, 0.25, 0.25, 0.25, 0.125, 0.0]);
}

#[test]
fn a_square_wave_has_the_flicker_and_switching_that_fourier_gives() {
    let header = line(Scheme::Balanced);
    let mut drive = Drive::new(&header);
    drive.add(&planes(&header, header.rate, 16, |plane, _, _, x| plane < 8 && x < 8)).unwrap();
    assert!((drive.duty() - 0.125).abs() < 1e-12 && (drive.peak_over_mean() - 2.0).abs() < 1e-12);
    assert!((drive.modulation_60hz() - 0.25 / (std::f64::consts::PI / 16.0).sin()).abs() < 1e-12);
    assert!((drive.switchings_per_second() - 0.25 * 960.0 / 15.0).abs() < 1e-9);

    let pwm = line(Scheme::Pwm);
    let mut drive = Drive::new(&pwm);
    drive.add(&planes(&pwm, pwm.rate, 8, |_, _, _, _| true)).unwrap();
    assert!(drive.modulation_60hz() < 1e-12);
}

#[test]
fn planes_of_another_stream_and_repeats_are_refused() {
    let (header, other) = (line(Scheme::Balanced), header(Size::new(8, 8).unwrap(), Color::Mono, Scheme::Balanced));
    let foreign = planes(&other, other.rate, 1, |_, _, _, _| true);
    assert!(Eye::resting(&header).unwrap().watch(&foreign).is_err());
    assert!(Eye::resting(&other).unwrap().watch(&Planes::repeat(other.geometry, foreign.place())).is_err());
}

#[test]
fn views_follow_the_clock_across_batches_and_changes_of_rate() {
    let header = line(Scheme::Balanced);
    let batch = |hz, count, lit: bool| Ok(planes(&header, Rate::hz(hz).unwrap(), count, |_, _, _, _| lit));
    // In sixtieths of a second: lit for 1.5, dark for 0.5, one plane lit for 2, and a dark rest.
    let stream = || [batch(960, 24, true), batch(480, 4, false), batch(30, 1, true), batch(960, 3, false)];
    let views = |start| {
        let views = Eye::resting(&header).unwrap().views(stream(), view_rate(&header).unwrap(), start);
        views.map(|view| Ok(view?[[0, 0, 0]])).collect::<Result<Vec<_>>>()
    };
    assert_eq!(views(0.0).unwrap(), [1.0, 0.5, 1.0, 1.0]);
    assert_eq!(views(0.75 / 60.0).unwrap()[0], 0.75);
    assert_eq!(views(4.0 / 60.0).unwrap(), [0.0]);
    assert!(views(1.0).unwrap().is_empty());
}

#[test]
fn rows_are_those_of_the_whole_picture_however_many_batches_wait() {
    let header = header(Size::new(531, 9).unwrap(), Color::Rgb, Scheme::Balanced);
    let mut eye = Eye::following(&header, Velocity::new(3.0, -5.0).unwrap()).unwrap();
    for batch in 0..7 {
        let lit =
            |plane, channel, y, x| random::noise(random::row_key((batch + plane * 3 + channel) as u32, y), x) > 30_000;
        eye.watch(&planes(&header, header.rate, 3, lit)).unwrap();
        let seen = eye.seen();
        for (name, level) in crate::backend::simd_levels() {
            assert!(eye.rows(level, 2, 4..9, &mut Vec::new()).iter().eq(seen.slice(ndarray::s![2, 4.., ..])), "{name}");
            // So many rows have more planes than a byte can count.
            let (rows, mut sums) = ([8, 0, 0, 3].repeat(30), [f32::NAN; 531]);
            eye.sum_rows(level, 1, &rows, &mut sums);
            for (x, sum) in sums.into_iter().enumerate() {
                assert!((sum - rows.iter().map(|&y| seen[[1, y, x]]).sum::<f32>()).abs() < 1e-3, "{name} at {x}");
            }
        }
        let (codes, mut filled) = (Codes::new(&header.transfer), vec![0; seen.len()]);
        codes.fill_seen(&eye, &mut filled);
        assert_eq!(filled, codes.of(&seen));
    }
}
