//! The reads and writes of the protocol, over a socket.

use std::io::{self, IoSlice};
use std::time::{Duration, Instant};

use crate::link::Address;
use crate::link::host::port::Port;
use crate::link::registers::Rule;
use crate::link::socket::{self, Socket, is_idle};
use crate::link::wire::{self, Head};
use crate::{Error, Result};

/// Smaller writes are gathered, up to this many bytes, before they are sent.
const GATHER: usize = 16 << 10;

pub(super) struct SocketPort {
    socket: Box<dyn Socket>,
    timeout: Duration,
    gathered: Vec<u8>,
}

impl SocketPort {
    pub fn open(address: &Address, timeout: Duration) -> Result<Self> {
        let socket = socket::connect(address, timeout).map_err(|error| {
            let error = Error::device(format_args!("cannot connect: {error}")).caused_by(error);
            error.advising("start the board, or `pulseframe panel` in its place")
        })?;
        Ok(Self { socket, timeout, gathered: Vec::new() })
    }

    /// Sends what is gathered and then `payload`, which is not copied.
    fn send(&mut self, payload: &[u8]) -> Result<()> {
        let gathered = std::mem::take(&mut self.gathered);
        let mut parts = &mut [IoSlice::new(&gathered), IoSlice::new(payload)][..];
        while !parts.is_empty() {
            match self.until_timeout(|socket| socket.write_vectored(parts)) {
                Ok(count) => IoSlice::advance_slices(&mut parts, count),
                Err(error) if is_idle(&error) => return Err(self.lost(error)),
                // A board that hangs up may have said why.
                Err(error) => return self.reply().and(Err(self.lost(error))),
            }
        }
        Ok(())
    }

    /// The head of the next message from the board, unless that is a refusal.
    fn reply(&mut self) -> Result<Head> {
        let mut bytes = [0; wire::HEAD];
        self.fill(&mut bytes)?;
        let head = Head::parse(bytes).ok_or_else(|| Error::input("what answers here is not a pulseframe board"))?;
        if head.kind != wire::REFUSAL {
            return Ok(head);
        }
        let mut text = vec![0; head.length.min(wire::MOST_TEXT)];
        self.fill(&mut text)?;
        let reason =
            if text.is_empty() { Rule::describe(head.address as u32).into() } else { String::from_utf8_lossy(&text) };
        let refusal = format_args!("the board refuses: {}", reason.replace(char::is_control, " "));
        Err(if head.address == Rule::Busy as u64 { Error::device(refusal) } else { Error::input(refusal) })
    }

    fn fill(&mut self, mut bytes: &mut [u8]) -> Result<()> {
        while !bytes.is_empty() {
            let count = self.until_timeout(|socket| socket.read(bytes)).map_err(|error| self.lost(error))?;
            bytes = &mut bytes[count..];
        }
        Ok(())
    }

    /// Tries until some bytes have moved, or the time is up.
    fn until_timeout(&mut self, mut attempt: impl FnMut(&mut dyn Socket) -> io::Result<usize>) -> io::Result<usize> {
        let started = Instant::now();
        loop {
            // The clock is read before the attempt, so that a pause of this process does not count against the board.
            let last = started.elapsed() >= self.timeout;
            match attempt(&mut *self.socket) {
                Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
                Err(error) if is_idle(&error) && !last => {}
                other => return other,
            }
        }
    }

    fn lost(&self, error: io::Error) -> Error {
        let message = match error.kind() {
            _ if is_idle(&error) => format!("the board is stalled: no answer for {:?}", self.timeout),
            io::ErrorKind::UnexpectedEof => "the board is lost: it closed the connection".to_owned(),
            _ => format!("the board is lost: {error}"),
        };
        Error::device(message).caused_by(error)
    }

    fn gather(&mut self, kind: u8, length: usize, address: u64) {
        self.gathered.extend(Head { kind, length, address }.to_bytes());
    }
}

impl Port for SocketPort {
    fn read(&mut self, at: usize, words: &mut [u32]) -> Result<()> {
        let (length, address) = (4 * words.len(), at as u64);
        self.gather(wire::READ, length, address);
        self.send(&[])?;
        if self.reply()? != (Head { kind: wire::DATA, length, address }) {
            return Err(Error::input("the board's answer is not to the read that was sent"));
        }
        let mut bytes = vec![0; length];
        self.fill(&mut bytes)?;
        words.iter_mut().zip(wire::to_words(&bytes)).for_each(|(word, value)| *word = value);
        Ok(())
    }

    fn write(&mut self, at: usize, words: &[u32]) -> Result<()> {
        self.gather(wire::WRITE, 4 * words.len(), at as u64);
        self.send(&wire::to_bytes(words))
    }

    fn store(&mut self, address: u64, bytes: &[u8]) -> Result<()> {
        self.gather(wire::MEMORY, bytes.len(), address);
        if self.gathered.len() + bytes.len() > GATHER {
            return self.send(bytes);
        }
        self.gathered.extend(bytes);
        Ok(())
    }

    fn note(&mut self, header: &[u8]) -> Result<()> {
        self.gather(wire::NOTE, header.len(), 0);
        self.send(header)
    }
}
