//! The jobs for e-paper panels. [`crate::epaper`] has their parts, for a driver of your own.

mod drive;
mod replay;
mod update;

use std::path::Path;

pub use self::drive::{Drive, Driven};
pub use self::replay::{Replay, Replayed};
pub use self::update::{Update, Updated};
use super::output::{Depth, Pictures, refuse_terminal};
use crate::epaper::{Ditherer, Greys, Picture};
use crate::{Backend, Clip, Color, FrameRate, Geometry, Result, Settings, Size};

fn ditherer(clip: &Clip, settings: &Settings, greys: Greys) -> Result<Ditherer> {
    // Colour conversion is all that a GPU could do here, which is not worth the transfers.
    Ditherer::new(clip, &Settings { backend: Backend::Simd, ..settings.clone() }, greys)
}

fn create_pictures(path: &Path, force: bool, size: Size, fps: FrameRate) -> Result<Pictures> {
    refuse_terminal(path)?;
    Pictures::create(path, force, Geometry::new(size, Color::Mono), fps, Depth::Eight)
}

/// The picture in 16 bits, where grey 15 is 65,535.
fn codes(picture: &Picture) -> Vec<u16> {
    picture.greys().iter().map(|&grey| u16::from(grey) * 0x1111).collect()
}
