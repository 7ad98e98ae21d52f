//! The Catmull–Rom filter that shifts a frame by a fraction of a pixel. A bilinear one would blur the picture.
//!
//! It is written as the pixel at 0 plus parts of the three steps from the pixel at −1 to that at 2. So a flat area
//! keeps its exact value, and neighbouring rows share their steps.

use super::moment::PHASES;
use crate::support::fixed::part;

const TAPS: [[i16; 3]; PHASES as usize] = {
    let (mut taps, mut gone) = ([[0; 3]; PHASES as usize], 0);
    while gone < PHASES {
        let left = PHASES - gone;
        let middle = gone * (PHASES * PHASES + 3 * PHASES * gone - 2 * gone * gone);
        taps[gone as usize] = [(gone * left * left / 2) as i16, (middle / 2) as i16, (-gone * gone * left / 2) as i16];
        gone += 1;
    }
    taps
};

/// The part of each step, in Q15, for the fraction of `offset`.
#[inline(always)]
pub(super) fn taps(offset: i32) -> [i16; 3] {
    TAPS[offset.rem_euclid(PHASES) as usize]
}

/// Interpolates at the fraction of `offset` past `sample(0)`. The result may overshoot black, but not white.
pub(super) fn cubic(offset: i32, sample: impl Fn(i32) -> i16) -> i16 {
    let samples = [-1, 0, 1, 2].map(sample);
    let parts = samples.windows(2).zip(taps(offset)).map(|(two, tap)| part(two[1].saturating_sub(two[0]), tap));
    samples[1].saturating_add(parts.fold(0, i16::wrapping_add))
}
