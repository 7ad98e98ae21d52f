//! Planes with their patterns, as the memory of a DLPC900 takes them.

use std::time::Duration;

use crate::export::erle::{MOST_PATTERNS, Pattern, Table, Timing};
use crate::flicker::Flash;
use crate::job::Observer;
use crate::job::play::Play;
use crate::job::play::supply::Supply;
use crate::panel::Profile;
use crate::stream::{Expand, Header};
use crate::{About, Error, Planes, Result};

pub(in crate::job::play) struct Sequence {
    /// With the rate at which the planes are shown.
    pub header: Header,
    batches: Vec<Planes>,
    pub(super) patterns: Vec<Pattern>,
    pub(super) timing: Timing,
    /// `None` is without end.
    pub(super) passes: Option<u64>,
    /// What the controller counts: patterns in all, or 0 for no end.
    pub(super) shown: u32,
}

impl Sequence {
    /// Takes one pass from `supply`, which is to be shown as often and with such timing as `play` says.
    pub(super) fn new(
        play: &Play,
        panel: &Profile,
        header: Header,
        supply: Supply,
        observer: &Observer,
    ) -> Result<Self> {
        let (timing, passes) = (play.dlp.timing, (play.passes < u64::MAX).then_some(play.passes));
        let (mut table, batches) = (Table::new(timing)?, gather(supply, observer)?);
        batches.iter().try_for_each(|planes| table.push(&header, planes))?;
        let mut patterns = table.patterns;
        // Otherwise a pattern could stay lit while the next one waits for its trigger.
        for index in 0..patterns.len() {
            patterns[index].clears = patterns[(index + 1) % patterns.len()].waits;
        }
        if patterns.is_empty() {
            return Err(play.nothing_shown());
        }
        patterns.iter().try_for_each(|pattern| pattern.check_exposure(panel.shortest_pulse_ns))?;
        let header = Header { rate: timing.rate()?.unwrap_or(header.rate), ..header };
        if timing.exposure.or(timing.dark_time).is_some() && !play.allow_flashing {
            let dark = timing.dark().as_secs_f64() * header.rate.as_f64();
            if let Some(flash) = Flash::of_gaps(header.rate.as_f64(), dark).or_else(|| Flash::of(&header)) {
                return Err(Error::settings(format_args!("{flash}, or add `allow_flashing` to show it all the same")));
            }
        }
        let shown = passes.map_or(Ok(0), |passes| patterns_shown(passes, patterns.len() as u64))?;
        Ok(Self { header, batches, patterns, timing, passes, shown })
    }

    pub(super) fn planes(&self) -> impl Iterator<Item = &[u8]> {
        self.batches.iter().flat_map(Planes::iter)
    }

    pub(super) fn is_black(&self) -> bool {
        self.planes().flatten().all(|&byte| byte == 0)
    }

    /// How long one pass lasts, if it waits for no trigger.
    pub(super) fn length(&self) -> Duration {
        Duration::from_micros(
            self.patterns.iter().map(|pattern| u64::from(pattern.exposure_us + pattern.dark_us)).sum(),
        )
    }
}

/// All planes, with repeats expanded. It stops reading as soon as there are too many.
fn gather(supply: Supply, observer: &Observer) -> Result<Vec<Planes>> {
    let Supply::OnDemand(passes) = supply else { unreachable!("`no_drop` makes every input wait") };
    let (mut batches, mut count) = (Vec::new(), 0);
    passes.play(|planes| {
        let Some(planes) = planes else { return observer.check() };
        count += planes.count();
        if count > MOST_PATTERNS {
            let (rate, seconds) = (planes.rate(), MOST_PATTERNS as f64 / planes.rate().as_f64());
            return Err(Error::input(format_args!(
                "a DLPC900 holds {MOST_PATTERNS} planes, which last {seconds:.3} s at {rate} Hz, and the input has more; \
                 choose `frames`, lower `rate`, or use `to = screen`"
            )));
        }
        batches.push(Ok(planes));
        observer.check()
    })?;
    Expand::new(batches).collect()
}

fn patterns_shown(passes: u64, planes: u64) -> Result<u32> {
    let most = u64::from(u32::MAX) / planes;
    let too_many = |_| Error::settings(format_args!("a DLPC900 counts up to {most} passes of {planes} planes"));
    u32::try_from(passes.saturating_mul(planes)).map_err(too_many).about("`passes`")
}
