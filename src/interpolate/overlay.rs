//! Static overlays: subtitles and logos that stand still in front of a moving picture.
//!
//! They are finer than a block, so block vectors cannot describe them. An overlay pixel is the same in both frames,
//! although the surrounding motion predicts a change. So is a still background behind a small, fast object, and
//! therefore overlays are detected only where most of the surroundings move.
//!
//! The overlay is inpainted in both frames before they are warped, so that no ghost of it moves with the picture.
//! `shaders/overlay.wgsl` and `shaders/lift.wgsl` are the GPU twins.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{Level, dispatch, prelude::*, u8x16};
use rayon::prelude::*;

use super::moment::Moment;
use crate::motion::cell::{cells, first_pixel};
use crate::motion::{BLOCK, FINE, Flow, View, Window};
use crate::support::buffer::Pool;
use crate::support::lanes::abs_diffs;
use crate::{Light, Result};

/// A pixel stands still if its luma changes by no more than this, which leaves room for a codec's noise.
const STILL: u8 = 1;
/// A still pixel is an outlier if its motion-compensated prediction is wrong by more than this many codes.
const OUTLIER: u8 = 32;
/// A block holds an overlay if it has at least this many outliers.
const LEAST_OUTLIERS: usize = 8;
/// The radius, in blocks, over which the surrounding motion is taken.
const SURROUNDINGS: i32 = 3;
/// An overlay may reach so many blocks further, too faintly or with too few pixels to be noticed there.
const SPREAD: i32 = 2;
/// How far inpainting looks up and down for a pixel, if the overlay hides the background in both frames.
const FURTHEST_GUESS: i32 = 12;

pub(super) struct Overlay {
    frames: [Arc<Light>; 2],
    /// The runs of still pixels in each row.
    rows: Vec<Vec<Range<usize>>>,
    /// The most rows between a pixel of a picture and one of a frame that it is made from.
    reach: usize,
}

/// A horizontal run of pixels that is inpainted by a copy from a `frame`.
struct Run {
    place: [i32; 2],
    frame: usize,
    source: [i32; 2],
    length: usize,
}

impl Overlay {
    /// Detects the overlay, if there is one.
    pub fn find(luma: [View; 2], flows: &[Flow; 2], frames: &[Arc<Light>; 2]) -> Option<Self> {
        let flow = &flows[0];
        let (grid, [width, height]) = (flow.grid, luma[0].size());
        let holds: Vec<_> =
            (0..grid.blocks()).into_par_iter().with_min_len(256).map(|at| holds_overlay(luma, flow, at)).collect();
        if !holds.contains(&true) {
            return None;
        }
        let mut near_one = vec![false; holds.len()];
        (0..holds.len())
            .filter(|&at| holds[at])
            .flat_map(|at| around(flow, at, SPREAD))
            .for_each(|near| near_one[near] = true);
        let mut rows = vec![Vec::<Range<usize>>::new(); height];
        for at in (0..grid.blocks()).filter(|&at| near_one[at]) {
            let [left, top] = grid.corner(at).map(|at| at as usize);
            for (runs, mut bits) in rows[top..].iter_mut().zip(still_pixels(luma, grid.corner(at))) {
                bits &= (1 << BLOCK.min(width - left)) - 1;
                while bits != 0 {
                    let start = bits.trailing_zeros();
                    let end = start + (bits >> start).trailing_ones();
                    bits = bits >> end << end;
                    match runs.last_mut() {
                        Some(run) if run.end == left + start as usize => run.end = left + end as usize,
                        _ => runs.push(left + start as usize..left + end as usize),
                    }
                }
            }
        }
        let furthest = flows.iter().flat_map(|flow| &flow.matches).map(|found| found.vector[1].unsigned_abs()).max()?;
        // The filter reads two rows further, and a vector is rounded twice on its way to an offset.
        Some(Self { frames: frames.clone(), rows, reach: furthest.div_ceil(FINE as u32) as usize + 4 })
    }

    /// Whether drawing a band may read a pixel of the overlay, and so needs the [`lifted`](Self::lifted) frames.
    pub fn concerns(&self, band: usize) -> bool {
        self.rows[self.read_by(band)].iter().any(|runs| !runs.is_empty())
    }

