//! Planes on their way to the panel.
//!
//! A batch holds all its planes, even if it is a repeat, so that it can be sent again to a board that was lost.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use super::handshake::shaped_cycle;
use crate::link::registers::{NANOSECOND, Timing};
use crate::stream::{Header, Pulse};
use crate::types::Place;
use crate::{Dimming, Error, Planes, Result};

/// One plane: the `Planes` that hold it, and its index among them.
pub(super) type Plane = (Planes, usize);

pub(super) fn bytes_of((planes, at): &Plane) -> &[u8] {
    let bytes = planes.geometry().plane_bytes();
    &planes.bytes()[at * bytes..][..bytes]
}

/// One `Planes` of the stream, and how far it has got. Its planes are numbered from 0.
pub(super) struct Batch {
    pub place: Place,
    pub is_repeat: bool,
    /// The planes with which to fill an underrun, where an emission makes that differ from the stream's cycle.
    shaped: Option<u64>,
    /// For a repeat, the cycle that it repeats.
    planes: Vec<Plane>,
    weights: Arc<[u32]>,
    /// In a stream with dim planes: how they are dimmed, and the light of each of `planes`.
    dim: Option<(Dimming, Vec<f64>)>,
    /// By what the length of its planes is multiplied. Their gates go with it, so the light stays the same.
    pub stretch: f64,
    /// When its frame came in, if it is the frame's first batch.
    pub arrived: Option<Instant>,
    /// How many planes are sent, and how many of those the board has begun.
    pub sent: u64,
    pub shown: u64,
}

impl Batch {
    pub fn count(&self) -> u64 {
        self.place.count as u64
    }

    pub fn plane(&self, nth: u64) -> &[u8] {
        bytes_of(&self.planes[(nth % self.planes.len() as u64) as usize])
    }

    /// How many planes a board with a ring of so many `slots` should repeat in an underrun.
    pub fn held_cycle(&self, slots: u64) -> u64 {
        self.shaped.filter(|&planes| planes <= slots / 2).unwrap_or(self.place.cycle.into())
    }

    /// Lets go of the bytes, which will not be sent again.
    pub fn release(&mut self) {
        self.planes.clear();
    }

    pub fn is_released(&self) -> bool {
        self.planes.is_empty()
    }

    /// Whether a cycle may end with this plane. Weighted planes make a picture only from first to last.
    pub fn may_end_cycle(&self, nth: u64) -> bool {
        (self.place.first + nth + 1).is_multiple_of(self.weights.len() as u64)
    }

    /// How the board is to show a plane; `None` if it lasts too long for the protocol.
    pub fn timing(&self, nth: u64) -> Option<Timing> {
        let plain = Timing { period: self.period(nth)?, ..Timing::default() };
        let Some((dimming, light)) = &self.dim else { return Some(plain) };
        let light = light[(nth % light.len() as u64) as usize];
        let pulse = Pulse::dim(*dimming, light);
        let period = u64::try_from((plain.period as f64 * pulse.length).round() as u128).ok()?;
        let gate = (pulse.lit_ns(self.place.rate) * self.stretch).round().max(1.0) as u32;
        let gated = pulse.gate < 1.0 && u64::from(gate) < period / NANOSECOND;
        Some(Timing { period, gate: if gated { gate } else { 0 }, light })
    }

    /// How long a plane lasts by its rate, the stream's weights and the stretch, in the unit of the protocol.
    fn period(&self, nth: u64) -> Option<u64> {
        let (planes, seconds) = self.place.rate.fraction();
        let share = u128::from(self.weight(nth..nth + 1)) * self.weights.len() as u128;
        let top = share.checked_mul(u128::from(seconds) * 1_000_000_000 * u128::from(NANOSECOND))?;
        let exact = u64::try_from(top.div_ceil(u128::from(planes) * u128::from(self.total_weight()))).ok()?;
        exact.checked_add_signed((exact as f64 * (self.stretch - 1.0)) as i64)
    }

