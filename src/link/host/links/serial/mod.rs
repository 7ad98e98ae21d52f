//! The reads and writes of the protocol, over a serial line that can lose or garble bytes.
//!
//! Each write has a number, and the board takes only the one that it expects next. Its answer to a read
//! says which that is, and the host sends everything from there on again. `docs/protocol.md` has the packets.

mod framing;
mod line;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use self::framing::{DELIMITER, Deframer, frame};
pub(super) use self::line::Device;
use self::line::Line;
use crate::link::host::port::Port;
use crate::link::wire;
use crate::stream::Header;
use crate::{Error, Result};

/// The longest payload, and the first address that a packet cannot name.
const MOST_PAYLOAD: usize = 1024;
const ADDRESSES: u64 = 1 << 24;
/// The most writes that may be unconfirmed, and the most reads that may be unanswered, before the host waits.
const MOST_UNCONFIRMED: usize = 256;
const MOST_UNANSWERED: usize = 32;
/// A read is repeated after this time, which is well over the 16 ms for which a USB adapter may hold its answer back.
const ASK_AGAIN: Duration = Duration::from_millis(40);
/// How long a glance waits. The system's buffers keep the line busy for longer than this.
const GLANCE: Duration = Duration::from_millis(2);

/// Refuses planes that a slowed line cannot carry, since a profile states the bandwidth at full speed. A port that
/// is only serial by name ignores its speed, so the usual 12 Mbaud rule nothing out.
pub(super) fn check_speed(baud: u32, header: &Header) -> Result<()> {
    // A byte takes ten bits.
    let planes = f64::from(baud) / 10.0 / header.geometry.plane_bytes() as f64;
    if baud >= 12_000_000 || header.rate.as_f64() <= planes || header.settings.adaptive.is_some() {
        return Ok(());
    }
    // The framing and the questions take the rest.
    let (usable, rate) = ((0.85 * planes).floor(), header.rate);
    Err(Error::settings(format_args!(
        "{baud} baud carry {usable} of these planes a second, not {rate}; lower `rate`, best to a multiple of 120"
    )))
}

pub(super) struct Serial<L> {
    line: L,
    timeout: Duration,
    gathered: Vec<u8>,
    deframer: Deframer,
    /// Packets from the board that have not been looked at.
    arrived: VecDeque<Vec<u8>>,
    /// The framed writes that the board is not known to have, and the number of the first of them.
    unconfirmed: VecDeque<Vec<u8>>,
    first: u16,
    /// The reads that are on their way, oldest first, and the tag of the newest.
    unanswered: VecDeque<Question>,
    tag: u16,
    /// The address and the values of the registers that were last read, and when those were asked for.
    latest: (usize, Vec<u32>),
    latest_asked: Instant,
    repairs: u64,
}

struct Question {
    tag: u16,
    words: usize,
    /// The number of the first write after it.
    next: u16,
    asked: Instant,
}

struct Answer {
    /// The number of the write that the board expects, and what that should be.
    expected: u16,
    next: u16,
    words: Vec<u32>,
    asked: Instant,
}

