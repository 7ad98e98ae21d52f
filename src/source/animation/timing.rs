//! How long the frames of an animation are shown.

use crate::source::options::SourceOptions;
use crate::source::picture::file::check_count;
use crate::{Error, FrameRate, Result};

/// Ticks in a second. Milliseconds and the frames of the usual rates are whole numbers of them.
pub(super) const TICKS: u64 = 3_000_000;
/// What browsers give a frame that has no delay, in seconds.
const USUAL_DELAY: Delay = (1, 10);

/// How long a frame is shown, as a fraction of seconds. It is 0 if the file leaves that open.
pub(super) type Delay = (u32, u32);

/// The delays of all frames, which are summed up without decoding any.
#[derive(Default)]
pub(super) struct Timing {
    pub frames: u64,
    pub ticks: u64,
    first: Delay,
    pub varies: bool,
    /// How many frames have no delay.
    pub unstated: u64,
}

impl Timing {
    pub fn add(&mut self, delay: Delay) -> Result<()> {
        self.unstated += u64::from(delay.0 == 0);
        let (top, bottom) = or_usual(delay);
        self.first = if self.frames == 0 { (top, bottom) } else { self.first };
        self.varies |= u64::from(top) * u64::from(self.first.1) != u64::from(self.first.0) * u64::from(bottom);
        (self.frames, self.ticks) = (self.frames + 1, self.ticks + ticks(delay));
        check_count(self.frames)
    }

    /// The frame rate, or the mean one if it varies.
    pub fn fps(&self, options: &SourceOptions) -> Result<FrameRate> {
        let rounded =
            || FrameRate::new((self.frames as f64 / self.ticks as f64 * TICKS as f64 * 1e4).ceil() as u64, 10_000);
        match options.fps {
            Some(fps) if self.unstated == self.frames => Ok(fps),
            _ if self.varies => FrameRate::new(self.frames * TICKS, self.ticks).or_else(|_| rounded()),
            _ => FrameRate::new(self.first.1.into(), self.first.0.into()),
        }
        .map_err(Error::decoding)
    }
}

fn or_usual(delay: Delay) -> Delay {
    if delay.0 == 0 { USUAL_DELAY } else { delay }
}

pub(super) fn ticks(delay: Delay) -> u64 {
    let (top, bottom) = or_usual(delay);
    (u64::from(top) * TICKS + u64::from(bottom / 2)) / u64::from(bottom)
}
