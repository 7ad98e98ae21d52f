//! `void`: ranks pixels by filling the largest void, after Ulichney's void-and-cluster method.
//!
//! Each pixel that is placed adds a kernel to an energy field, and the next one goes where the
//! field is lowest. The built-in mask comes from here, so the arithmetic must never change.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::Size;
use crate::support::random;

/// The kernel's narrow Gaussian at its peak. The whole kernel sums to 53 times this, under 2^28.
const PEAK: f64 = (1 << 22) as f64;
/// At this distance the kernel is 1/90,000 of its peak.
const RADIUS: f64 = 13.0;
/// Added to the energy of a placed pixel, which puts it above all free ones.
const TAKEN: i32 = 1 << 30;
/// Where under one pixel in this many is placed, or free, the kernel widens with their spacing.
const SPARSE: usize = 32;
/// The kernel widens no further below this many pixels. Were the first few to see each other
/// across the tile, they would form a lattice, and all later ones would follow it.
const FEWEST: usize = 64;
/// Pixels that share an entry in the queue of minima.
const BLOCK: usize = 64;

/// The pixels in the order in which they are placed.
pub(super) fn order(size: Size, seed: u64) -> Vec<usize> {
    let pixels = size.pixels();
    let key = random::key(&[seed]);
    let mut order = Vec::with_capacity(pixels);
    let mut placed = vec![false; pixels];
    for (end, spread) in stages(pixels) {
        // A little noise breaks ties, and scatters the first pixels.
        let start = |at: usize| i32::from(random::noise(key, at) >> 4) + if placed[at] { TAKEN } else { 0 };
        let mut field = EnergyField::new(size, spread, (0..pixels).map(start).collect());
        // The placed pixels' energy is a constant minus the free ones', so sum whichever set is smaller.
        let from_placed = order.len() < pixels / 2;
        for at in (0..pixels).filter(|&at| placed[at] == from_placed) {
            field.add_kernel(at, if from_placed { 1 } else { -1 });
        }
        for at in field.fill().take(end - order.len()) {
            placed[at] = true;
            order.push(at);
        }
    }
    order
}

/// The pixels placed by the end of each stage, and the factor on the kernel's area during it.
fn stages(pixels: usize) -> Vec<(usize, usize)> {
    let sparse = |spread: usize| pixels / (SPARSE * spread / 2);
    let spreads: Vec<_> = (1..).map(|power| 1 << power).take_while(|&spread| sparse(spread) >= FEWEST).collect();
    let first = spreads.iter().rev().map(|&spread| (sparse(spread), spread));
    let last = spreads.iter().map(|&spread| (pixels - sparse(spread), spread / 2));
    first.chain(last).chain([(pixels, spreads.last().copied().unwrap_or(1))]).collect()
}

/// How much two pixels repel each other, at most 1.8. These are the overlaps of an eye's blur
/// with σ = 1 and with σ = 2 pixels, so a low sum is a low error under both.
pub(super) fn repulsion(distance_squared: f64) -> f64 {
    libm::exp(-distance_squared / 4.0) + 0.8 * libm::exp(-distance_squared / 16.0)
}

/// Energy on a torus.
struct EnergyField {
    size: Size,
    energy: Vec<i32>,
    radius: usize,
    kernel: Vec<i32>,
}

impl EnergyField {
    fn new(size: Size, spread: usize, energy: Vec<i32>) -> Self {
        let radius = (RADIUS * (spread as f64).sqrt()) as usize;
        let squares = || (0..=2 * radius).map(|at| at.abs_diff(radius).pow(2));
        let weight = |squared: usize| (repulsion(squared as f64 / spread as f64) * PEAK).round() as i32;
        let kernel = squares().flat_map(|y| squares().map(move |x| weight(x + y))).collect();
        Self { size, energy, radius, kernel }
    }

    /// `sign` is 1 or -1.
    #[inline(always)]
    fn add_kernel(&mut self, at: usize, sign: i32) {
        let (width, height) = (self.size.width(), self.size.height());
        let left = (at % width + width - self.radius % width) % width;
        let top = at / width + height - self.radius % height;
        for (y, mut weights) in (top..).zip(self.kernel.chunks_exact(2 * self.radius + 1)) {
            let row = &mut self.energy[y % height * width..][..width];
            let mut x = left;
            while !weights.is_empty() {
                let (part, rest) = weights.split_at(weights.len().min(width - x));
                row[x..].iter_mut().zip(part).for_each(|(energy, weight)| *energy += sign * weight);
                (x, weights) = (0, rest);
            }
        }
    }

    /// Places one pixel after another, each in the largest void.
    fn fill(mut self) -> impl Iterator<Item = usize> {
        // Energy only rises, so a stale entry is too low, and is put right when it comes to the top.
        let blocks = 0..self.energy.len().div_ceil(BLOCK);
        let mut minima: BinaryHeap<_> = blocks.map(|block| Reverse((i32::MIN, block))).collect();
        std::iter::from_fn(move || {
            loop {
                let mut top = minima.peek_mut()?;
                let Reverse((noted, block)) = *top;
                let energies = self.energy.chunks(BLOCK).nth(block)?;
                let lowest = energies.iter().copied().fold(i32::MAX, i32::min);
                if lowest == noted {
                    let at = block * BLOCK + energies.iter().position(|&energy| energy == lowest)?;
                    self.energy[at] += TAKEN;
                    self.add_kernel(at, 1);
                    return Some(at);
                }
                *top = Reverse((lowest, block));
            }
        })
    }
}
