//! Subtitles and logos: pixels that stand still in front of a moving picture.
//!
//! They are finer than a block, so no vector can follow them. Such a pixel is the same in both frames,
//! although the motion around it says that it should have changed. Behind a small fast object a still
//! background is like that too, so an overlay is looked for only where most of the picture moves.
//!
//! An overlay is lifted off both frames before they are warped, so that no copy of it is dragged along.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::motion::{BLOCK, Flow, View};
use crate::support::buffer::Pool;
use crate::support::lanes::nearest;
use crate::{Light, Result};

/// A pixel stands still if its luma changes by no more than this, which leaves room for a codec's noise.
const STILL: u8 = 1;
/// A still pixel defies the motion if that would have changed it by more than this.
const DEFIANT: u8 = 32;
/// A block holds an overlay if it has so many such pixels.
const LEAST_DEFIANT: usize = 8;
/// The motion around a block is that of the blocks up to this far from it.
const SURROUNDINGS: i32 = 3;
/// What an overlay hides is guessed from the pixels up to this far from it, if neither frame shows it.
const FURTHEST_GUESS: i32 = 12;

pub(super) struct Overlay {
    frames: [Arc<Light>; 2],
    /// The runs of still pixels in each row.
    rows: Vec<Vec<Range<usize>>>,
}

impl Overlay {
    /// `None` if there is none. `flow` is that of the first frame.
    pub fn find(luma: [View; 2], flow: &Flow, frames: [Arc<Light>; 2]) -> Option<Self> {
        let (grid, [width, height]) = (flow.grid, luma[0].size());
        let holds: Vec<_> =
            (0..grid.blocks()).into_par_iter().with_min_len(256).map(|at| holds_overlay(luma, flow, at)).collect();
        if !holds.contains(&true) {
            return None;
        }
        let mut near_one = vec![false; holds.len()];
        (0..holds.len())
            .filter(|&at| holds[at])
            .flat_map(|at| around(flow, at, 2))
            .for_each(|near| near_one[near] = true);
        let mut rows = vec![Vec::<Range<usize>>::new(); height];
        // An overlay may reach into the next blocks too faintly, or with too few pixels, to be noticed there.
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
        Some(Self { frames, rows })
    }

    /// Both frames with the overlay replaced by what lies behind it: by the other frame if the motion
    /// uncovers that, and otherwise by the nearest free pixel above or below.
    pub fn lifted(&self, flows: &[Flow; 2], pool: &Pool) -> Result<[Arc<Light>; 2]> {
        let geometry = self.frames[0].geometry();
        let (width, height, pixels) = (geometry.width(), geometry.height(), geometry.size().pixels());
        let free = |[x, y]: [i32; 2]| {
            let (x, y) =
                (usize::try_from(x).ok().filter(|&x| x < width)?, usize::try_from(y).ok().filter(|&y| y < height)?);
            let runs = &self.rows[y];
            runs.get(runs.partition_point(|run| run.end <= x)).is_none_or(|run| run.start > x).then_some(y * width + x)
        };
        let lift = |frame: usize| {
            let (own, other, flow) = (self.frames[frame].samples(), self.frames[1 - frame].samples(), &flows[frame]);
            let mut lifted = Light::from_pool(geometry, pool)?;
            let samples = lifted.samples_mut();
            samples.copy_from_slice(own);
            for (y, runs) in (0..).zip(&self.rows) {
                for x in runs.iter().cloned().flatten().map(|x| x as i32) {
                    let vector = flow.matches[flow.grid.index(x / BLOCK as i32, y / BLOCK as i32)].vector;
                    let [dx, dy] = vector.map(|part| nearest(if frame == 0 { part } else { -part }));
                    let guess =
                        || (1..=FURTHEST_GUESS).find_map(|far| free([x, y - far]).or_else(|| free([x, y + far])));
                    let behind = free([x + dx, y + dy]).map(|at| (other, at)).or_else(|| guess().map(|at| (own, at)));
                    if let Some((source, at)) = behind {
                        for start in (0..samples.len()).step_by(pixels) {
                            samples[start + y as usize * width + x as usize] = source[start + at];
                        }
                    }
                }
            }
            Ok(Arc::new(lifted))
        };
        let (first, second): (Result<_>, Result<_>) = rayon::join(|| lift(0), || lift(1));
        Ok([first?, second?])
    }

