//! Flashes gratings on a grey field, and prints when each was shown.
//!
//! `cargo run --release --example trials -- [TARGET]`, with a target of `pulseframe play --to`: a preview by default.

use std::time::{Duration, Instant};

use pulseframe::job::{Display, DisplayOptions, Observer, Play, Recipe};
use pulseframe::{Clip, Frame, FrameRate, Layout, PixelFormat, Result, Size};

fn main() -> Result<()> {
    let (to, observer) = (std::env::args().nth(1).unwrap_or("preview".to_owned()), Observer::default());
    let idle = Play::new(Recipe::new("pattern:flat:320x240:level=128"));
    let (mut display, start) = (Display::open(&to, &idle, &DisplayOptions::default(), &observer)?, Instant::now());

    let format = PixelFormat::new(Size::new(320, 240)?, Layout::Mono);
    for amplitude in [4.0, 64.0, 16.0] {
        let code = |pixel: u32| (128.0 + amplitude * (f64::from(pixel % 320) / 6.0).sin()).round() as u8;
        let frame = Frame::new(format, &Vec::from_iter((0..320 * 240).map(code)))?;
        let grating = Play::of_frames(Clip::new(format, FrameRate::hz(60)?), vec![frame; 12]);
        let prepared = display.prepare(&grating, &observer)?;
        std::thread::sleep(Duration::from_millis(500));

        let shown = display.show_prepared(&prepared, &observer)?;
        if let Some(onset) = shown.onset {
            println!("{amplitude}: at {:?} ± {:?}, {} missed", onset - start, shown.uncertainty, shown.missed);
        }
    }
    display.close()
}
