//! The scan clock: which slot is shown when, and what happens when the ring runs dry.

use std::collections::VecDeque;
use std::ops::Range;

use crate::link::registers::{Fault, Rule, Run, State, Timing};

/// A time in nanoseconds with 32 bits of fraction, as periods are given.
pub(super) type Moment = u128;

/// A plane of the stream, as it starts.
pub(super) struct StartedPlane {
    pub slot: usize,
    pub timing: Timing,
    pub run: Run,
    pub ends_run: bool,
    /// For a repeat, the length of the held cycle.
    pub repeats: Option<u64>,
}

/// What a board has done, over all its hosts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// Planes of the streams that were shown. Those that fill an underrun are not among them.
    pub planes: u64,
    /// How many of those the host asked for as repeats, sending no bytes.
    pub repeated_planes: u64,
    /// Bytes written to the ring.
    pub bytes: u64,
    /// How often the ring ran dry.
    pub underruns: u64,
    /// Planes shown again to fill the underruns.
    pub filler_planes: u64,
    /// How often an underrun outlasted the hold time, and the panel blanked.
    pub timeouts: u64,
    /// Broken rules of the protocol.
    pub errors: u64,
}

impl Totals {
    /// With the `counts` of a [`Scan`], which has no bytes and no errors.
    pub(super) fn plus(mut self, counts: Self) -> Self {
        self.planes += counts.planes;
        self.repeated_planes += counts.repeated_planes;
        self.underruns += counts.underruns;
        self.filler_planes += counts.filler_planes;
        self.timeouts += counts.timeouts;
        self
    }
}

/// Slots are numbered on from 0 without wrapping; slot n lies at n modulo the ring's size.
#[derive(Default)]
pub(super) struct Scan {
    pub state: State,
    pub counts: Totals,
    /// How each slot of the ring was last shown.
    timings: Vec<Timing>,
    least_period: u64,
    least_gate: u32,
    hold: Moment,
    /// Each run, with the number of the slot after its last.
    queue: VecDeque<(Run, u64)>,
    written: u64,
    /// What the held cycle will be once all queued runs are shown.
    held_after_queue: Range<u64>,
    shown: u64,
    held: Range<u64>,
    /// The next plane to repeat, counted from the start of the held cycle.
    held_at: u64,
    /// Planes left of the cycle that fills an underrun.
    filling: u64,
    dry_since: Moment,
    /// When the next plane starts.
    due: Moment,
    started: bool,
    ended: bool,
}

impl Scan {
    pub fn new(slots: usize, least_period: u64, least_gate: u32, hold: Moment) -> Self {
        let timings = vec![Timing::default(); slots];
        Self { state: State::Priming, timings, least_period, least_gate, hold, ..Self::default() }
    }

    /// The read pointer: every slot before it is free.
    pub fn read(&self) -> u64 {
        self.held.start
    }

    /// The slots that the host may write.
    pub fn free(&self) -> Range<u64> {
        self.written..self.read() + self.slots()
    }

    pub fn is_lit(&self) -> bool {
        matches!(self.state, State::Running | State::Underrun)
    }

    pub fn control(&mut self, start: bool, end: bool, now: Moment) {
        self.started |= start;
        self.ended |= end;
        self.wake(now);
    }

    /// The slots that a run would commit, if they are free.
    pub fn claim(&self, run: &Run) -> Result<Range<u64>, Fault> {
        let (free, count) = (self.free(), u64::from(run.write.wrapping_sub(self.written as u32)));
        if free.start + count > free.end {
            let room = free.end - free.start;
            return Rule::Overrun.broken(format_args!("WRITE advances by {count} slots, and {room} are free"));
        }
        Ok(free.start..free.start + count)
    }

