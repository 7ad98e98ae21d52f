//! High-pass filtered luma, called detail, in which blocks are matched.
//!
//! An exposure change, a fade or a moving shadow makes plain luma match best at a wrong place along a gradient.
//! Subtracting three quarters of the local mean removes most of such a change and keeps the texture.

use fearless_simd::Level;

use super::pyramid::{Plane, View};
use crate::Result;
use crate::support::buffer::Pool;
use crate::support::lanes::{scale, vectorised};

/// The side of the box filter that gives the local mean. Its sum, at most 256 · 255, fits 16 bits.
const SIDE: usize = 16;

pub(super) fn of(level: Option<Level>, luma: View, pool: &Pool) -> Result<Plane> {
    let start = || (false, [(); 3].map(|()| vec![0; luma.size()[0] + SIDE]));
    Plane::by_bands(level, luma.size(), pool, start, |(started, sums), y, row| {
        let started = std::mem::replace(started, true);
        vectorised!(level, detail_row(luma, y as i32, started, sums, row))
    })
}

/// `columns` holds the box filter's running vertical sums: those of the previous row, once the band has `started`.
#[inline(always)]
fn detail_row(luma: View, y: i32, started: bool, [columns, fours, squares]: &mut [Vec<u16>; 3], row: &mut [u8]) {
    const HALF: i32 = SIDE as i32 / 2;
    let line = |y: i32| luma.window([-HALF, y]);
    if started {
        for ((sum, &new), &old) in columns.iter_mut().zip(line(y + HALF - 1)).zip(line(y - HALF - 1)) {
            *sum = sum.wrapping_add(new.into()).wrapping_sub(old.into());
        }
    } else {
        for y in y - HALF..y + HALF {
            columns.iter_mut().zip(line(y)).for_each(|(sum, &new)| *sum = sum.wrapping_add(new.into()));
        }
    }
    add_four(columns, 1, fours);
    add_four(fours, 4, squares);
    for ((detail, &pixel), &sum) in row.iter_mut().zip(luma.window([0, y])).zip(&*squares) {
        // pixel − 3/4 · (mean − 128), where `sum` is 256 times the mean.
        *detail = (i16::from(pixel) + 96).wrapping_sub(scale(sum, 192) as i16).clamp(0, 255) as u8;
    }
}

/// The sums of four values that lie `step` apart.
#[inline(always)]
fn add_four(values: &[u16], step: usize, sums: &mut [u16]) {
    let fours = values.iter().zip(&values[step..]).zip(&values[2 * step..]).zip(&values[3 * step..]);
    for (sum, (((a, b), c), d)) in sums.iter_mut().zip(fours) {
        *sum = a.wrapping_add(*b).wrapping_add(c.wrapping_add(*d));
    }
}
