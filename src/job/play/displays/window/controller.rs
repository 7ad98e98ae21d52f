//! The DLP controller behind a screen, which must be told how to show the bits of each picture.

use crate::Result;
use crate::dlp::{VideoBoard, VideoPatterns};
use crate::export::PlaneOrder;
use crate::job::Observer;
use crate::job::play::Play;
use crate::panel::Profile;
use crate::stream::Header;

pub(crate) struct Controller {
    panel: Profile,
    /// `None` if it is not on USB, so that the user must set it up.
    board: Option<VideoBoard>,
}

impl Controller {
    /// Turns the controller's video input on, so this comes before the screens are listed. `None` if the panel has none.
    pub fn wake(play: &Play) -> Result<Option<Self>> {
        let Some(panel) = play.recipe.panel.clone().filter(|panel| panel.controller.is_some()) else { return Ok(None) };
        Ok(Some(Self { board: VideoBoard::connect(&panel, &play.dlp)?, panel }))
    }

    /// Whether it is on USB.
    pub fn is_attached(&self) -> bool {
        self.board.is_some()
    }

    /// Refuses planes that no table can show. The screen must show black by now.
    pub fn start(&mut self, header: &Header, order: PlaneOrder, observer: &Observer) -> Result<()> {
        let patterns = VideoPatterns::new(&self.panel, header, order)?;
        let Some(board) = &mut self.board else {
            observer.note(format_args!("no controller is found on USB, so set in TI's program: {patterns}"));
            return Ok(());
        };
        board.start(&patterns, || observer.is_cancelled())
    }

    /// Fails if the cable is pulled. It does not wait.
    pub fn check(&mut self) -> Result<()> {
        self.board.as_mut().map_or(Ok(()), VideoBoard::check)
    }

    pub fn stop(&mut self) -> Result<()> {
        self.board.as_mut().map_or(Ok(()), VideoBoard::stop)
    }
}
