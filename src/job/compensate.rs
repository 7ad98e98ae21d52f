//! Frames filtered against motion blur, for an analog panel.

use std::path::PathBuf;

use super::input::advise_on_color;
use super::output::{Depth, Pictures, refuse_input};
use super::recipe::frames_in;
use super::{Observer, Recipe, Unit};
use crate::eye::Codes;
use crate::{
    Backend, Clip, Compensator, Emission, Encoder, Error, FrameRate, Geometry, Layout, PixelFormat, Rate, Result,
    Scheme, Settings, Size,
};

/// Writes the frames of an input as a [`Compensator`] gives them: filtered or interpolated, at
/// full brightness, and in their own transfer curve.
pub struct Compensate {
    /// The input and the settings. Set the filter there, as it is off by default.
    pub recipe: Recipe,
    /// A picture, a folder or a video; see [`Pictures`].
    pub output: PathBuf,
    /// Replaces an existing output.
    pub force: bool,
    /// Bits in a sample. `None` takes 16, or 8 for Y4M from 8-bit input.
    pub depth: Option<Depth>,
}

pub struct Compensated {
    pub geometry: Geometry,
    pub frames: u64,
}

impl Compensate {
    /// Runs the job.
    pub fn run(&self, observer: &Observer) -> Result<Compensated> {
        let Recipe { input, frames: wanted, .. } = &self.recipe;
        refuse_input(&self.output, input)?;
        let settings = self.recipe.full_settings()?;
        let source = self.recipe.open_source(&settings, observer)?;
        let mut compensator = Compensator::new(source.clip(), &settings)?.only(wanted.clone());
        advise_on_color(compensator.color(), observer);
        self.recipe.advise_on_filter(&source, observer);

        let narrow = Pictures::is_y4m(&self.output) && source.clip().format.depth == 8;
        let depth = self.depth.unwrap_or(if narrow { Depth::Eight } else { Depth::Sixteen });
        let (geometry, codes) = (compensator.geometry(), Codes::new(compensator.transfer()));
        let fps = settings.interpolate.unwrap_or(source.clip().fps);
        if let Ok(encoder) = finely_divided(fps, settings.emission) {
            observer.warn_of_flash(encoder.header());
        }
        let mut pictures = Pictures::create(&self.output, self.force, geometry, fps, depth)?;
        if pictures.loses_detail() {
            observer.note("this format loses the fine detail that the filter adds; for a panel, write .y4m or .png");
        }
        let per_frame = fps.as_f64() / source.clip().fps.as_f64();
        let total =
            source.frames().map(|all| (all.min(wanted.end).saturating_sub(wanted.start) as f64 * per_frame) as u64);
        let (mut frames, mut picture) = (0, Vec::new());
        for frame in frames_in(source, compensator.context())?.map(Some).chain([None]) {
            for ready in compensator.take(frame.transpose()?.as_ref())? {
                codes.fill(&ready?.1, &mut picture);
                pictures.write(&picture)?;
                frames += 1;
                observer.progress(Unit::Frames, frames, total)?;
            }
        }
        if frames == 0 {
            return Err(Error::input(format_args!("there is no frame {}", wanted.start)).about(input.display()));
        }
        pictures.commit().map(|()| Compensated { geometry, frames })
    }
}

/// An encoder whose planes follow an analog panel's light closely, and add no flicker of their own. There is none
/// for pictures that come far too fast or too slowly to flash.
fn finely_divided(fps: FrameRate, emission: Emission) -> Result<Encoder> {
    let (pictures, seconds) = fps.fraction();
    let rate = Rate::new(64 * u64::from(pictures), seconds.into())?;
    let settings =
        Settings { rate, emission, scheme: Scheme::Split, sf: 1, backend: Backend::Simd, ..Settings::default() };
    Encoder::new(&Clip::new(PixelFormat::new(Size::new(1, 1)?, Layout::Mono), fps), &settings)
}
