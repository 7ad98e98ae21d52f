//! The ring memory, and the rules for writing to it.

use std::ops::Range;

use crate::Result;
use crate::link::registers::{Fault, Rule};
use crate::panel::{MemoryLayout, PAGE};
use crate::support::buffer::Buffer;

/// This much of a new ring is written to in advance, so that page faults do not delay the first planes.
const PREFAULTED: usize = 256 << 20;

pub(super) struct Ring {
    pub layout: MemoryLayout,
    memory: Buffer,
    /// How much of each slot's image has been written since it was last committed.
    filled: Vec<usize>,
}

impl Ring {
    pub fn new(layout: MemoryLayout, slots: usize) -> Result<Self> {
        let mut memory = Buffer::zeroed(layout.slot_bytes().saturating_mul(slots))?;
        memory.chunks_mut(PAGE).take(PREFAULTED / PAGE).for_each(|page| page[0] = std::hint::black_box(0));
        Ok(Self { layout, memory, filled: vec![0; slots] })
    }

    pub fn image(&self, place: usize) -> &[u8] {
        &self.memory[place * self.layout.slot_bytes()..][..self.layout.image_bytes()]
    }

    /// Checks a write before its first byte is taken, and gives the bytes that it covers.
    pub fn admit(&self, address: u64, length: usize, free: Range<u64>) -> Result<Range<usize>, Fault> {
        let (layout, slots) = (&self.layout, self.filled.len() as u64);
        let (place, offset) = (address / layout.slot_bytes() as u64, (address % layout.slot_bytes() as u64) as usize);
        let write = || format!("a write of {length} bytes at {address:#x}");
        if place >= slots || offset + length > layout.image_bytes() {
            Rule::Burst.broken(format_args!("{} is not within the image of one slot", write()))
        } else if !offset.is_multiple_of(layout.burst_bytes()) || !length.is_multiple_of(layout.word_bytes()) {
            Rule::Burst.broken(format_args!("{} does not start on a burst, or is not whole words", write()))
        } else if free.start + (place + slots - free.start % slots) % slots >= free.end {
            Rule::Overrun.broken(format_args!("{} is in slot {place}, which is not free", write()))
        } else if offset > self.filled[place as usize] {
            Rule::Torn.broken(format_args!("{} leaves a gap in slot {place}", write()))
        } else {
            Ok(address as usize..address as usize + length)
        }
    }

    pub fn bytes_mut(&mut self, bytes: Range<usize>) -> &mut [u8] {
        &mut self.memory[bytes]
    }

    /// Notes that all of an admitted write has come.
    pub fn complete(&mut self, bytes: Range<usize>) {
        let (place, offset) = (bytes.start / self.layout.slot_bytes(), bytes.start % self.layout.slot_bytes());
        self.filled[place] = self.filled[place].max(offset + bytes.len());
    }

    /// Checks that the slots are whole. Each must be written anew before it is committed again.
    pub fn seal(&mut self, slots: Range<u64>) -> Result<(), Fault> {
        let whole = self.layout.image_bytes();
        for slot in slots {
            let place = (slot % self.filled.len() as u64) as usize;
            let filled = std::mem::take(&mut self.filled[place]);
            if filled < whole {
                return Rule::Torn.broken(format_args!("slot {place} is committed with {filled} of {whole} bytes"));
            }
        }
        Ok(())
    }
}
