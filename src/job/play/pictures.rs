//! Makes the pictures for a window on another thread, a little ahead of their time.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::task::Poll;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::Supply;
use crate::export::{PICTURE_PLANES, PlaneOrder};
use crate::eye::{Codes, Eye};
use crate::gpu::{Canvas, Gpu};
use crate::job::recipe::frames_in;
use crate::link::Arrivals;
use crate::screen::{self, Slot};
use crate::source::Source;
use crate::stream::{Expand, Header};
use crate::{About, Encoder, Error, FrameRate, Planes, Position, Result};

/// Pictures that are ready beyond the one in the thread's hands.
const AHEAD: usize = 1;

/// What becomes of the planes.
pub(super) enum Look {
    /// `rgb24` pictures. If `aligned`, plane k is always the (k mod 24)th of its picture.
    Packed { order: PlaneOrder, aligned: bool },
    /// What a resting eye sees, this many times a second.
    Seen(FrameRate),
}

/// A canvas, and how many planes are new in it.
pub(super) type Picture = (Canvas, u64);

/// Dropping it does not wait for the thread, which may be blocked on a silent pipe.
pub(super) struct Pictures {
    receiver: Receiver<Picture>,
    thread: Option<JoinHandle<Result<()>>>,
    dropped_frames: Arc<AtomicU64>,
}

impl Pictures {
    /// Frames of a live source that wait for longer than `latency` are dropped.
    pub fn start(supply: Supply, header: &Header, look: Look, gpu: Arc<Gpu>, latency: Duration) -> Result<Self> {
        let ((sender, receiver), header) = (sync_channel(AHEAD), header.clone());
        let dropped_frames = Arc::new(AtomicU64::new(0));
        let dropped = dropped_frames.clone();
        let make = move || {
            let give = |picture| sender.send(picture).map_err(|_| Error::device("playing has ended"));
            let show = |planes: &mut dyn Iterator<Item = Result<Planes>>| match look {
                Look::Packed { order, aligned } => group(&header, Expand::new(planes), aligned, |slots, new| {
                    give((screen::of_planes(&gpu, header.geometry, slots, order)?, new))
                }),
                Look::Seen(rate) => watch(&header, Expand::new(planes), rate, &gpu, give),
            };
            match supply {
                Supply::OnDemand(passes) => show(&mut passes.planes()?),
                Supply::Live(mut clip) => show(&mut live(clip.0, &mut clip.1, latency, &dropped)?),
            }
        };
        let thread = std::thread::Builder::new().name("pictures".into()).spawn(make).about("cannot start a thread")?;
        Ok(Self { receiver, thread: Some(thread), dropped_frames })
    }

    /// Waits up to `patience` for the next picture. It is `None` at the end.
    pub fn next(&mut self, patience: Duration) -> Result<Poll<Option<Picture>>> {
        match self.receiver.recv_timeout(patience) {
            Err(RecvTimeoutError::Timeout) => Ok(Poll::Pending),
            Ok(picture) => Ok(Poll::Ready(Some(picture))),
            Err(RecvTimeoutError::Disconnected) => {
                let ended = self.thread.take().map_or(Ok(Ok(())), JoinHandle::join);
                ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic)).map(|()| Poll::Ready(None))
            }
        }
    }

    pub fn dropped_frames(&self) -> u64 {
        self.dropped_frames.load(Ordering::Relaxed)
    }
}

/// The planes of a source that sets its own pace. After a dropped frame, later frames move earlier
/// so that the timeline has no gap.
fn live(
    source: Source,
    encoder: &mut Encoder,
    latency: Duration,
    dropped: &AtomicU64,
) -> Result<impl Iterator<Item = Result<Planes>>> {
    let (context, fps) = (encoder.context(), encoder.header().fps);
    let arrivals = Arrivals::start(frames_in(source, context.clone())?, fps, latency)?;
    let frames = (context.start..).map_while(move |index| {
        let mut waiting = arrivals.lock();
        loop {
            let frame = waiting.choose(Instant::now(), latency, false);
            dropped.store(waiting.dropped, Ordering::Relaxed);
            match (frame, &waiting.end) {
                (Some((frame, _)), _) => return Some(Ok(frame.at(Position::at(index, fps)))),
                (None, Some(end)) => return end.clone().err().map(Err),
                (None, None) => waiting = arrivals.changed.wait(waiting).unwrap_or_else(|lock| lock.into_inner()),
            }
        }
    });
    // The pause after each frame keeps the encoder from holding it back.
    Ok(encoder.encode_with_pauses(frames.flat_map(|frame| [Some(frame), None])))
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