impl<L: Line> Serial<L> {
    /// Gets in step with the board, in whatever state the last host has left it.
    pub fn open(line: L, timeout: Duration) -> Result<Self> {
        // An answer to the last host may still be on its way, and should not have one of our tags.
        let tag = std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), ()) as u16;
        let (gathered, deframer, arrived, unconfirmed, unanswered, latest) = Default::default();
        let mut port = Self {
            line,
            timeout,
            gathered,
            deframer,
            arrived,
            unconfirmed,
            first: 0,
            unanswered,
            tag,
            latest,
            latest_asked: Instant::now(),
            repairs: 0,
        };
        let answer = port.ask_until_answered(0, 0)?.ok_or_else(|| {
            Error::device(format_args!("no board answers within {timeout:?}"))
                .advising("check that its bitstream is built for this speed, and that this is its port; an iCEBreaker's is its second")
        })?;
        Ok(Self { first: answer.expected, ..port })
    }

    fn next_number(&self) -> u16 {
        self.first.wrapping_add(self.unconfirmed.len() as u16)
    }

    /// Numbers a write, and gathers it for the next [`flush`](Self::flush).
    fn post(&mut self, kind: u8, address: u64, payload: &[u8]) -> Result<()> {
        if self.unconfirmed.len() >= MOST_UNCONFIRMED {
            self.read(0, &mut [])?;
        }
        let framed = packet(kind, self.next_number(), address, payload);
        self.gathered.extend(&framed);
        self.unconfirmed.push_back(framed);
        Ok(())
    }

    fn ask(&mut self, at: usize, words: usize) -> Result<()> {
        self.tag = self.tag.wrapping_add(1);
        self.unanswered.push_back(Question { tag: self.tag, words, next: self.next_number(), asked: Instant::now() });
        // This ends any part of a packet that the board still holds.
        self.gathered.push(DELIMITER);
        self.gathered.extend(packet(wire::READ, self.tag, at as u64, &[words as u8]));
        self.flush()
    }

    /// Forgets earlier reads. `None` if the board is silent for the time-out.
    fn ask_until_answered(&mut self, at: usize, words: usize) -> Result<Option<Answer>> {
        self.unanswered.clear();
        let started = Instant::now();
        loop {
            // The clock is read before the attempt, so that a pause of this process does not count against the board.
            let last = started.elapsed() >= self.timeout;
            self.ask(at, words)?;
            let answer = self.next_answer(Instant::now() + ASK_AGAIN)?;
            if answer.is_some() || last {
                return Ok(answer);
            }
        }
    }

    /// The next answer to a read that is on its way, if one comes by the `deadline`.
    fn next_answer(&mut self, deadline: Instant) -> Result<Option<Answer>> {
        let mut is_late = false;
        loop {
            while let Some(packet) = self.arrived.pop_front() {
                if let Some(answer) = self.answer_in(&packet) {
                    return Ok(Some(answer));
                }
            }
            if is_late || self.unanswered.is_empty() {
                return Ok(None);
            }
            let mut bytes = [0; 4096];
            let count = self.line.receive(&mut bytes)?;
            self.arrived.extend(bytes[..count].iter().filter_map(|&byte| self.deframer.push(byte)));
            is_late = Instant::now() >= deadline;
        }
    }

    /// Answers come in order, so the reads before the one that this packet answers will get none.
    fn answer_in(&mut self, packet: &[u8]) -> Option<Answer> {
        let (&[tag_low, tag_high, low, high], values) = packet.split_first_chunk()?;
        let tag = u16::from_le_bytes([tag_low, tag_high]);
        let nth = self.unanswered.iter().position(|asked| asked.tag == tag && 4 * asked.words == values.len())?;
        let Question { next, asked, .. } = self.unanswered.drain(..=nth).next_back()?;
        Some(Answer { expected: u16::from_le_bytes([low, high]), next, words: wire::to_words(values).collect(), asked })
    }

    /// Ticks off the writes that the board has, and says whether those are all from before the read.
    /// If not, it gathers the others again.
    fn confirm(&mut self, answer: &Answer) -> Result<bool> {
        let [taken, sent] = [answer.expected, answer.next].map(|number| number.wrapping_sub(self.first));
        if taken > sent {
            return Err(Error::device("the board is lost: it was reset, or another host has taken it"));
        }
        self.unconfirmed.drain(..usize::from(taken));
        self.first = answer.expected;
        if taken < sent {
            self.gathered = self.unconfirmed.iter().flatten().copied().collect();
            self.repairs += 1;
        }
        Ok(taken == sent)
    }
}

impl<L: Line> Port for Serial<L> {
    fn read(&mut self, at: usize, words: &mut [u32]) -> Result<()> {
        let mut moved = Instant::now();
        loop {
            let (last, first) = (moved.elapsed() >= self.timeout, self.first);
            let answer = self
                .ask_until_answered(at, words.len())?
                .ok_or_else(|| Error::device(format_args!("the board is stalled: no answer for {:?}", self.timeout)))?;
            if self.confirm(&answer)? {
                words.copy_from_slice(&answer.words);
                (self.latest, self.latest_asked) = ((at, answer.words), answer.asked);
                return Ok(());
            } else if self.first != first {
                moved = Instant::now();
            } else if last {
                let problem = format_args!("the line is too noisy: no write has got through for {:?}", self.timeout);
                return Err(Error::device(problem).advising("try another cable or USB port"));
            }
        }
    }

    /// A line that stood idle for every answer would lose more than half of its speed to a USB adapter's delay.
    fn glance(&mut self, at: usize, words: &mut [u32]) -> Result<Instant> {
        if (self.latest.0, self.latest.1.len()) != (at, words.len()) || self.unanswered.len() >= MOST_UNANSWERED {
            return self.read(at, words).map(|()| self.latest_asked);
        }
        self.ask(at, words.len())?;
        let deadline = Instant::now() + GLANCE;
        while let Some(answer) = self.next_answer(deadline)? {
            if !self.confirm(&answer)? {
                return self.read(at, words).map(|()| self.latest_asked);
            }
            (self.latest.1, self.latest_asked) = (answer.words, answer.asked);
        }
        words.copy_from_slice(&self.latest.1);
        Ok(self.latest_asked)
    }

    fn write(&mut self, at: usize, words: &[u32]) -> Result<()> {
        self.post(wire::WRITE, at as u64, &wire::to_bytes(words))
    }

    fn store(&mut self, address: u64, bytes: &[u8]) -> Result<()> {
        if address.saturating_add(bytes.len() as u64) > ADDRESSES {
            return Err(Error::input("the board's ring reaches past 16 MiB, which a serial line cannot address"));
        }
        let mut pieces = bytes.chunks(MOST_PAYLOAD).zip((address..).step_by(MOST_PAYLOAD));
        pieces.try_for_each(|(piece, address)| self.post(wire::MEMORY, address, piece))
    }

    /// Each call to the system waits for a USB round trip, so small ones would leave gaps on the line.
    fn flush(&mut self) -> Result<()> {
        self.line.send(&std::mem::take(&mut self.gathered))
    }

    fn lag(&self) -> Duration {
        ASK_AGAIN / 2
    }

    fn repairs(&self) -> u64 {
        self.repairs
    }
}

fn packet(kind: u8, number: u16, address: u64, payload: &[u8]) -> Vec<u8> {
    frame(&[&[kind][..], &number.to_le_bytes(), &address.to_le_bytes()[..3], payload].concat())
}
