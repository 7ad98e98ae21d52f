//! Crops and rotates a frame's code values, which are fewer bytes to move than its linear light.

use bytemuck::Pod;
use fearless_simd::{Level, Simd, dispatch, prelude::*, u8x16, u16x8};
use rayon::prelude::*;

use super::Fitting;
use crate::support::buffer::Pool;
use crate::support::lanes::{prefetch, vectorised};
use crate::{Frame, Layout, PixelFormat, Result, Rotation};

/// The rows that a thread makes together: in a quarter turn, a cache line of each row of the frame.
const ROWS: usize = 64;

/// Crops and rotates frames, with the same result as doing so after linearising.
pub(crate) struct Turn {
    format: PixelFormat,
    /// One for each component.
    pickers: Vec<Picker>,
    pool: Pool,
}

impl Turn {
    /// `None` if the picture stays upright.
    pub fn new(from: PixelFormat, fitting: &Fitting) -> Option<Self> {
        let Fitting { part: (part, [left, top]), rotation, .. } = *fitting;
        // For the turned picture's x and y: the axis of the frame that it runs along, and whether backwards.
        let ways = match rotation {
            Rotation::None => return None,
            Rotation::Quarter => [(1, true), (0, false)],
            Rotation::Half => [(0, true), (1, true)],
            Rotation::ThreeQuarters => [(1, false), (0, true)],
        };
        // Chroma stays subsampled only if each sample covers the same pixels afterwards.
        let is_even = (left | top | part.width() | part.height()).is_multiple_of(2);
        let layout = match from.layout {
            Layout::Yuv420 if !is_even => Layout::Yuv444,
            Layout::Yuv422 if !is_even || rotation != Rotation::Half => Layout::Yuv444,
            layout => layout,
        };
        let format = PixelFormat { size: rotation.size(part), layout, ..from };
        let picker = |component| {
            let (before, after): ([usize; 2], [usize; 2]) =
                (from.subsampling(component).into(), format.subsampling(component).into());
            let [columns, rows] = [0, 1].map(|turned| {
                let (axis, backwards) = ways[turned];
                let (start, length) = [(left, part.width()), (top, part.height())][axis];
                let place = |at| (start + if backwards { length - 1 - at } else { at }) >> before[axis];
                let stride = [1, from.component_size(component).0][axis];
                (0..length).step_by(1 << after[turned]).map(|at| place(at) * stride).collect()
            });
            Picker { columns, rows }
        };
        Some(Self { format, pickers: (0..from.components()).map(picker).collect(), pool: Pool::default() })
    }

    /// The format of the output.
    pub fn format(&self) -> PixelFormat {
        self.format
    }

    /// With no `level`, it moves one sample at a time.
    pub fn apply(&self, level: Option<Level>, frame: &Frame) -> Result<Frame> {
        let mut turned = self.pool.take(self.format.frame_bytes())?;
        for (component, picker) in self.pickers.iter().enumerate() {
            let from = &frame.bytes()[frame.format().component_range(component)];
            let out = &mut turned[self.format.component_range(component)];
            match self.format.sample_bytes() {
                1 => picker.pick::<u8, 16>(level, from, out),
                _ => picker.pick::<u16, 8>(level, bytemuck::cast_slice(from), bytemuck::cast_slice_mut(out)),
            }
        }
        Frame::from_buffer(self.format, turned)
    }
}

/// A separable gather: the sample in column x and row y comes from the offset `columns[x] + rows[y]`.
struct Picker {
    columns: Vec<usize>,
    rows: Vec<usize>,
}

impl Picker {
    /// `SIDE` samples fill 16 bytes.
    fn pick<T: Pod + Send + Sync, const SIDE: usize>(&self, level: Option<Level>, from: &[T], out: &mut [T]) {
        let (columns, width) = (&self.columns, self.columns.len());
        let is_reversed = level.is_some() && columns.windows(2).all(|pair| pair[0] == pair[1] + 1);
        out.par_chunks_mut(ROWS * width).zip(self.rows.par_chunks(ROWS)).for_each(|(out, rows)| {
            let in_squares = |level| dispatch!(level, simd => transpose::<_, T, SIDE>(simd, from, columns, rows, out));
            let [done_columns, done_rows] = level.map_or([0; 2], in_squares);
            for (y, (out, &row)) in out.chunks_exact_mut(width).zip(rows).enumerate() {
                if is_reversed {
                    let from = from[row + columns[width - 1]..][..width].iter().rev();
                    vectorised!(level, out.iter_mut().zip(from).for_each(|(out, &sample)| *out = sample));
                } else {
                    let done = if y < done_rows { done_columns } else { 0 };
                    out[done..].iter_mut().zip(&columns[done..]).for_each(|(out, &column)| *out = from[row + column]);
                }
            }
        });
    }
}

/// Transposes whole tiles, if `rows` are adjacent in the frame. Returns how many columns and rows it has done.
#[inline(always)]
fn transpose<S: Simd, T: Pod, const SIDE: usize>(
    simd: S,
    from: &[T],
    columns: &[usize],
    rows: &[usize],
    out: &mut [T],
) -> [usize; 2] {
    let rises = rows.windows(2).all(|pair| pair[0] + 1 == pair[1]);
    if !rises && !rows.windows(2).all(|pair| pair[0] == pair[1] + 1) {
        return [0; 2];
    }
    for (left, sources) in (0..).step_by(SIDE).zip(columns.as_chunks::<SIDE>().0) {
        // Input and output are both accessed across their rows, which the hardware prefetcher misses.
        for source in columns.iter().skip(left + 2 * SIDE).take(SIDE) {
            prefetch(&from[source + rows[0].min(rows[rows.len() - 1])..][..rows.len()]);
        }
        for row in out.chunks_exact(columns.len()).skip(left / SIDE % 4).step_by(4) {
            prefetch(row.get(left + 8 * SIDE..=left + 8 * SIDE).unwrap_or_default());
        }
        for (top, rows) in (0..).step_by(SIDE).zip(rows.as_chunks::<SIDE>().0) {
            let (first, mut square) = (rows[0].min(rows[SIDE - 1]), [u8x16::splat(simd, 0); SIDE]);
            for (line, source) in square.iter_mut().zip(sources) {
                *line = u8x16::from_slice(simd, bytemuck::cast_slice(&from[source + first..][..SIDE]));
            }
            // Each round of zipping the two halves moves one bit of the row's number into the column's.
            for _ in 0..SIDE.ilog2() {
                let lines = square;
                for (at, pair) in square.as_chunks_mut().0.iter_mut().enumerate() {
                    *pair = zip::<S, T>(lines[at], lines[at + SIDE / 2]);
                }
            }
            for (at, line) in square.into_iter().enumerate() {
                let y = top + if rises { at } else { SIDE - 1 - at };
                line.store_slice(bytemuck::cast_slice_mut(&mut out[y * columns.len() + left..][..SIDE]));
            }
        }
    }
    [columns.len(), rows.len()].map(|count| count / SIDE * SIDE)
}

#[inline(always)]
fn zip<S: Simd, T>(a: u8x16<S>, b: u8x16<S>) -> [u8x16<S>; 2] {
    if size_of::<T>() == 1 {
        return [a.zip_low(b), a.zip_high(b)];
    }
    let (a, b): (u16x8<S>, u16x8<S>) = (a.bitcast(), b.bitcast());
    [a.zip_low(b).bitcast(), a.zip_high(b).bitcast()]
}
