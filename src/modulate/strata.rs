//! The order in time of `balanced` and `diffuse`: which planes of a cycle fill first as the light rises.
//!
//! The planes are dealt into strata. At any grey the lower strata are solid, the higher ones are
//! dark, and only one is dithered, so more strata mean less noise for an eye that follows motion.
//! But each stratum must be spread evenly over the cycle, or a flat grey flashes at 60 Hz.

use std::f64::consts::TAU;

/// More strata would pulse dark greys more slowly than an eighth of the rate.
const MOST_STRATA: usize = 8;
/// The 60 Hz amplitude over the mean that any flat grey may have.
const MOST_FLICKER: f64 = 0.04;

/// A plane's place in the order.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    /// Stratum 0 fills first.
    pub stratum: u8,
    /// The plane's turn within its stratum, in time order.
    pub turn: u16,
}

#[derive(Clone, Debug)]
pub(super) struct Strata {
    /// How many strata there are. In those made here, the first `slots.len() % count` have one plane more than the rest.
    pub count: usize,
    /// One for each plane of the cycle.
    pub slots: Vec<Slot>,
}

impl Strata {
    /// The most strata that keep the flicker of a cycle of `length` planes low.
    pub fn new(length: usize) -> Self {
        Self::weighted(length, |_| Some(Vec::new())).map_or_else(|| Self::of(1, vec![0; length]), |(strata, _)| strata)
    }

    /// As [`Strata::new`] for planes of unequal light. `weights_for` gives the weights of the lowest
    /// strata for a number of strata, or rules that number out. `None` if no number from 2 up will do.
    pub fn weighted(length: usize, weights_for: impl Fn(usize) -> Option<Vec<f64>>) -> Option<(Self, Vec<f64>)> {
        let turn = |plane: usize| TAU * plane as f64 / length as f64;
        let phases: Vec<_> = (0..length).map(|plane| [libm::cos(turn(plane)), libm::sin(turn(plane))]).collect();
        (2..=MOST_STRATA.min(length / 2)).rev().find_map(|count| {
            let weights = weights_for(count)?;
            Some((Self::of(count, even_out(deal(length, count), &phases, &weights)?), weights))
        })
    }

    /// The planes in each stratum.
    pub fn sizes(&self) -> Vec<usize> {
        let mut sizes = vec![0; self.count];
        self.slots.iter().for_each(|slot| sizes[usize::from(slot.stratum)] += 1);
        sizes
    }

    /// The slot of step `tick` of a clip.
    pub fn slot(&self, tick: u64) -> Slot {
        self.slots[(tick % self.slots.len() as u64) as usize]
    }

    /// From the stratum of each plane.
    fn of(count: usize, strata: Vec<u8>) -> Self {
        let mut turns = [0; MOST_STRATA];
        let slot = |stratum: u8| {
            turns[usize::from(stratum)] += 1;
            Slot { stratum, turn: turns[usize::from(stratum)] - 1 }
        };
        Self { count, slots: strata.into_iter().map(slot).collect() }
    }
}

/// The planes in each of `count` strata of a cycle of `length`.
pub(super) fn sizes(length: usize, count: usize) -> Vec<usize> {
    (0..count).map(|stratum| length / count + usize::from(stratum < length % count)).collect()
}

/// The weight of a stratum, given those of the lowest ones.
pub(super) fn weight_of(weights: &[f64], stratum: usize) -> f64 {
    weights.get(stratum).copied().unwrap_or(1.0)
}

/// The mean weight of the planes of a cycle.
pub(super) fn mean_weight(sizes: &[usize], weights: &[f64]) -> f64 {
    let light: f64 = sizes.iter().enumerate().map(|(stratum, &size)| size as f64 * weight_of(weights, stratum)).sum();
    light / sizes.iter().sum::<usize>() as f64
}

