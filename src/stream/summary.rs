//! The rules on the order of records, which the reader and the writer share, and their totals.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Origin;
use super::record::Record;
use crate::types::Place;
use crate::{Error, Rate, Result};

/// The totals of a stream.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The indices of its planes; `0..0` for a shard whose frames are too short to get one.
    pub planes: Range<u64>,
    /// The input frames that it covers.
    pub frames: Range<u64>,
    /// How many of the planes are repeats, and so take no room.
    pub repeated: u64,
    /// Each rate with the number of planes shown at it, lowest first.
    pub rates: Vec<(Rate, u64)>,
    /// The size of the stream.
    pub bytes: u64,
    /// The CRC-32 of the stored planes' checksums: a short name for the content.
    pub checksum: u32,
    pub(crate) origin: Origin,
}

impl Summary {
    /// How many planes are shown, repeats included.
    pub fn count(&self) -> u64 {
        self.planes.end - self.planes.start
    }

    /// How long the planes take to show.
    pub fn seconds(&self) -> f64 {
        self.rates.iter().fold(0.0, |sum, &(rate, planes)| sum + rate.time_of(planes).as_f64())
    }
}

/// Counts the records so far, and checks that each may follow the last.
#[derive(Clone, Default)]
pub(super) struct Tally {
    /// The first and the latest record with planes.
    ends: Option<(Place, Place)>,
    /// Planes since the rate or the cycle last changed.
    steady: u64,
    repeated: u64,
    rates: BTreeMap<Rate, u64>,
    checksum: crc32fast::Hasher,
    /// From the end record.
    frames: Option<Range<u64>>,
    origin: Origin,
    /// Whether records were lost to damage. Wrong totals are then not reported as another fault.
    pub lossy: bool,
    /// Whether the loss came just before this record. A gap is then not reported either.
    pub after_loss: bool,
}

impl Tally {
    pub fn planes(&self) -> Range<u64> {
        self.ends.map_or(0..0, |(first, last)| first.first..last.first + last.count as u64)
    }

    /// The frames of the end record, and before it those that have planes.
    pub fn frames(&self) -> Range<u64> {
        self.frames.clone().unwrap_or_else(|| self.ends.map_or(0..0, |(first, last)| first.frame..last.frame + 1))
    }

    pub fn has_ended(&self) -> bool {
        self.frames.is_some()
    }

    /// The record that ends the stream here.
    pub fn end(&self, frames: Range<u64>, origin: Origin) -> Record {
        Record::End { planes: self.planes(), frames, checksum: self.checksum.clone().finalize(), origin }
    }

    /// Counts the next record, if it may come next. An error's text completes "the record …".
    pub fn admit(&mut self, record: &Record) -> Result<()> {
        match record {
            Record::Planes { place, checksums, .. } => {
                self.admit_place(*place, false)?;
                checksums.iter().for_each(|checksum| self.checksum.update(&checksum.to_le_bytes()));
            }
            Record::Repeat(place) => {
                self.admit_place(*place, true)?;
                self.repeated += place.count as u64;
            }
            Record::End { frames, origin, .. } => {
                let shown = self.frames();
                if !shown.is_empty() && (frames.start > shown.start || frames.end < shown.end) {
                    return Err(Error::input(format_args!("ends frames {frames:?}, but the planes show {shown:?}")));
                }
                if !self.lossy && *record != self.end(frames.clone(), origin.clone()) {
                    return Err(Error::input("ends other planes than those before it"));
                }
                (self.frames, self.origin) = (Some(frames.clone()), origin.clone());
            }
            Record::Optional { .. } => {}
        }
        Ok(())
    }

    fn admit_place(&mut self, place: Place, repeat: bool) -> Result<()> {
        let (next, last) = (self.planes().end, self.ends.map(|(_, last)| last));
        if last.is_some() && (place.first < next || place.first > next && !self.after_loss) {
            return Err(Error::input(format_args!("starts at plane {}, where {next} is due", place.first)));
        }
        if let Some(last) = last.filter(|last| place.frame < last.frame) {
            return Err(Error::input(format_args!("shows frame {} after frame {}", place.frame, last.frame)));
        }
        let steady = if last.is_some_and(|last| same_pace(last, place)) { self.steady } else { 0 };
        if repeat && steady < place.cycle.into() && !self.lossy {
            return Err(Error::input("is a repeat, but no whole cycle at its rate comes before it"));
        }
        (self.steady, self.after_loss) = (steady + place.count as u64, false);
        self.ends = Some((self.ends.map_or(place, |(first, _)| first), place));
        *self.rates.entry(place.rate).or_default() += place.count as u64;
        Ok(())
    }

    pub fn summary(&self, bytes: u64) -> Summary {
        Summary {
            planes: self.planes(),
            frames: self.frames(),
            repeated: self.repeated,
            rates: self.rates.clone().into_iter().collect(),
            bytes,
            checksum: self.checksum.clone().finalize(),
            origin: self.origin.clone(),
        }
    }
}

/// Whether two records have the same rate and cycle. A repeat never reaches past a change of either.
pub(super) fn same_pace(a: Place, b: Place) -> bool {
    (a.rate, a.cycle) == (b.rate, b.cycle)
}
