//! The board as a state machine that is handed bytes and the time.

mod inbox;
mod record;
mod ring;
mod scan;
#[cfg(test)]
mod tests;

use std::time::Duration;

use self::inbox::Inbox;
use self::record::Recorder;
use self::ring::Ring;
pub use self::scan::Totals;
use self::scan::{Moment, Scan};
use super::VERSION;
use super::registers::{self, Fault, Identity, NANOSECOND, Rule, Run, Status};
use crate::panel::{Dims, MOST_SLOTS, MemoryLayout, Profile};
use crate::stream::Header;
use crate::{Dimming, Planes, Result};

/// The shortest plane on a board with no row time, in nanoseconds. It is a little under the
/// shortest plane of `pwm` at the highest rate.
const LEAST_PERIOD: u32 = 250;
/// The most memory in a ring whose size the host chooses.
const MOST_MEMORY: usize = 1 << 30;
/// The most planes in one advance, so that a scan that cannot keep up still lets messages through.
const MOST_STEPS: usize = 1 << 16;

/// A board with a ring memory and a scan clock, which checks every rule of the protocol. It does
/// no I/O and reads no clock: `now` is the time since any fixed moment.
pub struct Board {
    /// Every register but the status.
    words: [u32; registers::SPACE / 4],
    identity: Identity,
    inbox: Inbox,
    /// While the board is enabled.
    stream: Option<(Ring, Scan)>,
    recorder: Option<Recorder>,
    /// The header that the present host sent in its note.
    noted: Option<Header>,
    /// Of the streams before the present one.
    totals: Totals,
    fault: Option<Rule>,
}

impl Board {
    /// The board that a profile describes. The host chooses the ring's size if the profile does not
    /// state it, and the geometry and layout if there is no profile. It gates, unless the profile says
    /// that the panel shortens or cannot dim.
    pub fn new(profile: Option<&Profile>) -> Self {
        let slots = profile.and_then(|profile| profile.ring_slots);
        let scan = profile.and_then(Profile::scan_ns).map_or(0, |scan| scan as u32);
        let pulse = profile.and_then(|profile| profile.shortest_pulse_ns).map_or(0, |pulse| pulse as u32);
        let gates = profile.is_none_or(|profile| matches!(profile.dimming, Dims::Unknown | Dims::By(Dimming::Gating)));
        let features = registers::TAKES_NOTES
            | registers::TAKES_LIGHT
            | profile.map_or(registers::TAKES_LAYOUT, |_| 0)
            | slots.map_or(registers::TAKES_SLOTS, |_| 0)
            | if gates { registers::TAKES_GATE } else { 0 };
        let least_period = scan.max(pulse).max(LEAST_PERIOD);
        let identity = Identity { magic: registers::MAGIC, version: VERSION, features, least_period, base: 0 };
        let mut board = Self {
            words: [0; _],
            identity,
            inbox: Inbox::default(),
            stream: None,
            recorder: None,
            noted: None,
            totals: Totals::default(),
            fault: None,
        };
        board.set(registers::IDENTITY, &identity.to_words());
        board.set(registers::MIN_GATE, &[if gates { pulse } else { 0 }]);
        board.set(registers::LAYOUT, &profile.map_or([0; _], |profile| registers::layout_words(&profile.memory)));
        board.set(registers::SLOTS, &[slots.unwrap_or(0)]);
        board.set(registers::HOLD_MS, &[1000]);
        board
    }

