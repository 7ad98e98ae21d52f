use proptest::prelude::*;

use super::still::Change;
use super::*;
use crate::Light;
use crate::motion::tests::{picture, texture};
use crate::types::testing;

/// A still bar in front of two motions and a patch that matches nothing, with black and white to strain the sums.
fn scene([width, height]: [usize; 2], [dx, dy]: [f64; 2], time: f64, seed: u32) -> Light {
    picture(width, height, |x, y| {
        let way = if x + y < 120.0 { time } else { -time / 2.0 };
        let seed = if x > 100.0 && y > 90.0 { seed + 9 * time as u32 } else { seed };
        let light = 0.5 + 4.0 * (texture(seed, x - way * dx, y - way * dy) - 0.5);
        if (50.0..53.0).contains(&x) && (20.0..60.0).contains(&y) { 1.0 } else { light.clamp(0.0, 1.0) }
    })
}

fn stills(interpolator: &Interpolator, frames: &[Arc<Light>; 2]) -> [Arc<Still>; 2] {
    frames.each_ref().map(|frame| interpolator.still(interpolator.device.hold(frame.clone()).unwrap()).unwrap())
}

fn drawn(device: &Device, frames: &[Arc<Light>; 2], known: Option<[f64; 2]>, moments: [f64; 3]) -> Option<Arc<Light>> {
    let interpolator = Interpolator::new(device);
    let pair = interpolator.pair(interpolator.inquire(stills(&interpolator, frames), known).unwrap()).unwrap();
    pair.map(|pair| pair.picture(moments.map(Moment::at)).unwrap().whole().unwrap())
}

proptest! {
    #![proptest_config(testing::cases(16))]

    #[test]
    fn all_back_ends_draw_the_same_picture(
        (width, height) in prop_oneof![(1..60usize, 1..40usize), Just((150, 131)), Just((290, 70))],
        vector in prop_oneof![[-9.0..9.0f64, -9.0..9.0f64], [-40.0..40.0f64, -0.6..0.6f64]],
        moment in prop_oneof![0.01..1.0f64, Just(0.5), Just(1.0)],
        known in prop::bool::weighted(0.25),
    ) {
        let frames = [0.0, 1.0].map(|time| Arc::new(scene([width, height], vector, time, 3)));
        let drawn = |device: &Device| drawn(device, &frames, known.then_some(vector), [moment; 3]).map(|it| it.samples().to_vec());
        let expected = drawn(&Device::Scalar);
        for device in Device::all().into_iter().skip(1) {
            prop_assert!(drawn(&device) == expected, "{device}");
        }
    }
}

#[test]
fn each_channel_is_drawn_at_its_own_moment_with_its_overlay() {
    // Some bands read none of the overlay's rows, some lie beside them, and some hold them.
    let mono = |time: f64| scene([130, 150], [5.3, -11.0], time, 3);
    let rgb = |time: f64| Light::from_channels(mono(0.0).geometry().size(), |_| Ok(mono(time))).unwrap();
    let (grey, frames) = ([0.0, 1.0].map(|time| Arc::new(mono(time))), [0.0, 1.0].map(|time| Arc::new(rgb(time))));
    let moments = [0.6, 0.0, 0.3];
    let expected = moments.map(|moment| drawn(&Device::Scalar, &grey, None, [moment; 3]).unwrap());
    assert!((20..60).all(|y| expected[0].row(0, y)[50..53] == [u16::MAX; 3]), "the bar is an overlay");
    for device in Device::all() {
        let picture = drawn(&device, &frames, None, moments).unwrap();
        assert!((0..3).all(|channel| picture.channel(channel) == expected[channel].samples()), "{device}");
    }
}

#[test]
fn a_parabola_is_shifted_exactly_by_any_fraction() {
    // Catmull–Rom reproduces polynomials up to the second degree.
    let parabola = |x: f64| 9000.0 + 3000.0 * x - 1100.0 * x * x;
    for offset in 0..moment::PHASES {
        let shifted = f64::from(cubic::cubic(offset, |x| parabola(x.into()) as i16));
        assert!((shifted - parabola(f64::from(offset) / f64::from(moment::PHASES))).abs() <= 1.5, "{offset}");
    }
}

#[test]
fn one_changed_sample_is_found_anywhere_and_its_block_is_measured() {
    let with =
        |place: [f64; 2], light: f64| Arc::new(picture(293, 37, |x, y| if [x, y] == place { light } else { 0.0 }));
    for device in Device::all() {
        let (interpolator, black) = (Interpolator::new(&device), with([0.0; 2], 0.0));
        assert!(drawn(&device, &[black.clone(), with([0.0; 2], 0.0)], Some([1.0; 2]), [0.5; 3]).is_none(), "{device}");
        // White is 255 in luma. Blocks repeat the picture's last pixel over the 11×11 that they cover beyond it.
        for (place, sad) in [([0.0, 0.0], 255), ([260.0, 20.0], 255), ([292.0, 36.0], Change::LARGE)] {
            let faint = [black.clone(), with(place, 1.5 / 65_535.0)];
            assert!(drawn(&device, &faint, Some([1.0; 2]), [0.5; 3]).is_some(), "{place:?} on {device}");
            let [first, second] = stills(&interpolator, &[black.clone(), with(place, 1.0)]);
            assert_eq!(second.change_from(&first).unwrap().wait().unwrap(), sad, "{place:?} on {device}");
        }
    }
}
