//! One connection to a board: the room in its ring, and the runs that it is sent.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::batch::{Batch, Plane, bytes_of};
use super::handshake::{Abilities, Ring, handshake, read};
use super::options::FeedOptions;
use super::port::Port;
use crate::link::registers::{self, Label, Rule, Run, State, Status, Timing};
use crate::link::wire::MOST_PAYLOAD;
use crate::stream::Header;
use crate::support::buffer::Buffer;
use crate::{Error, Rate, Result};

/// Small planes are committed together, up to this many bytes.
const COMMIT_BYTES: usize = 512 << 10;
/// The bytes that are sent between two answers from the board, which adapt to the link so that
/// an answer takes about [`ROUND_TRIP`]. A slow link is then not taken for a stalled one.
const WINDOW: Range<usize> = 4 << 10..16 << 20;
const ROUND_TRIP: Duration = Duration::from_millis(100);

pub(super) struct Session {
    pub port: Box<dyn Port>,
    pub ring: Ring,
    pub abilities: Abilities,
    /// What the board's timing registers hold.
    timing: Timing,
    /// Room to lay out a plane, unless the layout is plain.
    image: Option<Buffer>,
    control: u32,
    /// The last answer, when it was asked for, and when it came.
    pub status: Status,
    pub asked: Instant,
    pub polled: Instant,
    /// Slots written and slots freed, without wrapping.
    written: u64,
    read: u64,
    /// Planes committed and planes begun, repeats included.
    committed: u64,
    pub shown: u64,
    /// When the last run was committed, and how many planes the board surely had when it last answered.
    last_commit: Instant,
    pub known: u64,
    /// The planes that lie in the slots after the written ones, and are not committed.
    pub preloaded: VecDeque<Plane>,
    /// `committed` after each run that is not finished.
    runs: VecDeque<u64>,
    held: HeldCycle,
    /// The present size of the [`WINDOW`], and the bytes sent since the last answer.
    window: usize,
    unanswered: usize,
}

impl Session {
    pub fn open(
        mut port: Box<dyn Port>,
        header: &Header,
        options: &FeedOptions,
        least_ring_bytes: usize,
    ) -> Result<Self> {
        let (ring, abilities) = handshake(&mut *port, header, options, least_ring_bytes)?;
        Ok(Self {
            port,
            image: (!ring.layout.is_plain()).then(|| Buffer::zeroed(ring.layout.image_bytes())).transpose()?,
            held: HeldCycle::default(),
            ring,
            abilities,
            timing: Timing::default(),
            control: registers::ENABLE,
            status: Status { state: State::Priming, ..Status::default() },
            asked: Instant::now(),
            polled: Instant::now(),
            written: 0,
            read: 0,
            committed: 0,
            shown: 0,
            last_commit: Instant::now(),
            known: 0,
            preloaded: VecDeque::new(),
            runs: VecDeque::new(),
            window: WINDOW.start,
            unanswered: 0,
        })
    }

    /// Closes the link.
    pub fn into_lost(self) -> LostSession {
        LostSession { status: self.status, shown: self.shown, committed: self.committed }
    }

    pub fn bytes_written(&self) -> u64 {
        self.written * self.ring.layout.image_bytes() as u64
    }

    pub fn has_set(&self, bit: u32) -> bool {
        self.control & bit != 0
    }

    /// Sets a bit of the control register.
    pub fn set(&mut self, bit: u32) -> Result<()> {
        if !self.has_set(bit) {
            self.control |= bit;
            self.port.write(registers::CONTROL, &[self.control])?;
            self.port.flush()?;
        }
        Ok(())
    }

    /// Makes the panel dark, and waits until the board has seen that.
    pub fn blank(&mut self) -> Result<()> {
        self.port.write(registers::CONTROL, &[0])?;
        read::<1>(&mut *self.port, registers::STATUS).map(drop)
    }

    /// Whether a whole cycle has been sent, without which the board does not start.
    pub fn has_cycle(&self) -> bool {
        !self.held.slots.is_empty()
    }

    /// Whether the board should be making progress: it is started and has planes left, or the stream has ended.
    pub fn should_move(&self) -> bool {
        let primed = self.has_set(registers::START) && self.has_cycle();
        self.has_set(registers::END) || primed && self.shown < self.committed
    }

    /// Slots whose planes are not yet freed.
    pub fn slots_in_use(&self) -> u64 {
        self.written - self.read
    }

