//! The frames that interpolation reads, and the runs of pixels that it copies from them unwarped.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::backend::LazyLight;
use crate::gpu::GpuLight;
use crate::motion::{BLOCK, Grid, Luma, Matchable};
use crate::support::lanes::nearest;
use crate::{Light, Result};

/// A frame with the luma pyramids that motion estimation needs.
pub(crate) struct Still {
    pub light: LazyLight,
    pub(super) matchable: Matchable,
    /// Always on the host: choosing layers takes floating point, which GPUs round in different ways.
    pub(super) luma: Arc<Luma>,
}

impl Still {
    /// The largest mean absolute difference of any block from the `other` frame, in luma codes. It stops early with
    /// infinity once that exceeds `enough`, which for most frames takes only a few blocks.
    pub(super) fn change_from(&self, other: &Self, enough: f32) -> f32 {
        let (luma, other) = (self.luma.plain(), other.luma.plain());
        let grid = Grid::new(self.light.geometry().size(), BLOCK);
        let change = |at: usize| luma.sad(grid.corner(at), other, grid.corner(at)) as f32 / (BLOCK * BLOCK) as f32;
        let changes =
            (0..grid.blocks()).into_par_iter().with_min_len(1024).map(|at| Some(change(at)).filter(|&it| it <= enough));
        changes.try_reduce(|| 0.0, |a, b| Some(a.max(b))).unwrap_or(f32::INFINITY)
    }
}

#[derive(Clone)]
pub(super) enum Frames {
    Host([Arc<Light>; 2]),
    Gpu([Arc<GpuLight>; 2]),
}

impl Frames {
    /// Puts both frames in the same memory. Just after a change of back end, the one on the GPU is read back.
    pub fn new(lights: [&LazyLight; 2]) -> Result<Self> {
        Ok(match lights {
            [LazyLight::OnGpu(first), LazyLight::OnGpu(second)] => Self::Gpu([first.clone(), second.clone()]),
            [first, second] => Self::Host([first.whole()?, second.whole()?]),
        })
    }

    pub fn are_equal(&self) -> Result<bool> {
        match self {
            Self::Host([first, second]) => Ok(first.samples() == second.samples()),
            Self::Gpu([first, second]) => first.equals(second),
        }
    }
}

/// A horizontal run of pixels that is copied from the frames without warping.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Run {
    /// The first pixel's position in the output, and in the frames.
    pub place: [i32; 2],
    pub source: [i32; 2],
    pub length: i32,
    /// The cross-fade weight of the second frame, with [`FADE_BITS`] fraction bits.
    pub later: i32,
}

pub(super) const FADE_BITS: u32 = 14;

impl Run {
    /// A run that cross-fades `pixels` of row `y` at `moment`, without moving them.
    pub fn in_place(pixels: &Range<usize>, y: usize, moment: f32) -> Self {
        let place = [pixels.start as i32, y as i32];
        Self { place, source: place, length: pixels.len() as i32, later: nearest(moment * (1 << FADE_BITS) as f32) }
    }

    /// Writes one channel of the run to its output `row`.
    pub fn put(&self, frames: &[Arc<Light>; 2], channel: usize, row: &mut [u16]) {
        let [first, second] =
            frames.each_ref().map(|frame| &frame.row(channel, self.source[1] as usize)[self.source[0] as usize..]);
        for ((sample, &first), &second) in
            row[self.place[0] as usize..][..self.length as usize].iter_mut().zip(first).zip(second)
        {
            let change = (i32::from(second) - i32::from(first)) * self.later;
            *sample = (i32::from(first) + ((change + (1 << (FADE_BITS - 1))) >> FADE_BITS)) as u16;
        }
    }
}
