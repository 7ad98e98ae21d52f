//! Motion estimation by hierarchical block matching, in integer arithmetic.
//!
//! Each picture becomes a `pyramid` of 8-bit luma and of its `detail`, from full size down to a sixteenth. Then:
//!
//! 1. `search` finds an integer vector for each 16×16 block, from coarse to fine, by the sum of absolute differences (SAD).
//! 2. `alias` looks for a shorter vector that fits as well, as on a grating.
//! 3. `measure` takes each block's SADs and gradients, from which `refine` finds its vector to 1/64 pixel.
//! 4. `verdict` detects cuts and flicker, and finds the main vector.
//!
//! For the filters, `assess` adds a `mask` of the pixels that move with each block, from which `background` removes what
//! stands still. A pass reads only earlier passes' results, so blocks can run in any order and all back ends agree.

mod alias;
mod assess;
mod background;
pub(crate) mod cell;
mod clip;
mod cpu;
mod detail;
mod field;
mod flo;
mod flow;
mod gpu;
mod grid;
mod luma;
mod mask;
mod measure;
mod pyramid;
mod refine;
mod search;
mod simd;
#[cfg(test)]
pub(crate) mod tests;
mod verdict;

use std::fmt;
use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

pub(crate) use self::clip::ClipMotion;
pub use self::field::{Field, Vector};
pub(crate) use self::flow::{FINE, FULL_WEIGHT, Flow, Flows, GpuFlows, HostFlows, Match};
pub(crate) use self::grid::{BLOCK, Grid};
pub(crate) use self::luma::{GpuLuma, Luma, Matchable};
pub(crate) use self::mask::{Block, Blocks, LazyField, MotionMask, PATCH, halves};
pub(crate) use self::pyramid::View;
pub(crate) use self::simd::Window;
pub(crate) use self::verdict::{Pending, Verdict};
use crate::backend::{Device, LazyLight};
use crate::gpu::GpuLight;
use crate::support::buffer::Pool;
use crate::{Backend, Error, Light, Result, Velocity};

/// Where motion vectors come from.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Motion {
    /// Nothing moves.
    Off,
    /// Estimated from neighbouring frames.
    Auto,
    /// The whole picture moves at this velocity.
    Fixed(Velocity),
}

impl fmt::Display for Motion {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Off => f.write_str("off"),
            Self::Auto => f.write_str("auto"),
            Self::Fixed(velocity) => velocity.fmt(f),
        }
    }
}

impl FromStr for Motion {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "off" => Ok(Self::Off),
            "auto" => Ok(Self::Auto),
            _ => text.parse().map(Self::Fixed),
        }
    }
}

/// Finds the motion between two pictures.
///
/// ```
/// use pulseframe::motion::Estimator;
/// use pulseframe::{Backend, Color, Geometry, Light, Size};
///
/// let spot = |left: f64| {
///     let squared = |at: u16| (f64::from(at % 64) - left).powi(2) + (f64::from(at / 64) - 24.0).powi(2);
///     let samples: Vec<_> = (0..64 * 64).map(|at| (60_000.0 * (-squared(at) / 20.0).exp()) as u16).collect();
///     Light::new(Geometry::new(Size::new(64, 64)?, Color::Mono), &samples)
/// };
/// let field = Estimator::new(Backend::Auto)?.estimate(&spot(24.0)?, &spot(29.0)?)?;
/// let vector = field.at(24, 24);
/// assert_eq!((vector.dx.round(), vector.dy.round()), (5.0, 0.0));
/// # Ok::<(), pulseframe::Error>(())
/// ```
pub struct Estimator {
    device: Device,
    /// One for each pyramid level.
    pools: [Pool; search::MOST_LEVELS],
}

impl Estimator {
    /// Opens the back end.
    pub fn new(backend: Backend) -> Result<Self> {
        Device::open(backend).map(Self::on)
    }

    pub(crate) fn on(device: Device) -> Self {
        Self { device, pools: Default::default() }
    }

    /// Where each part of `from` lies in `to`, by the vectors that an encoder uses. They must have the same size.
    pub fn estimate(&self, from: &Light, to: &Light) -> Result<Field> {
        let (size, other) = (from.geometry().size(), to.geometry().size());
        if size != other {
            return Err(Error::input(format_args!("the pictures are {size} and {other}, and must have one size")));
        }
        let prepared = |light: &Light| match &self.device {
            Device::Gpu(gpu) => gpu::luma(&GpuLight::upload(gpu, light)?),
            _ => self.host_luma(light),
        };
        let flows = self.device.within_pool(|| self.flows([&prepared(from)?, &prepared(to)?], 0..1))?;
        let HostFlows { flows: [flow, _], verdict } = &*flows.on_host()?;
        let plain =
            |light| pyramid::build(self.device.level(), light, &self.pools[..1]).map(|mut levels| levels.remove(0));
        Ok(Field { flow: flow.clone(), verdict: *verdict, pictures: Arc::new([plain(from)?, plain(to)?]) })
    }

    /// Prepares a frame for matching, in the memory in which its light lies.
    pub(crate) fn matchable(&self, light: &LazyLight) -> Result<Matchable> {
        match light.clone().computed()? {
            LazyLight::OnGpu(light) => gpu::luma(&light),
            light => self.host_luma(&*light.whole()?),
        }
    }

    /// The motion between two frames, for the blocks of both.
    pub(crate) fn pair(&self, frames: [&Matchable; 2]) -> Result<Flows> {
        self.flows(frames, 0..2)
    }

    /// The same for the blocks of some of the frames, by their numbers.
    fn flows(&self, frames: [&Matchable; 2], sides: Range<usize>) -> Result<Flows> {
        Ok(match frames[0] {
            Matchable::Host(_) => {
                Flows::Host(Arc::new(cpu::flows(self.device.level(), frames.map(Matchable::host), sides)))
            }
            Matchable::Gpu(_) => Flows::Gpu(Arc::new(gpu::flows(frames.map(Matchable::gpu), sides)?)),
        })
    }

    fn host_luma(&self, light: &Light) -> Result<Matchable> {
        let (level, size) = (self.device.level(), light.geometry().size());
        let planes = pyramid::build(level, light, &self.pools[..search::levels(size)])?;
        Luma::new(level, size, planes, &self.pools).map(|luma| Matchable::Host(Arc::new(luma)))
    }
}
