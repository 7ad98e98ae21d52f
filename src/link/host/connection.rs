//! Reaches the board, and reaches it again when it is lost.

use std::io;
use std::thread::sleep;
use std::time::Duration;

use super::links;
use super::options::FeedOptions;
use super::port::Port;
use super::session::{LostSession, Session};
use crate::link::Address;
use crate::stream::Header;
use crate::{About, Error, ErrorKind, Result};

const RETRY_EVERY: Duration = Duration::from_millis(100);
/// How long a signal's handler may take to ask for a stop, after the signal has cut a transfer short.
const SIGNAL_DELAY: Duration = Duration::from_millis(100);

/// One session after another with the board at an address. Dropping it blanks the panel.
pub(super) struct Connection {
    pub address: Address,
    pub header: Header,
    pub options: FeedOptions,
    /// A link that is open already, for the first session.
    pub reached: Option<Box<dyn Port>>,
    /// The least memory to ask for, of a board that lets the host size its ring.
    pub least_ring_bytes: usize,
    /// `None` while the board is lost.
    pub session: Option<Session>,
    /// The session before, until the feed has counted what the board did with it.
    pub lost: Option<LostSession>,
}

impl Connection {
    pub fn new(address: &Address, header: &Header, options: &FeedOptions) -> Self {
        let (address, header, options) = (address.clone(), header.clone(), options.clone());
        Self { address, header, options, reached: None, least_ring_bytes: 0, session: None, lost: None }
    }

    pub fn connect(&mut self) -> Result<()> {
        links::check_speed(&self.address, &self.header)?;
        let mut port = self.reached.take().map_or_else(|| links::open(&self.address, self.options.timeout), Ok)?;
        // The handshake clears the board's counters.
        self.lost.as_mut().map_or(Ok(()), |lost| lost.update(&mut *port))?;
        self.session = Some(Session::open(port, &self.header, &self.options, self.least_ring_bytes)?);
        Ok(())
    }

    /// Starts a new session if `error` is the loss of the board and the options say to wait for
    /// it, and otherwise fails. `waiting` is told why before each wait.
    pub fn recover(
        &mut self,
        mut error: Error,
        stopped: &dyn Fn() -> bool,
        mut waiting: impl FnMut(Error),
    ) -> Result<()> {
        loop {
            if error.kind() == ErrorKind::Io(io::ErrorKind::Interrupted) {
                error = explain_interruption(error, stopped);
            }
            if error.kind() != ErrorKind::Device {
                return Err(error.about(&self.address));
            }
            if let Some(session) = self.session.take() {
                self.lost = Some(session.into_lost());
            }
            if !self.options.reconnect {
                let message = format_args!("{}: {error} (`reconnect` waits for it)", self.address);
                return Err(Error::device(message).caused_by(error));
            }
            waiting(error.about(&self.address));
            sleep(RETRY_EVERY);
            match check_stop(stopped).and_then(|()| self.connect()) {
                Ok(()) => return Ok(()),
                Err(next) => error = next,
            }
        }
    }

    pub fn session(&mut self) -> Result<&mut Session> {
        self.session.as_mut().ok_or_else(|| Error::device("the board is lost"))
    }

    /// Makes the panel dark, and ends the session.
    pub fn blank(&mut self) -> Result<()> {
        let result = self.session().and_then(Session::blank);
        self.session = None;
        result.about(&self.address)
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // A board that cannot be told blanks by itself after the hold time.
        let _ = self.blank();
    }
}

pub(super) fn check_stop(stopped: &dyn Fn() -> bool) -> Result<()> {
    if stopped() { Err(io::Error::from(io::ErrorKind::Interrupted).into()) } else { Ok(()) }
}

/// An interrupted transfer is either the user's stop, after which the session stays so that the
/// panel can be blanked, or the loss of the board.
fn explain_interruption(error: Error, stopped: &dyn Fn() -> bool) -> Error {
    let stop = check_stop(stopped).and_then(|()| {
        sleep(SIGNAL_DELAY);
        check_stop(stopped)
    });
    stop.err().unwrap_or_else(|| Error::device(&error).caused_by(error))
}
