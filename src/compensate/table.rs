//! The stencils of every motion, on a GPU. They are made and sent once, so that the device can choose each block's
//! filter by itself. `shaders/shared/stencil.wgsl` reads them.

use bytemuck::{Pod, Zeroable};

use super::plan::{Bank, Rotated};
use super::stencil::Pair;
use crate::Result;
use crate::gpu::{Gpu, Storage};
use crate::motion::BLOCK;

/// A workgroup loads the samples for a run of taps into a tile of this many words of two samples, and rows.
const TILE: [i16; 2] = [24, 48];

/// One motion's stencils. All 0 if it has no filter.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Motion {
    /// Where the runs of each role start among the taps, and where those of the last end.
    starts: [u32; 4],
    shifts: [u32; 3],
    strength: u32,
    strong: u32,
}

pub(super) struct Table {
    /// By [`Bank::slot`].
    pub motions: Storage,
    /// Runs of tap pairs, each after a header.
    pub taps: Storage,
}

impl Table {
    pub fn new(gpu: &Gpu, bank: &mut Bank) -> Result<Self> {
        let mut taps = Vec::new();
        let mut entry = |rotated: &Rotated| {
            let mut starts = [taps.len() as u32; 4];
            for (end, stencil) in starts[1..].iter_mut().zip(&rotated.stencils) {
                push_runs(&stencil.pairs, &mut taps);
                *end = taps.len() as u32;
            }
            let shifts = rotated.stencils.each_ref().map(|stencil| stencil.shift);
            Motion { starts, shifts, strength: rotated.strength.into(), strong: rotated.is_strong.into() }
        };
        let motions: Vec<_> = bank.all().map(|rotated| rotated.map_or(Motion::zeroed(), |it| entry(&it))).collect();
        Ok(Self { motions: gpu.upload(&motions)?, taps: gpu.upload(&taps)? })
    }
}

/// Cuts `pairs` into runs whose samples fit a tile. A header has the tile's offset from the cell, and then its words and
/// rows as bytes and the number of pairs. A pair has its offset within the tile.
fn push_runs(mut pairs: &[Pair], taps: &mut Vec<Pair>) {
    const CELL: i16 = BLOCK as i16;
    while let Some(first) = pairs.first() {
        let (mut low, mut high, mut count) = (first.offset, first.offset, 0);
        // A row of the tile starts on a word, and ends with the word after that of a pair's last even pixel.
        let extent =
            |low: [i16; 2], high: [i16; 2]| [(high[0] >> 1) - (low[0] >> 1) + CELL / 2 + 1, high[1] - low[1] + CELL];
        for pair in pairs {
            let wider = (
                [0, 1].map(|axis| low[axis].min(pair.offset[axis])),
                [0, 1].map(|axis| high[axis].max(pair.offset[axis])),
            );
            if extent(wider.0, wider.1).iter().zip(TILE).any(|(&needed, most)| needed > most) {
                break;
            }
            ((low, high), count) = (wider, count + 1);
        }
        let ([words, rows], corner) = (extent(low, high), [low[0] & !1, low[1]]);
        taps.push(Pair { offset: corner, weights: [words | rows << 8, count as i16] });
        let (run, rest) = pairs.split_at(count);
        taps.extend(
            run.iter().map(|pair| Pair { offset: [0, 1].map(|axis| pair.offset[axis] - corner[axis]), ..*pair }),
        );
        pairs = rest;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::{assert_layout, kernel};

    #[test]
    fn a_motion_is_laid_out_as_in_the_shader() {
        assert_layout!(kernel!("compensate", "apply"), Motion { starts, shifts, strength, strong });
    }
}
