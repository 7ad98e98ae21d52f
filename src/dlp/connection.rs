//! The messages that both controllers take: a command with its data, cut into reports, and its reply.

use std::io;
use std::time::{Duration, Instant};

use super::options::{Options, Usb};
use super::port::{Port, Report, connect};
use crate::panel::Controller;
use crate::{About, Error, Result};

const READ: u8 = 0x80;
const REPLY_WANTED: u8 = 0x40;
const FAILED: u8 = 0x20;

/// Reading the status often is said to hang some firmware.
pub(super) const POLL_EVERY: Duration = Duration::from_millis(250);

/// A command's code, and what it is about, for messages.
#[derive(Clone, Copy)]
pub(super) struct Command(pub u16, pub &'static str);

pub(super) const MODE: Command = Command(0x1a1b, "the display mode");
pub(super) const SOURCE: Command = Command(0x1a00, "the video source");
pub(super) const SWAP: Command = Command(0x1a37, "the order of the channels");
pub(super) const MAIN_STATUS: Command = Command(0x1a0c, "the status");
pub(super) const RUN: Command = Command(0x1a24, "the start or stop of the patterns");
const ERROR_CODE: Command = Command(0x0100, "the last error");

/// For [`MODE`]: ordinary video, in which no patterns run.
pub(super) const VIDEO_MODE: u8 = 0;
/// A DLPC900's patterns from video, and those from its memory.
pub(super) const VIDEO_PATTERN_MODE: u8 = 2;
pub(super) const ON_THE_FLY_MODE: u8 = 3;
/// For [`RUN`].
pub(super) const STOP: u8 = 0;
const START: u8 = 2;
/// In [`MAIN_STATUS`].
pub(super) const RUNNING: u8 = 1 << 1;
/// For [`SOURCE`]: the parallel port, 24 bits wide.
pub(super) const PARALLEL_24_BITS: u8 = 0x08;
/// For [`SWAP`]: ABC to BAC. Bit positions 0 to 7 are then green, 8 to 15 red and 16 to 23 blue.
pub(super) const GREEN_FIRST: u8 = 4;

pub(super) struct Connection {
    port: Box<dyn Port>,
    pub controller: Controller,
    pub timeout: Duration,
    /// The mode that was set last.
    pub mode: Option<u8>,
    sequence: u8,
    /// Once the controller is silent or gone, nothing waits for it again.
    lost: Option<Error>,
}

impl Connection {
    /// `None` if no controller is attached, or none is wanted.
    pub fn open(controller: Controller, &Options { ref usb, timeout, .. }: &Options) -> Result<Option<Self>> {
        let port = match usb {
            Usb::Socket(path) => {
                Some(connect(path, timeout).about(format_args!("no {} at {path:?}", controller.name()))?)
            }
            #[cfg(feature = "usb")]
            Usb::Auto => super::hid::open(controller, None)?,
            #[cfg(feature = "usb")]
            Usb::Device(name) => super::hid::open(controller, Some(name))?,
            #[cfg(not(feature = "usb"))]
            Usb::Device(_) => return Err(absent(usb, controller.name())),
            _ => None,
        };
        Ok(port.map(|port| Self { port, controller, timeout, mode: None, sequence: 0, lost: None }))
    }

    /// Sends a command, and waits until the controller has accepted it.
    pub fn write(&mut self, command: Command, data: &[u8]) -> Result<()> {
        self.ask(REPLY_WANTED, command, data)?.map(drop).ok_or_else(|| self.refusal(command))
    }

    /// As [`write`](Self::write), for a command that the controller may refuse. Says whether it took it.
    pub fn offer(&mut self, command: Command, data: &[u8]) -> Result<bool> {
        Ok(self.ask(REPLY_WANTED, command, data)?.is_some())
    }

    pub fn set_mode(&mut self, mode: u8) -> Result<()> {
        self.write(MODE, &[mode]).map(|()| self.mode = Some(mode))
    }

    /// Sends a command that gets no reply. [`Connection::confirm`] tells whether it was accepted.
    pub fn post(&mut self, command: Command, data: &[u8]) -> Result<()> {
        self.send(0, command, data)
    }

    /// Fails if a DLPC900 has refused the `command` that was posted last.
    pub fn confirm(&mut self, command: Command) -> Result<()> {
        match self.read(ERROR_CODE)? {
            0 => Ok(()),
            code => Err(self.refused(command, Some(code))),
        }
    }

    /// The first byte of the command's value.
    pub fn read(&mut self, command: Command) -> Result<u8> {
        self.query(command)?.map(|value| value[0]).ok_or_else(|| self.refusal(command))
    }

    /// The first bytes of the command's value; `None` if the controller does not tell.
    pub fn query(&mut self, command: Command) -> Result<Option<[u8; 4]>> {
        self.ask(READ | REPLY_WANTED, command, &[])
    }

    /// Reads until the value `is_ready`, and gives it; `None` if it never is. `go_on` can end the wait.
    pub fn wait_for(
        &mut self,
        command: Command,
        is_ready: impl Fn(u8) -> bool,
        go_on: &mut dyn FnMut() -> Result<()>,
    ) -> Result<Option<u8>> {
        let start = Instant::now();
        loop {
            let value = Some(self.read(command)?).filter(|&value| is_ready(value));
            if value.is_some() || start.elapsed() / 4 > self.timeout {
                return Ok(value);
            }
            go_on()?;
            std::thread::sleep(POLL_EVERY);
        }
    }

    pub fn start(&mut self) -> Result<()> {
        self.write(RUN, &[START])
    }

    pub fn stop(&mut self) -> Result<()> {
        self.write(RUN, &[STOP])
    }

    pub fn is_lost(&self) -> bool {
        self.lost.is_some()
    }

    /// Fails if the cable is pulled. It sends nothing, and does not wait.
    pub fn check(&mut self) -> Result<()> {
        self.on_port("while the patterns ran", |port| port.read(Duration::ZERO)).map(drop)
    }

    /// An error that names the controller.
    pub fn problem(&self, words: impl std::fmt::Display) -> Error {
        Error::device(format_args!("the {} {words}", self.controller.name()))
    }

    /// The first bytes of the reply; `None` if the controller refuses.
    fn ask(&mut self, flags: u8, command: Command, data: &[u8]) -> Result<Option<[u8; 4]>> {
        self.send(flags, command, data)?;
        let (start, timeout, sequence) = (Instant::now(), self.timeout, self.sequence);
        self.on_port(&format!("at {}", command.1), |port| {
            loop {
                let left = timeout.checked_sub(start.elapsed()).ok_or(io::ErrorKind::TimedOut)?;
                // A reply with another number was meant for an earlier program.
                if let Some(reply) = port.read(left)?.filter(|reply| reply[1] == sequence) {
                    return Ok((reply[0] & FAILED == 0).then_some([reply[4], reply[5], reply[6], reply[7]]));
                }
            }
        })
    }

    /// On Windows, hidapi stops waiting for a write after 1 s, but the report stays on its way and cannot be sent
    /// again. If it is the last of a message that wants a reply, the reply tells whether it has arrived.
    fn send(&mut self, flags: u8, command: Command, data: &[u8]) -> Result<()> {
        self.sequence = self.sequence.wrapping_add(1);
        let reports = reports(flags, self.sequence, command.0, data);
        self.on_port(&format!("at {}", command.1), |port| {
            (1..).zip(&reports).try_for_each(|(nth, report)| match port.write(report) {
                Err(error) if is_late(&error) && flags & REPLY_WANTED != 0 && nth == reports.len() => Ok(()),
                Err(error) if is_late(&error) => Err(io::Error::new(io::ErrorKind::WriteZero, error)),
                written => written,
            })
        })
    }

    fn on_port<T>(&mut self, when: &str, action: impl FnOnce(&mut dyn Port) -> io::Result<T>) -> Result<T> {
        self.lost.clone().map_or(Ok(()), Err)?;
        action(&mut *self.port).map_err(|error| {
            let problem = if is_late(&error) {
                format!(
                    "went silent {when}; close other programs that use it, press its reset button, or raise `timeout`"
                )
            } else if error.kind() == io::ErrorKind::WriteZero {
                format!("stalled {when}, and takes no more data; press its reset button")
            } else {
                format!("was lost {when}; check its power and its USB cable")
            };
            self.lost.insert(self.problem(problem).caused_by(error)).clone()
        })
    }

    /// Asks a DLPC900 why it refused, unless a read could hang it. A DLPC350 does not tell.
    fn refusal(&mut self, command: Command) -> Error {
        let code = match self.controller {
            Controller::Dlpc900 if self.mode.is_some_and(|mode| mode != VIDEO_PATTERN_MODE) => {
                self.query(ERROR_CODE).ok().flatten().map(|value| value[0])
            }
            _ => None,
        };
        self.refused(command, code)
    }

    fn refused(&self, Command(number, what): Command, code: Option<u8>) -> Error {
        let reason = code.map(|code| format!(" with error {code}, {}", meaning(code))).unwrap_or_default();
        self.problem(format_args!("refused {what} (command {number:#06x}){reason}"))
    }
}

fn is_late(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock)
}

