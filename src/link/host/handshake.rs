//! What host and board agree on before the first plane.

use std::time::{Duration, Instant};

use super::options::FeedOptions;
use super::port::Port;
use crate::link::VERSION;
use crate::link::registers::{self, Identity, NANOSECOND, State, Status, Timing};
use crate::panel::{MOST_SLOTS, MemoryLayout, PAGE};
use crate::stream::{Header, Pulse, Writer};
use crate::{Dimming, Error, Geometry, Rate, Result};

/// The ring is sized for frames of up to this many seconds; a longer frame passes through it in parts.
const LONGEST_FRAME: f64 = 0.25;
/// How often the board is asked whether it has changed its state.
const POLL_EVERY: Duration = Duration::from_micros(200);

/// Where the board's ring lies, and how it is divided.
pub(super) struct Ring {
    pub layout: MemoryLayout,
    pub slots: u64,
    pub base: u64,
}

/// Which planes the board can show, and what it wants to know of them.
pub(super) struct Abilities {
    /// The shortest plane and the shortest gate, in nanoseconds.
    least_period: u32,
    least_gate: u32,
    takes_light: bool,
}

/// Refuses a board that cannot show the stream, and enables one that can.
pub(super) fn handshake(
    port: &mut dyn Port,
    header: &Header,
    options: &FeedOptions,
    least_ring_bytes: usize,
) -> Result<(Ring, Abilities)> {
    let (identity, abilities) = abilities_for(port, header)?;
    let takes = |feature| identity.features & feature != 0;
    let wanted = options.panel.as_ref().map(|panel| panel.memory);
    let layout = if takes(registers::TAKES_LAYOUT) {
        wanted.unwrap_or(MemoryLayout::plain(header.geometry))
    } else {
        own_layout(port)?
    };
    check_layout(&layout, wanted, header)?;

    let hold = options.hold.as_millis().try_into().unwrap_or(u32::MAX);
    port.write(registers::HOST_VERSION, &[VERSION, hold, 0])?;
    await_state(port, State::Off, options)?;
    if takes(registers::TAKES_LAYOUT) {
        port.write(registers::LAYOUT, &registers::layout_words(&layout))?;
    }
    if takes(registers::TAKES_SLOTS) {
        port.write(registers::SLOTS, &[wanted_slots(header, options, least_ring_bytes / layout.slot_bytes())])?;
    }
    if takes(registers::TAKES_NOTES) {
        let mut note = Vec::new();
        // A board gets plain planes, and need not know the format of compressed ones.
        Writer::new(&mut note, &Header { compressed: false, ..header.clone() })?;
        port.note(&note)?;
    }
    port.write(registers::CONTROL, &[registers::ENABLE])?;
    await_state(port, State::Priming, options)?;

    let [slots] = read(port, registers::SLOTS)?.map(u64::from);
    let fits = identity.base.checked_add(slots * layout.slot_bytes() as u64).is_some();
    if slots > MOST_SLOTS.into() || !fits || !identity.base.is_multiple_of(PAGE as u64) {
        return Err(Error::input(format_args!("the board's ring of {slots} slots at {:#x} is invalid", identity.base)));
    }
    let ring = Ring { layout, slots, base: identity.base };
    ring.check_cycle(header.cycle).map(|()| (ring, abilities))
}

/// Refuses a board that cannot show planes of this rate, light and colour.
pub(super) fn abilities_for(port: &mut dyn Port, header: &Header) -> Result<(Identity, Abilities)> {
    let identity = identify(port)?;
    check_features(&identity, header)?;
    let [least_gate] = if header.dimming() == Some(Dimming::Gating) { read(port, registers::MIN_GATE)? } else { [0] };
    let takes_light = identity.features & registers::TAKES_LIGHT != 0;
    let abilities = Abilities { least_period: identity.least_period, least_gate, takes_light };
    abilities.check_stream(header, 1.0).map(|()| (identity, abilities))
}

/// The geometry of the board's panel; `None` if it takes any.
pub(super) fn own_geometry(port: &mut dyn Port) -> Result<Option<Geometry>> {
    let is_fixed = identify(port)?.features & registers::TAKES_LAYOUT == 0;
    is_fixed.then(|| own_layout(port).map(|layout| layout.geometry())).transpose()
}

fn own_layout(port: &mut dyn Port) -> Result<MemoryLayout> {
    registers::layout_from(read(port, registers::LAYOUT)?).map_err(|error| error.about("the board's registers"))
}

impl Abilities {
    /// Refuses a plane that is too short for the board, and gives the timing to send for any other.
    pub fn admit(&self, rate: Rate, timing: Timing) -> Result<Timing> {
        self.check(rate, timing.period_ns(), timing.lit_ns(), timing.light > 0.0)?;
        // The board does not forgive a rounding error, as the check does.
        let period = timing.period.max(u64::from(self.least_period) * NANOSECOND);
        Ok(Timing { period, light: if self.takes_light { timing.light } else { 0.0 }, ..timing })
    }

