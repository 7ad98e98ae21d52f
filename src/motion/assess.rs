//! Gives each block of a frame its velocity and its motion mask, from one neighbouring frame or from both.
//!
//! A still background must not be sharpened. So each 4×4 patch around the block is compared with the neighbour twice,
//! with the block's vector and with the zero vector, and gets a weight in the mask only if the first matches about as
//! well or better. That is done in plain luma, in which a still patch matches exactly.
//!
//! With both neighbours, the mean of the two vectors is the velocity at the frame's own time, and each patch is judged
//! against the one that matches it better. So background that an object has just uncovered, and that the previous frame
//! hides, is found to be still in the next. `shaders/assess.wgsl` is the GPU twin.

use super::background::SIGNIFICANCE_SHIFT;
use super::flow::{LEAST_CONTRAST, sixteenths};
use super::mask::whole;
use super::search::Compare;
use super::{BLOCK, Block, FULL_WEIGHT, Match, MotionMask, PATCH};

const PATCHES: u16 = (BLOCK * BLOCK / (PATCH * PATCH)) as u16;
/// The SAD by which noise alone can favour one vector over another on a patch: half a code per pixel.
const NOISE: u16 = (PATCH * PATCH / 2) as u16;
/// A patch whose motion is significant even with its SAD multiplied by this needs no support from its block.
const DECISIVE: i32 = 3;

/// The SAD of each patch of a block's window.
type Patches = [[u16; 8]; 8];

/// A frame and one of its neighbours.
#[derive(Clone, Copy)]
pub(super) struct Side<'a, C> {
    pub pictures: C,
    /// −1 for the frame before, and 1 for the frame after.
    pub sign: i32,
    /// Those of a row of the frame's blocks.
    pub matches: &'a [Match],
}

/// A mask stays 0 unless a part of the vector reaches `slowest`, in Q4. Each of its bytes also carries the patch's
/// significance, which [`background`](super::background) then removes.
#[inline(always)]
pub(super) fn assess_row<C: Compare>(sides: &[Side<C>], slowest: i32, row: i32, blocks: &mut [Block]) {
    let [first, last] = [sides[0], sides[sides.len() - 1]];
    // The windows of neighbouring blocks overlap by half, so those of the even columns hold all unmoved patches.
    let mut unmoved = [(usize::MAX, Patches::default()); 2];
    for (column, block) in blocks.iter_mut().enumerate() {
        let window =
            |column: usize| [(column * BLOCK) as i32 - BLOCK as i32 / 2, row * BLOCK as i32 - BLOCK as i32 / 2];
        sides.iter().for_each(|side| side.pictures.fetch_ahead_of([(column * BLOCK) as i32, row * BLOCK as i32]));
        let matches = [first.matches[column], last.matches[column]];
        let vectors = [sixteenths(matches[0].vector), sixteenths(matches[1].vector)];
        let vector = [(vectors[0][0] + vectors[1][0]) / 2, (vectors[0][1] + vectors[1][1]) / 2];
        let own = [whole(vectors[0]), whole(vectors[1])];
        // A side on which the block rests says nothing of its motion on the other.
        let telling =
            [usize::from(own[0] == [0; 2] && own[1] != [0; 2]), usize::from(own[1] != [0; 2] || own[0] == [0; 2])];
        let [a, b] = [matches[telling[0]], matches[telling[1]]];
        let best = Match { vector, residual: a.residual.min(b.residual), contrast: a.contrast.min(b.contrast) };
        *block = Block { vector, confidence: best.confidence(), unused: 0, mask: MotionMask::default() };
        if best.trust() == 0 || vector[0].abs().max(vector[1].abs()) < slowest {
            continue;
        }

        let moved =
            least_patches(sides, window(column), own.map(|own| if own == [0; 2] { whole(vector) } else { own }));
        let [left, right] = [column / 2, column.div_ceil(2)];
        for pair in left..=right {
            if unmoved[pair % 2].0 != pair {
                unmoved[pair % 2] = (pair, least_patches(sides, window(2 * pair), [[0; 2]; 2]));
            }
        }
        let mut still = unmoved[left % 2].1;
        if left != right {
            for (still, next) in still.iter_mut().zip(&unmoved[right % 2].1) {
                *still = [still[4], still[5], still[6], still[7], next[0], next[1], next[2], next[3]];
            }
        }
        block.mask = mask(&best, &moved, &still);
    }
}

/// Each patch's SAD against the side that matches it better, each side with its own vector.
#[inline(always)]
fn least_patches<C: Compare>(sides: &[Side<C>], window: [i32; 2], vectors: [[i32; 2]; 2]) -> Patches {
    let mut least = [[u16::MAX; 8]; 8];
    for (side, [dx, dy]) in sides.iter().zip(vectors) {
        let patches = side.pictures.patches(window, [side.sign * dx, side.sign * dy]);
        least
            .as_flattened_mut()
            .iter_mut()
            .zip(patches.as_flattened())
            .for_each(|(least, &sad)| *least = sad.min(*least));
    }
    least
}

#[inline(always)]
fn mask(found: &Match, moved: &Patches, still: &Patches) -> MotionMask {
    let zero_sad: u16 = still[2..6].iter().flat_map(|row| &row[2..6]).sum();
    // An inexact match must beat the zero vector by more than noise, and low contrast caps its significance.
    let (noise, most) =
        if found.residual == 0 { (0, 4) } else { (NOISE, (4 * found.contrast / LEAST_CONTRAST) as i32) };
    let whole = significance(found.residual as i32 + i32::from(PATCHES * noise), zero_sad.into());
    let (mut mask, trust) = (MotionMask::default(), found.trust() as u16);
    const { assert!(FULL_WEIGHT < 1 << SIGNIFICANCE_SHIFT) };
    for ((weight, &moved), &still) in
        mask.as_flattened_mut().iter_mut().zip(moved.as_flattened()).zip(still.as_flattened())
    {
        // The block's significance caps the patch's, unless the patch is decisive alone.
        let [own, decisive] = [1, DECISIVE].map(|times| significance(times * i32::from(moved + noise), still.into()));
        let significance = own.min(whole).max(decisive).min(most) as u8;
        *weight = (trust * patch_weight(moved, still) / 4) as u8 | significance << SIGNIFICANCE_SHIFT;
    }
    mask
}

/// A patch's weight in quarters, from its SADs with the block's vector and with the zero vector: 4 if the first is no
/// larger than the second, and 0 if it is over 1.75 times as large.
#[inline(always)]
fn patch_weight(moved: u16, still: u16) -> u16 {
    let fits = |limit: u16| u16::from(4 * moved <= limit * still);
    fits(4) + fits(5) + fits(6) + fits(7)
}

/// How decisively the vector beats the zero vector: 4 if it has under half the SAD, and 0 from seven eighths. A still
/// patch that is flat, noisy or periodic matches both equally, and so scores 0.
#[inline(always)]
fn significance(moved: i32, still: i32) -> i32 {
    let fits = |limit: i32| i32::from(8 * moved < limit * still);
    fits(4) + fits(5) + fits(6) + fits(7)
}
