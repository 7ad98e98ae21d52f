//! What a viewer sees: the mean light of some planes, on a retina that rests or follows a motion.
//!
//! ```
//! use pulseframe::eye::Eye;
//! use pulseframe::{Clip, Encoder, Frame, FrameRate, Layout, PixelFormat, Settings, Size};
//!
//! let format = PixelFormat::new(Size::new(64, 64)?, Layout::Mono);
//! let mut encoder = Encoder::new(&Clip::new(format, FrameRate::hz(60)?), &Settings::default())?;
//! let mut eye = Eye::resting(encoder.header())?;
//! for planes in encoder.encode([Frame::new(format, &[128; 64 * 64])]) {
//!     eye.watch(&planes?)?;
//! }
//! // sRGB 128 is 21.6% of white's light.
//! assert!((eye.seen().mean().unwrap() - 0.216).abs() < 0.002);
//! # Ok::<(), pulseframe::Error>(())
//! ```

mod codes;
mod counter;
mod gaze;
mod panel;
mod retina;
mod shutter;
mod views;

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use ndarray::Array3;

pub(crate) use self::codes::Codes;
use self::gaze::Gaze;
pub(crate) use self::panel::{RealPanel, Shine};
use self::retina::{Exposure, Retina};
pub(crate) use self::shutter::{Film, Shutter};
#[cfg_attr(feature = "internals", visibility::make(pub))]
pub(crate) use self::views::{Views, view_rate};
pub(crate) use self::views::{shapes_frames, view_rate_at, whole_frames};
use crate::backend::simd_level;
use crate::stream::{Header, Pulse};
use crate::types::Rows;
use crate::{Error, Led, Light, Planes, Result, Velocity};

/// Times that differ by less than this part of a plane are the same.
const SLACK: f64 = 1e-5;

/// Where the eye is taken to be during a plane.
#[derive(Clone, Copy, Debug)]
enum Sampling {
    /// Where it is at the plane's start.
    Pulse,
    /// All along its way, which starts so many planes `behind`.
    Smear { behind: f64 },
    /// At the last of the `steps` places of a frame, less `behind` of them.
    Steps { steps: f64, behind: f64 },
}

/// Adds up the light of the planes that it is shown. A real eye merges one cycle.
#[derive(Clone, Debug)]
pub struct Eye {
    header: Header,
    level: Level,
    /// Pixels to the right and down in one plane of the header's rate.
    speed: [f64; 2],
    sampling: Sampling,
    panel: RealPanel,
    /// The light that is shown as white, over the header's brightness.
    white: f64,
    retina: Retina,
    /// The time watched, in planes of the header's rate. Whole planes then add up exactly.
    watched: f64,
}

impl Eye {
    /// An eye that stays where it is.
    pub fn resting(header: &Header) -> Result<Self> {
        Self::following(header, Velocity::default())
    }

    /// An eye that moves at `velocity`, from the first plane that it is shown.
    ///
    /// A plane is a pulse at its start, shifted back by the distance that the eye has moved. Parts of a
    /// pixel are interpolated, and the picture wraps round at its edges. A plane with a weight is
    /// lit for all of its time.
    pub fn following(header: &Header, velocity: Velocity) -> Result<Self> {
        let retina = Retina::new(header.picture_geometry())?;
        let speed = [velocity.dx(), velocity.dy()].map(|part| part * header.fps.as_f64() / header.rate.as_f64());
        let sampling = if header.weights.is_empty() { Sampling::Pulse } else { Sampling::Smear { behind: 0.0 } };
        let (panel, white) = (RealPanel::default(), 1.0);
        Ok(Self { header: header.clone(), level: simd_level()?, speed, sampling, panel, white, retina, watched: 0.0 })
    }

    /// Sees the planes on a `panel` that may have faults, and takes so much light for `white`.
    pub(crate) fn on(mut self, panel: &RealPanel, white: f64) -> Self {
        self.retina.gains = panel.gains.clone();
        Self { panel: panel.clone(), white, ..self }
    }

