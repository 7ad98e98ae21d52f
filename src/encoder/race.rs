//! How `auto` chooses between `simd` and a GPU: it times both on the job itself.
//!
//! Every plane that a GPU makes has to cross the bus, so which is faster depends on the machine and
//! on the settings. Both give the same bytes, so a job can change over between any two frames.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::backend::Device;
use crate::gpu::{Gpu, GpuLight};
use crate::{Frame, Geometry, Result};

/// A job that ends within this time is not worth opening a GPU for.
const SHORT_JOB: Duration = Duration::from_secs(3);
/// Each back end is timed for at least so long.
const TIMED: Duration = Duration::from_secs(1);
/// No lap has fewer frames, since the stages and the back ends hold some back.
const LEAST_FRAMES: u32 = 16;
/// The GPU must take at most this part of the time. In a tie something else sets the pace, such as the disk.
const MARGIN: f64 = 0.9;

#[derive(Clone, Copy)]
enum Lap {
    /// On `simd`, until the job has shown that it is long.
    Start,
    Simd,
    /// On the GPU, which compiles its shaders. The laps from here on know the time of a frame on `simd`.
    WarmUp(Duration),
    Gpu(Duration),
    Over,
}

/// Encodes one frame on a back end, with the settings of the job.
type Trial = dyn Fn(Device, &Frame) -> Result<()> + Send + Sync;

pub(super) struct Race {
    simd: Device,
    try_on: Box<Trial>,
    lap: Lap,
    /// When the lap began, and the frames since.
    began: Option<Instant>,
    frames: u32,
    /// Tests have a software GPU, and a clock of their own.
    pub open: fn() -> Option<Arc<Gpu>>,
    pub clock: fn() -> Instant,
}

impl Race {
    pub fn new(simd: Device, try_on: impl Fn(Device, &Frame) -> Result<()> + Send + Sync + 'static) -> Self {
        let try_on = Box::new(try_on);
        Self { simd, try_on, lap: Lap::Start, began: None, frames: 0, open: Gpu::hardware, clock: Instant::now }
    }

    /// Takes note of the next frame, and gives the back end to change to, if any.
    pub fn before(&mut self, frame: &Frame) -> Option<Device> {
        let least = match self.lap {
            Lap::Start => SHORT_JOB,
            Lap::Simd | Lap::Gpu(_) => TIMED,
            Lap::WarmUp(_) => Duration::ZERO,
            Lap::Over => return None,
        };
        let now = (self.clock)();
        let elapsed = now - *self.began.get_or_insert(now);
        if self.frames < LEAST_FRAMES || elapsed < least {
            self.frames += 1;
            return None;
        }
        let pace = elapsed / self.frames;
        let device;
        (self.lap, device) = match self.lap {
            Lap::Start => (Lap::Simd, None),
            Lap::Simd => self.gpu_for(frame).map_or((Lap::Over, None), |gpu| (Lap::WarmUp(pace), Some(gpu))),
            Lap::WarmUp(on_simd) => (Lap::Gpu(on_simd), None),
            Lap::Gpu(on_simd) if pace > on_simd.mul_f64(MARGIN) => (Lap::Over, Some(self.simd.clone())),
            Lap::Gpu(_) | Lap::Over => (Lap::Over, None),
        };
        (self.began, self.frames) = (Some(now), 1);
        device
    }

    /// The GPU, if there is one and its buffers can hold a picture of this geometry.
    pub fn gpu_that_holds(&self, geometry: Geometry) -> Option<Device> {
        (self.open)().filter(|gpu| GpuLight::blank(gpu, geometry).is_ok()).map(Device::Gpu)
    }

    /// The GPU, if there is one and it can encode `frame`. It cannot if a picture is too large for its buffers.
    fn gpu_for(&self, frame: &Frame) -> Option<Device> {
        let gpu = Device::Gpu((self.open)()?);
        (self.try_on)(gpu.clone(), frame).is_ok().then_some(gpu)
    }
}
