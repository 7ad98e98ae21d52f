//! A board's end of the byte stream. The payload of a memory write goes straight into the ring.

use std::ops::Range;
use std::time::Duration;

use super::Board;
use crate::link::registers::{self, Fault, Rule};
use crate::link::wire::{self, Head};
use crate::stream::Reader;
use crate::{Error, Result};

/// What the next bytes are.
#[derive(Default)]
enum Expected {
    #[default]
    Head,
    Payload(Head),
    Memory(Range<usize>),
    /// Nothing is taken from a host that has broken a rule.
    Closed,
}

#[derive(Default)]
pub(super) struct Inbox {
    expected: Expected,
    /// How many of the expected bytes have come.
    have: usize,
    head: [u8; wire::HEAD],
    payload: Vec<u8>,
    replies: Vec<u8>,
}

impl Inbox {
    /// Ends a memory write that is under way, because the ring is about to be freed.
    pub fn abandon_write(&mut self) {
        if matches!(self.expected, Expected::Memory(_)) {
            (self.expected, self.have) = (Expected::Closed, 0);
        }
    }
}

impl Board {
    /// Takes bytes from the host, cut anywhere. An error is a broken rule: the refusal is then
    /// among the [`replies`](Self::replies), and nothing more is taken until [`disconnect`](Self::disconnect).
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn receive(&mut self, mut bytes: &[u8], now: Duration) -> Result<()> {
        while !bytes.is_empty() {
            let room = self.room();
            let (taken, rest) = bytes.split_at(room.len().min(bytes.len()));
            room[..taken.len()].copy_from_slice(taken);
            self.received(taken.len(), now)?;
            bytes = rest;
        }
        Ok(())
    }

    /// Takes the bytes that are to be sent to the host.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn replies(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.inbox.replies)
    }

    /// The host has gone, and another may come. The panel goes on with what was committed. It is
    /// an error, and counted as one, if the host left in the middle of a message.
    pub(crate) fn disconnect(&mut self) -> Result<()> {
        let whole = matches!((&self.inbox.expected, self.inbox.have), (Expected::Head, 0) | (Expected::Closed, _));
        let result = if whole { Ok(()) } else { Rule::Message.broken("the host left in the middle of a message") };
        let result = result.map_err(|fault| self.refuse(fault));
        (self.inbox, self.noted) = (Inbox::default(), None);
        self.set(registers::HOST_VERSION, &[0]);
        result
    }

    /// Where the next bytes belong. It is never empty.
    pub(in crate::link) fn room(&mut self) -> &mut [u8] {
        let whole = match (&self.inbox.expected, &mut self.stream) {
            (Expected::Memory(bytes), Some((ring, _))) => ring.bytes_mut(bytes.clone()),
            (Expected::Payload(_), _) => &mut self.inbox.payload,
            _ => &mut self.inbox.head[..],
        };
        &mut whole[self.inbox.have..]
    }

    /// Acts on `count` bytes that were put into the [`room`](Self::room).
    pub(in crate::link) fn received(&mut self, count: usize, now: Duration) -> Result<()> {
        if matches!(self.inbox.expected, Expected::Closed) {
            return Err(Error::input("the board has refused this host"));
        }
        if count < self.room().len() {
            self.inbox.have += count;
            return Ok(());
        }
        self.inbox.have = 0;
        let expected = std::mem::take(&mut self.inbox.expected);
        self.advance(now);
        let result = match expected {
            Expected::Head | Expected::Closed => self.take_head(),
            Expected::Payload(head) => self.take_payload(head, now),
            Expected::Memory(bytes) => {
                self.totals.bytes += bytes.len() as u64;
                self.enabled().map(|(ring, _)| ring.complete(bytes))
            }
        };
        result.map_err(|fault| self.refuse(fault))
    }

    fn take_head(&mut self) -> Result<(), Fault> {
        let Some(head @ Head { kind, length, address }) = Head::parse(self.inbox.head) else {
            return Rule::Message.broken("a message does not start with PFL, so this is no pulseframe host");
        };
        if !matches!(kind, wire::READ | wire::WRITE | wire::MEMORY | wire::NOTE) {
            return Rule::Message.broken(format_args!("a message has the unknown kind {kind:#04x}"));
        } else if !(1..=wire::MOST_PAYLOAD).contains(&length) {
            return Rule::Message.broken(format_args!("a message has 1 to {} bytes, not {length}", wire::MOST_PAYLOAD));
        }
        let within = address.saturating_add(length as u64) <= registers::SPACE as u64;
        if matches!(kind, wire::READ | wire::WRITE) && !(within && (address as usize | length).is_multiple_of(4)) {
            return Rule::Register.broken(format_args!("{length} bytes at {address:#x} are not whole registers"));
        }
        match kind {
            wire::READ => {
                let data = wire::to_bytes(self.read_registers(address as usize, length / 4));
                self.inbox.replies.extend(wire::message(wire::DATA, address, &data));
            }
            wire::MEMORY => {
                let (ring, scan) = self.enabled()?;
                self.inbox.expected = Expected::Memory(ring.admit(address, length, scan.free())?);
            }
            _ => {
                self.inbox.payload.resize(length, 0);
                self.inbox.expected = Expected::Payload(head);
            }
        }
        Ok(())
    }

    fn take_payload(&mut self, head: Head, now: Duration) -> Result<(), Fault> {
        let payload = std::mem::take(&mut self.inbox.payload);
        if head.kind == wire::WRITE {
            let mut words = (head.address as usize..).step_by(4).zip(wire::to_words(&payload));
            return words.try_for_each(|(at, value)| self.write_register(at, value, now));
        }
        // Notes at other addresses are left to later versions.
        if head.address == 0 {
            let reader = Reader::new(&payload[..]).or_else(|error| Rule::Message.broken(error.about("the note")))?;
            self.noted = Some(reader.header().clone());
        }
        Ok(())
    }

    fn refuse(&mut self, fault: Fault) -> Error {
        self.totals.errors += 1;
        (self.fault, self.inbox.expected, self.inbox.have) = (Some(fault.rule), Expected::Closed, 0);
        self.inbox.replies.extend(fault.to_message());
        Error::input(fault.text)
    }
}

impl Fault {
    pub(in crate::link) fn to_message(&self) -> Vec<u8> {
        let text = &self.text[..self.text.floor_char_boundary(wire::MOST_TEXT)];
        wire::message(wire::REFUSAL, self.rule as u64, text.as_bytes())
    }
}
