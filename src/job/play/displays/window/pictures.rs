//! Makes the pictures for a window on another thread, a little ahead of their time.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use crate::export::{PICTURE_PLANES, PlaneOrder};
use crate::eye::{Codes, Eye};
use crate::gpu::{Canvas, Gpu};
use crate::job::ahead::Producer;
use crate::job::play::supply::Supply;
use crate::screen::{self, Slot};
use crate::stream::{Expand, Header};
use crate::{Error, FrameRate, Planes, Result};

/// Pictures that are ready beyond the one in the thread's hands.
const AHEAD: usize = 1;

/// What becomes of the planes.
pub(crate) enum Look {
    /// `rgb24` pictures. If `aligned`, plane k is always the (k mod 24)th of its picture.
    Packed { order: PlaneOrder, aligned: bool },
    /// What a resting eye sees, this many times a second.
    Seen(FrameRate),
}

/// A canvas, and how many planes are new in it.
pub(super) type Picture = (Canvas, u64);

pub(crate) struct Pictures {
    pub(super) producer: Producer<Picture>,
    dropped_frames: Arc<AtomicU64>,
}

impl Pictures {
    /// Frames of a live source that wait for longer than `latency` are dropped.
    pub(in crate::job::play) fn start(
        supply: Supply,
        header: &Header,
        look: Look,
        gpu: Arc<Gpu>,
        latency: Duration,
    ) -> Result<Self> {
        let (header, dropped_frames) = (header.clone(), Arc::new(AtomicU64::new(0)));
        let counter = dropped_frames.clone();
        let producer = Producer::start("pictures", AHEAD, move |give| {
            let dropped = |frames| _ = counter.fetch_add(frames, Ordering::Relaxed);
            supply.on_request(latency, dropped, |planes| match look {
                Look::Packed { order, aligned } => group(&header, Expand::new(planes), aligned, |slots, new| {
                    give((screen::of_planes(&gpu, header.geometry, slots, order)?, new))
                }),
                Look::Seen(rate) => watch(&header, Expand::new(planes), rate, &gpu, give),
            })
        })?;
        Ok(Self { producer, dropped_frames })
    }

    pub fn dropped_frames(&self) -> u64 {
        self.dropped_frames.load(Ordering::Relaxed)
    }
}

/// Gives `planes` in pictures of 24, each with the count of its new planes.
///
/// The last picture is filled with dark planes, as in an export. Each pass of a loop starts a
/// picture, and the one before it is filled from its predecessor, since darkness would blink.
fn group(
    header: &Header,
    planes: impl Iterator<Item = Result<Planes>>,
    aligned: bool,
    mut give: impl FnMut(&[Slot; PICTURE_PLANES], u64) -> Result<()>,
) -> Result<()> {
    let mut slots: [Slot; PICTURE_PLANES] = Default::default();
    let (mut slot, mut new, mut follows) = (0, 0, None);
    for planes in planes {
        let planes = planes?;
        let range = planes.range();
        if planes.rate() != header.rate {
            return Err(Error::input(format_args!(
                "a screen cannot follow the change from {} to {} Hz at plane {}; encode at a fixed rate",
                header.rate,
                planes.rate(),
                range.start
            )));
        }
        if follows.replace(range.end) != Some(range.start) {
            if new > 0 {
                give(&slots, std::mem::take(&mut new))?;
            }
            slot = if aligned { (range.start % PICTURE_PLANES as u64) as usize } else { 0 };
        }
        for at in 0..planes.count() {
            slots[slot] = Some((planes.clone(), at));
            (slot, new) = ((slot + 1) % PICTURE_PLANES, new + 1);
            if slot == 0 {
                give(&slots, std::mem::take(&mut new))?;
            }
        }
    }
    slots[slot..].fill(None);
    if new > 0 { give(&slots, new) } else { Ok(()) }
}

/// Gives what a resting eye sees of `planes`, as `view` would write it.
fn watch(
    header: &Header,
    planes: impl Iterator<Item = Result<Planes>>,
    rate: FrameRate,
    gpu: &Gpu,
    give: impl Fn(Picture) -> Result<()>,
) -> Result<()> {
    let (codes, taken) = (Codes::new(&header.transfer), std::cell::Cell::new(0));
    let planes = planes.inspect(|planes| taken.update(|taken| taken + planes.as_ref().map_or(0, Planes::count)));
    Eye::resting(header)?.views(planes, rate, 0.0).try_for_each(|view| {
        give((screen::of_codes(gpu, header.geometry.size(), &codes.of(&view?))?, taken.take() as u64))
    })
}