    /// Takes every plane as lit for all of its time, so that the eye's motion smears it.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn smearing(self) -> Self {
        self.gliding(0.0)
    }

    /// As [`smearing`](Self::smearing), from a start that lies so many frames of its way `behind`.
    pub(crate) fn gliding(mut self, behind: f64) -> Self {
        self.sampling = Sampling::Smear { behind: behind * self.header.rate.as_f64() / self.header.fps.as_f64() };
        self
    }

    /// Moves in `steps` jumps a frame, as the filters against blur assume, and starts `behind` jumps back.
    pub(crate) fn stepping(mut self, steps: f64, behind: f64) -> Self {
        self.sampling = Sampling::Steps { steps, behind };
        self
    }

    /// Takes the next planes. Repeats must be expanded first.
    pub fn watch(&mut self, planes: &Planes) -> Result<()> {
        self.watch_part(planes, planes.range())
    }

    /// Takes those of the planes whose indices are in `part`.
    pub(crate) fn watch_part(&mut self, planes: &Planes, part: Range<u64>) -> Result<()> {
        check(&self.header, planes)?;
        let period = self.header.rate.as_f64() / planes.rate().as_f64();
        let mut exposures: Vec<Exposure> = Vec::new();
        for (plane, index) in planes.range().enumerate().filter(|(_, index)| part.contains(index)) {
            let mut gaze = Gaze::default();
            let (pulse, led) = (self.header.pulse(planes, index), self.header.led(index));
            let shine = || self.panel.shine(&self.header, planes, plane);
            let real =
                (!self.panel.is_perfect()).then(shine).map_or(1.0, |shine| shine.within(0.0, shine.to) / shine.to);
            self.pass(Pulse { length: period * pulse.length, ..pulse }, real, &mut gaze);
            match exposures.iter_mut().rfind(|earlier| earlier.gaze == gaze && earlier.led == led) {
                Some(same) if same.planes.len() < counter::MOST_PLANES => same.planes.push(plane),
                _ => exposures.push(Exposure { planes: vec![plane], gaze, led }),
            }
        }
        self.retina.expose(self.level, planes, exposures);
        Ok(())
    }

    /// Takes an analog panel that shows `light` during these `pulses`, at the header's rate.
    pub(crate) fn watch_analog(&mut self, light: &Light, pulses: &[Pulse]) {
        let mut gaze = Gaze::default();
        pulses.iter().for_each(|&pulse| self.pass(pulse, 1.0, &mut gaze));
        self.retina.expose_analog(self.level, light, &gaze);
    }

    /// The mean light so far, by channel, row and column. It is divided by the stream's
    /// brightness, so white is 1 under any emission or dimming. Sequential colour gives three
    /// channels, each divided by its LED's share of the time.
    pub fn seen(&self) -> Array3<f32> {
        self.clone().into_seen()
    }

    /// As [`seen`](Self::seen), without a copy.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn into_seen(self) -> Array3<f32> {
        let (dim, whites) = (self.dim(), self.whites());
        let mut sums = self.retina.into_sums(self.level);
        sums.chunks_mut(dim.1 * dim.2).zip(whites).for_each(|(sums, white)| divide(self.level, sums, white));
        Array3::from_shape_vec(dim, sums).expect("there is a sum for each sample")
    }

    /// Forgets all light, and puts the eye back where it started.
    pub(crate) fn clear(&mut self) {
        self.retina.clear();
        self.watched = 0.0;
    }

    /// Lets a plane go by, and adds to `gaze` where the eye looks while it is lit. `real` is the part of
    /// its light that the panel gives.
    fn pass(&mut self, Pulse { length, gate }: Pulse, real: f64, gaze: &mut Gaze) {
        let times = match self.sampling {
            Sampling::Pulse => [self.watched; 2],
            Sampling::Smear { behind } => [self.watched - behind, self.watched - behind + length * gate],
            Sampling::Steps { steps, behind } => {
                let step = self.header.rate.as_f64() / self.header.fps.as_f64() / steps;
                [(((self.watched + SLACK) / step).floor() - behind) * step; 2]
            }
        };
        let [from, to] = times.map(|time| self.speed.map(|speed| speed * time));
        gaze.sweep(from, to, length * gate * real);
        self.watched += length;
    }

    /// The sum that white has in each channel by now.
    fn whites(&self) -> [f32; 3] {
        shares(&self.header).map(|share| (self.watched * self.header.brightness * self.white * share) as f32)
    }
}

/// The part of the time that each channel has.
fn shares(Header { leds, .. }: &Header) -> [f64; 3] {
    Led::counts(leds).map(|count| if leds.is_empty() { 1.0 } else { count as f64 / leds.len() as f64 })
}

/// The rows of [`Eye::seen`].
impl Rows for Eye {
    fn dim(&self) -> (usize, usize, usize) {
        let geometry = self.header.picture_geometry();
        (geometry.channels(), geometry.height(), geometry.width())
    }

    fn rows<'a>(&'a self, level: Level, channel: usize, rows: Range<usize>, spare: &'a mut Vec<f32>) -> &'a [f32] {
        spare.resize(rows.len() * self.header.geometry.width(), 0.0);
        self.retina.read(level, (channel, &[rows.start]), spare);
        divide(level, spare, self.whites()[channel]);
        spare
    }

    fn sum_rows(&self, level: Level, channel: usize, rows: &[usize], sums: &mut [f32]) {
        self.retina.read(level, (channel, rows), sums);
        divide(level, sums, self.whites()[channel]);
    }
}

fn divide(level: Level, sums: &mut [f32], white: f32) {
    if white > 0.0 {
        dispatch!(level, _ => sums.iter_mut().for_each(|sum| *sum /= white));
    }
}

/// Checks that the planes belong to the stream, and hold bytes.
pub(crate) fn check(header: &Header, planes: &Planes) -> Result<()> {
    header.check_fit(planes)?;
    if planes.is_repeat() {
        Err(Error::input("a repeat holds no planes; expand the stream's repeats first"))
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests;
