//! The live feed to a board, and the board emulated.
//!
//! A [`Feed`] is the host's side. A [`Board`] is the other side as a state machine that is handed
//! bytes and the time, and an [`Emulator`] puts one behind a socket. `docs/protocol.md` specifies
//! what passes between them.
//!
//! ```no_run
//! use std::sync::atomic::AtomicBool;
//!
//! use pulseframe::link::{Feed, FeedOptions};
//! use pulseframe::stream::Reader;
//!
//! let (stream, stop) = (Reader::open("clip.pdm")?, AtomicBool::new(false));
//! let address = "tcp://127.0.0.1:7960".parse()?;
//! let mut feed = Feed::open(&address, stream.header(), &FeedOptions::default(), &stop, |_| {})?;
//! for planes in stream {
//!     feed.send(&planes?)?;
//! }
//! feed.finish()?;
//! println!("{} underruns", feed.report().underruns);
//! # Ok::<(), pulseframe::Error>(())
//! ```

mod address;
mod board;
mod emulator;
mod host;
mod registers;
mod socket;
mod wire;

pub use self::address::Address;
pub use self::board::{Board, Totals};
pub use self::emulator::{Emulator, EmulatorOptions, Event};
pub use self::host::{Feed, FeedOptions, Latency, Report};
pub(crate) use self::host::{Hooks, Reached, Standing};

/// The version of the protocol.
pub(crate) const VERSION: u32 = 1;
