//! The DLP controller behind a screen, which must be told how to show the bits of each picture.

use crate::dlp::{Timing, Usb, VideoBoard, VideoPatterns};
use crate::export::PlaneOrder;
use crate::job::Observer;
use crate::job::play::Play;
use crate::panel::Profile;
use crate::stream::Header;
use crate::{Error, FrameRate, Result};

pub(crate) struct Controller {
    panel: Profile,
    timing: Timing,
    /// `None` if it is not on USB, so that the user must set it up.
    board: Option<VideoBoard>,
    /// Whether the user has said that they do.
    is_left_alone: bool,
}

impl Controller {
    /// Turns the controller's video input on, so this comes before the screens are listed. `None` if the panel has none.
    pub fn wake(play: &Play) -> Result<Option<Self>> {
        let timing = play.dlp.timing;
        let Some(panel) = play.recipe.panel.clone().filter(|panel| panel.controller.is_some()) else {
            return timing.refuse().map(|()| None);
        };
        VideoPatterns::check_timing(&panel, &timing)?;
        let (board, is_left_alone) = (VideoBoard::connect(&panel, &play.dlp)?, play.dlp.usb == Usb::Off);
        Ok(Some(Self { panel, timing, board, is_left_alone }))
    }

    /// Whether it is on USB.
    pub fn is_attached(&self) -> bool {
        self.board.is_some()
    }

    /// Whether the computer drives its screen. True if that cannot be told.
    pub fn has_signal(&mut self) -> Result<bool> {
        self.board.as_mut().map_or(Ok(true), VideoBoard::has_signal)
    }

    /// Refuses planes that no table can show, or that need a table which nobody writes. The screen must not show
    /// the desktop by now.
    pub fn start(&mut self, header: &Header, order: PlaneOrder, refresh: FrameRate, observer: &Observer) -> Result<()> {
        let patterns = VideoPatterns::timed(&self.panel, header, order, Some(refresh), &self.timing)?;
        if let Some(board) = &mut self.board {
            return board.start(&patterns, || observer.is_cancelled());
        }
        if let Some(need) = self.need_of_table(header).filter(|_| !self.is_left_alone) {
            return Err(Error::device(format_args!(
                "no controller is found on USB, and {need} needs its table; plug it in, or add `usb = off` to enter the \
                 table in TI's program"
            )));
        }
        let why = if self.is_left_alone { "the controller is left alone" } else { "no controller is found on USB" };
        observer.note(format_args!("{why}, so set in TI's program: {patterns}"));
        Ok(())
    }

    /// What would be shown wrongly by a table of 24 equal patterns.
    fn need_of_table(&self, header: &Header) -> Option<String> {
        let planes = [
            (!header.leds.is_empty(), "sequential colour"),
            (header.dim.is_some(), "dimming, which `dim = off` ends,"),
            (!header.weights.is_empty(), "pwm"),
        ];
        let option = self.timing.first_set().map(|name| format!("`{name}`"));
        planes.into_iter().find(|need| need.0).map(|need| need.1.to_owned()).or(option)
    }

    /// Fails if the cable is pulled. It does not wait.
    pub fn check(&mut self) -> Result<()> {
        self.board.as_mut().map_or(Ok(()), VideoBoard::check)
    }

    /// Leaves the mirrors dark, whatever the screen shows afterwards.
    pub fn stop(&mut self) -> Result<()> {
        self.board.as_mut().map_or(Ok(()), VideoBoard::stop)
    }
}
