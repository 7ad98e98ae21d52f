//! A picture that is ready for the modulator, and the time for which it is shown.

use crate::modulate::{Picture, Slide};
use crate::{Position, Time};

/// A frame's light, filtered for its motion, or one of the pictures that interpolation makes in its time.
pub(super) struct ReadyPicture {
    /// The input frame, and the part of its time that this picture takes.
    pub position: Position,
    /// When that frame ends.
    pub frame_end: Time,
    /// The picture's own number and time, which an emission shapes. A made picture may reach into
    /// the next frame, where it is drawn anew.
    pub own: Position,
    pub picture: Picture,
    pub slide: Slide,
}

impl ReadyPicture {
    /// A picture that takes all of its frame's time.
    pub fn of_frame(position: Position, picture: Picture, slide: Slide) -> Self {
        Self { frame_end: position.span.end, own: position.clone(), position, picture, slide }
    }
}
