//! The jobs for e-paper panels. [`crate::epaper`] has their parts, for a driver of your own.

mod drive;
mod replay;
mod update;

use std::path::Path;

pub use self::drive::{Drive, Driven};
pub use self::replay::{Replay, Replayed};
pub use self::update::{Update, Updated};
use super::Observer;
use super::input::{advise_on_color, open_input};
use super::output::{Depth, Pictures, refuse_terminal};
use crate::epaper::{Ditherer, Greys, Picture};
use crate::source::{Source, SourceOptions};
use crate::{Backend, Color, FrameRate, Geometry, Result, Settings, Size};

/// Opens an input, with white behind its transparency unless the settings have a background, and its ditherer.
fn open(
    input: &Path,
    options: &SourceOptions,
    settings: &Settings,
    greys: Greys,
    observer: &Observer,
) -> Result<(Source, Ditherer)> {
    // Colour conversion is all that a GPU could do here, which is not worth the transfers.
    let settings = Settings { backend: Backend::Simd, placing: settings.placing.on_paper(), ..settings.clone() };
    let source = open_input(input, &settings.source_options(options), observer)?;
    let ditherer = Ditherer::new(source.clip(), &settings, greys)?;
    advise_on_color(ditherer.color(), observer);
    Ok((source, ditherer))
}

fn create_pictures(path: &Path, force: bool, size: Size, fps: FrameRate) -> Result<Pictures> {
    refuse_terminal(path)?;
    Pictures::create(path, force, Geometry::new(size, Color::Mono), fps, Depth::Eight)
}

/// The picture in 16 bits, where grey 15 is 65,535.
fn codes(picture: &Picture) -> Vec<u16> {
    picture.greys().iter().map(|&grey| u16::from(grey) * 0x1111).collect()
}
