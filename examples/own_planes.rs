//! Writes planes of your own to a stream, reads them back, and prints what an eye sees of them.
//!
//! `cargo run --example own_planes`

use std::fs::File;

use pulseframe::eye::Eye;
use pulseframe::stream::{Header, Reader, Writer};
use pulseframe::{Color, Geometry, Planes, Rate, Size};

fn main() -> pulseframe::Result<()> {
    let (width, height) = (17, 4);
    let header = Header::new(Geometry::new(Size::new(width, height)?, Color::Mono), Rate::hz(960)?)?;

    // A staircase: column x is lit in x of the 16 planes that an eye merges.
    let lit: Vec<_> = (0..16 * height * width).map(|at| at % width > at / (height * width)).collect();

    let path = std::env::temp_dir().join("staircase.pdm");
    let mut writer = Writer::new(File::create(&path)?, &header)?;
    for planes in Planes::from_pixels(&header, 0, &lit)? {
        writer.write(&planes)?;
    }
    writer.finish(0..1)?;

    let reader = Reader::open(&path)?;
    let mut eye = Eye::resting(reader.header())?;
    for planes in reader {
        eye.watch(&planes?)?;
    }
    let top_row: Vec<_> = eye.seen().iter().take(width).map(|light| format!("{light:.2}")).collect();
    println!("{} shows the light {}", path.display(), top_row.join(" "));
    Ok(())
}
