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
        if !self.is_left_alone {
            self.refuse_need_of_table(header)?;
        }
        let why = if self.is_left_alone { "the controller is left alone" } else { "no controller is found on USB" };
        observer.note(format_args!("{why}, so set in TI's program: {patterns}"));
        Ok(())
    }

    /// Refuses what a table of 24 equal patterns would show wrongly.
    fn refuse_need_of_table(&self, header: &Header) -> Result<()> {
        let (what, or_else) = match self.timing.first_set() {
            Some(name) => (format!("`{name}`"), ""),
            None if !header.leds.is_empty() => ("the LEDs of sequential colour".to_owned(), ""),
            None if header.dim.is_some() => ("the exposures of dim planes".to_owned(), "encode with `dim = off`, "),
            None if !header.weights.is_empty() => ("the exposures of pwm".to_owned(), ""),
            None => return Ok(()),
        };
        Err(Error::device(format_args!(
            "no controller is found on USB to set {what}; plug it in, {or_else}or add `usb = off` and set it up in TI's \
             program"
        )))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::Recipe;
    use crate::{Color, Dim, Rate};

    /// The controller is made by hand, since `wake` would look for a real board.
    #[test]
    fn without_a_controller_only_equal_planes_are_played_unless_usb_is_off() {
        let (panel, observer) = (Profile::load("dlp4500").unwrap(), Observer::default());
        let plays = |(dim, color), is_left_alone| {
            let mut recipe = Recipe::new("pattern:flat");
            recipe.panel = Some(panel.clone());
            (recipe.settings.rate, recipe.settings.dim, recipe.settings.color) = (Rate::hz(1440).unwrap(), dim, color);
            let header = recipe.open(&observer).unwrap().1.header().clone();
            let mut controller =
                Controller { panel: panel.clone(), timing: Timing::default(), board: None, is_left_alone };
            let started = controller.start(&header, PlaneOrder::default(), FrameRate::hz(60).unwrap(), &observer);
            started.inspect_err(|error| assert!(error.to_string().contains("`usb = off`"), "{error}")).is_ok()
        };
        let planes = [(Dim::Off, None), (Dim::Unset, None), (Dim::Off, Some(Color::Sequential))];
        assert_eq!(planes.clone().map(|planes| plays(planes, false)), [true, false, false]);
        assert_eq!(planes.map(|planes| plays(planes, true)), [true; 3]);
    }
}
