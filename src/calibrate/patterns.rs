//! The stills to photograph. They follow from the profile alone.

use super::dots::{Dots, LEAST_SIDE};
use crate::panel::{Dims, Limit, Profile};
use crate::stream::{DimPlanes, Header};
use crate::{Dimming, Error, Geometry, Planes, Rate, Result};

/// The rate of the patterns, if the panel allows it.
const USUAL_HZ: u32 = 960;
/// A flat field lights each emitter for one part in so many of the time, which gives it the mean light of a lattice.
const FIELD_TURNS: usize = 4;
/// A cycle of the flat fields takes a multiple of this rate.
const FIELD_HZ: u32 = 60 * FIELD_TURNS as u32;
/// The column and row, within each 2×2, of the emitter that each lattice lights.
pub(super) const LATTICES: [[usize; 2]; 4] = [[0, 0], [1, 0], [0, 1], [1, 1]];

/// Whether an emitter is lit, given its channel and its place, and in which plane: that counts modulo the turns.
type Turn<'a> = &'a dyn Fn(usize, [usize; 2]) -> Option<usize>;

/// One still. Each of its lit emitters shines in one of its planes, and those go round.
pub(crate) struct Pattern {
    pub name: String,
    geometry: Geometry,
    rate: Rate,
    /// The part of a plane's time for which it is lit.
    gate: f64,
    planes: Vec<Vec<u8>>,
}

impl Pattern {
    fn new(name: String, geometry: Geometry, hz: u32, turns: usize, turn: Turn) -> Result<Self> {
        let mut planes = vec![vec![0; geometry.plane_bytes()]; turns];
        for row in 0..geometry.channels() * geometry.height() {
            let (channel, y) = (row / geometry.height(), row % geometry.height());
            for (x, turn) in (0..geometry.width()).filter_map(|x| Some((x, turn(channel, [x, y])?))) {
                planes[turn % turns][row * geometry.row_bytes() + x / 8] |= 0x80 >> (x % 8);
            }
        }
        Ok(Self { name, geometry, rate: Rate::hz(hz)?, gate: 1.0, planes })
    }

    /// The header, and the planes of one cycle.
    pub fn stream(&self) -> Result<(Header, Vec<Planes>)> {
        let (mut header, cycle) = (Header::new(self.geometry, self.rate)?, self.rate.cycle() as usize);
        (header.compressed, header.brightness) = (true, self.gate);
        header.dim = (self.gate < 1.0).then(|| DimPlanes::new(Dimming::Gating, vec![self.gate; cycle]));
        let planes = Planes::from_bytes(&header, 0, &self.planes.concat().repeat(cycle / self.planes.len()))?;
        Ok((header, planes))
    }

    /// The part of the time for which a lit emitter shines.
    pub(super) fn duty(&self) -> f64 {
        self.gate / self.planes.len() as f64
    }

    /// Its pulses in a second.
    pub(super) fn pulse_hz(&self) -> f64 {
        self.rate.as_f64() / self.planes.len() as f64
    }

    /// The share of the emitters that each plane lights.
    pub(super) fn loads(&self) -> impl Iterator<Item = f64> {
        let emitters = (self.geometry.size().pixels() * self.geometry.channels()) as f64;
        self.planes
            .iter()
            .map(move |plane| plane.iter().map(|byte| f64::from(byte.count_ones())).sum::<f64>() / emitters)
    }
}

/// The stills of one channel.
pub(super) struct Channel {
    pub dots: Pattern,
    /// In the order of [`LATTICES`].
    pub lattices: Vec<Pattern>,
}

/// Flat fields that light the same emitters for the same time.
pub(super) struct Fields {
    /// The emitters take turns.
    pub low_load: Pattern,
    /// They shine together.
    pub high_load: Pattern,
    /// As `high_load`, in pulses of another length.
    pub pulses: Option<Pattern>,
}

pub(crate) struct Patterns {
    pub(super) geometry: Geometry,
    pub(super) row_shift: f64,
    pub(super) dots: Dots,
    pub(super) black: Pattern,
    pub(super) channels: Vec<Channel>,
    /// `None` if the panel is too slow for them.
    pub(super) fields: Option<Fields>,
}