    pub fn poll(&mut self) -> Result<()> {
        let mut words = [0; _];
        let asked = self.port.glance(registers::STATUS, &mut words)?;
        let status = Status::from_words(words)?;
        let read = self.read + u64::from(status.read.wrapping_sub(self.read as u32));
        let shown = self.shown + u64::from(status.planes.wrapping_sub(self.shown as u32));
        if status.fault != 0 {
            return Err(Error::input(format_args!("the board reports {}", Rule::describe(status.fault))));
        } else if status.state == State::Off || read > self.written || shown > self.committed {
            return Err(Error::device("the board is lost: it was reset, or another host has taken it"));
        }
        let took = std::mem::replace(&mut self.polled, Instant::now()).elapsed();
        if std::mem::take(&mut self.unanswered) >= self.window {
            let window = if took < ROUND_TRIP { self.window * 2 } else { self.window / 2 };
            self.window = window.clamp(WINDOW.start, WINDOW.end);
        }
        (self.status, self.asked, self.read, self.shown) = (status, asked, read, shown);
        self.known = if asked >= self.last_commit { self.committed } else { self.known.max(shown) };
        self.runs.drain(..self.runs.partition_point(|&end| end <= shown));
        Ok(())
    }

    /// Sends up to `most` of the batch's unsent planes, as far as the ring has room, and says how many.
    pub fn offer(&mut self, batch: &Batch, most: u64) -> Result<u64> {
        self.ring.check_cycle(batch.place.cycle)?;
        let (left, queue) = (batch.count() - batch.sent, self.ring.slots - self.runs.len() as u64);
        if queue == 0 || most == 0 {
            return Ok(0);
        }
        if batch.is_repeat && self.held.repeat(batch, self.written) {
            // The counter of planes wraps at 32 bits, so far fewer may be waiting.
            let count = left.min(1 << 14);
            let run = Run { repeat: count as u32, ..self.run(Timing { period: 0, ..self.timing }, 0) };
            self.commit(batch, batch.sent + count, count, run)?;
            return self.port.flush().map(|()| count);
        }
        // The board does not hold the cycle to repeat, so its planes are sent one by one until it does.
        let most =
            if batch.is_repeat { 1 } else { most.min((COMMIT_BYTES / self.ring.layout.image_bytes()).max(1) as u64) };
        let count = left.min(most).min(queue).min(self.ring.slots - self.slots_in_use());
        let mut open: Option<(Run, u64)> = None;
        for nth in batch.sent..batch.sent + count {
            let timing =
                batch.timing(nth).ok_or_else(|| Error::input("a board cannot show a plane for over 4.29 s"))?;
            let timing = self.abilities.admit(batch.place.rate, timing)?;
            self.store(batch.plane(nth))?;
            let cycle = self.held.add(batch, nth, self.written, self.ring.slots);
            if let Some((run, planes)) = open.take_if(|(run, _)| (run.timing, run.cycle) != (timing, cycle)) {
                self.commit(batch, nth, planes, run)?;
            }
            open = Some((self.run(timing, cycle), open.map_or(1, |(_, planes)| planes + 1)));
        }
        if let Some((run, planes)) = open {
            self.commit(batch, batch.sent + count, planes, run)?;
        }
        self.port.flush().map(|()| count)
    }

    fn run(&self, timing: Timing, cycle: u32) -> Run {
        Run { label: None, timing, cycle, repeat: 0, write: self.written as u32 }
    }

    /// Commits a run of `planes` that ends before plane `end` of the batch.
    fn commit(&mut self, batch: &Batch, end: u64, planes: u64, run: Run) -> Result<()> {
        let (place, ends_batch) = (batch.place, end == batch.count());
        let ends_frame = ends_batch && place.ends_frame;
        let label = Label { frame: place.frame as u32, rate: place.rate, cycle: place.cycle, ends_frame, ends_batch };
        // Only dim planes change these two, so no other stream touches registers that a board may lack.
        let before = std::mem::replace(&mut self.timing, run.timing);
        if run.timing.light != before.light {
            self.port.write(registers::LIGHT, &run.timing.light_words())?;
        }
        if run.timing.gate != before.gate {
            self.port.write(registers::GATE, &[run.timing.gate])?;
        }
        self.port.write(registers::RUN, &Run { label: Some(label), ..run }.to_words())?;
        (self.committed, self.last_commit) = (self.committed + planes, Instant::now());
        self.runs.push_back(self.committed);
        Ok(())
    }

