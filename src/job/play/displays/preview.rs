//! Plays to a window that shows what an eye would see.

use std::time::Instant;

use super::window::{Look, Pictures, Presented, Show, gpu};
use crate::Result;
use crate::eye::view_rate;
use crate::job::Observer;
use crate::job::play::Play;
use crate::job::play::display::{Kind, announce};
use crate::job::play::supply::Supply;
use crate::screen::{self, ScreenOptions, Window};

pub(super) const KIND: Kind = Kind {
    names: &["preview"],
    needs_desktop: true,
    stores: false,
    play: |play, _, options, observer, watch| {
        let options = ScreenOptions { latency: options.feed.latency, ..ScreenOptions::default() };
        Ok(Box::new(play.to_preview(&options, observer, |shown| watch(shown.status()))?))
    },
};

impl Play {
    /// Shows in an ordinary window what a resting eye would see of the planes, as they are made.
    /// The rest is as in [`to_screen`](Self::to_screen), but of the options only `latency` applies.
    pub fn to_preview(
        &self,
        options: &ScreenOptions,
        observer: &Observer,
        mut watch: impl FnMut(&Presented),
    ) -> Result<Presented> {
        let began = Instant::now();
        let (screens, gpu) = (screen::screens()?, gpu()?);
        let (header, supply) = Supply::open(self, began, observer)?;
        let (window, rate) = (Window::for_picture(header.geometry.size(), &screens, &gpu)?, view_rate(&header)?);
        announce(&header, "a preview", observer);
        let mut show = Show::new(window, &gpu, Presented::new(&header, None, rate), observer);
        let pictures = Pictures::start(supply, &header, Look::Seen(rate), gpu.clone(), options.latency)?;
        let ran = show.run(pictures, &mut watch, || Ok(()));
        show.end(ran)?.unless_empty(self)
    }
}
