//! The planes of an input, for any display.

use std::time::Duration;

use super::Play;
use super::input::Input;
use super::live::Intake;
use super::passes::Passes;
use crate::job::recipe::frames_in;
use crate::job::{Advice, Observer};
use crate::source::Source;
use crate::stream::Header;
use crate::{Encoder, Error, Planes, Result};

/// Where the planes come from, by who sets their pace.
pub(super) enum Supply {
    /// The source does, so frames may have to be dropped before they are encoded.
    Live(Box<(Source, Encoder)>),
    /// The display does.
    OnDemand(Box<Passes>),
}

impl Supply {
    pub fn open(play: &Play, observer: &Observer) -> Result<(Header, Self)> {
        if play.passes == 0 {
            return Err(Error::settings("`passes` must be at least 1"));
        }
        let may_be_live = !play.no_drop && play.passes == 1;
        let (input, piped) = Input::open(&play.recipe, may_be_live, observer)?;
        let header = match &input {
            Input::Stream(reader) => reader.header().clone(),
            Input::Clip(clip) => {
                observer.advise(Advice::Backend(clip.1.backend_description()));
                if play.recipe.settings.interpolate.is_some() {
                    observer.advise(Advice::WaitsForNextFrame(clip.1.header().fps));
                }
                clip.1.header().clone()
            }
        };
        let supply = match input {
            Input::Clip(clip) if piped && may_be_live => Self::Live(clip),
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
        let (source, mut encoder) = match self {
            Self::OnDemand(passes) => return take(&mut passes.start()?),
            Self::Live(clip) => *clip,
        };
        let frames = frames_in(source, encoder.context())?;
        let mut intake = Intake::start(&mut encoder, frames, latency)?;
        take(&mut std::iter::from_fn(|| {
            let planes = intake.next_planes();
            dropped(intake.take_dropped());
            planes.transpose()
        }))
    }
}