impl Patterns {
    /// Patterns that the panel can show, none of whose planes exceeds its load limit.
    pub fn new(profile: &Profile) -> Result<Self> {
        let (geometry, limit) = (profile.geometry(), profile.load_limit.unwrap_or(1.0));
        let refusal = |problem: String| Error::settings(problem).about(&profile.name);
        if geometry.width().min(geometry.height()) < LEAST_SIDE {
            return Err(refusal(format!("a panel of less than {LEAST_SIDE}x{LEAST_SIDE} is too small to be found")));
        }
        let highest = match profile.highest_rate() {
            (_, Limit::Program) => USUAL_HZ,
            (highest @ ..60, limit) => {
                return Err(refusal(format!("the patterns need 60 Hz, and the {limit} allows {highest} Hz")));
            }
            (highest, _) => highest,
        };
        let unit = if highest < FIELD_HZ { 60 } else { FIELD_HZ };
        let (hz, dots) = (highest.min(USUAL_HZ) / unit * unit, Dots::new(geometry.size()));
        let fits = |pattern: &Pattern| pattern.loads().all(|load| load <= limit);
        let too_low = || refusal(format!("no pattern at {hz} Hz keeps to a load_limit of {limit}"));

        // Under a load limit the emitters take turns.
        let channel = |own: usize, turns: usize| -> Result<Channel> {
            let (first, colour) =
                (2 + 5 * own, if geometry.channels() == 1 { "" } else { ["-red", "-green", "-blue"][own] });
            let lattice = |(index, place): (usize, [usize; 2])| {
                let name = format!("{:02}-lattice{colour}-{}", first + 1 + index, ["a", "b", "c", "d"][index]);
                let turn =
                    |channel, [x, y]: [usize; 2]| (channel == own && [x % 2, y % 2] == place).then_some(x / 2 + y / 2);
                Pattern::new(name, geometry, hz, turns, &turn)
            };
            let turn = |channel, [x, y]: [usize; 2]| (channel == own && dots.lights([x, y])).then_some(x + y);
            Ok(Channel {
                dots: Pattern::new(format!("{first:02}-dots{colour}"), geometry, hz, turns, &turn)?,
                lattices: LATTICES.into_iter().enumerate().map(lattice).collect::<Result<_>>()?,
            })
        };
        let cycle = hz as usize / 60;
        let mut all_turns = (1..=cycle).filter(|&turns| cycle.is_multiple_of(turns));
        let channels = loop {
            let turns = all_turns.next().ok_or_else(too_low)?;
            let channels = (0..geometry.channels()).map(|own| channel(own, turns)).collect::<Result<Vec<_>>>()?;
            if channels.iter().flat_map(Channel::all).all(fits) {
                break channels;
            }
        };

        // Under a load limit the fields light only so many sixteenths of the emitters.
        let mut shares = (1..=(16.0 * limit) as usize).rev().filter(|_| hz >= FIELD_HZ);
        let fields = loop {
            let Some(share) = shares.next() else { break None };
            let fields = Fields::new(profile, [hz, highest], share)?;
            if fits(&fields.high_load) {
                break Some(fields);
            }
        };
        let black = Pattern::new("01-black".to_owned(), geometry, hz, 1, &|_, _| None)?;
        Ok(Self { geometry, row_shift: profile.row_shift, dots, black, channels, fields })
    }

    /// In the order of their names.
    pub fn all(&self) -> impl Iterator<Item = &Pattern> {
        let fields = self.fields.iter().flat_map(|all| [&all.low_load, &all.high_load].into_iter().chain(&all.pulses));
        std::iter::once(&self.black).chain(self.channels.iter().flat_map(Channel::all)).chain(fields)
    }
}

impl Channel {
    fn all(&self) -> impl Iterator<Item = &Pattern> {
        std::iter::once(&self.dots).chain(&self.lattices)
    }
}

impl Fields {
    fn new(profile: &Profile, [hz, highest]: [u32; 2], sixteenths: usize) -> Result<Self> {
        let geometry = profile.geometry();
        let field = |index: usize, name: &str, hz, turns, apart: bool| {
            let turn = |_, [x, y]: [usize; 2]| {
                ((x + 5 * y) * 7 % 16 < sixteenths).then_some((x + y + x / 16) * usize::from(apart))
            };
            Pattern::new(format!("{:02}-{name}", 2 + 5 * geometry.channels() + index), geometry, hz, turns, &turn)
        };
        let gate = 1.0 / FIELD_TURNS as f64;
        let can_gate = profile.dimming == Dims::By(Dimming::Gating)
            && profile.shortest_pulse_ns.is_none_or(|least| least <= 1e9 * gate / f64::from(hz));
        let other_hz = if highest >= 2 * hz { highest.min(4 * hz) / FIELD_HZ * FIELD_HZ } else { FIELD_HZ };
        let pulses = match can_gate {
            true => Some(Pattern { gate, ..field(2, "pulses", hz, 1, false)? }),
            false => (other_hz != hz).then(|| field(2, "pulses", other_hz, FIELD_TURNS, false)).transpose()?,
        };
        let low_load = field(0, "low-load", hz, FIELD_TURNS, true)?;
        Ok(Self { low_load, high_load: field(1, "high-load", hz, FIELD_TURNS, false)?, pulses })
    }
}
