//! [`Plan::filtered`] in SIMD, a cell of 16×16 pixels at a time.
//!
//! A cell runs each distinct stencil of its four corners once, and none if they are all still.

use fearless_simd::{Level, Simd, dispatch, i16x16, i32x8, prelude::*, u8x16, u16x16, u32x4};

use super::plan::{BLEND_BITS, Choice, Corner, Plan, Role, bilinear};
use super::stencil::Stencil;
use crate::motion::cell::{self, Cell, Channel, even_and_odd};
use crate::motion::{BLOCK, FULL_WEIGHT, PATCH};

/// Rows whose sums stay in registers.
const ROWS: usize = 4;

/// Filters one `band` of cells. Each of `channels` is a whole source and the band's output rows, `stride` apart.
pub(super) fn filter_band(
    level: Level,
    plan: &Plan,
    role: Role,
    band: usize,
    channels: &mut [(&[u16], &mut [u16])],
    stride: usize,
) {
    dispatch!(level, simd => filter_band_with(simd, plan, role, band, channels, stride));
}

#[inline(always)]
fn filter_band_with<S: Simd>(
    simd: S,
    plan: &Plan,
    role: Role,
    band: usize,
    channels: &mut [(&[u16], &mut [u16])],
    stride: usize,
) {
    let (width, height) = (plan.size.width(), plan.size.height());
    for (samples, out) in &mut *channels {
        let rows = out.chunks_exact_mut(stride).zip(samples[cell::first_pixel(band) * width..].chunks_exact(width));
        rows.for_each(|(out, row)| out[..width].copy_from_slice(row));
    }

    let (mut spare, mut mixed) = (Vec::new(), Cell::default());
    // The distinct motions of a cell's corners, their blend weights, and the cell as filtered for each.
    let (mut motions, mut weights, mut filtered) = ([0; 4], [Cell::default(); 4], [Cell::default(); 4]);
    for column in 0..cell::cells(width) {
        let corners = plan.corners([column, band]);
        if corners.iter().all(|(_, choice)| choice.motion == 0) {
            continue;
        }
        let whole =
            corners.iter().all(|(corner, choice)| choice.motion == corners[0].1.motion && is_full(corner, choice));
        let mut count = 0;
        for (index, (_, choice)) in corners.iter().enumerate() {
            let motion = choice.motion;
            if motion != 0 && corners[..index].iter().all(|(_, earlier)| earlier.motion != motion) {
                motions[count] = motion;
                count += usize::from(whole || weigh(simd, &corners, motion, &mut weights[count]));
            }
        }

        let at = [(column * BLOCK) as i32 - BLOCK as i32 / 2, (band * BLOCK) as i32 - BLOCK as i32 / 2];
        for (samples, out) in channels.iter_mut().filter(|_| count > 0) {
            let channel = Channel { samples, width: width as i32, height: height as i32 };
            for (&motion, filtered) in motions[..count].iter().zip(&mut filtered) {
                convolve(simd, plan.stencil(motion, role), channel, at, &mut spare, filtered);
            }
            if !whole {
                mix(simd, channel.around(at, [[0; 2]; 2], &mut spare), &filtered[..count], &weights, &mut mixed);
            }
            cell::store(if whole { &filtered[0] } else { &mixed }, [column, band], width, out, stride);
        }
    }
}

/// [`blend`](super::plan::blend) for a cell whose own samples lie in `rows`, `stride` apart.
#[inline(always)]
fn mix<S: Simd>(
    simd: S,
    (rows, stride): (&[u16], usize),
    filtered: &[Cell<u16>],
    weights: &[Cell<u16>],
    out: &mut Cell<u16>,
) {
    for (group, out) in out.chunks_exact_mut(ROWS).enumerate() {
        let mut own = [[i32x8::splat(simd, 0); 2]; ROWS];
        for (y, own) in (group * ROWS..).zip(&mut own) {
            *own = even_and_odd(simd, &rows[y * stride..][..BLOCK]);
        }
        let mut sums = [[i32x8::splat(simd, 1 << (BLEND_BITS - 1)); 2]; ROWS];
        for (filtered, weights) in filtered.iter().zip(weights) {
            for (y, (sums, own)) in (group * ROWS..).zip(sums.iter_mut().zip(own)) {
                let (new, weights) = (even_and_odd(simd, &filtered[y]), even_and_odd(simd, &weights[y]));
                sums[0] += weights[0] * (new[0] - own[0]);
                sums[1] += weights[1] * (new[1] - own[1]);
            }
        }
        // The weights sum to at most 1, so the result lies among the samples and needs no clipping.
        for ((out, own), sums) in out.iter_mut().zip(own).zip(sums) {
            let (even, odd) = (own[0] + (sums[0] >> BLEND_BITS), own[1] + (sums[1] >> BLEND_BITS));
            (even | (odd << 16)).bitcast::<u16x16<S>>().store_array(out);
        }
    }
}

