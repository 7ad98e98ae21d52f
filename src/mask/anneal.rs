//! `anneal`: starts from white noise and swaps pixels, after Georgiev and Fajardo.
//!
//! The energy is minus the sum over pairs of weight(distance) · |difference of thresholds|, which is
//! the blurred error of the mask's flat greys, summed over all greys. In a round, the pixels are
//! dealt into sets of 16, and each set weighs one swap against the mask as the round found it. Two
//! swaps affect each other only if they are close in both place and threshold, which is rare, so
//! all sets run at once. `shaders/anneal.wgsl` holds the same arithmetic.

use bytemuck::{Pod, Zeroable};
use fearless_simd::dispatch;
use rayon::prelude::*;

use super::{Mask, check_sides, void};
use crate::backend::Device;
use crate::gpu::{Gpu, kernel};
use crate::support::random;
use crate::{Backend, Error, Result, Size};

/// Pixels further apart than this along an axis add nothing to the energy.
const RADIUS: usize = 5;
/// Thresholds read from each row around a pixel: whole vectors, of which the last few weigh nothing.
const WINDOW: usize = 16;
/// A set is a lattice of this many pixels each way, whose spacing is at most as many.
const SET_SIDE: u32 = 4;
/// A round weighs two pixels in 16.
const ROUNDS_IN_A_SWEEP: u32 = 8;
/// The most that a swap may raise the energy at the start, for each step between its thresholds.
const FIRST_HEAT: u32 = 56;

/// For each distance in y, and each place in the window. All round a pixel they add up to under 2^14,
/// so a weighted sum of 16-bit differences fits an `i32`.
type Weights = [[i32; WINDOW]; RADIUS + 1];

/// Generates a mask by simulated annealing, with the same result on every back end.
///
/// It is slower than [`Mask::void`] and a little noisier, but it is parallel.
pub struct Annealer {
    size: Size,
    seed: u64,
    sweeps: u32,
    device: Device,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Round {
    size: [u32; 2],
    /// Where the first set starts.
    origin: [u32; 2],
    /// From one pixel of a set to the next. Sets interleave to fill the gaps.
    spacing: [u32; 2],
    /// Sets across and down.
    sets: [u32; 2],
    key: u32,
    heat: u32,
    /// Thresholds from one row to the next.
    stride: u32,
    unused: u32,
    weights: Weights,
}

impl Annealer {
    /// The usual number of sweeps. A sweep weighs each pixel about once.
    pub const SWEEPS: u32 = 500;

    /// Checks the settings and opens the back end. Each side is 16 to 2,048 pixels, and there are
    /// at most a million sweeps.
    pub fn new(size: Size, seed: u64, sweeps: u32, backend: Backend) -> Result<Self> {
        // Only the finished mask crosses the bus, so any hardware GPU is worth taking.
        let gpu = (backend == Backend::Auto).then(Gpu::hardware).flatten();
        Self::on(gpu.map_or_else(|| Device::open(backend), |gpu| Ok(Device::Gpu(gpu)))?, size, seed, sweeps)
    }

    pub(crate) fn on(device: Device, size: Size, seed: u64, sweeps: u32) -> Result<Self> {
        check_sides(size)?;
        if size.width().min(size.height()) < WINDOW {
            return Err(Error::settings(format_args!("anneal needs sides of at least {WINDOW} pixels, not {size}")));
        }
        if !(1..=1_000_000).contains(&sweeps) {
            return Err(Error::settings(format_args!("anneal takes 1 to 1,000,000 sweeps, not {sweeps}")));
        }
        Ok(Self { size, seed, sweeps, device })
    }

    /// The back end in use, which is never `Auto`.
    pub(crate) fn backend(&self) -> Backend {
        self.device.backend()
    }

    /// The back end in words, with its instruction set and threads or its adapter.
    pub(crate) fn backend_description(&self) -> String {
        self.device.to_string()
    }

