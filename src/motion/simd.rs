//! The SAD kernels in SIMD.

use fearless_simd::{
    Level, Simd, dispatch, i16x8, i16x16, i32x8, prelude::*, u8x16, u8x32, u16x8, u16x16, u32x4, u32x8,
};

use super::pyramid::View;
use super::search::{Compare, Found, MOST_DISTANCE, Square};
use super::{BLOCK, PATCH};
use crate::support::lanes::{Strided, abs_diffs};

#[derive(Clone, Copy)]
pub(super) struct Vectorised<'a, S> {
    pub simd: S,
    pub from: View<'a>,
    pub to: View<'a>,
}

/// A square of a plane.
pub(crate) type Window<'a, const SIDE: usize> = Strided<'a, u8, SIDE>;

impl<'a, const SIDE: usize> Window<'a, SIDE> {
    #[inline(always)]
    pub fn new(plane: View<'a>, corner: [i32; 2]) -> Self {
        Self::over(plane.window(corner), plane.stride())
    }

    /// The `index`th 16 pixels: one row, or two short ones.
    #[inline(always)]
    fn sixteen<S: Simd>(self, simd: S, index: usize) -> u8x16<S> {
        let mut pixels = [0; 16];
        for (row, part) in pixels.chunks_exact_mut(SIDE).enumerate() {
            part.copy_from_slice(self.row(index * 16 / SIDE + row));
        }
        u8x16::load_array(simd, pixels)
    }
}

impl Window<'_, BLOCK> {
    #[inline(always)]
    pub fn sad(self, other: Self) -> u32 {
        dispatch!(Level::baseline(), simd => {
            let mut sums = u16x8::splat(simd, 0);
            for y in 0..BLOCK {
                sums += partial_sads(self.sixteen(simd, y), other.sixteen(simd, y));
            }
            total(sums)
        })
    }
}

impl View<'_> {
    /// The SAD between the block at `corner` and the block of `other` at `there`.
    #[inline(always)]
    pub fn sad(self, corner: [i32; 2], other: Self, there: [i32; 2]) -> u32 {
        Window::new(self, corner).sad(Window::new(other, there))
    }
}

