//! TI's DLP controllers, the DLPC900 and the DLPC350, over USB.
//!
//! In *video-pattern mode* a controller shows the 24 bits of each video frame as 24 planes;
//! [`VideoPatterns`] sets that up. A DLPC900 can also show planes from its own memory, to which
//! [`Play::to_dlp`](crate::job::Play::to_dlp) uploads them. `docs/dlp-board.md` is the manual.
//!
//! No real board has been tried: the commands follow TI's guides, and are tested on a fake controller.

mod connection;
#[cfg(feature = "cli")]
mod control;
mod dlpc350;
mod dlpc900;
#[cfg(feature = "usb")]
mod hid;
mod memory;
mod options;
mod port;
mod state;
mod video;

#[cfg(feature = "cli")]
pub(crate) use self::control::{Control, Status};
pub(crate) use self::memory::Memory;
pub use self::options::{Options, Usb};
pub use self::video::{VideoBoard, VideoPatterns};
pub use crate::export::erle::{Edge, Timing, TriggerIn, TriggerOut};
