//! `split`: Usui's temporal threshold splitting.
//!
//! Plane s is lit when light > ((s mod SF) + m) / SF, and the mask m moves to a random place for
//! each plane. The moving mask gives the top eight bits of m, so that a plane is one byte compare.
//! A resting copy gives the bits below them, so that the darkest greys keep their mean.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{Level, Simd, dispatch, i8x64, prelude::*, u8x64, u16x32, u64x8};

use super::properties::Properties;
use super::white::White;
use crate::Noise;
use crate::gpu::kernel;
use crate::mask::Mask;
use crate::modulate::rule::{Rule, Sample, Shader, Step, quantise};
use crate::modulate::simd::band::{BLOCK, Band, Scratch};
use crate::modulate::simd::sink::Sink;
use crate::modulate::simd::tile::{RUN, Tile};
use crate::support::lanes::prefetch;
use crate::support::random;

pub(super) const PROPERTIES: Properties = Properties {
    takes: &["sf", "noise", "seed"],
    mask_slides: false,
    periodic: false,
    weights: &[],
    sweep_place: Some(1),
    prepare: None,
    accumulators: None,
    rule: |setup| match setup.settings.noise {
        Noise::White => Arc::new(White::in_time(setup.settings.sf as u16, setup.settings.seed)),
        _ => Arc::new(Split::new(setup.settings.sf as u16, setup.mask().clone(), setup.settings.seed)),
    },
};

/// Planes that are made in one pass over the pixels. Their thresholds fill half of AVX-512's registers.
const GROUP: usize = 4;

/// How far each pixel of a run lies above the floor, as the moving mask counts.
type Heights = [[i8; BLOCK]; RUN / BLOCK];

/// What a step needs for one band.
struct BandStep {
    floor: u16,
    plane: usize,
    /// The band's first threshold in [`Split::moving`].
    origin: usize,
}

/// The runs of a band that are neither all lit nor all dark, and so must be compared with the mask.
struct MixedRuns<'a> {
    /// Each one's words in a bitmap, and its thresholds' place after the origin.
    runs: &'a [(Range<usize>, usize)],
    heights: &'a [Heights],
    /// That place for the start of each row.
    tops: &'a [usize],
}

struct Split {
    sf: u16,
    /// The levels of the moving mask: 255, or fewer where SF times that would pass 16 bits.
    levels: u16,
    mask: Arc<Mask>,
    /// The mask in `0..levels`, made signed because every instruction set compares those in one step,
    /// in rows of two widths and a run.
    moving: Vec<i8>,
    resting: Tile,
    seed: u64,
}

impl Split {
    pub fn new(sf: u16, mask: Arc<Mask>, seed: u64) -> Self {
        let levels = (u16::MAX / sf).min(255);
        let moving = mask.wrapped_rows(2 * mask.width() + RUN);
        let moving = moving.into_iter().map(|threshold| (coarsen(threshold, levels) ^ 0x80) as i8).collect();
        let resting = Tile::new(&mask);
        Self { sf, levels, mask, moving, resting, seed }
    }

    /// Where the moving mask stands.
    fn offset(&self, channel: usize, step: &Step) -> (usize, usize) {
        let along = |axis, side| random::key(&[self.seed, step.tick, channel as u64, axis]) as usize % side;
        (along(0, self.mask.width()), along(1, self.mask.height()))
    }

    /// The level at which the step's part of the range begins.
    fn floor(&self, step: &Step) -> u16 {
        (step.tick % u64::from(self.sf)) as u16 * self.levels
    }

