//! Pictures in a panel's greys, and the dithering that makes them.

use std::sync::Arc;

use rayon::prelude::*;

use crate::backend::Device;
use crate::encoder::ColorStage;
use crate::mask::Mask;
use crate::{Clip, Color, Error, Frame, Result, Settings, Size};

/// The highest grey.
pub(super) const WHITE: u8 = 15;

/// How many of the 16 greys are in use. They are evenly spaced from black to white.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Greys {
    /// 0 and 15.
    Two,
    /// 0, 5, 10 and 15.
    Four,
    /// All.
    #[default]
    Sixteen,
}

crate::support::names::named!(Greys, "number of greys", { Two => "2", Four => "4", Sixteen => "16" });

impl Greys {
    pub(crate) fn count(self) -> u8 {
        match self {
            Self::Two => 2,
            Self::Four => 4,
            Self::Sixteen => 16,
        }
    }

    /// From black to white.
    pub(super) fn levels(self) -> impl Iterator<Item = u8> {
        (0..=WHITE).step_by(self.step().into())
    }

    fn step(self) -> u8 {
        WHITE / (self.count() - 1)
    }
}

/// One grey for each pixel, from 0 (black) to 15 (white), in rows from the top.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    pub(super) size: Size,
    pub(super) greys: Vec<u8>,
}

impl Picture {
    /// Checks that the greys fill the size, and that none is above 15.
    pub fn new(size: Size, greys: Vec<u8>) -> Result<Self> {
        if greys.len() != size.pixels() || greys.iter().any(|&grey| grey > WHITE) {
            return Err(Error::input(format_args!("a {size} picture has {} greys from 0 to 15", size.pixels())));
        }
        Ok(Self { size, greys })
    }

    /// What a panel shows before its first update.
    pub(crate) fn white(size: Size) -> Self {
        Self { size, greys: vec![WHITE; size.pixels()] }
    }

    /// Width and height.
    pub fn size(&self) -> Size {
        self.size
    }

    /// All pixels.
    pub fn greys(&self) -> &[u8] {
        &self.greys
    }

    /// The CRC-32 of the greys, one byte each.
    pub(crate) fn checksum(&self) -> u32 {
        crc32fast::hash(&self.greys)
    }
}

/// Turns frames into [`Picture`]s that give the same light on average.
///
/// Grey g is taken to look like the input's code g/15. The mask does not move, so a pixel whose
/// input stays the same keeps its grey and needs no update.
pub struct Ditherer {
    clip: Clip,
    color: ColorStage,
    mask: Arc<Mask>,
    step: u8,
    /// For each light, its place among the grey levels, with 16 bits of fraction.
    places: Vec<u32>,
}

impl Ditherer {
    /// Of the settings it uses `size`, `placing`, `transfer`, `peak`, `noise`, `backend` and, for white
    /// noise, `seed`. The bars are white unless `placing` has a background.
    pub fn new(clip: &Clip, settings: &Settings, greys: Greys) -> Result<Self> {
        let mono = Settings { color: Some(Color::Mono), placing: settings.placing.on_paper(), ..settings.clone() };
        let color = ColorStage::new(&Device::open(settings.backend)?, clip, &mono)?;
        let mask = settings.noise.mask(settings.seed);
        let light = |grey| (color.transfer().to_light(f64::from(grey) / f64::from(WHITE)) * 65535.0).round() as u32;
        let lights: Vec<_> = greys.levels().map(light).collect();
        let place = |light: u32| {
            let below = lights.partition_point(|&level| level <= light) - 1;
            let span = lights.get(below + 1).map_or(1, |above| above - lights[below]);
            ((below as u32) << 16) + ((light - lights[below]) << 16) / span
        };
        Ok(Self { clip: clip.clone(), color, mask, step: greys.step(), places: (0..=65535).map(place).collect() })
    }

    pub fn size(&self) -> Size {
        self.color.geometry().size()
    }

    pub(crate) fn color(&self) -> &ColorStage {
        &self.color
    }

    pub fn dither(&mut self, frame: &Frame) -> Result<Picture> {
        self.clip.check(frame)?;
        let light = self.color.light(frame)?;
        let (mut picture, width) = (Picture::white(self.size()), self.size().width());
        let Self { mask, step, places, .. } = &*self;
        picture.greys.par_chunks_mut(width).enumerate().for_each(|(y, greys)| {
            let thresholds = &mask.thresholds()[y % mask.height() * mask.width()..][..mask.width()];
            for (greys, lights) in greys.chunks_mut(mask.width()).zip(light.row(0, y).chunks(mask.width())) {
                for ((grey, &light), &threshold) in greys.iter_mut().zip(lights).zip(thresholds) {
                    *grey = ((places[usize::from(light)] + u32::from(threshold)) >> 16) as u8 * step;
                }
            }
        });
        Ok(picture)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Backend, FrameRate, Layout, PixelFormat, Transfer};

    fn dither_flat(code: u8, greys: Greys) -> Picture {
        let format = PixelFormat::new(Size::new(256, 256).unwrap(), Layout::Mono);
        let settings = Settings { backend: Backend::Simd, ..Settings::default() };
        let mut ditherer = Ditherer::new(&Clip::new(format, FrameRate::hz(1).unwrap()), &settings, greys).unwrap();
        ditherer.dither(&Frame::new(format, &vec![code; 256 * 256]).unwrap()).unwrap()
    }

    #[test]
    fn a_grey_of_the_panel_is_not_dithered() {
        for grey in 0..=WHITE {
            assert!(dither_flat(grey * 17, Greys::Sixteen).greys().iter().all(|&found| found == grey), "{grey}");
        }
    }

    #[test]
    fn any_other_grey_keeps_its_light() {
        for (greys, neighbours) in [(Greys::Two, [0, 15]), (Greys::Four, [5, 10]), (Greys::Sixteen, [7, 8])] {
            let picture = dither_flat(128, greys);
            assert!(picture.greys().iter().all(|grey| neighbours.contains(grey)));
            let light: f64 = picture.greys().iter().map(|&grey| Transfer::Srgb.to_light(f64::from(grey) / 15.0)).sum();
            assert!((light / 65536.0 - 0.21586).abs() < 1e-4, "{greys}");
        }
    }
}
