//! The fast effort: error diffusion in an order that suits vector instructions.
//!
//! Floyd–Steinberg rounds one pixel after another. Here a row is rounded in two steps, each of which
//! takes all its pixels at once: first the *early* pixels, which are the black squares of a
//! chessboard, then the *late* ones between them. A pixel's rounding error goes to its neighbours in
//! these eighths, which were fitted to a Gaussian and a box blur on synthetic pictures:
//!
//! ```text
//!   early:   3  ·  3      late:   0  ·  0
//!           -1  4 -1              1  6  1
//! ```
//!
//! An error travels at most two pixels sideways in a row. So a thread can work on a strip of columns
//! for some rows by also computing a margin on both sides, and gets exactly what one thread would.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::counts::{Counts, ONE};
use crate::modulate::dim::Bend;
use crate::modulate::simd::tile::{RUN, Tile};

/// Threads exchange their errors after this many rows.
const ROWS: usize = 32;
/// How far an error travels sideways in that time.
const MARGIN: usize = 2 * ROWS;
/// The margins would be most of the work in a narrower strip.
const NARROWEST: usize = 4 * MARGIN;
/// The first row is rounded this often before it counts, so that it starts with settled errors.
const LEAD_IN: i64 = 16;
/// An error is cut to this, so that no sum of errors overflows.
const LARGEST_ERROR: i16 = 2 * ONE;

/// The error diffusion of one channel.
pub(super) struct Spread<'a> {
    pub level: Level,
    pub light: &'a [u16],
    pub width: usize,
    pub counts: Counts,
    pub bend: Option<&'a Bend>,
    pub tile: &'a Tile,
    /// Where the picture's corner lies in the mask.
    pub origin: [i64; 2],
}

impl Spread<'_> {
    /// Fills `output` with the light of each pixel's count, in up to `strips` strips at a time.
    pub fn run(&self, strips: usize, output: &mut [u16]) {
        let (width, columns) = (self.width, self.width.div_ceil(strips.min(self.width / NARROWEST).max(1)));
        let mut strips: Vec<_> = (0..width).step_by(columns).map(|left| Strip::new(left, columns, width)).collect();
        let mut errors = vec![0; width];
        strips.par_iter_mut().for_each(|strip| self.rows(strip, &errors, (-LEAD_IN..0).map(|y| (y, &mut [][..]))));
        for (top, rows) in (0..).step_by(ROWS).zip(output.chunks_mut(ROWS * width)) {
            let mut pieces: Vec<_> = strips.iter().map(|_| Vec::with_capacity(ROWS)).collect();
            for row in rows.chunks_mut(width) {
                pieces.iter_mut().zip(row.chunks_mut(columns)).for_each(|(pieces, piece)| pieces.push(piece));
            }
            for strip in &strips {
                errors[strip.own.clone()].copy_from_slice(&strip.errors[1..][strip.inner()]);
            }
            strips.par_iter_mut().zip(pieces).for_each(|(strip, rows)| self.rows(strip, &errors, (top..).zip(rows)));
        }
    }

    /// Rounds `rows` of a strip, given the `errors` of the whole row above them.
    fn rows<'a>(&self, strip: &mut Strip, errors: &[i16], rows: impl Iterator<Item = (i64, &'a mut [u16])>) {
        let columns = strip.columns.clone();
        strip.errors[1..][..columns.len()].copy_from_slice(&errors[columns.clone()]);
        dispatch!(self.level, simd => for (y, output) in rows {
            let light = &self.light[y.max(0) as usize * self.width..][columns.clone()];
            match self.bend {
                Some(bend) => bend.apply(simd, light, &mut strip.light),
                None => strip.light.copy_from_slice(light),
            }
            let mut masks = self.tile.rows(self.origin[0] + columns.start as i64, self.origin[1] + y);
            let mut mask = masks.next().expect("the rows do not end");
            for run in strip.thresholds.chunks_mut(RUN) {
                run.copy_from_slice(&mask.take::<RUN>()[..run.len()]);
            }
            strip.round((y + columns.start as i64) & 1 == 0, self.counts, output);
        });
    }
}

/// The present row of some columns. `errors` and `shares` have a 0 before and after the row.
struct Strip {
    /// The columns that it decides, and the same with their margins.
    own: Range<usize>,
    columns: Range<usize>,
    light: Vec<u16>,
    thresholds: Vec<u16>,
    /// All ones and 0 in turn.
    turns: Vec<i16>,
    /// The pulses that each pixel wants beyond its lower count, with the errors that it has received.
    wanted: Vec<i16>,
    /// The same against its threshold: it rounds up if this is above 0.
    leads: Vec<i16>,
    /// What each early pixel gives to either side.
    shares: Vec<i16>,
    errors: Vec<i16>,
}

