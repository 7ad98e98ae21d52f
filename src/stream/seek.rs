//! Seeking in a stream. Only the heads of its records are read, not their planes.

use std::collections::VecDeque;
use std::io::Read;
use std::ops::Range;

use super::record::{FIXED, FixedHead, Record};
use super::summary::{Tally, same_pace};
use super::{Expand, Reader, Summary};
use crate::support::io::fill;
use crate::types::Place;
use crate::{ErrorKind, Result};

impl<R: Read> Reader<R> {
    /// The totals of a whole file, from the heads of its records; `None` for a pipe. The reader
    /// stays where it is. A cut file is an error here, before any plane is read.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn survey(&mut self) -> Result<Option<Summary>> {
        if self.file_size().is_none() {
            return Ok(None);
        }
        let before = (self.tally.clone(), self.next, self.cut);
        let summary = self.skip_to_end();
        (self.tally, self.next, self.cut) = before;
        summary.map(Some)
    }

    /// The planes of `range` that the stream has, with repeats expanded. `0..u64::MAX` gives all.
    pub fn planes(mut self, range: Range<u64>) -> Result<Expand<Self>> {
        if range.start > 0 && self.file_size().is_some() {
            self.seek(range.start).map_err(|error| self.named(error))?;
        }
        self.wanted = range.clone();
        Ok(Expand::new(self).only(range))
    }

    /// Moves, forward or back, to the record that holds `plane`, and reads no payload on the way.
    /// If a repeat needs planes from before that record, it moves to those. Only a file can seek.
    fn seek(&mut self, plane: u64) -> Result<()> {
        self.rewind();
        let entry = self.find_entry(plane)?;
        self.rewind();
        while self.next < entry && (self.head().is_ok() || self.find_next_record()?) {}
        Ok(())
    }

    pub(super) fn rewind(&mut self) {
        (self.tally, self.next) = (Tally::default(), self.header_bytes.len() as u64);
        (self.cut, self.failure) = (false, None);
    }

    /// The offset of the last record at or before `plane` from which reading can start: no later repeat
    /// needs planes from before it.
    fn find_entry(&mut self, plane: u64) -> Result<u64> {
        let mut entry = self.next;
        // Candidates. One is ruled out if a repeat comes within a cycle of its first plane.
        let mut open: VecDeque<(u64, Place)> = VecDeque::new();
        loop {
            let (offset, after_loss) = (self.next, self.tally.after_loss);
            let (place, repeat) = match self.head() {
                Ok(Some(Record::Planes { place, .. })) => (place, false),
                Ok(Some(Record::Repeat(place))) => (place, true),
                Ok(Some(_)) => continue,
                Err(error) if error.kind() != ErrorKind::Input => return Err(error),
                ended => {
                    entry = open.drain(..).next_back().map_or(entry, |(offset, _)| offset);
                    if ended.is_err() && self.find_next_record()? { continue } else { return Ok(entry) }
                }
            };
            let settled = |old: Place| !same_pace(old, place) || place.first - old.first >= old.cycle.into();
            while let Some((offset, _)) = open.pop_front_if(|(_, old)| settled(*old)) {
                entry = offset;
            }
            if after_loss && place.first <= plane {
                entry = offset;
            }
            if repeat {
                open.clear();
            } else if place.first <= plane {
                open.push_back((offset, place));
            }
            if place.first > plane && open.is_empty() {
                return Ok(entry);
            }
        }
    }

    /// After a damaged head, searches for the next valid one. `false` if there is none.
    pub(super) fn find_next_record(&mut self) -> Result<bool> {
        if self.cut || self.tally.has_ended() {
            return Ok(false);
        }
        (self.tally.lossy, self.tally.after_loss) = (true, true);
        let mut window = vec![0; 4096];
        loop {
            let filled = fill(&mut self.input, &mut window)?;
            if let Some(at) = window[..filled].windows(FIXED).position(FixedHead::is_known) {
                self.input.unread(&window[at..filled]);
                self.next = self.input.offset();
                return Ok(true);
            }
            if filled < window.len() {
                return Ok(false);
            }
            self.input.unread(&window[filled - (FIXED - 1)..]);
        }
    }
}