    #[inline(always)]
    fn band_with<S: Simd>(&self, simd: S, band: &Band, steps: &[Step], scratch: &mut Scratch, sink: &mut Sink) {
        let (levels, all_levels) = (scratch.shorts.take(band.light.len()), self.sf * self.levels);
        // The lowest and the highest level of each run.
        let mut ranges = Vec::with_capacity(levels.len() / band.stride * band.stride.div_ceil(RUN));
        let rows = levels.chunks_exact_mut(band.stride).zip(band.light.chunks_exact(band.stride));
        for ((levels, light), mut dither) in rows.zip(self.resting.rows(0, band.top as i64)) {
            for (levels, light) in levels.chunks_mut(RUN).zip(light.chunks(RUN)) {
                let (mut lowest, mut highest) = (u16::MAX, 0);
                for ((level, &light), &dither) in levels.iter_mut().zip(light).zip(dither.take::<RUN>()) {
                    *level = quantise(light, all_levels, dither);
                    (lowest, highest) = (lowest.min(*level), highest.max(*level));
                }
                ranges.push((lowest, highest));
            }
        }

        let (width, height) = (self.mask.width(), self.mask.height());
        let (stride, blocks) = (self.moving.len() / height, levels.as_chunks::<BLOCK>().0);
        let lefts: Vec<_> = (0..band.stride).step_by(RUN).map(|x| x % width).collect();
        let tops: Vec<_> = (0..blocks.len() / band.row_words()).map(|y| y % height * stride).collect();
        let (planes, mut open) =
            (scratch.plane.take(GROUP * band.words()), Vec::with_capacity(lefts.len() * tops.len()));
        let heights: &mut [Heights] = bytemuck::cast_slice_mut(scratch.bytes.take(lefts.len() * tops.len() * RUN));
        let placed = |step: &Step| {
            let (left, top) = self.offset(band.channel, step);
            BandStep { floor: self.floor(step), plane: step.plane, origin: (top + band.top) % height * stride + left }
        };
        let mut by_floor: Vec<_> = steps.iter().map(placed).collect();
        by_floor.sort_unstable_by_key(|step| step.floor);
        for same_floor in by_floor.chunk_by(|a, b| a.floor == b.floor) {
            // A run that lies wholly below or above this part of the range is the same in all its
            // planes. Only the others stay open, and are compared with the mask.
            let (floor, plane) = (same_floor[0].floor, &mut planes[..band.words()]);
            open.clear();
            for ((row, top), ranges) in (0..).step_by(band.row_words()).zip(&tops).zip(ranges.chunks(lefts.len())) {
                for ((start, left), &(lowest, highest)) in (row..).step_by(RUN / BLOCK).zip(&lefts).zip(ranges) {
                    let words = start..(start + RUN / BLOCK).min(row + band.row_words());
                    if highest <= floor || lowest >= floor + self.levels {
                        let word = if highest <= floor { 0 } else { u64::MAX };
                        match <&mut [u64; RUN / BLOCK]>::try_from(&mut plane[words.clone()]) {
                            Ok(whole) => *whole = [word; _],
                            Err(_) => plane[words].fill(word),
                        }
                        continue;
                    }
                    for (heights, levels) in heights[open.len()].iter_mut().zip(&blocks[words.clone()]) {
                        let low = u16x32::from_slice(simd, &levels[..32]).saturating_sub(floor);
                        let high = u16x32::from_slice(simd, &levels[32..]).saturating_sub(floor);
                        let over: u8x64<S> = low.saturating_narrow(high);
                        leftmost_last((over ^ 0x80).bitcast()).store_array(heights);
                    }
                    open.push((words, top + left));
                }
            }

            let (open, (groups, rest)) =
                (MixedRuns { runs: &open, heights, tops: &tops }, same_floor.as_chunks::<GROUP>());
            for copy in (1..GROUP).filter(|_| !groups.is_empty()) {
                planes.copy_within(..band.words(), copy * band.words());
            }
            for group in groups {
                self.compare(simd, &open, group, planes, sink);
            }
            for step in rest {
                self.compare(simd, &open, std::array::from_ref(step), &mut planes[..band.words()], sink);
            }
        }
    }

