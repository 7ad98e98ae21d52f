//! What holds for a pair of frames as a whole: whether there is a cut between them, and the main vector. Blocks of a
//! pattern that reverses its contrast are put at rest here too. `shaders/verdict.wgsl` is the GPU twin.

use bytemuck::{Pod, Zeroable};

use super::flow::{LEAST_CONTRAST, agree, sixteenths};
use super::mask::SUBPIXELS;
use super::measure::{MOVING, Measured, REVERSIBLE};
use super::{FINE, FULL_WEIGHT, Grid, Match};
use crate::gpu::Readback;
use crate::{Result, Velocity};

/// There is a cut if the mean confidence of the blocks with contrast is below this many tenths.
const CUT_TENTHS: u32 = 3;
/// A main vector needs more than one in this many blocks to be confident.
const FEW: usize = 16;
/// It takes this many reversible blocks to make a pattern, if they are most of those that move.
const LEAST_PATTERN: usize = 4;
/// Otherwise it takes this many within [`PATTERN_REACH`] of a block. Fast, blurred motion has a few by chance.
const LEAST_LOCAL_PATTERN: u8 = 7;
const PATTERN_REACH: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Verdict {
    /// The vector that most confident blocks share to within a pixel, or else zero. It is in 1/[`FINE`] pixels.
    pub main: [i32; 2],
    /// 1 if no motion leads from one frame to the other. `main` is then zero.
    pub cut: u32,
    /// 1 if that is because most of what changes is a pattern that reverses its contrast.
    pub flickers: u32,
}

/// A verdict that may still be on its way from a GPU.
pub(crate) enum Pending {
    Known(Verdict),
    Asked(Readback),
}

impl Pending {
    /// Whether [`wait`](Self::wait) would stall nothing.
    pub fn is_due(&self) -> bool {
        match self {
            Self::Known(_) => true,
            Self::Asked(readback) => readback.is_due(),
        }
    }

    pub fn wait(self) -> Result<Verdict> {
        match self {
            Self::Known(verdict) => Ok(verdict),
            Self::Asked(readback) => Ok(readback.values()?[0]),
        }
    }
}

/// Judges one or two `sides`. A cut from or to a flat picture shows in only one, so either can call it. The rest is
/// decided by the first.
pub(super) fn judge(sides: &[(Vec<Match>, Vec<Measured>)]) -> Verdict {
    let (matches, measured) = &sides[0];
    let main = shared_vector(matches, measured).unwrap_or_default();
    let count = |kind: u32| measured.iter().filter(|block| block.kind == kind).count();
    let flickers = count(REVERSIBLE) >= LEAST_PATTERN.max(count(MOVING));
    let cut = flickers || sides.iter().any(|(matches, _)| is_cut(matches));
    Verdict { main: if cut { [0; 2] } else { main }, cut: cut.into(), flickers: flickers.into() }
}

fn is_cut(matches: &[Match]) -> bool {
    let telling = matches.iter().filter(|found| found.contrast >= LEAST_CONTRAST);
    let (count, sum) = telling.fold((0, 0), |(count, sum), found| (count + 1, sum + found.confidence()));
    10 * sum < CUT_TENTHS * u32::from(FULL_WEIGHT) * count
}

/// The median of the confident blocks' vectors, to 1/16 pixel, if most are within a pixel of it.
fn shared_vector(matches: &[Match], measured: &[Measured]) -> Option<[i32; 2]> {
    let voters = matches.iter().zip(measured).filter(|(found, block)| found.is_confident() && block.kind != REVERSIBLE);
    let mut vectors: Vec<_> = voters.map(|(found, _)| sixteenths(found.vector)).collect();
    if vectors.len() <= matches.len() / FEW {
        return None;
    }
    let middle = vectors.len() / 2;
    let median = [0, 1].map(|axis| vectors.select_nth_unstable_by_key(middle, |vector| vector[axis]).1[axis]);
    let alike = vectors.iter().filter(|&&vector| agree(vector, median, SUBPIXELS)).count();
    (alike > middle).then_some(median.map(|part| part * (FINE / SUBPIXELS)))
}

impl Verdict {
    pub fn is_cut(&self) -> bool {
        self.cut != 0
    }

    /// The main vector, in pixels from the first frame to the second.
    pub fn velocity(&self) -> Velocity {
        let [dx, dy] = self.main.map(|part| f64::from(part) / f64::from(FINE));
        Velocity::new(dx, dy).unwrap_or_default()
    }

    /// Puts the blocks in and around a reversing pattern at rest. Those keep their vector that move with a pan, or that
    /// clearly move one way.
    pub(super) fn settle(&self, grid: Grid, measured: &[Measured], matches: &mut [Match]) {
        let mut votes = vec![0u8; measured.len()];
        for (at, _) in measured.iter().enumerate().filter(|(_, block)| block.kind == REVERSIBLE) {
            grid.around([at % grid.columns, at / grid.columns], PATTERN_REACH).for_each(|near| votes[near] += 1);
        }
        let pans = !agree(self.main, [0; 2], FINE);
        for ((found, block), votes) in matches.iter_mut().zip(measured).zip(votes) {
            let moves = || pans && agree(found.vector, self.main, FINE) || block.kind == MOVING && found.is_confident();
            if self.flickers != 0 || votes >= LEAST_LOCAL_PATTERN && !moves() {
                (found.vector, found.residual) = ([0; 2], block.still);
            }
        }
    }
}
