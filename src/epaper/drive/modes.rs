//! Finds a mode in a waveform by what its tables do.
//!
//! INIT, DU and GC16 are 0, 1 and 2 everywhere. After them epdiy has 4 for A2 and 5 for GL16, but a
//! vendor's file numbers its modes by position, in one of these orders:
//!
//! | 3 | 4 | 5 | 6 | 7 |
//! |---|---|---|---|---|
//! | A2 | | | | |
//! | GL16 | A2 | DU4 | GC4 | |
//! | GL16 | GL16 | GL16 | A2 | DU4 or none |

use super::waveform::{REST, Wave, Waveform, WaveformMode};
use crate::epaper::Greys;
use crate::{Error, Result};

/// The first number whose meaning depends on the file.
const FIRST_UNSETTLED: WaveformMode = WaveformMode(3);

impl Wave {
    /// The most greys that it can show: the fewest among which are all that it drives pixels to.
    pub(super) fn greys(&self) -> Greys {
        if self.mode.0 < FIRST_UNSETTLED.0 {
            return self.mode.greys();
        }
        let is_driven = |to: u8| {
            self.phases.iter().any(|phase| phase[usize::from(to) * 16..][..16].iter().any(|&code| code % 3 != REST))
        };
        let suffices = |greys: &Greys| (0..16).all(|to| greys.levels().any(|grey| grey == to) || !is_driven(to));
        [Greys::Two, Greys::Four].into_iter().find(suffices).unwrap_or(Greys::Sixteen)
    }
}

impl Waveform {
    /// The number that this waveform has for the mode that epdiy calls `name`.
    pub(super) fn number_of(&self, name: WaveformMode) -> Result<WaveformMode> {
        let modes = self.modes();
        let greys = |number| modes.iter().find(|(mode, _)| mode.0 == number).map(|&(_, greys)| greys);
        let binary = modes.iter().filter(|&&(mode, greys)| mode.0 >= FIRST_UNSETTLED.0 && greys == Greys::Two);
        let binary = Vec::from_iter(binary.map(|(mode, _)| mode.0));
        let (shows_all, is_plain) = (|number| greys(number) == Some(Greys::Sixteen), greys(3).or(greys(4)).is_none());
        match (name, &binary[..]) {
            (WaveformMode::A2, &[number]) => Ok(WaveformMode(number)),
            (WaveformMode::GL16, _) if shows_all(5) && (is_plain || binary.contains(&4)) => Ok(name),
            (WaveformMode::GL16, [4 | 6]) if shows_all(3) => Ok(WaveformMode(3)),
            (WaveformMode::A2 | WaveformMode::GL16, _) if modes.iter().all(|(mode, _)| mode.0 < FIRST_UNSETTLED.0) => {
                Err(self.lacks(name))
            }
            (WaveformMode::A2 | WaveformMode::GL16, _) => Err(Error::input(format_args!(
                "modes: the waveform has no mode that is surely {name}, and vendors number theirs in several ways; \
                 set `mode` to one of the numbers {}",
                self.list_of_modes()
            ))),
            _ => Ok(name),
        }
    }

    pub(super) fn lacks(&self, mode: impl std::fmt::Display) -> Error {
        Error::input(format_args!("modes: the waveform has no mode {mode}, only {}", self.list_of_modes()))
    }

    /// Each mode, and the most greys that it has at any temperature.
    fn modes(&self) -> Vec<(WaveformMode, Greys)> {
        let most =
            |mode| self.0.iter().filter(|wave| wave.mode == mode).map(Wave::greys).max_by_key(|greys| greys.count());
        (0..=u8::MAX).map(WaveformMode).filter_map(|mode| Some((mode, most(mode)?))).collect()
    }

    fn list_of_modes(&self) -> String {
        let describe = |(mode, greys): (WaveformMode, Greys)| match mode.0 < FIRST_UNSETTLED.0 {
            true => format!("{} ({mode})", mode.0),
            false => format!("{} ({greys} greys)", mode.0),
        };
        Vec::from_iter(self.modes().into_iter().map(describe)).join(", ")
    }
}
