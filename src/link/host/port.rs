//! What the protocol needs of a link.

use std::time::{Duration, Instant};

use crate::Result;

/// The host's end of a link. Its reads and writes take effect in order.
///
/// An error of the kind `Device` means that the board is lost, and may come back. One of the kind
/// `Io(Interrupted)` means that a signal may have cut a transfer short, and that the registers can
/// still be reached. Any other is final.
pub(super) trait Port: Send {
    /// Reads registers, from the byte offset `at`.
    fn read(&mut self, at: usize, words: &mut [u32]) -> Result<()>;

    /// As [`read`](Self::read), but a link with slow answers may give the newest that it has to an earlier such call.
    /// The board read them after the time that this gives.
    fn glance(&mut self, at: usize, words: &mut [u32]) -> Result<Instant> {
        let asked = Instant::now();
        self.read(at, words).map(|()| asked)
    }

    /// How old the answer to a [`glance`](Self::glance) may be.
    fn lag(&self) -> Duration {
        Duration::ZERO
    }

    /// Writes registers, from the byte offset `at`.
    fn write(&mut self, at: usize, words: &[u32]) -> Result<()>;

    /// Writes to the board's memory.
    fn store(&mut self, address: u64, bytes: &[u8]) -> Result<()>;

    /// Sends the writes that a link has held back. A read does so too.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// Hands over the stream's header, on a link that can carry it.
    fn note(&mut self, _header: &[u8]) -> Result<()> {
        Ok(())
    }

    /// How often the link has lost writes and sent them again.
    fn repairs(&self) -> u64 {
        0
    }
}