    /// The rows of the frames that drawing a band may read.
    fn read_by(&self, band: usize) -> Range<usize> {
        first_pixel(band).saturating_sub(self.reach)..(first_pixel(band + 1) + self.reach).min(self.rows.len())
    }

    /// Both frames with the overlay inpainted. Only the rows that the bands which it concerns may read are filled in.
    pub fn lifted(&self, flows: &[Flow; 2], pool: &Pool) -> Result<[Arc<Light>; 2]> {
        let mut is_read = vec![false; self.rows.len()];
        (0..cells(self.rows.len()))
            .filter(|&band| self.concerns(band))
            .for_each(|band| is_read[self.read_by(band)].fill(true));
        let lift = |frame: usize| -> Result<_> {
            let (own, runs) = (&self.frames[frame], self.behind(&flows[frame], frame));
            let (mut lifted, size) = (Light::from_pool(own.geometry(), pool)?, own.geometry().size());
            let start = |[x, y]: [i32; 2]| y as usize * size.width() + x as usize;
            for (channel, samples) in lifted.samples_mut().chunks_mut(size.pixels()).enumerate() {
                let rows = samples.chunks_mut(size.width()).enumerate().filter(|&(y, _)| is_read[y]);
                rows.for_each(|(y, row)| row.copy_from_slice(own.row(channel, y)));
                for &Run { place, frame, source, length } in &runs {
                    samples[start(place)..][..length]
                        .copy_from_slice(&self.frames[frame].channel(channel)[start(source)..][..length]);
                }
            }
            Ok(Arc::new(lifted))
        };
        let (first, second) = rayon::join(|| lift(0), || lift(1));
        Ok([first?, second?])
    }

    /// The runs that inpaint one `frame`: from the other frame where the motion uncovers the background, and otherwise
    /// from the nearest pixel above or below that is not overlay.
    fn behind(&self, flow: &Flow, frame: usize) -> Vec<Run> {
        let is_free = |&[x, y]: &[i32; 2]| {
            self.rows.get(y as usize).filter(|_| (x as usize) < flow.size.width()).is_some_and(|runs| {
                runs.get(runs.partition_point(|run| run.end <= x as usize)).is_none_or(|run| run.start > x as usize)
            })
        };
        let mut behind = Vec::<Run>::new();
        for (y, runs) in (0..).zip(&self.rows) {
            for x in runs.iter().cloned().flatten().map(|x| x as i32) {
                let vector = flow.matches[flow.grid.index(x / BLOCK as i32, y / BLOCK as i32)].vector;
                let [dx, dy] = vector.map(|part| nearest(if frame == 0 { part } else { -part }));
                let guess = || (1..=FURTHEST_GUESS).flat_map(|far| [[x, y - far], [x, y + far]]).find(is_free);
                let uncovered = Some([x + dx, y + dy]).filter(is_free).map(|source| (source, 1 - frame));
                let Some((source, frame)) = uncovered.or_else(|| Some((guess()?, frame))) else { continue };
                let pixel = Run { place: [x, y], frame, source, length: 1 };
                let continues = |run: &Run| {
                    [run.place, run.source].map(|[x, y]| [x + run.length as i32, y]) == [pixel.place, source]
                        && run.frame == frame
                };
                match behind.last_mut() {
                    Some(run) if continues(run) => run.length += 1,
                    _ => behind.push(pixel),
                }
            }
        }
        behind
    }

    /// Pastes the overlay into `rows` of a channel, which start at `top` and lie `stride` apart. It is cross-faded,
    /// since the frames may differ by noise.
    pub fn paste(&self, channel: usize, top: usize, rows: &mut [u16], stride: usize, moment: Moment) {
        // In Q14, so that its product with a difference of 16-bit samples fits.
        let later = i32::from(moment.0 >> 1);
        for ((y, row), runs) in (top..).zip(rows.chunks_mut(stride)).zip(&self.rows[top..]) {
            let [first, second] = self.frames.each_ref().map(|frame| frame.row(channel, y));
            for run in runs {
                for ((sample, &first), &second) in
                    row[run.clone()].iter_mut().zip(&first[run.clone()]).zip(&second[run.clone()])
                {
                    let change = (i32::from(second) - i32::from(first)) * later;
                    *sample = (i32::from(first) + ((change + (1 << 13)) >> 14)) as u16;
                }
            }
        }
    }
}