/// The stratum of each plane, dealt round as evenly as `length` allows.
fn deal(length: usize, count: usize) -> Vec<u8> {
    // Neighbours in time get strata a golden section apart: 0 3 6 1 4 7 2 5. Unlike the
    // bit-reversed order, this gives the even planes and the odd ones about the same light, and
    // that matters when a following eye sees them in different places.
    let section = |seat: usize| (seat as u16).wrapping_mul(25_033);
    let order = (0..count).map(|seat| (0..count).filter(|&other| section(other) < section(seat)).count());
    let sizes = sizes(length, count);
    let rounds = (length + count / 2) / count;
    let mut planes: Vec<_> = (0..length).collect();
    planes.sort_by_key(|plane| plane * rounds % length);
    let mut strata = vec![0; length];
    for (plane, stratum) in planes.into_iter().zip(order.flat_map(|stratum| vec![stratum as u8; sizes[stratum]])) {
        strata[plane] = stratum;
    }
    strata
}

/// For each stratum: the sums of its planes' cosines and sines, and its size.
type Sums = [[f64; 3]; MOST_STRATA];

fn sums(strata: &[u8], phases: &[[f64; 2]]) -> Sums {
    let mut sums = Sums::default();
    for (&stratum, [cos, sin]) in strata.iter().zip(phases) {
        let [x, y, planes] = &mut sums[usize::from(stratum)];
        (*x, *y, *planes) = (*x + cos, *y + sin, *planes + 1.0);
    }
    sums
}

/// Swaps planes between strata until the flicker is low enough; `None` if no swap lowers it further.
fn even_out(mut strata: Vec<u8>, phases: &[[f64; 2]], weights: &[f64]) -> Option<Vec<u8>> {
    let flickers = |sums| flickers(sums, weights);
    let cost = |sums: Sums| flickers(sums).map(|flicker| (flicker - MOST_FLICKER / 2.0).max(0.0)).sum::<f64>();
    loop {
        let before = sums(&strata, phases);
        if flickers(before).all(|flicker| flicker <= MOST_FLICKER) {
            return Some(strata);
        }
        let (mut lowest, mut best) = (cost(before), None);
        for (a, b) in (0..strata.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let mut after = before;
            for axis in 0..2 {
                after[usize::from(strata[a])][axis] += phases[b][axis] - phases[a][axis];
                after[usize::from(strata[b])][axis] += phases[a][axis] - phases[b][axis];
            }
            if cost(after) < lowest - 1e-9 {
                (lowest, best) = (cost(after), Some((a, b)));
            }
        }
        let (a, b) = best?;
        strata.swap(a, b);
    }
}

/// The 60 Hz modulation with one stratum solid, two, and so on. No grey between them has more.
fn flickers(sums: Sums, weights: &[f64]) -> impl Iterator<Item = f64> {
    sums.into_iter().enumerate().scan([0.0; 3], |total: &mut [f64; 3], (stratum, sum)| {
        *total = [0, 1, 2].map(|at| total[at] + sum[at] * weight_of(weights, stratum));
        Some(2.0 * (total[0] * total[0] + total[1] * total[1]).sqrt() / total[2])
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cycle_of_sixteen_is_eight_strata_twice() {
        let strata: Vec<_> = Strata::new(16).slots.iter().map(|slot| slot.stratum).collect();
        assert_eq!(strata, [0, 3, 6, 1, 4, 7, 2, 5].repeat(2));
    }

    #[test]
    fn the_larger_strata_come_first_and_long_cycles_have_eight() {
        for length in (1..=300).chain([1667]) {
            let strata = Strata::new(length);
            for stratum in 0..strata.count {
                let size = strata.slots.iter().filter(|slot| usize::from(slot.stratum) == stratum).count();
                assert_eq!(size, (length - stratum).div_ceil(strata.count), "stratum {stratum} of {length} planes");
            }
            assert!(length < 40 || strata.count == 8, "{length} planes have {} strata", strata.count);
        }
    }
}