    /// How long some of the planes last.
    pub fn seconds(&self, planes: Range<u64>) -> f64 {
        let length = match &self.dim {
            Some((Dimming::Shortening, light)) => {
                let (cycle, count) = (light.len() as u64, planes.end - planes.start);
                let rest = light.iter().cycle().skip((planes.start % cycle) as usize).take((count % cycle) as usize);
                (count / cycle) as f64 * light.iter().sum::<f64>() + rest.sum::<f64>()
            }
            _ => self.weight(planes) as f64 * self.weights.len() as f64 / self.total_weight() as f64,
        };
        length * self.stretch / self.place.rate.as_f64()
    }

    fn total_weight(&self) -> u64 {
        self.weights.iter().copied().map(u64::from).sum()
    }

    fn weight(&self, planes: Range<u64>) -> u64 {
        let (length, count) = (self.weights.len() as u64, planes.end - planes.start);
        let rest = (planes.start..planes.start + count % length).map(|nth| (self.place.first + nth) % length);
        count / length * self.total_weight() + rest.map(|at| u64::from(self.weights[at as usize])).sum::<u64>()
    }
}

/// Turns the planes of a stream into batches. If the stream starts again, as in a loop, the frame numbers go on rising.
pub(super) struct Batcher {
    /// One weight if all planes last equally long.
    weights: Arc<[u32]>,
    dimming: Option<Dimming>,
    shaped: Option<u64>,
    /// The last cycle, oldest first.
    cycle: VecDeque<Plane>,
    last: Option<Place>,
    frame_offset: u64,
    /// Whether the next planes start another stream, whatever their numbers.
    is_new: bool,
}

impl Batcher {
    pub fn new(header: &Header) -> Self {
        let weights = if header.weights.is_empty() { &[1] } else { &header.weights[..] };
        let (weights, dimming, shaped) = (weights.into(), header.dimming(), shaped_cycle(header));
        Self { weights, dimming, shaped, cycle: VecDeque::new(), last: None, frame_offset: 0, is_new: true }
    }

    /// Goes on with another stream.
    pub fn change_to(&mut self, header: &Header) {
        *self = Self { last: self.last, frame_offset: self.frame_offset, ..Self::new(header) };
    }

    /// The planes must fit the header.
    pub fn batch(&mut self, planes: &Planes, arrived: Instant) -> Result<Batch> {
        let (mut place, cycle) = (planes.place(), planes.cycle() as usize);
        let (last, is_new) = (self.last.replace(place), std::mem::take(&mut self.is_new));
        let follows = last.filter(|last| !is_new && last.first + last.count as u64 == place.first);
        if let (Some(last), None) = (last, follows) {
            self.frame_offset = (self.frame_offset.wrapping_add(last.frame + 1)).wrapping_sub(place.frame);
            self.cycle.clear();
        }
        let arrived = follows.is_none_or(|last| last.frame != place.frame).then_some(arrived);
        place.frame = place.frame.wrapping_add(self.frame_offset);

        let own: Vec<_> = if !planes.is_repeat() {
            let own: Vec<_> = (0..place.count).map(|at| (planes.clone(), at)).collect();
            self.cycle.extend(own.iter().cloned());
            self.cycle.drain(..self.cycle.len().saturating_sub(cycle));
            own
        } else if self.cycle.len() == cycle {
            let own = self.cycle.iter().cloned().collect();
            self.cycle.rotate_left(place.count % cycle);
            own
        } else {
            return Err(Error::input(format_args!("plane {} repeats a cycle that was not played", place.first)));
        };
        let (is_repeat, weights) = (planes.is_repeat(), self.weights.clone());
        let light = own.iter().map(|(planes, at)| Some(planes.light()?[*at])).collect();
        let dim = self.dimming.zip(light);
        Ok(Batch {
            place,
            is_repeat,
            shaped: self.shaped,
            planes: own,
            weights,
            dim,
            stretch: 1.0,
            arrived,
            sent: 0,
            shown: 0,
        })
    }
}