/// A match's vector in whole pixels.
fn nearest(part: i32) -> i32 {
    (part + part.signum() * FINE / 2) / FINE
}

/// The blocks up to `reach` from one. At the picture's edge some come more than once.
fn around(flow: &Flow, block: usize, reach: i32) -> impl Iterator<Item = usize> {
    let [column, row] = flow.grid.corner(block).map(|at| at / BLOCK as i32);
    (-reach..=reach)
        .flat_map(move |down| (-reach..=reach).map(move |right| flow.grid.index(column + right, row + down)))
}

/// A bitmap, row by row, of a block's still pixels. Isolated ones are left out, because a single pixel of a moving
/// picture can be the same in both frames by chance.
fn still_pixels(luma: [View; 2], [x, y]: [i32; 2]) -> [u32; BLOCK] {
    const SIDE: usize = BLOCK + 2;
    let [first, second] = luma.map(|view| Window::<SIDE>::new(view, [x - 1, y - 1]));
    let still: [u32; SIDE] = std::array::from_fn(|y| {
        let (a, b) = (first.row(y), second.row(y));
        (0..SIDE).fold(0, |bits, x| bits | u32::from(a[x].abs_diff(b[x]) <= STILL) << x)
    });
    std::array::from_fn(|y| {
        let (own, beside) = (still[y + 1], still[y] | still[y + 2]);
        (own & (beside | (own | beside) << 1 | (own | beside) >> 1)) >> 1
    })
}

fn holds_overlay(luma: [View; 2], flow: &Flow, block: usize) -> bool {
    let (own, corner) = (flow.matches[block], flow.grid.corner(block));
    let moves = |vector: &[i32; 2]| vector[0].abs().max(vector[1].abs()) >= FINE;
    let moving = |reach| around(flow, block, reach).map(|near| flow.matches[near].vector).filter(moves);
    // An overlay spoils its block's match, unless it dominates the block and so gives it a zero vector.
    if moves(&own.vector) && own.residual < (BLOCK * BLOCK) as u32 {
        return false;
    }
    // A vector from close by rules out most blocks, at much less cost than the median of the surroundings.
    let near = Some(own.vector).filter(moves).or_else(|| moving(1).next());
    if near.is_none_or(|vector| outliers(luma, corner, vector) < LEAST_OUTLIERS) {
        return false;
    }
    let mut vectors: Vec<_> = moving(SURROUNDINGS).collect();
    let middle = vectors.len() / 2;
    2 * vectors.len() > (2 * SURROUNDINGS as usize + 1).pow(2) && {
        let median = [0, 1].map(|axis| vectors.select_nth_unstable_by_key(middle, |vector| vector[axis]).1[axis]);
        outliers(luma, corner, median) >= LEAST_OUTLIERS
    }
}

/// Counts the still pixels of a block that `vector` mispredicts, both forward and backward.
fn outliers([first, second]: [View; 2], [x, y]: [i32; 2], vector: [i32; 2]) -> usize {
    let [dx, dy] = vector.map(nearest);
    let [a, b, from, to] = [(first, [x, y]), (second, [x, y]), (first, [x - dx, y - dy]), (second, [x + dx, y + dy])]
        .map(|(view, corner)| Window::<BLOCK>::new(view, corner));
    dispatch!(Level::baseline(), simd => {
        let row = |window: Window<BLOCK>, y| u8x16::from_slice(simd, window.row(y));
        let mut counts = u8x16::splat(simd, 0);
        for y in 0..BLOCK {
            let (a, b) = (row(a, y), row(b, y));
            let excess = abs_diffs(a, row(to, y)).min(abs_diffs(b, row(from, y))).saturating_sub(OUTLIER).min(1);
            counts += abs_diffs(a, b).simd_le(STILL).select(excess, u8x16::splat(simd, 0));
        }
        counts.pairwise_widening_add().reduce_sum().into()
    })
}
