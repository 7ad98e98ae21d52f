//! Checking every byte of a stream, and going on past damage.

use std::io::Read;
use std::ops::Range;

use super::reader::Stored;
use super::record::Record;
use super::{Loads, Reader, Summary};
use crate::types::Place;
use crate::{Error, ErrorKind, Result};

/// A verdict lists at most this many faults.
const MOST_FAULTS: usize = 100;

/// What [`Reader::verify`] found.
#[derive(Clone, Debug, Default)]
pub struct Verdict {
    /// The planes that are as they were written, in order.
    pub good: Vec<Range<u64>>,
    /// What is wrong, in the order of the file; at most 100.
    pub faults: Vec<Error>,
    /// The totals, if nothing is wrong.
    pub summary: Option<Summary>,
    pub(crate) loads: Loads,
}

impl Verdict {
    fn add_good(&mut self, planes: Range<u64>) {
        match self.good.last_mut() {
            Some(last) if last.end == planes.start => last.end = planes.end,
            _ => self.good.push(planes),
        }
    }

    fn add_fault(&mut self, fault: Error) {
        if self.faults.len() < MOST_FAULTS {
            self.faults.push(fault);
        }
    }

    /// A repeat counts as good only if the whole cycle before it is.
    fn add_repeat(&mut self, Place { first, count, cycle, .. }: Place) {
        if self.good.last().is_some_and(|last| last.end == first && first - last.start >= cycle.into()) {
            self.add_good(first..first + count as u64);
        }
    }
}

impl<R: Read> Reader<R> {
    /// Checks every byte from here to the end, and calls `progress` with the count so far. Damage
    /// and cuts go into the verdict; only a failure to read is an error.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn verify(mut self, mut progress: impl FnMut(u64)) -> Result<Verdict> {
        let mut verdict = Verdict { faults: self.failure.take().into_iter().collect(), ..Verdict::default() };
        loop {
            let head = self.head();
            let lost = head.is_err();
            match head.and_then(|record| record.map(|record| self.check(record, &mut verdict)).transpose()) {
                Ok(Some(())) => progress(self.next),
                Ok(None) => break,
                Err(error) if error.kind() != ErrorKind::Input => return Err(self.named(error)),
                Err(fault) => {
                    verdict.add_fault(fault);
                    if self.cut || lost && !self.find_next_record().map_err(|error| self.named(error))? {
                        break;
                    }
                }
            }
        }
        verdict.summary = verdict.faults.is_empty().then(|| self.tally.summary(self.next));
        Ok(verdict)
    }

    fn check(&mut self, record: Record, verdict: &mut Verdict) -> Result<()> {
        match record {
            Record::Planes { place, checksums, light, parts } => {
                let (mut at, plane_bytes) = (self.input.offset(), self.header().geometry.plane_bytes() as u64);
                let Stored { planes, sound, packed } = self.stored(place, &checksums, parts)?;
                for (nth, plane) in planes.range().enumerate() {
                    if sound[nth] {
                        verdict.add_good(plane..plane + 1);
                    } else {
                        verdict.add_fault(Error::input(format_args!("plane {plane}, at byte {at}, is damaged")));
                    }
                    at += packed.as_ref().map_or(plane_bytes, |packed| packed.parts[nth].length.into());
                }
                verdict.loads.add(self.header(), &planes.with_light(light));
            }
            Record::Repeat(place) => verdict.add_repeat(place),
            Record::Optional { checksum } => self.check_optional(checksum)?,
            Record::End { .. } => {}
        }
        Ok(())
    }
}