/// Why [`Connection::open`] found nothing.
pub(super) fn absent(usb: &Usb, controller: impl std::fmt::Display) -> Error {
    let reason = match usb {
        Usb::Off => "none is looked for with `usb = off`",
        _ if cfg!(feature = "usb") => "check the board's power and its USB cable",
        _ => "this pulseframe is built without its usb feature",
    };
    Error::device(format_args!("no {controller} is found; {reason}"))
}

/// A message as reports. Only the first has the flags, the sequence number, the length and the command.
fn reports(flags: u8, sequence: u8, command: u16, data: &[u8]) -> Vec<Report> {
    let length = (2 + data.len()) as u16;
    let mut message = [&[flags, sequence][..], &length.to_le_bytes(), &command.to_le_bytes(), data].concat();
    message.resize(message.len().next_multiple_of(size_of::<Report>()), 0);
    message.as_chunks().0.to_vec()
}

fn meaning(code: u8) -> &'static str {
    match code {
        3 => "an unknown command",
        5 => "a command that this mode does not allow",
        6 => "a bad parameter",
        8 => "no memory left",
        9 => "bad compression",
        10 => "a bad bit position",
        12 => "a dark time out of range",
        14 => "an exposure out of range",
        15 => "a bad pattern number",
        16 => "a bad pattern definition",
        _ => "which TI's programmer's guide explains",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_and_a_read_are_framed_as_in_the_programmers_guide() {
        let padded = |bytes: &[u8]| [bytes, &[0; 64][bytes.len()..]].concat();
        let color = [0xff, 0x01, 0xff, 0x01, 0xff, 0x01];
        let write = [0x00, 0x12, 0x08, 0x00, 0x00, 0x11, 0xff, 0x01, 0xff, 0x01, 0xff, 0x01];
        assert_eq!(reports(0, 0x12, 0x1100, &color).concat(), padded(&write));
        assert_eq!(reports(READ | REPLY_WANTED, 0x11, 0x1100, &[]).concat(), padded(&[0xc0, 0x11, 2, 0, 0, 0x11]));
    }

    /// As hidapi on Windows with a busy controller: each write gives up, though its report arrives later.
    struct Busy(Vec<Report>);

    impl Port for Busy {
        fn write(&mut self, report: &Report) -> io::Result<()> {
            self.0.push(*report);
            Err(io::ErrorKind::TimedOut.into())
        }

        fn read(&mut self, _: Duration) -> io::Result<Option<Report>> {
            assert_eq!(self.0.len(), 1, "a report was sent twice");
            Ok(self.0.pop())
        }
    }

    #[test]
    fn a_write_that_gives_up_is_waited_for_if_a_reply_can_tell_and_is_otherwise_a_stall() {
        let (port, timeout) = (Box::new(Busy(Vec::new())), Duration::from_secs(60));
        let mut connection =
            Connection { port, controller: Controller::Dlpc900, timeout, mode: None, sequence: 0, lost: None };
        connection.stop().unwrap();
        let error = connection.post(SOURCE, &[0]).unwrap_err().to_string();
        assert!(error.contains("stalled at the video source") && !error.contains("timeout"), "{error}");
    }
}
