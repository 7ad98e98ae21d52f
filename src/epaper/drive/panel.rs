//! A simulated panel. It sees the planes and the waveform, never the pictures that they were made from.

use rayon::prelude::*;

use super::plane::{Header, Plane, unpack};
use super::waveform::{DARKEN, LIGHTEN, Phase, REST, Wave, pair};
use crate::Result;
use crate::epaper::picture::WHITE;
use crate::epaper::{Greys, Picture};

/// Ink that each pulse moves by one step, between stops at black and white.
#[derive(Clone, Copy, Debug)]
struct Ink {
    steps_per_grey: u8,
}

impl Ink {
    /// The ink for which every transition in use ends on its grey, if there is one.
    fn fitting(header: &Header) -> Option<Self> {
        let waves = Vec::from_iter(header.waves.iter().map(|wave| (wave, wave.greys())));
        let fits = |ink: Self, &(wave, shown): &(&Wave, Greys), to: u8, from: u8| {
            let codes = wave.phases.iter().map(|phase| phase[usize::from(pair(to, from))]);
            let in_use = to == from || shown.levels().any(|grey| grey == to);
            !in_use || codes.fold(ink.place(from), |place, code| ink.pulse(place, code)) == ink.place(to)
        };
        let levels = || header.greys.levels();
        let fits_wave = |ink, wave| levels().all(|to| levels().all(|from| fits(ink, wave, to, from)));
        let mut inks = (1..=u8::MAX / WHITE).map(|steps_per_grey| Self { steps_per_grey });
        inks.find(|&ink| waves.iter().all(|wave| fits_wave(ink, wave)))
    }

    fn place(self, grey: u8) -> u8 {
        grey * self.steps_per_grey
    }

    fn grey(self, place: u8) -> u8 {
        ((u16::from(place) + u16::from(self.steps_per_grey / 2)) / u16::from(self.steps_per_grey)) as u8
    }

    fn pulse(self, place: u8, code: u8) -> u8 {
        place.saturating_add(u8::from(code == LIGHTEN)).saturating_sub(u8::from(code == DARKEN)).min(self.place(WHITE))
    }
}

/// The greys that a pixel may be heading for, judging by its pulses so far.
#[derive(Clone, Copy, Debug)]
struct Candidates {
    from: u8,
    /// Bit g is set if the waveform from `from` to g has these pulses.
    candidates: u16,
}

impl Candidates {
    /// The one grey that is left. Pulses that fit the old grey too, or several, or none, tell nothing.
    fn outcome(self) -> u8 {
        if self.candidates.is_power_of_two() { self.candidates.trailing_zeros() as u8 } else { self.from }
    }
}

/// Shows what drive planes do to a panel that starts white.
///
/// Each pulse moves a pixel's ink by an equal step. Real ink is not so even, and a waveform that
/// was measured on it does not fit that model. For such a waveform the steps only give the
/// pictures in between: when an update ends, each pixel takes the grey that its pulses stand for.
#[derive(Clone, Debug)]
pub struct Panel {
    header: Header,
    ink: Ink,
    places: Vec<u8>,
    /// Only for a waveform that no ink fits.
    readings: Option<Vec<Candidates>>,
}

impl Panel {
    pub fn new(header: &Header) -> Self {
        let (fitting, pixels) = (Ink::fitting(header), header.size.pixels());
        let ink = fitting.unwrap_or(Ink { steps_per_grey: 1 });
        let readings = fitting.is_none().then(|| vec![Candidates { from: WHITE, candidates: 0 }; pixels]);
        Self { header: header.clone(), ink, places: vec![ink.place(WHITE); pixels], readings }
    }

    /// Whether the waveform fits ink that moves in equal steps, so that the pulses alone give the picture.
    pub fn has_even_ink(&self) -> bool {
        self.readings.is_none()
    }

    pub fn apply(&mut self, plane: &Plane) -> Result<()> {
        let Self { header, ink, places, readings } = self;
        let (ink, width, row_bytes) = (*ink, header.size.width(), header.row_bytes());
        let codes = || vec![REST; 4 * row_bytes];
        places.par_chunks_mut(width).zip(plane.bytes.par_chunks(row_bytes)).for_each_init(
            codes,
            |codes, (places, row)| {
                unpack(row, codes);
                places.iter_mut().zip(&*codes).for_each(|(place, &code)| *place = ink.pulse(*place, code));
            },
        );

        let Some(readings) = readings else { return Ok(()) };
        let in_use = header.greys.levels().fold(0, |bits, grey| bits | 1 << grey);
        for region in &plane.regions {
            let (phase, is_last) = header.phase(region)?;
            let (targets, columns, rows) = (targets(phase), region.rect.columns(), region.rect.rows());
            let panel =
                readings.par_chunks_mut(width).zip(places.par_chunks_mut(width)).zip(plane.bytes.par_chunks(row_bytes));
            panel.skip(rows.start).take(rows.len()).for_each_init(codes, |codes, ((readings, places), row)| {
                unpack(row, codes);
                for x in columns.clone() {
                    let reading = &mut readings[x];
                    let before = if region.phase == 0 { in_use } else { reading.candidates };
                    reading.candidates = before & targets[usize::from(reading.from)][usize::from(codes[x] % 3)];
                    if is_last {
                        reading.from = reading.outcome();
                        places[x] = ink.place(reading.from);
                    }
                }
            });
        }
        Ok(())
    }

    pub fn picture(&self) -> Picture {
        let greys: [u8; 256] = std::array::from_fn(|place| self.ink.grey(place as u8));
        Picture { size: self.header.size, greys: self.places.iter().map(|&place| greys[usize::from(place)]).collect() }
    }
}

/// For each old grey and each code modulo 3 (0 and 3 both rest), the new greys that have that code, as bits.
fn targets(phase: &Phase) -> [[u16; 3]; 16] {
    let mut targets = [[0; 3]; 16];
    for (pair, &code) in phase.iter().enumerate() {
        targets[pair % 16][usize::from(code % 3)] |= 1 << (pair / 16);
    }
    targets
}
