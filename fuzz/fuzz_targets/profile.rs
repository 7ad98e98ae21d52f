//! Any bytes as a panel profile. For a small panel, a frame is encoded too, and must keep the load limit.
#![no_main]

use pulseframe::panel::Profile;
use pulseframe::{Backend, Clip, Encoder, Frame, FrameRate, Layout, PixelFormat, Settings, Size};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(profile) = Profile::from_bytes(bytes) else { return };
    profile.highest_rate();
    let (mut settings, geometry) = (Settings::default(), profile.geometry());
    settings.backend = Backend::Simd;
    if profile.apply(&mut settings).is_err() || geometry.width() * geometry.height() > 4096 {
        return;
    }
    let format = PixelFormat::new(Size::new(2, 2).unwrap(), Layout::Mono);
    let Ok(mut encoder) = Encoder::new(&Clip::new(format, FrameRate::hz(60).unwrap()), &settings) else { return };
    for planes in encoder.encode([Frame::new(format, &[0, 90, 200, 255])]).map(Result::unwrap) {
        for (nth, plane) in planes.iter().enumerate() {
            let lit = f64::from(plane.iter().map(|byte| byte.count_ones()).sum::<u32>());
            let gate = planes.light().map_or(1.0, |light| light[nth].min(1.0));
            let bits = (geometry.width() * geometry.height() * geometry.channels()) as f64;
            assert!(lit * gate <= profile.load_limit.unwrap_or(1.0) * bits * (1.0 + 1e-9));
        }
    }
});
