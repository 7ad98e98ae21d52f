//! The planes of binary-weighted PWM whose highest bits are split to fill a cycle.

use crate::modulate::strata::{Slot, Strata};
use crate::{Error, FrameRate, Rate, Result};

/// Light has no more.
const MOST_BITS: u32 = 16;

/// Which bit each plane of a cycle shows.
pub(crate) struct SplitBits {
    /// The planes that each bit has, lowest first.
    parts: Vec<u32>,
    /// For each plane.
    pub order: Vec<u8>,
}

impl SplitBits {
    /// The planes of a cycle: those that an eye merges, or those of a frame if that is shorter and holds all bits.
    pub fn cycle(bits: u32, rate: Rate, fps: FrameRate) -> u32 {
        let in_a_frame = (rate.as_f64() / fps.as_f64()).round() as u32;
        if in_a_frame >= bits { in_a_frame.min(rate.cycle()) } else { rate.cycle() }
    }

    pub fn new(bits: u32, cycle: u32) -> Result<Self> {
        if !(1..=MOST_BITS).contains(&bits) {
            return Err(Error::settings(format_args!("`bits` is {bits}, and must be from 1 to {MOST_BITS}")));
        } else if bits > cycle {
            return Err(Error::settings(format_args!(
                "each bit needs a plane, and a cycle has {cycle}; use `bits = {cycle}`, or `rate = {}` or more",
                60 * bits
            )));
        }
        // Each spare plane goes to the bit whose planes are longest.
        let mut parts = vec![1; bits as usize];
        for _ in bits..cycle {
            let longest = (0..parts.len()).max_by(|&a, &b| length(&parts, a).total_cmp(&length(&parts, b)));
            parts[longest.unwrap_or(0)] += 1;
        }
        // The parts of each bit are spread evenly about the middle of the cycle, which keeps false contours low.
        // Of planes that want the same place, the highest bit goes in the middle.
        let place = |(bit, part): (usize, u32)| f64::from(2 * part + 1) / f64::from(2 * parts[bit]);
        let mut planes: Vec<_> =
            (0..parts.len()).flat_map(|bit| (0..parts[bit]).map(move |part| (bit, part))).collect();
        planes.sort_by_key(|&(bit, _)| if bit % 2 == 0 { bit } else { usize::MAX - bit });
        planes.sort_by(|&a, &b| place(a).total_cmp(&place(b)));
        Ok(Self { order: planes.into_iter().map(|(bit, _)| bit as u8).collect(), parts })
    }

    /// How long each plane lasts, in whole numbers. The parts of a bit differ by at most 1.
    pub fn lengths(&self) -> Vec<u32> {
        let scale = (self.order.len() as u32).div_ceil((1 << self.parts.len()) - 1).next_power_of_two();
        let mut given = vec![0; self.parts.len()];
        let mut length = |bit: usize| {
            given[bit] += 1;
            ((scale << bit) + given[bit] - 1) / self.parts[bit]
        };
        self.order.iter().map(|&bit| length(bit.into())).collect()
    }

    /// For gating: a stratum for each bit, and the light of its planes against that of the brightest.
    pub(super) fn gated(&self) -> (Strata, Vec<f64>) {
        let lengths: Vec<_> = (0..self.parts.len()).map(|bit| length(&self.parts, bit)).collect();
        let longest = lengths.iter().copied().fold(0.0, f64::max);
        let slots = self.order.iter().map(|&stratum| Slot { stratum, turn: 0 }).collect();
        (Strata { count: lengths.len(), slots }, lengths.iter().map(|length| length / longest).collect())
    }
}

/// Of each plane of a bit, where all of the lowest bit lasts 1.
fn length(parts: &[u32], bit: usize) -> f64 {
    f64::from(1u32 << bit) / f64::from(parts[bit])
}
