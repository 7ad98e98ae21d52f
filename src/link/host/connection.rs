//! Reaches the board, and reaches it again when it is lost.

use std::io;
use std::thread::sleep;
use std::time::Duration;

use super::links;
use super::options::FeedOptions;
use super::session::Session;
use crate::link::Address;
use crate::stream::Header;
use crate::{About, Error, ErrorKind, Result};

const RETRY_EVERY: Duration = Duration::from_millis(100);

/// One session after another with the board at an address. Dropping it blanks the panel.
pub(super) struct Connection<'a> {
    address: Address,
    pub header: Header,
    pub options: FeedOptions,
    stopped: Box<dyn Fn() -> bool + 'a>,
    /// `None` while the board is lost.
    pub session: Option<Session>,
}

impl<'a> Connection<'a> {
    pub fn new(address: &Address, header: &Header, options: &FeedOptions, stopped: impl Fn() -> bool + 'a) -> Self {
        let (address, header, options) = (address.clone(), header.clone(), options.clone());
        Self { address, header, options, stopped: Box::new(stopped), session: None }
    }

    pub fn connect(&mut self) -> Result<()> {
        let port = links::open(&self.address, self.options.timeout)?;
        self.session = Some(Session::open(port, &self.header, &self.options)?);
        Ok(())
    }

    /// Starts a new session if `error` is the loss of the board and the options say to wait for
    /// it, and otherwise fails. `waiting` is told why before each wait.
    pub fn recover(&mut self, mut error: Error, mut waiting: impl FnMut(Error)) -> Result<()> {
        while error.kind() == ErrorKind::Device {
            self.session = None;
            if !self.options.reconnect {
                let message = format_args!("{}: {error} (`reconnect` waits for it)", self.address);
                return Err(Error::device(message).caused_by(error));
            }
            waiting(error.about(&self.address));
            sleep(RETRY_EVERY);
            match self.check_stop().and_then(|()| self.connect()) {
                Ok(()) => return Ok(()),
                Err(next) => error = next,
            }
        }
        Err(error.about(&self.address))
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

    pub fn check_stop(&self) -> Result<()> {
        if (self.stopped)() { Err(io::Error::from(io::ErrorKind::Interrupted).into()) } else { Ok(()) }
    }
}

impl Drop for Connection<'_> {
    fn drop(&mut self) {
        // A board that cannot be told blanks by itself after the hold time.
        let _ = self.blank();
    }
}