#[inline(always)]
fn is_full(corner: &Corner, choice: &Choice) -> bool {
    (0..BLOCK / PATCH).all(|row| corner.mask(&choice.mask, row) == [FULL_WEIGHT; BLOCK / PATCH])
}

/// Sums the blend weights of the corners that have `motion`, and returns whether any is above 0.
#[inline(always)]
fn weigh<S: Simd>(simd: S, corners: &[(Corner, &Choice); 4], motion: u32, weights: &mut Cell<u16>) -> bool {
    let patch_of_pixel = u8x16::from_fn(simd, |x| (x / PATCH) as u8);
    // For the upper corners and for the lower, the weights across each row of patches.
    let (mut across, mut any) = ([[u16x16::splat(simd, 0); BLOCK / PATCH]; 2], 0);
    for (corner, choice) in corners.iter().filter(|(_, choice)| choice.motion == motion) {
        let bilinear = u16x16::from_fn(simd, |x| bilinear(corner.far[0], x));
        for (patch, across) in across[usize::from(corner.far[1])].iter_mut().enumerate() {
            let mask = u32::from_ne_bytes(corner.mask(&choice.mask, patch));
            let repeated: u8x16<S> = u32x4::splat(simd, mask).bitcast();
            let (left, right) = repeated.swizzle_dyn_within_blocks(patch_of_pixel).widen();
            *across += bilinear * left.combine(right);
            any |= mask;
        }
    }
    for (y, row) in weights.iter_mut().enumerate() {
        (across[0][y / PATCH] * bilinear(false, y) + across[1][y / PATCH] * bilinear(true, y)).store_array(row);
    }
    any != 0
}

/// [`Stencil::apply`] for the cell at `corner`.
///
/// A load at a pair's offset holds both inputs of a pairwise multiply-add for every even pixel of a row, and a load one
/// sample later holds those for every odd pixel. So no shuffle is needed.
#[inline(always)]
fn convolve<S: Simd>(
    simd: S,
    stencil: &Stencil,
    channel: Channel,
    corner: [i32; 2],
    spare: &mut Vec<u16>,
    out: &mut Cell<u16>,
) {
    let ((samples, stride), [low, _]) = (channel.around(corner, stencil.reach, spare), stencil.reach);
    let (samples, sign) = (bytemuck::cast_slice::<_, i16>(samples), i16x16::splat(simd, i16::MIN));
    let (lowest, highest) = (i32x8::splat(simd, i16::MIN.into()), i32x8::splat(simd, i16::MAX.into()));
    for (group, rows) in out.chunks_exact_mut(ROWS).enumerate() {
        let mut sums = [[i32x8::splat(simd, 1 << (stencil.shift - 1)); 2]; ROWS];
        let origin = ((group * ROWS) as isize - low[1] as isize) * stride as isize - low[0] as isize;
        for pair in &stencil.pairs {
            let start = origin + isize::from(pair.offset[1]) * stride as isize + isize::from(pair.offset[0]);
            let samples = &samples[start as usize..][..(ROWS - 1) * stride + BLOCK + 1];
            let weights: i16x16<S> = i32x8::splat(simd, bytemuck::cast(pair.weights)).bitcast();
            for (y, sums) in sums.iter_mut().enumerate() {
                let row = &samples[y * stride..][..BLOCK + 1];
                sums[0] += (i16x16::from_slice(simd, &row[..BLOCK]) ^ sign).pairwise_dot_product(weights);
                sums[1] += (i16x16::from_slice(simd, &row[1..]) ^ sign).pairwise_dot_product(weights);
            }
        }
        for (row, [even, odd]) in rows.iter_mut().zip(sums) {
            let even = (even >> stencil.shift).max(lowest).min(highest);
            let odd = (odd >> stencil.shift).max(lowest).min(highest);
            (((even & 0xffff) | (odd << 16)).bitcast::<i16x16<S>>() ^ sign).store_array(bytemuck::cast_mut(row));
        }
    }
}