    /// Writes a plane that is to come later to a free slot, if there is one, so that showing it takes only a
    /// commit. Any other plane that is sent first makes this void.
    pub fn preload(&mut self, plane: Plane) -> Result<()> {
        let ahead = self.preloaded.len() as u64;
        if self.slots_in_use() + ahead >= self.ring.slots {
            return Ok(());
        }
        self.transfer(self.written + ahead, bytes_of(&plane))?;
        self.preloaded.push_back(plane);
        self.port.flush()
    }

    /// Writes a plane to the next slot, unless it lies there.
    fn store(&mut self, plane: &[u8]) -> Result<()> {
        if self.preloaded.pop_front().is_none_or(|there| !std::ptr::eq(bytes_of(&there), plane)) {
            self.preloaded.clear();
            self.transfer(self.written, plane)?;
        }
        self.written += 1;
        Ok(())
    }

    fn transfer(&mut self, slot: u64, plane: &[u8]) -> Result<()> {
        let address = self.ring.base + slot % self.ring.slots * self.ring.layout.slot_bytes() as u64;
        let mut packed = self.image.take();
        if let Some(image) = &mut packed {
            self.ring.layout.pack(plane, image);
        }
        let stored = self.store_image(address, packed.as_deref().unwrap_or(plane));
        self.image = packed;
        stored
    }

    fn store_image(&mut self, mut address: u64, mut image: &[u8]) -> Result<()> {
        while !image.is_empty() {
            // The window is whole pages, so each piece starts on a burst.
            let (piece, rest) = image.split_at(image.len().min(self.window).min(MOST_PAYLOAD));
            self.port.store(address, piece)?;
            self.unanswered += piece.len();
            if self.unanswered >= self.window {
                self.poll()?;
            }
            (image, address) = (rest, address + piece.len() as u64);
        }
        Ok(())
    }
}

/// A session whose link broke. The board may have gone on to show what it had, and then run dry.
pub(super) struct LostSession {
    pub status: Status,
    pub shown: u64,
    committed: u64,
}

impl LostSession {
    /// Takes the board's counters through a new link, unless it has been reset or has served another host.
    pub fn update(&mut self, port: &mut dyn Port) -> Result<()> {
        let Ok(status) = Status::from_words(read(port, registers::STATUS)?) else { return Ok(()) };
        let shown = self.shown + u64::from(status.planes.wrapping_sub(self.shown as u32));
        let counters = |status: Status| [status.underruns, status.fillers, status.timeouts, status.late];
        let none_fell = std::iter::zip(counters(status), counters(self.status))
            .all(|(now, before)| now.wrapping_sub(before).cast_signed() >= 0);
        if status.state != State::Off && shown <= self.committed && none_fell {
            (self.status, self.shown) = (status, shown);
        }
        Ok(())
    }
}

/// Works out which slots the board should hold as its last whole cycle, to repeat on request or in an underrun.
#[derive(Default)]
struct HeldCycle {
    slots: Range<u64>,
    /// The rate and the cycle of the last plane.
    pace: Option<(Rate, u32)>,
    /// Slots written since the pace last changed.
    steady: u64,
    /// Slots written since then, or since the last repeat if that is later.
    unbroken: u64,
    repeating: bool,
}

impl HeldCycle {
    /// Notes plane `nth` of the batch, which is the last of `written` slots. Gives its `CYCLE`
    /// register: the length of the cycle that it completes, or 0.
    fn add(&mut self, batch: &Batch, nth: u64, written: u64, ring_slots: u64) -> u32 {
        let (pace, cycle) = (Some((batch.place.rate, batch.place.cycle)), batch.held_cycle(ring_slots));
        if std::mem::replace(&mut self.pace, pace) != pace {
            (self.steady, self.unbroken) = (0, 0);
        }
        if std::mem::take(&mut self.repeating) {
            self.unbroken = 0;
        }
        (self.steady, self.unbroken) = (self.steady + 1, self.unbroken + 1);
        // A stream that never completes a cycle must not fill the ring for good.
        if !(self.steady >= cycle && batch.may_end_cycle(nth)) && written - self.slots.end < ring_slots / 2 {
            return 0;
        }
        self.slots = written.saturating_sub(cycle).max(self.slots.start)..written;
        (written - self.slots.start) as u32
    }

    /// Whether the held cycle is the one that the batch repeats. If so, the caller must order the repeat.
    fn repeat(&mut self, batch: &Batch, written: u64) -> bool {
        let cycle = u64::from(batch.place.cycle);
        let whole = self.pace == Some((batch.place.rate, batch.place.cycle)) && self.unbroken >= cycle;
        let held = whole && self.slots == (written - cycle..written);
        self.repeating |= held;
        held
    }
}