    /// Makes the mask, and tells `progress` how many sweeps are done as it goes.
    pub fn run(&self, progress: impl FnMut(u32)) -> Result<Mask> {
        let key = random::key(&[self.seed]);
        let mut order: Vec<_> = (0..self.size.pixels()).collect();
        order.sort_unstable_by_key(|&at| random::mix(key ^ at as u32));
        let (width, stride) = (self.size.width(), self.stride());
        let mut rows = Mask::from_order(self.size, order.into_iter()).wrapped_rows(stride);
        match &self.device {
            Device::Gpu(gpu) => self.on_gpu(gpu, &mut rows, progress)?,
            _ => self.on_cpu(&mut rows, progress),
        }
        Ok(Mask { size: self.size, thresholds: rows.chunks(stride).flat_map(|row| &row[..width]).copied().collect() })
    }

    /// A row goes on into its next tile, so that a window never has to wrap.
    fn stride(&self) -> usize {
        self.size.width().next_multiple_of(8) + WINDOW
    }

    fn rounds(&self, sweep: u32, weights: Weights) -> impl Iterator<Item = Round> {
        let size = [self.size.width() as u32, self.size.height() as u32];
        (0..ROUNDS_IN_A_SWEEP).map(move |round| {
            let draw = |what: usize| random::key(&[self.seed, sweep.into(), round.into(), what as u64]);
            let spacing = [0, 1].map(|axis| 1 + draw(axis) % SET_SIDE);
            Round {
                size,
                origin: [0, 1].map(|axis| draw(2 + axis) % size[axis]),
                spacing,
                sets: [0, 1].map(|axis| size[axis] / (SET_SIDE * spacing[axis]) * spacing[axis]),
                key: draw(4),
                heat: FIRST_HEAT * (self.sweeps - 1 - sweep) / self.sweeps,
                stride: self.stride() as u32,
                unused: 0,
                weights,
            }
        })
    }

    fn on_cpu(&self, rows: &mut [u16], mut progress: impl FnMut(u32)) {
        let weights = weights();
        for sweep in 0..self.sweeps {
            for round in self.rounds(sweep, weights) {
                let swaps: Vec<_> = match self.device {
                    Device::Simd(level) => {
                        let sets = (0..round.count()).into_par_iter().with_min_len(256);
                        sets.filter_map(|set| dispatch!(level, _ => round.propose(rows, set))).collect()
                    }
                    _ => (0..round.count()).filter_map(|set| round.propose(rows, set)).collect(),
                };
                swaps.into_iter().for_each(|pixels| round.swap(rows, pixels));
            }
            progress(sweep + 1);
        }
    }

    fn on_gpu(&self, gpu: &Gpu, rows: &mut [u16], mut progress: impl FnMut(u32)) -> Result<()> {
        // There is a set to 16 pixels at most, and a swap takes 16 bytes.
        let (mask, swaps, weights) = (gpu.upload(rows)?, gpu.storage(self.size.pixels())?, weights());
        let sweeps_at_once = ((1 << 20) / self.size.pixels()).clamp(1, 16) as u32;
        for sweep in 0..self.sweeps {
            for round in self.rounds(sweep, weights) {
                for kernel in [kernel!("anneal", "propose"), kernel!("anneal", "swap")] {
                    gpu.dispatch(&kernel, &round, &[&mask, &swaps], [round.count().div_ceil(64) as usize, 1, 1])?;
                }
            }
            if (sweep + 1) % sweeps_at_once == 0 {
                gpu.fence().wait()?;
                progress(sweep + 1);
            }
        }
        rows.copy_from_slice(&gpu.read(&mask)?.values()?);
        progress(self.sweeps);
        Ok(())
    }
}

impl Round {
    fn count(&self) -> u32 {
        self.sets[0] * self.sets[1]
    }

