//! Shows a moving ramp on a panel for two seconds, with each frame encoded and sent as it is drawn.
//!
//! `cargo run --release --example live_feed -- [ADDRESS]`. Without an address it feeds an emulated board.

use std::sync::atomic::AtomicBool;
use std::thread;
use std::time::{Duration, Instant};

use pulseframe::link::{Address, Board, Emulator, EmulatorOptions, Feed, FeedOptions};
use pulseframe::{Clip, Encoder, Frame, FrameRate, Layout, PixelFormat, Result, Settings, Size};

static STOP: AtomicBool = AtomicBool::new(false);

fn main() -> Result<()> {
    let address = std::env::args().nth(1).map_or_else(emulated_board, |address| address.parse())?;
    let format = PixelFormat::new(Size::new(320, 240)?, Layout::Mono);
    let mut encoder = Encoder::new(&Clip::new(format, FrameRate::hz(60)?), &Settings::default())?;
    let mut feed = Feed::open(&address, encoder.header(), &FeedOptions::default(), &STOP, |_| {})?;

    let start = Instant::now();
    let camera = (0..120).map(move |frame| {
        thread::sleep((Duration::from_secs(1) * frame / 60).saturating_sub(start.elapsed()));
        Frame::new(format, &Vec::from_iter((0..320 * 240).map(|pixel| (pixel % 320 + 4 * frame) as u8)))
    });
    feed.send_live(&mut encoder, camera)?;
    feed.finish()?;
    println!("{:#?}", feed.report());
    Ok(())
}

fn emulated_board() -> Result<Address> {
    let emulator = Emulator::bind(&"127.0.0.1:0".parse()?, Board::new(None), &EmulatorOptions::default())?;
    let address = emulator.address().clone();
    thread::spawn(|| emulator.serve(&STOP, |_| Ok(())));
    Ok(address)
}
