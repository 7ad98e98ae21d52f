//! The filters, and the solver for code values, on the CPU. A `level` of `None` is the scalar back end.

use fearless_simd::Level;
use rayon::prelude::*;

use super::plan::{Plan, Role};
use super::{simd, solver};
use crate::Result;
use crate::motion::cell;
use crate::support::buffer::Pool;
use crate::support::lanes::vectorised;

struct Band<'a> {
    index: usize,
    /// Its first sample's place in the channel.
    start: usize,
    samples: &'a mut [u16],
}

#[derive(Clone, Copy)]
pub(super) struct Cpu<'a> {
    pub level: Option<Level>,
    pub plan: &'a Plan,
}

impl Cpu<'_> {
    /// One pass over one channel, or over several that lie back to back.
    pub fn filter(self, role: Role, source: &[u16], out: &mut [u16]) {
        let pixels = self.plan.size.pixels();
        let mut bands: Vec<Vec<_>> = Vec::new();
        for (source, out) in source.chunks(pixels).zip(out.chunks_mut(pixels)) {
            for Band { index, samples, .. } in self.bands(out) {
                bands.resize_with(bands.len().max(index + 1), Vec::new);
                bands[index].push((source, samples));
            }
        }
        let bands = bands.into_iter().enumerate().collect();
        self.each(bands, |(index, mut channels)| self.filter_band(role, index, &mut channels));
    }

    /// Solves for a channel; see [`solver`].
    pub fn solve(self, source: &[u16], shown: &mut [u16], pool: &Pool) -> Result<()> {
        let spare = || pool.take(size_of_val(source));
        let mut buffers = [spare()?, spare()?];
        let [ahead, error] = buffers.each_mut().map(|buffer| bytemuck::cast_slice_mut(buffer));
        self.filter(Role::Filter, source, shown);
        ahead.copy_from_slice(shown);
        for momentum in solver::momenta() {
            self.each(self.bands(error).collect(), |Band { index, start, samples }| {
                self.filter_band(Role::Blur, index, &mut [(ahead, samples)]);
                vectorised!(self.level, solver::errors(&source[start..], samples));
            });
            self.each(self.bands(ahead).zip(self.bands(shown)).collect(), |(ahead, shown)| {
                let mut gradients = vec![0; ahead.samples.len()];
                self.filter_band(Role::Adjoint, ahead.index, &mut [(error, &mut gradients)]);
                vectorised!(self.level, solver::advance(&gradients, momentum, ahead.samples, shown.samples));
            });
        }
        Ok(())
    }

    fn bands(self, channel: &mut [u16]) -> impl Iterator<Item = Band<'_>> {
        let width = self.plan.size.width();
        let bands = cell::bands(channel, width).enumerate();
        bands.map(move |(index, samples)| Band { index, start: cell::first_pixel(index) * width, samples })
    }

    fn each<T: Send>(self, bands: Vec<T>, work: impl Fn(T) + Send + Sync) {
        match self.level {
            Some(_) => bands.into_par_iter().with_max_len(1).for_each(work),
            None => bands.into_iter().for_each(work),
        }
    }

    /// Each of `channels` is a whole source, and the band's rows of the result.
    fn filter_band(self, role: Role, band: usize, channels: &mut [(&[u16], &mut [u16])]) {
        let (width, top) = (self.plan.size.width(), cell::first_pixel(band));
        if let Some(level) = self.level {
            return simd::filter_band(level, self.plan, role, band, channels, width);
        }
        for (source, out) in channels {
            for (at, sample) in out.iter_mut().enumerate() {
                *sample = self.plan.filtered(role, source, at % width, top + at / width);
            }
        }
    }
}
