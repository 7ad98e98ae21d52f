//! The planes of an input, for any display.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Play;
use super::input::Input;
use super::live::{Intake, Lead};
use super::passes::{Passes, memory_of};
use crate::flicker::Flash;
use crate::job::Observer;
use crate::job::recipe::frames_in;
use crate::job::words::input_name;
use crate::source::Source;
use crate::stream::Header;
use crate::{Encoder, Error, Planes, Result};

/// The most memory for the planes of a stimulus that is encoded beforehand.
const MOST_PREPARED: u64 = 4 << 30;

/// An input that is open.
pub(super) struct Stimulus {
    pub play: Play,
    pub header: Header,
    pub supply: Supply,
}

impl Stimulus {
    /// Opens the input of a job that `began` then, before its display was opened.
    pub fn open(play: Play, began: Instant, observer: &Observer) -> Result<Self> {
        let (header, supply) = Supply::open(&play, began, observer)?;
        Ok(Self { play, header, supply })
    }

    /// Takes all its planes into memory, to be shown so many `passes` at a time. It must not be live.
    pub fn keep(self, passes: u64, observer: &Observer) -> Result<Kept> {
        let Self { mut play, header, supply: Supply::OnDemand(supply) } = self else {
            unreachable!("`no_drop` makes every input wait")
        };
        let (mut planes, mut bytes) = (Vec::new(), 0);
        supply.play(|batch| {
            bytes += batch.as_ref().map_or(0, memory_of) as u64;
            planes.extend(batch);
            if bytes > MOST_PREPARED {
                let problem = format_args!("it is too long to prepare ({} GiB); show it as it is", MOST_PREPARED >> 30);
                return Err(Error::input(problem).about(input_name(&play.recipe.input)));
            }
            observer.check()
        })?;
        (play.passes, play.recipe.memory) = (passes, None);
        if planes.is_empty() { Err(play.nothing_shown()) } else { Ok(Kept { play, header, planes: planes.into() }) }
    }
}

/// One pass of an input's planes, in memory. There is at least one.
#[derive(Clone)]
pub(super) struct Kept {
    pub play: Play,
    pub header: Header,
    pub planes: Arc<[Planes]>,
}

impl Kept {
    pub fn count(&self) -> usize {
        self.planes.iter().map(Planes::count).sum()
    }

    /// All its passes.
    pub fn stimulus(&self) -> Stimulus {
        let supply = Supply::OnDemand(Box::new(Passes::Kept(self.planes.clone(), self.play.passes)));
        Stimulus { play: self.play.clone(), header: self.header.clone(), supply }
    }
}

/// Where the planes come from, by who sets their pace.
pub(super) enum Supply {
    /// The source does, so frames may have to be dropped before they are encoded.
    /// Without a lead that holds however far it runs ahead.
    Live(Box<(Source, Encoder)>, Option<Lead>),
    /// The display does.
    OnDemand(Box<Passes>),
}

impl Supply {
    /// Opens the input of a job that `began` then, before its display was opened.
    pub fn open(play: &Play, began: Instant, observer: &Observer) -> Result<(Header, Self)> {
        if play.passes == 0 {
            return Err(Error::settings("`passes` must be at least 1"));
        }
        let may_be_live = !play.no_drop && play.passes == 1;
        if play.live && !may_be_live {
            return Err(Error::settings("`live` drops frames, so it cannot go with `passes`, `no_drop` or `to = dlp`"));
        }
        let (input, piped) = Input::open(&play.recipe, may_be_live, observer)?;
        let header = match &input {
            Input::Stream(reader) => reader.header().clone(),
            Input::Clip(clip) => {
                observer.info(format_args!("back end: {}", clip.1.backend_description()));
                if play.recipe.settings.interpolate.is_some() {
                    let ms = 1e3 / clip.1.header().fps.as_f64();
                    observer.note(format_args!("`interpolate` adds one input frame of latency: {ms:.1} ms"));
                }
                clip.1.header().clone()
            }
        };
        if play.allow_flashing {
            observer.warn_of_flash(&header);
        } else if let Some(flash) = Flash::of(&header) {
            return Err(Error::settings(format_args!("{flash}, or add `allow_flashing` to show it all the same")));
        }
        let supply = match input {
            Input::Clip(clip) if piped && may_be_live => Self::Live(clip, (!play.live).then(|| Lead::new(began))),
            first => Self::OnDemand(Box::new(Passes::new(first, play.recipe.clone(), piped, play.passes))),
        };
        Ok((header, supply))
    }

    /// Hands `take` all planes, for a display that asks for each when it is due. `dropped` hears how many
    /// more live frames have waited for longer than `latency`.
    #[cfg_attr(not(feature = "screen"), expect(dead_code))]
    pub fn on_request(
        self,
        latency: Duration,
        dropped: impl Fn(u64),
        take: impl FnOnce(&mut dyn Iterator<Item = Result<Planes>>) -> Result<()>,
    ) -> Result<()> {
        let ((source, mut encoder), lead) = match self {
            Self::OnDemand(passes) => return take(&mut passes.start()?),
            Self::Live(clip, lead) => (*clip, lead),
        };
        let frames = frames_in(source, encoder.context())?;
        let mut intake = Intake::start(&mut encoder, frames, latency, lead)?;
        take(&mut std::iter::from_fn(|| {
            let planes = intake.next_planes();
            dropped(intake.take_dropped());
            planes.transpose()
        }))
    }
}
