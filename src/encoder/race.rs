//! How `auto` chooses between `simd` and a GPU: it times both on the job itself.
//!
//! Every plane that a GPU makes has to cross the bus, so which is faster depends on the machine and
//! on the settings. Both give the same bytes, so a job can change over between any two frames.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Encoder;
use crate::backend::Device;
use crate::gpu::Gpu;
use crate::support::random;
use crate::{Clip, Frame, PixelFormat, Result, Settings};

/// A job that ends within this time is not worth opening a GPU for.
const SHORT_JOB: Duration = Duration::from_secs(3);
/// Each back end is timed for at least so long.
const TIMED: Duration = Duration::from_secs(1);
/// No lap has fewer frames, since the stages and the back ends hold some back.
const LEAST_FRAMES: u32 = 16;
/// The GPU must take at most this part of the time. In a tie something else sets the pace, such as the disk.
const MARGIN: f64 = 0.9;

/// A live feed opens no GPU if `simd` needs at most this part of a frame's time.
const EASY_LOAD: f64 = 0.5;
/// The frames of a rehearsal that fill the stages and compile the shaders, and the most that are then timed.
const REHEARSED: [usize; 2] = [3, 8];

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

pub(super) struct Race {
    pub simd: Device,
    lap: Lap,
    /// When the lap began, and the frames since.
    began: Option<Instant>,
    frames: u32,
    /// Tests have a software GPU, and a clock of their own.
    open: fn() -> Option<Arc<Gpu>>,
    pub clock: fn() -> Instant,
}

impl Race {
    pub fn new(simd: Device, open: fn() -> Option<Arc<Gpu>>) -> Self {
        Self { simd, lap: Lap::Start, began: None, frames: 0, open, clock: Instant::now }
    }

    /// Takes note of the next frame, and gives the back end to change to, if any.
    pub fn lap(&mut self) -> Option<Device> {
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
            Lap::Simd => self.gpu().map_or((Lap::Over, None), |gpu| (Lap::WarmUp(pace), Some(gpu))),
            Lap::WarmUp(on_simd) => (Lap::Gpu(on_simd), None),
            Lap::Gpu(on_simd) if pace > on_simd.mul_f64(MARGIN) => (Lap::Over, Some(self.simd.clone())),
            Lap::Gpu(_) | Lap::Over => (Lap::Over, None),
        };
        (self.began, self.frames) = (Some(now), 1);
        device
    }

    pub fn end(&mut self) {
        self.lap = Lap::Over;
    }

    pub fn is_over(&self) -> bool {
        matches!(self.lap, Lap::Over)
    }

    pub fn gpu(&self) -> Option<Device> {
        (self.open)().map(Device::Gpu)
    }

    /// The GPU, if a live feed needs it and it gives a frame's planes sooner. A change in mid-feed would delay
    /// planes, so both back ends are timed beforehand.
    pub fn gpu_for_live(&self, clip: &Clip, settings: &Settings) -> Option<Device> {
        let on_simd = rehearse(self.simd.clone(), clip, settings, self.clock).ok()?;
        let gpu = (on_simd.as_secs_f64() * clip.fps.as_f64() > EASY_LOAD).then(|| self.gpu())??;
        let on_gpu = rehearse(gpu.clone(), clip, settings, self.clock).ok()?;
        (on_gpu <= on_simd.mul_f64(MARGIN)).then_some(gpu)
    }
}

/// Encodes a drawn pan as a live feed would, and gives the time from a frame to its planes.
pub(super) fn rehearse(device: Device, clip: &Clip, settings: &Settings, clock: fn() -> Instant) -> Result<Duration> {
    let (mut encoder, mut times) = (Encoder::on(device, clip, settings)?, Vec::new());
    for index in 0..REHEARSED[0] + REHEARSED[1] {
        let (frame, start) = (panned(clip.format, index)?, clock());
        encoder.push(frame)?;
        encoder.flush();
        while encoder.pull()?.is_some() {}
        times.extend((index >= REHEARSED[0]).then(|| clock() - start));
        if times.iter().sum::<Duration>() >= TIMED {
            break;
        }
    }
    times.sort();
    Ok(times[times.len() / 2])
}

/// Squares of random codes, which move by three pixels in each frame.
fn panned(format: PixelFormat, index: usize) -> Result<Frame> {
    let (width, bytes) = (format.size.width(), format.sample_bytes());
    let code = |at: usize| random::noise(random::row_key(1, at / width / 8), (at % width + 3 * index) / 8);
    let sample = |at: usize| (code(at) >> (16 - format.depth)).to_le_bytes().into_iter().take(bytes);
    Frame::new(format, &(0..format.frame_bytes() / bytes).flat_map(sample).collect::<Vec<_>>())
}