    /// The two pixels that a set swaps, if any.
    #[inline(always)]
    fn propose(&self, rows: &[u16], set: u32) -> Option<[[u32; 2]; 2]> {
        let set_at = [set % self.sets[0], set / self.sets[0]];
        let first = [0, 1].map(|axis| {
            self.origin[axis] + set_at[axis] * SET_SIDE - set_at[axis] % self.spacing[axis] * (SET_SIDE - 1)
        });
        let offset = |member: u32| [member % SET_SIDE * self.spacing[0], member / SET_SIDE * self.spacing[1]];
        let place = |member: u32| [0, 1].map(|axis| wrap(first[axis] + offset(member)[axis], self.size[axis]));
        let threshold = |member: u32| rows[self.index(place(member))];

        // Of eight partners, the nearest in threshold is the likeliest to be worth a swap.
        let chance = random::row_key(self.key, set as usize);
        let (own, partners) = (chance % 16, random::mix(chance));
        let partners = (0..8).map(|digit| own ^ (partners >> (4 * digit) & 15).max(1));
        let partner =
            partners.map(|other| u32::from(threshold(other).abs_diff(threshold(own))) * 16 + other).min()? % 16;
        let [low, high] = if threshold(own) < threshold(partner) { [own, partner] } else { [partner, own] };
        let (floor, ceiling) = (threshold(low), threshold(high));

        // Only the greys between the two thresholds change, so neighbours are clamped to them.
        let mut sums = [0; WINDOW];
        for y in 0..=2 * RADIUS {
            let [lows, highs] = [self.window(rows, place(low), y), self.window(rows, place(high), y)];
            let clamp = |threshold: u16| i32::from(threshold.max(floor).min(ceiling));
            for (x, sum) in sums.iter_mut().enumerate() {
                *sum += self.weights[y.abs_diff(RADIUS)][x] * (clamp(highs[x]) - clamp(lows[x]));
            }
        }
        // The sums above counted the swapped pixels as each other's fixed neighbours. Their difference does
        // not change, so that term is taken out again.
        let [x, y] = [0, 1].map(|axis| offset(low)[axis].abs_diff(offset(high)[axis]) as usize);
        let mutual = if x.max(y) <= RADIUS { self.weights[y][RADIUS + x] } else { 0 };
        let span = u32::from(ceiling - floor);
        let gain = sums.iter().sum::<i32>() + mutual * span as i32;
        let tolerance = ((span * (chance >> 16)) >> 16) * self.heat;
        (gain + tolerance as i32 > 0).then(|| [place(low), place(high)])
    }

    /// Row `y` of the thresholds around a pixel.
    #[inline(always)]
    fn window<'a>(&self, rows: &'a [u16], centre: [u32; 2], y: usize) -> &'a [u16] {
        let [width, height] = self.size;
        let left = wrap(centre[0] + width - RADIUS as u32, width);
        &rows[self.index([left, wrap(centre[1] + y as u32 + height - RADIUS as u32, height)])..][..WINDOW]
    }

    #[inline(always)]
    fn index(&self, [x, y]: [u32; 2]) -> usize {
        (y * self.stride + x) as usize
    }

    fn swap(&self, rows: &mut [u16], pixels: [[u32; 2]; 2]) {
        let change = rows[self.index(pixels[0])] ^ rows[self.index(pixels[1])];
        for [x, y] in pixels {
            (x..self.stride).step_by(self.size[0] as usize).for_each(|x| rows[self.index([x, y])] ^= change);
        }
    }
}

/// `at` modulo `side`, for less than three times that.
#[inline(always)]
fn wrap(at: u32, side: u32) -> u32 {
    at.min(at.wrapping_sub(side)).min(at.wrapping_sub(2 * side))
}

/// The kernel of `void`, lowered to reach 0 just past the radius. A pixel does not repel itself.
fn weights() -> Weights {
    let edge = void::repulsion((RADIUS + 1).pow(2) as f64);
    let weight = |squared: usize| if squared == 0 { 0.0 } else { (void::repulsion(squared as f64) - edge).max(0.0) };
    std::array::from_fn(|y| std::array::from_fn(|x| (256.0 * weight(x.abs_diff(RADIUS).pow(2) + y * y)).round() as i32))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_round_is_laid_out_as_in_the_shader() {
        crate::gpu::assert_layout!(
            kernel!("anneal"),
            Round { size, origin, spacing, sets, key, heat, stride, unused, weights }
        );
    }
}
