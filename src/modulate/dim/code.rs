//! The digits of a segmented code: their weights, and their places in the cycle.
//!
//! The planes of a cycle form pairs, half a cycle apart. A pair is lit 0, 1 or 2 times, so dim pairs
//! are digits in base 3, and the full planes above them fill one by one. Light is counted in *steps*,
//! of which the dimmest plane gives one.

use crate::modulate::strata::{Slot, Strata};
use crate::{Dim, Error, Result};

/// The full planes that are dithered at a time.
pub(in crate::modulate) const GROUP: u16 = 4;
/// So many digits sum to at most 242 steps, which fit a byte.
const MOST_DIGITS: usize = 5;
/// With more steps than this, rounding to quarters of a step would not reach white.
const MOST_STEPS: u32 = 8191;
/// Another digit would be wasted on a code with so many steps: the least is then sRGB code 3.
const ENOUGH_STEPS: u32 = 1024;
/// Another digit costs time and brightness, so it must multiply the steps by this much.
const LEAST_GAIN: f64 = 1.25;
/// A weight may be off its whole number of steps by this part, so that 0.11,0.33 reads as 1/9,1/3.
const TOLERANCE: f64 = 0.015;

#[derive(Clone, Debug)]
pub(in crate::modulate) struct Code {
    /// The steps that a plane of each digit gives, rising from 1.
    pub digits: Vec<u16>,
    /// The steps that a full plane gives.
    pub full: u16,
    /// How many full planes a cycle has.
    pub full_planes: u16,
}

impl Code {
    /// Whether so many planes form pairs, and enough of them for a digit and a full pair.
    pub fn suits(cycle: u32) -> bool {
        cycle >= 4 && cycle.is_multiple_of(2)
    }

    /// The code with the most steps, among those whose weights are `allowed` with their mean.
    pub fn best(cycle: u32, allowed: impl Fn(&[f64], f64) -> bool) -> Option<Self> {
        let mut best: Option<Self> = None;
        for count in 1..=MOST_DIGITS.min(cycle as usize / 2 - 1) {
            let digits: Vec<_> = (0..count as u32).map(|place| 3u16.pow(place)).collect();
            let (top, full_planes) = (digits[count - 1], cycle as u16 - 2 * count as u16);
            let mut codes = (top + 1..=3 * top).rev().map(|full| Self { digits: digits.clone(), full, full_planes });
            let mean = |code: &Self| f64::from(code.steps()) / f64::from(u32::from(code.full) * cycle);
            let code = codes.find(|code| code.steps() <= MOST_STEPS && allowed(&code.weights(), mean(code)));
            let known = best.as_ref().map_or(0, Self::steps);
            let gains = |code: &Self| f64::from(code.steps()) >= LEAST_GAIN * f64::from(known);
            best = code.filter(|code| known < ENOUGH_STEPS && gains(code)).or(best);
        }
        best
    }

    /// The code of a user's `weights`, which rise.
    pub fn listed(weights: &[f64], cycle: u32) -> Result<Self> {
        let (digits, full) = Self::in_steps(weights)?;
        let (dim, pairs) = (Dim::Weights(weights.to_vec()), cycle as usize / 2);
        if digits.len() >= pairs {
            return Err(Error::settings(format_args!(
                "the weights {dim} leave no full plane: an eye merges {cycle} lit planes, and each weight takes two; give \
                 fewer weights, use `dim = auto`, or raise `rate`"
            )));
        }
        let code = Self { full_planes: 2 * (pairs - digits.len()) as u16, digits, full };
        if code.steps() > MOST_STEPS {
            return Err(Error::settings(format_args!(
                "the weights {dim} give {} steps of light, and the limit is {MOST_STEPS}; leave out the first, use \
                 `dim = auto`, or lower `rate`",
                code.steps()
            )));
        }
        Ok(code)
    }

