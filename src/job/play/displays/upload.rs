//! Plays from the memory of a DLPC900.

use std::time::Instant;

use serde_json::{Value, json};

use crate::dlp::Memory;
use crate::export::erle::{MOST_PATTERNS, Pattern};
use crate::job::play::Play;
use crate::job::play::display::{Kind, Outcome};
use crate::job::play::supply::Supply;
use crate::job::words::{bytes, counted};
use crate::job::{Observer, Unit};
use crate::panel::{Controller, Profile};
use crate::stream::{Expand, Header};
use crate::{About, Color, Error, Planes, Result};

pub(super) const KIND: Kind = Kind {
    names: &["dlp"],
    needs_desktop: false,
    stores: true,
    play: |play, _, _, observer, _| Ok(Box::new(play.to_dlp(observer)?)),
};

/// What [`Play::to_dlp`] has put in the controller, which is showing it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Uploaded {
    pub(crate) header: Header,
    /// How many planes there are.
    pub planes: u64,
    /// The size of their compressed images.
    pub bytes: u64,
    /// How long one pass lasts, with each exposure in whole microseconds.
    pub seconds: f64,
    /// `None` is without end.
    passes: Option<u64>,
}

impl Outcome for Uploaded {
    fn header(&self) -> &Header {
        &self.header
    }

    fn describe(&self) -> (Value, String) {
        let json =
            json!({ "planes": self.planes, "bytes": self.bytes, "seconds": self.seconds, "passes": self.passes });
        let (planes, size) = (counted(self.planes, "plane"), bytes(self.bytes as f64));
        let how_often = self.passes.map_or("until it is told otherwise".to_owned(), |passes| counted(passes, "time"));
        (json, format!("uploaded {planes}, {size}; the controller shows them {how_often}"))
    }
}

impl Play {
    /// Uploads a still or a loop of up to 400 planes to a DLPC900, starts it, and returns. The
    /// controller then shows it [`passes`](Self::passes) times by itself.
    ///
    /// Without a `panel`, the shipped profile of the attached device applies. The observer hears
    /// how many bytes are sent. Cancelling leaves the controller stopped.
    pub fn to_dlp(&self, observer: &Observer) -> Result<Uploaded> {
        if let Some(panel) = self.recipe.panel.as_ref().filter(|panel| panel.controller != Some(Controller::Dlpc900)) {
            let problem = "only a DLPC900 takes an upload, and the profile names none; use `to = screen`";
            return Err(Error::settings(problem).about(&panel.name));
        }
        let began = Instant::now();
        let mut memory = Memory::open(&self.dlp)?;
        let panel = self.recipe.panel.clone().map_or_else(|| shipped_profile(memory.device()?), Ok)?;
        if panel.geometry().color() != Color::Mono {
            return Err(Error::settings("a DLPC900 shows mono planes, so its profile cannot be rgb").about(&panel.name));
        }
        let mut once = Self { passes: self.passes.min(1), no_drop: true, ..self.clone() };
        once.recipe.panel = Some(panel);

        let (header, supply) = Supply::open(&once, began, observer)?;
        let passes = (self.passes < u64::MAX).then_some(self.passes);
        let batches = gather(supply, observer)?;
        let patterns =
            batches.iter().map(|planes| Pattern::each(&header, planes)).collect::<Result<Vec<_>>>()?.concat();
        if patterns.is_empty() {
            return Err(self.nothing_shown());
        }
        let planes: Vec<_> = batches.iter().flat_map(Planes::iter).collect();
        let shown = patterns_shown(self.passes, planes.len() as u64)?;
        let progress = |sent, total| observer.progress(Unit::SentBytes, sent, Some(total));
        let bytes = memory.show(header.geometry, &planes, &patterns, shown, progress)?;
        let seconds =
            patterns.iter().map(|pattern| f64::from(pattern.exposure_us + pattern.dark_us)).sum::<f64>() / 1e6;
        Ok(Uploaded { header, planes: planes.len() as u64, bytes, seconds, passes })
    }
}

fn shipped_profile(device: Option<&str>) -> Result<Profile> {
    let shipped = Profile::shipped().find(|(name, _)| device.is_some_and(|device| device.eq_ignore_ascii_case(name)));
    let unknown = || Error::device("no profile is shipped for this DLPC900's mirror device; give yours with `panel`");
    Profile::from_bytes(shipped.ok_or_else(unknown)?.1.as_bytes())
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

/// What the controller counts: patterns in all, or 0 for no end.
fn patterns_shown(passes: u64, planes: u64) -> Result<u32> {
    if passes == u64::MAX {
        return Ok(0);
    }
    let most = u64::from(u32::MAX) / planes;
    let too_many = |_| Error::settings(format_args!("a DLPC900 counts up to {most} passes of {planes} planes"));
    u32::try_from(passes.saturating_mul(planes)).map_err(too_many).about("`passes`")
}