impl Strip {
    fn new(left: usize, count: usize, width: usize) -> Self {
        let own = left..width.min(left + count);
        let columns = left.saturating_sub(MARGIN)..width.min(own.end + MARGIN);
        let len = columns.len();
        Self {
            own,
            columns,
            light: vec![0; len],
            thresholds: vec![0; len],
            turns: (0..=len).map(|x| (x % 2) as i16 - 1).collect(),
            wanted: vec![0; len],
            leads: vec![0; len],
            shares: vec![0; len + 2],
            errors: vec![0; len + 2],
        }
    }

    /// Where the own columns lie in the row.
    fn inner(&self) -> Range<usize> {
        self.own.start - self.columns.start..self.own.end - self.columns.start
    }

    /// Rounds the row in `light`, and leaves its errors in place of those of the row above.
    #[inline(always)]
    fn round(&mut self, starts_early: bool, counts: Counts, output: &mut [u16]) {
        let (len, inner) = (self.light.len(), self.inner());
        let early = &self.turns[usize::from(!starts_early)..][..len];
        let (light, wanted, leads) = (&mut self.light[..len], &mut self.wanted[..len], &mut self.leads[..len]);
        let (thresholds, errors, shares) =
            (&self.thresholds[..len], &mut self.errors[..len + 2], &mut self.shares[..len + 2]);
        // Separate short loops, which the compiler turns into vector instructions.
        for x in 0..len {
            (light[x], wanted[x]) = counts.divide(light[x]);
            leads[x] = bias(wanted[x], thresholds[x]);
        }
        for x in 0..len {
            let received = from_above([errors[x], errors[x + 1], errors[x + 2]], early[x]);
            (wanted[x], leads[x]) = (wanted[x].wrapping_add(received), leads[x].saturating_add(received));
        }
        for x in 0..len {
            shares[x + 1] = (error(wanted[x], leads[x]) >> 3).wrapping_mul(3) & early[x];
        }
        for x in 0..len {
            let received = shares[x].wrapping_add(shares[x + 2]);
            let lead = leads[x].saturating_add(received);
            errors[x + 1] = error(wanted[x].wrapping_add(received), lead);
            light[x] = light[x].wrapping_add(u16::from(lead > 0));
        }
        for (output, &count) in output.iter_mut().zip(&light[inner]) {
            *output = counts.light_of(count);
        }
    }
}

/// What a pixel receives from the three above it. `early` is all ones for an early pixel. Each
/// error's eighths are rounded and the pixel below takes the rest, so no light is lost.
#[inline(always)]
fn from_above([left, above, right]: [i16; 3], early: i16) -> i16 {
    let turned = (above >> 3).wrapping_sub(left >> 3).wrapping_sub(right >> 3);
    above.wrapping_sub((above >> 3).wrapping_mul(3)).wrapping_add((turned ^ !early).wrapping_sub(!early))
}

#[inline(always)]
fn error(wanted: i16, lead: i16) -> i16 {
    wanted.wrapping_sub(ONE & -i16::from(lead > 0)).clamp(-LARGEST_ERROR, LARGEST_ERROR)
}

/// A pixel that wants `part` of a pulse rounds up if this and the errors that it receives are above 0.
///
/// - The part counts only by three quarters. In full it would sharpen edges, which is error too.
/// - A little of the mask breaks up the regular patterns that a flat grey would get.
/// - Where dots are rare the mask picks their places. Left alone they would start late, and line up.
/// - A pixel whose light is exactly a count never rounds up, so black stays dark.
#[inline(always)]
pub(super) fn bias(part: i16, threshold: u16) -> i16 {
    let threshold = (threshold / (u16::MAX / ONE as u16 + 1)) as i16;
    let centred = part.wrapping_sub(ONE / 2);
    let rarity = |share: i16| (ONE / 2).wrapping_sub(share << 2).max(0);
    let pull = if part > threshold { rarity(part) } else { rarity(ONE.wrapping_sub(part)).wrapping_neg() };
    let bias = centred.wrapping_sub(centred >> 2).wrapping_sub(threshold.wrapping_sub(ONE / 2) >> 3).wrapping_add(pull);
    if part == 0 { i16::MIN } else { bias }
}
