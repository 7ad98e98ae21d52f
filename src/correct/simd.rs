//! A correction in vector instructions.

use fearless_simd::{Level, Simd, dispatch, prelude::*, u16x32};

use super::Correction;
use super::curves::Piece;
use crate::support::fixed::{all_scaled, each_scaled};
use crate::support::lanes::prefetch_ahead;

/// So many samples stay in registers from one piece of a curve to the next.
const BLOCK: usize = 64;
/// The factors come from memory, and are fetched so many samples before their use.
const AHEAD: usize = 1024;

impl Correction {
    /// Corrects row `y` of a channel, which has no padding.
    pub fn correct_row(&self, level: Level, channel: usize, y: usize, row: &mut [u16]) {
        let (blocks, curve) = (row.as_chunks_mut::<BLOCK>().0, self.curve(channel, y));
        let factors = self.factors.as_ref().map(|factors| factors.row(channel, y).as_chunks().0);
        dispatch!(level, simd => for (nth, block) in blocks.iter_mut().enumerate() {
            correct_block(simd, block, factors.map(|factors| &factors[nth]), curve);
        });
        self.correct_from(row.len() / BLOCK * BLOCK, channel, y, row);
    }
}

#[inline(always)]
fn correct_block<S: Simd>(simd: S, block: &mut [u16; BLOCK], factors: Option<&[u16; BLOCK]>, curve: &[Piece]) {
    let (mut left, mut right) = (u16x32::from_slice(simd, &block[..32]), u16x32::from_slice(simd, &block[32..]));
    if let Some(factors) = factors {
        (left, right) = (multiplied(left, &factors[..32]), multiplied(right, &factors[32..]));
    }
    let (mut drives, mut belows) = ((left, right), (u16x32::splat(simd, 0), u16x32::splat(simd, 0)));
    for &Piece { end, cut } in curve {
        let reached = (left.min(end), right.min(end));
        drives = (drives.0 - all_scaled(reached.0 - belows.0, cut), drives.1 - all_scaled(reached.1 - belows.1, cut));
        belows = reached;
    }
    drives.0.store_slice(&mut block[..32]);
    drives.1.store_slice(&mut block[32..]);
}

#[inline(always)]
fn multiplied<S: Simd>(light: u16x32<S>, factors: &[u16]) -> u16x32<S> {
    prefetch_ahead(factors, AHEAD);
    let factors = u16x32::from_slice(light.simd, factors);
    // The product's top 16 bits, and the two below them for the last bit and its rounding.
    let (high, low) = (each_scaled(light, factors), (light * factors) >> 14);
    high.saturating_add(high + ((low + 1) >> 1))
}