    /// Keeps what is scanned out for [`recorded`](Self::recorded). The scan pauses while 256 MiB wait.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn recording(mut self) -> Self {
        self.recorder = Some(Recorder::default());
        self
    }

    /// Shows every plane that is due by `now`.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn advance(&mut self, now: Duration) {
        let Some((ring, scan)) = &mut self.stream else { return };
        for _ in 0..MOST_STEPS {
            if !scan.is_due(moment(now)) || self.recorder.as_ref().is_some_and(Recorder::is_full) {
                break;
            }
            if let (Some(plane), Some(recorder)) = (scan.step(), &mut self.recorder) {
                recorder.add(&plane, &ring.layout, ring.image(plane.slot));
            }
        }
        if let Some(recorder) = self.recorder.as_mut().filter(|_| !scan.is_lit()) {
            recorder.close();
        }
    }

    /// Whether the panel shows planes.
    pub(crate) fn is_lit(&self) -> bool {
        self.stream.as_ref().is_some_and(|(_, scan)| scan.is_lit())
    }

    /// Makes the panel dark at once, and forgets what is in the ring.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn blank(&mut self) {
        (self.totals, self.stream) = (self.totals(), None);
        self.set(registers::CONTROL, &[0]);
        self.inbox.abandon_write();
        if let Some(recorder) = &mut self.recorder {
            recorder.close();
        }
    }

    /// What has been done so far.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn totals(&self) -> Totals {
        self.stream.as_ref().map_or(self.totals, |(_, scan)| self.totals.plus(scan.counts))
    }

    /// The next batch that was scanned out, and the header of the recording. The planes that
    /// fill underruns are left out.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn recorded(&mut self) -> Result<Option<(&Header, Planes)>> {
        let Some(recorder) = &mut self.recorder else { return Ok(None) };
        let planes = recorder.take().transpose()?;
        Ok(recorder.header.as_ref().zip(planes))
    }

    fn read_registers(&mut self, at: usize, count: usize) -> &[u32] {
        let (errors, fault) = (self.totals.errors as u32, self.fault.map_or(0, |rule| rule as u32));
        let mut status = Status { errors, fault, ..Status::default() };
        if let Some((_, scan)) = &self.stream {
            let Totals { planes, underruns, filler_planes, timeouts, .. } = scan.counts;
            status.state = scan.state;
            [status.read, status.planes, status.underruns, status.fillers, status.timeouts] =
                [scan.read(), planes, underruns, filler_planes, timeouts].map(|count| count as u32);
        }
        self.set(registers::STATUS, &status.to_words());
        &self.words[at / 4..][..count]
    }

    fn write_register(&mut self, at: usize, value: u32, now: Duration) -> Result<(), Fault> {
        use registers::{
            CONTROL, GATE, HOLD_MS, HOST_VERSION, LAYOUT, LIGHT, RUN, SLOTS, TAKES_GATE, TAKES_LAYOUT, TAKES_SLOTS,
            WRITE,
        };
        let takes = |feature| self.identity.features & feature != 0 && self.stream.is_none();
        let writable = match at {
            LAYOUT..SLOTS => takes(TAKES_LAYOUT),
            SLOTS => takes(TAKES_SLOTS),
            GATE => self.identity.features & TAKES_GATE != 0,
            _ => matches!(at, HOST_VERSION | HOLD_MS | CONTROL | LIGHT..GATE | RUN..=WRITE),
        };
        if !writable {
            return Rule::Register.broken(format_args!("the register at {at:#04x} cannot be written now"));
        }
        self.set(at, &[value]);
        match at {
            HOST_VERSION => self.check_version(),
            CONTROL => self.control(value, now),
            WRITE => self.commit(now),
            _ => Ok(()),
        }
    }

    fn check_version(&self) -> Result<(), Fault> {
        match self.get(registers::HOST_VERSION) {
            [VERSION] => Ok(()),
            [other] => Rule::Version.broken(format_args!("the host speaks version {other}, and the board {VERSION}")),
        }
    }

    fn control(&mut self, bits: u32, now: Duration) -> Result<(), Fault> {
        if bits > (registers::ENABLE | registers::START | registers::END) {
            return Rule::Register.broken(format_args!("CONTROL {bits:#x} has unknown bits"));
        } else if bits & registers::ENABLE == 0 {
            self.blank();
        } else if self.stream.is_none() {
            self.enable()?;
        }
        if let Some((_, scan)) = &mut self.stream {
            scan.control(bits & registers::START != 0, bits & registers::END != 0, moment(now));
        }
        Ok(())
    }

    fn enable(&mut self) -> Result<(), Fault> {
        self.check_version()?;
        let layout = registers::layout_from(self.get(registers::LAYOUT)).or_else(|error| Rule::Layout.broken(error))?;
        let slots = self.grant_slots(&layout)?;
        if let Some(recorder) = &mut self.recorder {
            recorder.begin(layout.geometry(), self.noted.take())?;
        }
        let ring = Ring::new(layout, slots).or_else(|error| Rule::Layout.broken(error))?;
        let [hold] = self.get(registers::HOLD_MS).map(|hold| moment(Duration::from_millis(hold.into())));
        let (least_period, [least_gate]) = (u64::from(self.identity.least_period), self.get(registers::MIN_GATE));
        self.stream = Some((ring, Scan::new(slots, least_period * NANOSECOND, least_gate, hold)));
        // A host that knows nothing of dim planes must not inherit the last one's light and gate.
        self.set(registers::LIGHT, &[0; 3]);
        self.fault = None;
        Ok(())
    }

    fn grant_slots(&mut self, layout: &MemoryLayout) -> Result<usize, Fault> {
        let [mut slots] = self.get(registers::SLOTS).map(|slots| slots.min(MOST_SLOTS) as usize);
        if self.identity.features & registers::TAKES_SLOTS != 0 {
            slots = slots.min(MOST_MEMORY / layout.slot_bytes());
        }
        self.set(registers::SLOTS, &[slots as u32]);
        if slots < 2 { Rule::Layout.broken(format_args!("a ring has 2 slots or more, not {slots}")) } else { Ok(slots) }
    }

    fn commit(&mut self, now: Duration) -> Result<(), Fault> {
        let run = Run::from_words(self.get(registers::LIGHT));
        self.recorder.as_ref().map_or(Ok(()), |recorder| recorder.admit(&run))?;
        let (ring, scan) = self.enabled()?;
        ring.seal(scan.claim(&run)?)?;
        scan.commit(run, moment(now))
    }

    fn enabled(&mut self) -> Result<&mut (Ring, Scan), Fault> {
        self.check_version()?;
        self.stream.as_mut().map_or_else(|| Rule::Register.broken("planes are sent before ENABLE is set"), Ok)
    }

    fn get<const N: usize>(&self, at: usize) -> [u32; N] {
        std::array::from_fn(|nth| self.words[at / 4 + nth])
    }

    fn set(&mut self, at: usize, words: &[u32]) {
        self.words[at / 4..][..words.len()].copy_from_slice(words);
    }
}

fn moment(time: Duration) -> Moment {
    time.as_nanos() * Moment::from(NANOSECOND)
}