impl<S: Simd> Compare for Vectorised<'_, S> {
    #[inline(always)]
    fn swapped(self) -> Self {
        Self { from: self.to, to: self.from, ..self }
    }

    #[inline(always)]
    fn fetch_ahead_of(self, corner: [i32; 2]) {
        self.from.fetch_ahead_of(corner);
        self.to.fetch_ahead_of(corner);
    }

    #[inline(always)]
    fn square<const SIDE: usize>(self, corner: [i32; 2]) -> Square<SIDE> {
        let (from, mut pixels) = (Window::<SIDE>::new(self.from, corner), [[0; SIDE]; SIDE]);
        for (index, sixteen) in pixels.as_flattened_mut().as_chunks_mut().0.iter_mut().enumerate() {
            from.sixteen(self.simd, index).store_array(sixteen);
        }
        Square { corner, pixels }
    }

    #[inline(always)]
    fn sad<const SIDE: usize>(self, square: &Square<SIDE>, [dx, dy]: [i32; 2]) -> u32 {
        let to = Window::<SIDE>::new(self.to, [square.corner[0] + dx, square.corner[1] + dy]);
        // 256 differences of at most 255 fit 16 bits.
        let mut sums = u16x8::splat(self.simd, 0);
        for (index, sixteen) in square.pixels.as_flattened().as_chunks().0.iter().enumerate() {
            sums += partial_sads(u8x16::load_array_ref(self.simd, sixteen), to.sixteen(self.simd, index));
        }
        total(sums)
    }

    #[inline(always)]
    fn patches(self, [x, y]: [i32; 2], [dx, dy]: [i32; 2]) -> [[u16; 8]; 8] {
        let (from, to) = (Window::<32>::new(self.from, [x, y]), Window::<32>::new(self.to, [x + dx, y + dy]));
        let mut patches = [[0; 8]; 8];
        for (index, patches) in patches.iter_mut().enumerate() {
            let mut pairs = u16x16::splat(self.simd, 0);
            for y in index * PATCH..(index + 1) * PATCH {
                let (a, b) = (u8x32::from_slice(self.simd, from.row(y)), u8x32::from_slice(self.simd, to.row(y)));
                pairs += abs_diffs(a, b).pairwise_widening_add();
            }
            let (left, right) = pairs.split();
            (left.unzip_low(right) + left.unzip_high(right)).store_array(patches);
        }
        patches
    }

    #[inline(always)]
    fn is_same(self, corner: [i32; 2]) -> bool {
        // Most blocks already differ in the first row, which saves loading the others.
        let (first, second) = (Window::<BLOCK>::new(self.from, corner), Window::new(self.to, corner));
        first.row(0) == second.row(0) && first.sad(second) == 0
    }

    #[inline(always)]
    fn moments(self, [x, y]: [i32; 2], [dx, dy]: [i32; 2]) -> [i32; 5] {
        let simd = self.simd;
        let (first, second) = (Window::new(self.from, [x - 1, y - 1]), Window::new(self.to, [x + dx - 1, y + dy - 1]));
        let (mut sums, mut above) =
            ([i32x8::splat(simd, 0); 5], widened(simd, first, 1, 0) + widened(simd, second, 1, 0));
        for y in (1..BLOCK).step_by(2) {
            let left = widened(simd, first, 0, y) + widened(simd, second, 0, y);
            let right = widened(simd, first, 2, y) + widened(simd, second, 2, y);
            let below = widened(simd, first, 1, y + 1) + widened(simd, second, 1, y + 1);
            let (gx, gy, e) =
                (right - left, below - above, (widened(simd, first, 1, y) - widened(simd, second, 1, y)) << 2);
            for (sum, (a, b)) in sums.iter_mut().zip([(gx, gx), (gx, gy), (gy, gy), (gx, e), (gy, e)]) {
                *sum += a.pairwise_dot_product(b);
            }
            above = below;
        }
        let mut totals = [0; 5];
        for (total, sum) in totals.iter_mut().zip(sums) {
            *total = sum.reduce_sum();
        }
        totals
    }

    #[inline(always)]
    fn unlike(self, vectors: &[Found; 8], vector: Found) -> u8 {
        let vectors = u32x8::load_array(self.simd, bytemuck::cast(*vectors));
        vectors.simd_ne(bytemuck::cast::<_, u32>(vector)).to_bitmask() as u8
    }

    #[inline(always)]
    fn apart(self, vectors: &[Found; 8], vector: Found) -> u8 {
        let vector: i16x16<S> = u32x8::splat(self.simd, bytemuck::cast(vector)).bitcast();
        let halves: u32x8<S> =
            ((i16x16::load_array(self.simd, bytemuck::cast(*vectors)) - vector).abs() >> 1).bitcast();
        halves.simd_ne(0).to_bitmask() as u8
    }

    #[inline(always)]
    fn roughness(self, near: &[Found; 4], vector: [i32; 2]) -> u32 {
        let vector: i16x8<S> = u32x4::splat(self.simd, bytemuck::cast(vector.map(|part| part as i16))).bitcast();
        let apart = (i16x8::load_array(self.simd, bytemuck::cast(*near)) - vector).abs().pairwise_widening_add();
        total(partial_sads(apart.min(MOST_DISTANCE).bitcast(), u8x16::splat(self.simd, 0)))
    }
}

/// A row of a block that has a border of one pixel.
#[inline(always)]
fn widened<S: Simd>(simd: S, window: Window<{ BLOCK + 2 }>, x: usize, y: usize) -> i16x16<S> {
    let pixels = &window.row(y)[x..][..BLOCK];
    i16x16::from_fn(simd, |x| pixels[x].into())
}

/// Partial SADs, in the lanes that [`total`] adds up.
#[inline(always)]
fn partial_sads<S: Simd>(a: u8x16<S>, b: u8x16<S>) -> u16x8<S> {
    #[cfg(target_arch = "x86_64")]
    {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { std::arch::x86_64::_mm_sad_epu8(a.into(), b.into()) }.simd_into(a.simd)
    }
    #[cfg(not(target_arch = "x86_64"))]
    abs_diffs(a, b).pairwise_widening_add()
}

#[inline(always)]
fn total<S: Simd>(sums: u16x8<S>) -> u32 {
    if cfg!(target_arch = "x86_64") { u32::from(sums[0]) + u32::from(sums[4]) } else { sums.reduce_sum().into() }
}
