//! Plays to a window that shows what an eye would see.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::window::{Look, Pictures, Presented, Stage, gpu};
use crate::Result;
use crate::eye::{RealPanel, view_rate};
use crate::gpu::Gpu;
use crate::job::Observer;
use crate::job::play::Play;
use crate::job::play::display::{Driver, Kind, Outcome, Watch, announce, not_cued, play_once};
use crate::job::play::supply::{Kept, Stimulus};
use crate::screen::{self, Screen, ScreenOptions, Window};
use crate::stream::Header;

pub(super) const KIND: Kind = Kind {
    names: &["preview"],
    needs_desktop: true,
    stores: false,
    open: |_, _, options, _| Ok(Box::new(Preview::open(options.feed.latency)?)),
};

impl Play {
    /// Shows in an ordinary window what a resting eye would see of the planes, as they are made, with the
    /// faults of the recipe's panel.
    /// The rest is as in [`to_screen`](Self::to_screen), but of the options only `latency` applies.
    pub fn to_preview(
        &self,
        options: &ScreenOptions,
        observer: &Observer,
        mut watch: impl FnMut(&Presented),
    ) -> Result<Presented> {
        let (began, mut preview) = (Instant::now(), Preview::open(options.latency)?);
        play_once((&mut preview, began), self, observer, |preview| preview.present(observer, &mut watch))
    }
}

struct Preview {
    screens: Vec<Screen>,
    gpu: Arc<Gpu>,
    latency: Duration,
    /// The window opens with the first planes, and takes their size.
    stage: Option<Stage>,
    cued: Option<(Play, Presented, Pictures)>,
}

impl Preview {
    fn open(latency: Duration) -> Result<Self> {
        Ok(Self { screens: screen::screens()?, gpu: gpu()?, latency, stage: None, cued: None })
    }

    fn stage_for(&mut self, header: &Header) -> Result<&mut Stage> {
        let stage = match self.stage.take() {
            Some(stage) => stage,
            None => {
                let window = Window::for_picture(header.geometry.size(), &self.screens, &self.gpu)?;
                Stage::new(window, self.gpu.clone(), view_rate(header)?)
            }
        };
        Ok(self.stage.insert(stage))
    }

    fn pictures_of(&self, Stimulus { play, header, supply }: Stimulus) -> Result<Pictures> {
        let look = Look::Seen(RealPanel::of(play.recipe.panel.as_ref(), &header)?, view_rate(&header)?);
        Pictures::start(supply, &header, look, self.gpu.clone(), self.latency)
    }

    fn present(&mut self, observer: &Observer, watch: &mut dyn FnMut(&Presented)) -> Result<Presented> {
        let (stage, (play, figures, pictures)) = self.stage.as_mut().zip(self.cued.take()).ok_or_else(not_cued)?;
        stage.run(pictures, figures, observer, watch, || Ok(()))?.unless_empty(&play)
    }
}

impl Driver for Preview {
    fn set_idle(&mut self, idle: Kept, observer: &Observer) -> Result<()> {
        let pictures = self.pictures_of(idle.stimulus())?;
        let stage = self.stage_for(&idle.header)?;
        stage.set_idle(pictures, true).and_then(|()| stage.settle(observer)).and_then(|_| observer.check())
    }

    fn cue(&mut self, stimulus: Stimulus, observer: &Observer) -> Result<()> {
        let (play, header) = (stimulus.play.clone(), stimulus.header.clone());
        self.cued = None;
        self.stage_for(&header)?;
        announce(&header, "a preview", observer);
        let mut pictures = self.pictures_of(stimulus)?;
        self.stage_for(&header)?.await_first(&mut pictures, observer)?;
        self.cued = Some((play, Presented::new(&header, None, view_rate(&header)?), pictures));
        Ok(())
    }

    fn show(&mut self, observer: &Observer, watch: Watch) -> Result<Box<dyn Outcome>> {
        Ok(Box::new(self.present(observer, &mut |shown| watch(shown.status()))?))
    }

    fn tend(&mut self, _: &dyn Fn() -> bool) -> Result<Duration> {
        self.stage.as_mut().map_or(Ok(Duration::MAX), Stage::tend)
    }

    fn close(&mut self) -> Result<()> {
        (self.cued, self.stage) = (None, None);
        Ok(())
    }
}