    /// The steps of each digit and of a full plane, if the `weights` give evenly spaced levels.
    pub fn in_steps(weights: &[f64]) -> Result<(Vec<u16>, u16)> {
        let dim = Dim::Weights(weights.to_vec());
        let dimmed: Vec<_> = weights.iter().copied().filter(|&weight| weight < 1.0).collect();
        let refusal = |problem: String| {
            let thirds =
                (1..=dimmed.len().clamp(1, MOST_DIGITS) as u32).rev().map(|place| 1.0 / f64::from(3u32.pow(place)));
            Error::settings(format_args!(
                "the weights {dim} {problem}; use `dim = {}` or `dim = auto`, or keep them with `scheme = balanced`",
                Dim::Weights(thirds.collect())
            ))
        };
        if !(1..=MOST_DIGITS).contains(&dimmed.len()) {
            return Err(refusal(format!("are no segmented code, which has 1 to {MOST_DIGITS} below 1")));
        }
        let (mut steps, mut below) = (Vec::new(), 0);
        for weight in dimmed.iter().chain(&[1.0]) {
            let exact = weight / dimmed[0];
            let whole = exact.round() as u16;
            if whole > below + 1 {
                return Err(refusal(format!(
                    "leave a gap between the levels: the planes below {} give at most {below} times the dimmest, and it \
                     gives {whole}",
                    Dim::Weights(vec![*weight])
                )));
            } else if (exact / f64::from(whole) - 1.0).abs() > TOLERANCE || steps.last() == Some(&whole) {
                return Err(refusal(
                    "give uneven levels: each, and 1 too, must be a whole multiple of the first".into(),
                ));
            }
            steps.push(whole);
            below += 2 * whole;
        }
        let full = steps.pop().unwrap_or(1);
        Ok((steps, full))
    }

    /// The steps from black to white.
    pub fn steps(&self) -> u32 {
        u32::from(self.full_planes) * u32::from(self.full) + 2 * u32::from(self.digits.iter().sum::<u16>())
    }

    /// The light of each digit's planes, against that of a full plane.
    pub fn weights(&self) -> Vec<f64> {
        self.digits.iter().map(|&digit| f64::from(digit) / f64::from(self.full)).collect()
    }

    /// A stratum for each digit, and one for all full planes. Those fill in groups of [`GROUP`], and a plane's turn is
    /// its place in that order. If one pair is left over, it fills last, and has the turns 0 and 2 of its group.
    ///
    /// A carry moves light from the digits to a full plane. If that moved the light in time, an eye that moves
    /// would see a line, and a fade would have a blip. So the digits lie in the middle of each half cycle, and the two
    /// pairs of a group lie equally far before and after them.
    pub fn strata(&self) -> Strata {
        let (count, full_planes) = (self.digits.len(), usize::from(self.full_planes));
        let (half, groups) = (count + full_planes / 2, full_planes / usize::from(GROUP));
        let mut slots = vec![Slot { stratum: 0, turn: 0 }; 2 * half];
        let full = |group: usize, turn: usize| Slot { stratum: count as u8, turn: GROUP * group as u16 + turn as u16 };

        // Groups that fill one after the other lie a golden section apart, which evens out the light of a half cycle.
        let mut seats: Vec<_> = (0..groups).collect();
        seats.sort_by_key(|&seat| ((groups - 1 - seat) as u16).wrapping_mul(40_503));
        for (group, seat) in seats.into_iter().enumerate() {
            for (turn, plane) in [seat, half - 1 - seat, half + seat, 2 * half - 1 - seat].into_iter().enumerate() {
                slots[plane] = full(group, turn);
            }
        }

        // From the middle outwards: the two largest digits, the pair that is left over, and the other digits.
        let mut seats: Vec<_> = (groups..half - groups).collect();
        seats.sort_by_key(|seat| (4 * seat).abs_diff(2 * half - 1));
        let left_over = (seats.len() > count).then(|| seats.remove(count.min(2)));
        for side in 0..2 {
            left_over.into_iter().for_each(|seat| slots[side * half + seat] = full(groups, 2 * side));
            // Where neighbouring digits each light one plane, they take opposite sides, which evens out the light.
            for (depth, seat) in (1..).zip(&seats) {
                slots[side * half + seat] = Slot { stratum: (count - depth) as u8, turn: ((side + depth) % 2) as u16 };
            }
        }
        Strata { count: count + 1, slots }
    }
}