    /// Puts the overlay into `rows` of a channel, which start at `top` and lie `stride` apart. Where the
    /// frames differ by noise it fades from one to the other.
    pub fn paste(&self, channel: usize, top: usize, rows: &mut [u16], stride: usize, moment: f32) {
        for ((y, row), runs) in (top..).zip(rows.chunks_mut(stride)).zip(&self.rows[top..]) {
            let [first, second] = self.frames.each_ref().map(|frame| frame.row(channel, y));
            for x in runs.iter().cloned().flatten() {
                row[x] = (i32::from(first[x]) + nearest(moment * (f32::from(second[x]) - f32::from(first[x])))) as u16;
            }
        }
    }
}

/// The blocks up to `reach` from one. At the picture's edge some come more than once.
fn around(flow: &Flow, block: usize, reach: i32) -> impl Iterator<Item = usize> {
    let [column, row] = flow.grid.corner(block).map(|at| at / BLOCK as i32);
    (-reach..=reach)
        .flat_map(move |down| (-reach..=reach).map(move |right| flow.grid.index(column + right, row + down)))
}

/// A bit for each still pixel of a block that has a still neighbour, by rows. A lone pixel of the
/// moving picture can be the same in both frames by chance.
fn still_pixels([first, second]: [View; 2], [x, y]: [i32; 2]) -> [u32; BLOCK] {
    const SIDE: usize = BLOCK + 2;
    let mut still = [0u32; SIDE];
    for (still, (a, b)) in
        still.iter_mut().zip(first.rows::<SIDE>([x - 1, y - 1]).zip(second.rows::<SIDE>([x - 1, y - 1])))
    {
        *still = (0..SIDE).fold(0, |bits, x| bits | u32::from(a[x].abs_diff(b[x]) <= STILL) << x);
    }
    std::array::from_fn(|y| {
        let (own, beside) = (still[y + 1], still[y] | still[y + 2]);
        (own & (beside | (own | beside) << 1 | (own | beside) >> 1)) >> 1
    })
}

fn holds_overlay(luma: [View; 2], flow: &Flow, block: usize) -> bool {
    let (own, corner) = (flow.matches[block], flow.grid.corner(block));
    let moves = |vector: &[f32; 2]| vector[0].abs().max(vector[1].abs()) >= 1.0;
    let moving = |reach| around(flow, block, reach).map(|near| flow.matches[near].vector).filter(moves);
    // An overlay spoils the match of its block, unless it fills the block and so holds it at rest.
    if moves(&own.vector) && own.residual < 1.0 {
        return false;
    }
    // A vector from close by rules out most blocks, at much less cost than the median of the surroundings.
    let near = Some(own.vector).filter(moves).or_else(|| moving(1).next());
    if near.is_none_or(|vector| defiant_pixels(luma, corner, vector) < LEAST_DEFIANT) {
        return false;
    }
    let mut vectors: Vec<_> = moving(SURROUNDINGS).collect();
    let middle = vectors.len() / 2;
    2 * vectors.len() > (2 * SURROUNDINGS as usize + 1).pow(2) && {
        let median =
            [0, 1].map(|axis| vectors.select_nth_unstable_by(middle, |a, b| a[axis].total_cmp(&b[axis])).1[axis]);
        defiant_pixels(luma, corner, median) >= LEAST_DEFIANT
    }
}

/// The pixels of a block that stand still, although `vector` would have changed them in both frames.
fn defiant_pixels([first, second]: [View; 2], [x, y]: [i32; 2], vector: [f32; 2]) -> usize {
    let [dx, dy] = vector.map(nearest);
    let here = first.rows::<BLOCK>([x, y]).zip(second.rows::<BLOCK>([x, y]));
    let there = first.rows::<BLOCK>([x - dx, y - dy]).zip(second.rows::<BLOCK>([x + dx, y + dy]));
    let mut counts = [0u8; BLOCK];
    for ((a, b), (from, to)) in here.zip(there) {
        for x in 0..BLOCK {
            let defies = (a[x].abs_diff(b[x]) <= STILL) & (a[x].abs_diff(to[x]).min(b[x].abs_diff(from[x])) > DEFIANT);
            counts[x] = counts[x].wrapping_add(defies.into());
        }
    }
    counts.into_iter().map(usize::from).sum()
}