    /// Queues a run whose slots are whole.
    pub fn commit(&mut self, run: Run, now: Moment) -> Result<(), Fault> {
        let (slots, cycle) = (self.claim(&run)?, u64::from(run.cycle));
        let Timing { period, gate, .. } = run.timing;
        let sets_cycle = !slots.is_empty() && cycle > 0;
        let held_after_queue =
            if sets_cycle { slots.end.saturating_sub(cycle)..slots.end } else { self.held_after_queue.clone() };
        if self.queue.len() as u64 == self.slots() {
            return Rule::Overrun.broken(format_args!("{} runs are waiting already", self.slots()));
        } else if self.ended {
            return Rule::Run.broken("a run follows the end of the stream");
        } else if slots.is_empty() && run.repeat == 0 {
            return Rule::Run.broken("a run has no planes");
        } else if !slots.is_empty() && period < self.least_period {
            let [period, least] = [period, self.least_period].map(|period| period >> 32);
            return Rule::Run.broken(format_args!("a plane of {period} ns is shorter than the least, {least} ns"));
        } else if !slots.is_empty() && gate != 0 && !(self.least_gate..=(period >> 32) as u32).contains(&gate) {
            let (least, most) = (self.least_gate, period >> 32);
            return Rule::Run
                .broken(format_args!("a gate of {gate} ns is not from {least} ns to the period, {most} ns"));
        } else if sets_cycle && (cycle > self.slots() / 2 || slots.start + 1 < self.held_after_queue.start + cycle) {
            return Rule::Run.broken(format_args!("a cycle of {cycle} is over half the ring, or takes in free slots"));
        } else if run.repeat > 0 && (held_after_queue.is_empty() || held_after_queue.end != slots.end) {
            return Rule::Run.broken("a repeat does not follow a whole cycle");
        }
        (self.written, self.held_after_queue) = (slots.end, held_after_queue);
        self.queue.push_back((run, slots.end));
        self.wake(now);
        Ok(())
    }

    pub fn is_due(&self, now: Moment) -> bool {
        self.is_lit() && self.due <= now
    }

    /// Does what is due next. Gives `None` for a plane that fills an underrun, and when the panel goes dark.
    pub fn step(&mut self) -> Option<StartedPlane> {
        if self.filling == 0 {
            if let Some((run, end)) = self.queue.pop_front() {
                return Some(self.show(run, end));
            }
            self.run_dry();
        }
        if self.filling > 0 {
            let slot = self.next_held();
            self.due += Moment::from(self.timings[slot].period);
            self.filling -= 1;
            self.counts.filler_planes += 1;
        }
        None
    }

    fn show(&mut self, mut run: Run, end: u64) -> StartedPlane {
        let (slot, repeats) = if self.shown < end {
            let slot = (self.shown % self.slots()) as usize;
            self.timings[slot] = run.timing;
            self.shown += 1;
            if run.cycle > 0 {
                (self.held, self.held_at) = (self.shown - u64::from(run.cycle)..self.shown, 0);
            }
            (slot, None)
        } else {
            run.repeat -= 1;
            self.counts.repeated_planes += 1;
            (self.next_held(), Some(self.cycle()))
        };
        let ends_run = self.shown == end && run.repeat == 0;
        if !ends_run {
            self.queue.push_front((run, end));
        }
        self.state = State::Running;
        self.counts.planes += 1;
        self.due += Moment::from(self.timings[slot].period);
        StartedPlane { slot, timing: self.timings[slot], run, ends_run, repeats }
    }

    /// Goes dark, or sets out to show the held cycle once more.
    fn run_dry(&mut self) {
        if self.ended {
            self.state = State::Done;
            return;
        }
        if self.state != State::Underrun {
            (self.state, self.dry_since) = (State::Underrun, self.due);
            self.counts.underruns += 1;
        } else if self.due - self.dry_since >= self.hold {
            self.state = State::Blanked;
            self.counts.timeouts += 1;
            return;
        }
        self.filling = self.cycle();
    }

    /// Starts a dark panel if it has what it was waiting for.
    fn wake(&mut self, now: Moment) {
        let ready = match self.state {
            State::Priming => self.ended || self.started && !self.held_after_queue.is_empty(),
            State::Blanked => self.ended || !self.queue.is_empty(),
            _ => false,
        };
        if ready {
            (self.state, self.due) = (State::Running, now);
        }
    }

    fn next_held(&mut self) -> usize {
        let slot = (self.held.start + self.held_at) % self.slots();
        self.held_at = (self.held_at + 1) % self.cycle();
        slot as usize
    }

    fn cycle(&self) -> u64 {
        self.held.end - self.held.start
    }

    fn slots(&self) -> u64 {
        self.timings.len() as u64
    }
}