    /// Completes a bitmap in `planes` for each of `steps`, and gives them to the sink.
    #[inline(always)]
    fn compare<S: Simd, const N: usize>(
        &self,
        simd: S,
        open: &MixedRuns,
        steps: &[BandStep; N],
        planes: &mut [u64],
        sink: &mut Sink,
    ) {
        let run_at = |step: &BandStep, place: usize| {
            let at = step.origin + place;
            &self.moving[at.min(at.wrapping_sub(self.moving.len()))..][..RUN]
        };
        let mut planes = planes.chunks_exact_mut(planes.len() / N);
        let mut planes: [_; N] = std::array::from_fn(|_| planes.next().unwrap_or_default());
        let mut thresholds = [[i8x64::splat(simd, 0); RUN / BLOCK]; N];
        steps.iter().for_each(|step| open.tops.iter().for_each(|&top| prefetch(run_at(step, top))));
        // With a mask as wide as a run, all runs of a row meet the same thresholds.
        let mut loaded = usize::MAX;
        for ((words, place), heights) in open.runs.iter().zip(open.heights) {
            if *place != loaded {
                loaded = *place;
                for (thresholds, step) in thresholds.iter_mut().zip(steps) {
                    *thresholds = load_run(simd, run_at(step, *place));
                }
            }
            let mut over = [i8x64::splat(simd, 0); RUN / BLOCK];
            for (over, heights) in over.iter_mut().zip(heights) {
                *over = i8x64::load_array_ref(simd, heights);
            }
            for (plane, thresholds) in planes.iter_mut().zip(&thresholds) {
                let words = &mut plane[words.clone()];
                for at in 0..RUN / BLOCK {
                    if let Some(word) = words.get_mut(at) {
                        *word = over[at].simd_gt(thresholds[at]).to_bitmask().to_le();
                    }
                }
            }
        }
        steps.iter().zip(planes).for_each(|(step, plane)| sink.put(step.plane, plane));
    }
}

impl Rule for Split {
    fn unit(&self) -> u32 {
        self.sf.into()
    }

    fn lit(&self, sample: Sample, step: &Step) -> bool {
        let (left, top) = self.offset(sample.channel, step);
        let moving = coarsen(self.mask.at((sample.x + left) as i64, (sample.y + top) as i64), self.levels);
        let resting = self.mask.at(sample.x as i64, sample.y as i64);
        quantise(sample.light, self.sf * self.levels, resting) > self.floor(step) + u16::from(moving)
    }

    fn shader(&self, channel: usize, steps: &[Step]) -> Shader<'_> {
        let numbers = |step: &Step| {
            let (left, top) = self.offset(channel, step);
            [self.floor(step).into(), left as u32, top as u32, 0]
        };
        let constants = [self.levels, self.sf * self.levels, 0, 0].map(u32::from);
        Shader {
            kernel: kernel!("split"),
            bend: None,
            mask: Some(&self.mask),
            constants,
            steps: steps.iter().map(numbers).collect(),
        }
    }

    fn band(&self, level: Level, band: &Band, steps: &[Step], scratch: &mut Scratch, sink: &mut Sink) {
        dispatch!(level, simd => self.band_with(simd, band, steps, scratch, sink));
    }
}

fn coarsen(threshold: u16, levels: u16) -> u8 {
    ((u32::from(threshold) * u32::from(levels)) >> 16) as u8
}

/// Reverses each eight bytes, so that the bits of a compare come out with the leftmost pixel on top.
#[inline(always)]
fn leftmost_last<S: Simd>(bytes: i8x64<S>) -> i8x64<S> {
    bytes.bitcast::<u64x8<S>>().swap_bytes().bitcast()
}

#[inline(always)]
fn load_run<S: Simd>(simd: S, run: &[i8]) -> [i8x64<S>; RUN / BLOCK] {
    let mut blocks = [i8x64::splat(simd, 0); RUN / BLOCK];
    for (block, bytes) in blocks.iter_mut().zip(run.as_chunks().0) {
        *block = leftmost_last(i8x64::load_array_ref(simd, bytes));
    }
    blocks
}
