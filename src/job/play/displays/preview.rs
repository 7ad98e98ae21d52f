//! Plays to a window that shows what an eye would see.

use std::sync::Arc;
use std::time::Duration;

use super::window::{Look, Pictures, Presented, Show, gpu};
use crate::Result;
use crate::eye::view_rate;
use crate::gpu::Gpu;
use crate::job::play::Play;
use crate::job::play::display::{Display, Kind};
use crate::job::play::supply::Supply;
use crate::job::{Advice, Observer};
use crate::screen::{self, Screen, ScreenOptions, Window};
use crate::stream::Header;

pub(super) const KIND: Kind = Kind {
    names: &["preview"],
    needs_desktop: true,
    stores: false,
    play: |play, _, options, observer, watch| {
        let options = ScreenOptions { latency: options.feed.latency, ..ScreenOptions::default() };
        Ok(Box::new(play.to_preview(&options, observer, |shown| watch(shown.status()))?))
    },
};

struct Preview<'a> {
    screens: Vec<Screen>,
    gpu: Arc<Gpu>,
    latency: Duration,
    watch: &'a mut dyn FnMut(&Presented),
}

impl Play {
    /// Shows in an ordinary window what a resting eye would see of the planes, as they are made.
    /// The rest is as in [`to_screen`](Self::to_screen), but of the options only `latency` applies.
    pub fn to_preview(
        &self,
        options: &ScreenOptions,
        observer: &Observer,
        mut watch: impl FnMut(&Presented),
    ) -> Result<Presented> {
        let (latency, watch) = (options.latency, &mut watch);
        self.to(observer, |_| Ok(Preview { screens: screen::screens()?, gpu: gpu()?, latency, watch }))
    }
}

impl Display for Preview<'_> {
    type Outcome = Presented;

    fn show(self, header: Header, supply: Supply, observer: &Observer) -> Result<Presented> {
        let Self { screens, gpu, latency, watch } = self;
        let (window, rate) = (Window::for_picture(header.geometry.size(), &screens, &gpu)?, view_rate(&header)?);
        observer.advise(Advice::Playing { geometry: header.geometry, rate: header.rate, to: "a preview".to_owned() });
        let mut show = Show::new(window, &gpu, Presented::new(&header, None, rate), observer);
        let ran = show.run(Pictures::start(supply, &header, Look::Seen(rate), gpu.clone(), latency)?, watch, || Ok(()));
        show.end(ran)
    }
}
