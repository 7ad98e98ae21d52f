//! The current that planes draw, against that of full white.

use std::io::Read;

use super::record::Record;
use super::{Header, Reader};
use crate::correct::Faults;
use crate::{Planes, Result};

/// The loads of some planes. A plane's is the share of its bits that are set, times the part of its period that is lit.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Loads {
    pub peak: f64,
    pub planes: u64,
    /// The sum of each load times its plane's seconds, and the sum of those.
    sums: [f64; 2],
}

impl Loads {
    /// A repeat has no bytes, and is not counted.
    pub fn add(&mut self, header: &Header, planes: &Planes) {
        for (index, plane) in planes.range().zip(planes.iter()) {
            let pulse = header.pulse(planes, index);
            let (load, seconds) =
                (Faults::load(plane, planes.geometry()) * pulse.gate, pulse.length / planes.rate().as_f64());
            (self.peak, self.planes) = (self.peak.max(load), self.planes + 1);
            self.sums = [self.sums[0] + load * seconds, self.sums[1] + seconds];
        }
    }

    pub fn mean(&self) -> f64 {
        if self.planes == 0 { 0.0 } else { self.sums[0] / self.sums[1] }
    }
}

impl<R: Read> Reader<R> {
    /// The loads of the next planes, as far as they fit in so many `bytes`. Damaged records are left out.
    pub(crate) fn loads(&mut self, mut bytes: u64) -> Result<Loads> {
        let mut loads = Loads::default();
        while let Some(record) = self.head().map_err(|error| self.named(error))? {
            let Record::Planes { place, checksums, light, parts } = record else { continue };
            let Some(left) = bytes.checked_sub(place.count as u64 * self.header().geometry.plane_bytes() as u64) else {
                break;
            };
            bytes = left;
            if let Some(stored) = self.stored(place, &checksums, parts).ok().filter(|it| !it.sound.contains(&false)) {
                loads.add(self.header(), &stored.planes.with_light(light));
            }
        }
        Ok(loads)
    }
}