    /// Refuses a stream whose dimmest plane is too short, once its length is multiplied by `stretch`.
    pub fn check_stream(&self, header: &Header, stretch: f64) -> Result<()> {
        let (dimmest, rate) = (header.dimmest_pulse(), header.rate);
        self.check(
            rate,
            dimmest.length_ns(rate) * stretch,
            (dimmest.lit_ns(rate) * stretch).round(),
            header.dim.is_some(),
        )
    }

    fn check(&self, rate: Rate, period_ns: f64, lit_ns: f64, is_dim: bool) -> Result<()> {
        let (what, time, least) = if Pulse::falls_short(period_ns, self.least_period.into()) {
            ("gets", period_ns, self.least_period)
        } else if Pulse::falls_short(lit_ns, self.least_gate.into()) {
            ("is lit for", lit_ns, self.least_gate)
        } else {
            return Ok(());
        };
        let way_out = if is_dim { "lower the rate, or encode with this board's `panel`" } else { "lower the rate" };
        Err(Error::input(format_args!(
            "at {rate} Hz a plane {what} {time:.0} ns, and the board needs {least} ns; {way_out}"
        )))
    }
}

impl Ring {
    pub fn check_cycle(&self, cycle: u32) -> Result<()> {
        if self.slots / 2 < cycle.into() {
            return Err(Error::input(format_args!(
                "the board's ring holds {} planes, and two cycles are {}; lower `rate`",
                self.slots,
                2 * u64::from(cycle)
            )));
        }
        Ok(())
    }
}

pub(super) fn read<const N: usize>(port: &mut dyn Port, at: usize) -> Result<[u32; N]> {
    let mut words = [0; N];
    port.read(at, &mut words).map(|()| words)
}

fn identify(port: &mut dyn Port) -> Result<Identity> {
    let identity = Identity::from_words(read(port, registers::IDENTITY)?);
    let problem = if identity.magic != registers::MAGIC {
        format!("this is not a pulseframe board: its identity is {:#010x}", identity.magic)
    } else if identity.version != VERSION {
        format!("the board speaks protocol version {}, and this pulseframe {VERSION}; update one", identity.version)
    } else {
        return Ok(identity);
    };
    Err(Error::input(problem))
}

fn check_features(identity: &Identity, header: &Header) -> Result<()> {
    let problem = if !header.leds.is_empty() {
        "the board's protocol names no LEDs, so it would show sequential colour as grey; encode with `color = mono` or rgb"
    } else if header.dimming() == Some(Dimming::Gating) && identity.features & registers::TAKES_GATE == 0 {
        "the board has no gate, so it would show the dim planes too bright; encode with `dim = off`, or with a `panel` \
         that dims by shortening"
    } else {
        return Ok(());
    };
    Err(Error::input(problem))
}

fn check_layout(layout: &MemoryLayout, wanted: Option<MemoryLayout>, header: &Header) -> Result<()> {
    let own = layout.geometry();
    if own != header.geometry {
        return Err(Error::input(format_args!(
            "the board's geometry is {own}, but the planes are {}; encode with `panel`, or `size = {}` `color = {}`",
            header.geometry,
            own.size(),
            own.color()
        )));
    }
    match wanted.filter(|wanted| wanted != layout) {
        None => Ok(()),
        Some(wanted) => Err(Error::input(format_args!(
            "the board's layout is ({layout}), but the profile's is ({wanted}); correct it, or leave out `panel`"
        ))),
    }
}

/// How many planes the board should repeat in an underrun under a shaped emission, where only whole
/// frames have the right light: the whole number of frames that is nearest to the stream's cycle.
/// `None` under `hold`, and for very long frames.
pub(super) fn shaped_cycle(header: &Header) -> Option<u64> {
    let frame = header.rate.as_f64() / header.picture_rate().as_f64();
    let planes = (f64::from(header.cycle) / frame).round().max(1.0) * frame;
    (header.duty() < 1.0 && 1.0 / header.picture_rate().as_f64() <= LONGEST_FRAME)
        .then(|| (planes.round() as u64).max(1))
}

/// Room for two cycles, the latency and a frame, and at `least` so many.
fn wanted_slots(header: &Header, options: &FeedOptions, least: usize) -> u32 {
    let seconds = options.latency.as_secs_f64() + (1.0 / header.fps.as_f64()).min(LONGEST_FRAME);
    let enough = 2.0 * shaped_cycle(header).unwrap_or(0).max(header.cycle.into()) as f64
        + (seconds * header.rate.as_f64()).ceil();
    options.panel.as_ref().and_then(|panel| panel.ring_slots).unwrap_or(enough.max(least as f64) as u32).min(MOST_SLOTS)
}

fn await_state(port: &mut dyn Port, state: State, options: &FeedOptions) -> Result<()> {
    let started = Instant::now();
    loop {
        let last = started.elapsed() >= options.timeout;
        if Status::from_words(read(port, registers::STATUS)?)?.state == state {
            return Ok(());
        } else if last {
            return Err(Error::device(format_args!(
                "the board is stalled: it ignores CONTROL for {:?}",
                options.timeout
            )));
        }
        std::thread::sleep(POLL_EVERY);
    }
}
