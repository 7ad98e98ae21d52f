//! Makes the pictures for a window on another thread, a little ahead of their time.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::Poll;
use std::time::Duration;

use crate::export::{PICTURE_PLANES, PlaneOrder};
use crate::eye::{Codes, Eye, RealPanel};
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
    /// `rgb24` pictures.
    Packed(Box<Packing>),
    /// What a resting eye sees of this panel, so many times a second.
    Seen(RealPanel, FrameRate),
}

/// How planes fill the 24 slots of each picture.
pub(crate) struct Packing {
    pub order: PlaneOrder,
    /// How many slots in a row each plane takes.
    pub repeats: usize,
    /// Whether each plane must have the slots that its number gives it, since they differ in light or LED.
    pub is_aligned: bool,
    /// Whether the passes of a loop follow each other without a gap. Otherwise each starts a picture.
    pub is_seamless: bool,
    /// What the slots before the first plane and after the last show.
    pub filler: [Slot; PICTURE_PLANES],
}

pub(super) struct Picture {
    pub canvas: Canvas,
    /// How many planes begin in it.
    pub planes: u64,
    /// The part of its time that is left after the last plane of all.
    pub spare: f64,
}

pub(crate) struct Pictures {
    pub(super) producer: Producer<Picture>,
    /// What was taken from the producer to see that it is there.
    next: Poll<Option<Picture>>,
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
                Look::Packed(packing) => group(&header, Expand::new(planes), &packing, |slots, planes, spare| {
                    let canvas = screen::of_planes(&gpu, header.geometry, slots, packing.order)?;
                    give(Picture { canvas, planes, spare: spare as f64 / PICTURE_PLANES as f64 })
                }),
                Look::Seen(panel, rate) => watch(&header, Expand::new(planes), &panel, rate, &gpu, give),
            })
        })?;
        Ok(Self { producer, next: Poll::Pending, dropped_frames })
    }

    /// Waits up to `patience` for the next picture or the end, and says whether it is there.
    pub(super) fn is_ready(&mut self, patience: Duration) -> Result<bool> {
        self.next = self.poll(patience)?;
        Ok(self.next.is_ready())
    }

    pub(super) fn poll(&mut self, patience: Duration) -> Result<Poll<Option<Picture>>> {
        match std::mem::replace(&mut self.next, Poll::Pending) {
            Poll::Pending => self.producer.poll(patience),
            ready => Ok(ready),
        }
    }

    pub fn dropped_frames(&self) -> u64 {
        self.dropped_frames.load(Ordering::Relaxed)
    }
}

/// Gives `planes` in pictures of 24, each with how many planes begin in it, and how many slots are left after the last
/// of all.
///
/// Where a pass of a loop starts a picture, the one before it is filled from its predecessor, since darkness would blink.
fn group(
    header: &Header,
    planes: impl Iterator<Item = Result<Planes>>,
    packing: &Packing,
    mut give: impl FnMut(&[Slot; PICTURE_PLANES], u64, usize) -> Result<()>,
) -> Result<()> {
    let &Packing { repeats, is_aligned, is_seamless, ref filler, .. } = packing;
    let (mut slots, mut slot, mut new, mut is_open, mut follows) = (filler.clone(), 0, 0, false, None);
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
        if follows.replace(range.end) != Some(range.start) && !is_seamless {
            if std::mem::take(&mut is_open) {
                give(&slots, std::mem::take(&mut new), 0)?;
            }
            slot =
                if is_aligned { (range.start % PICTURE_PLANES as u64) as usize * repeats % PICTURE_PLANES } else { 0 };
        }
        for (at, repeat) in (0..planes.count()).flat_map(|at| (0..repeats).map(move |repeat| (at, repeat))) {
            slots[slot] = Some((planes.clone(), at));
            (slot, new) = ((slot + 1) % PICTURE_PLANES, new + u64::from(repeat == 0));
            is_open = slot > 0;
            if !is_open {
                give(&slots, std::mem::take(&mut new), 0)?;
            }
        }
    }
    slots[slot..].clone_from_slice(&filler[slot..]);
    if is_open { give(&slots, new, PICTURE_PLANES - slot) } else { Ok(()) }
}

/// Gives what a resting eye sees of `planes`, as `view` would write it.
fn watch(
    header: &Header,
    planes: impl Iterator<Item = Result<Planes>>,
    panel: &RealPanel,
    rate: FrameRate,
    gpu: &Gpu,
    give: impl Fn(Picture) -> Result<()>,
) -> Result<()> {
    let (codes, taken) = (Codes::new(&header.transfer), std::cell::Cell::new(0));
    let planes = planes.inspect(|planes| taken.update(|taken| taken + planes.as_ref().map_or(0, Planes::count)));
    Eye::resting(header)?.on(panel, panel.white(header)).views(planes, rate, 0.0).try_for_each(|view| {
        let canvas = screen::of_codes(gpu, header.geometry.size(), &codes.of(&view?))?;
        give(Picture { canvas, planes: taken.take() as u64, spare: 0.0 })
    })
}
