//! The filters and the solver on the processor. With no instruction set it is the scalar back end.

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::plan::{Plan, Role};
use super::{simd, solver};
use crate::Result;
use crate::motion::BLOCK;
use crate::support::buffer::Pool;

/// The rows of one row of cells.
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
        let (mut ahead, mut error) = (pool.take(size_of_val(source))?, pool.take(size_of_val(source))?);
        let (ahead, error) = (bytemuck::cast_slice_mut(&mut ahead), bytemuck::cast_slice_mut(&mut error));
        self.filter(Role::Filter, source, shown);
        ahead.copy_from_slice(shown);
        for momentum in solver::momenta() {
            self.each(self.bands(error).collect(), |Band { index, start, samples }| {
                self.filter_band(Role::Blur, index, &mut [(ahead, samples)]);
                match self.level {
                    Some(level) => dispatch!(level, _ => solver::errors(&source[start..], samples)),
                    None => solver::errors(&source[start..], samples),
                }
            });
            self.each(self.bands(ahead).zip(self.bands(shown)).collect(), |(ahead, shown)| {
                let mut slopes = vec![0; ahead.samples.len()];
                self.filter_band(Role::Adjoint, ahead.index, &mut [(error, &mut slopes)]);
                match self.level {
                    Some(level) => {
                        dispatch!(level, _ => solver::advance(&slopes, momentum, ahead.samples, shown.samples))
                    }
                    None => solver::advance(&slopes, momentum, ahead.samples, shown.samples),
                }
            });
        }
        Ok(())
    }

    fn bands(self, channel: &mut [u16]) -> impl Iterator<Item = Band<'_>> {
        let samples = BLOCK * self.plan.size.width();
        let (first, rest) = channel.split_at_mut(channel.len().min(samples / 2));
        let start = move |index: usize| (index * samples).saturating_sub(samples / 2);
        let bands = std::iter::once(first).chain(rest.chunks_mut(samples)).enumerate();
        bands.map(move |(index, samples)| Band { index, start: start(index), samples })
    }

    fn each<T: Send>(self, bands: Vec<T>, work: impl Fn(T) + Send + Sync) {
        match self.level {
            Some(_) => bands.into_par_iter().with_max_len(1).for_each(work),
            None => bands.into_iter().for_each(work),
        }
    }

    /// Each of `channels` is a whole source, and the band's rows of the result.
    fn filter_band(self, role: Role, band: usize, channels: &mut [(&[u16], &mut [u16])]) {
        let (width, top) = (self.plan.size.width(), (band * BLOCK).saturating_sub(BLOCK / 2));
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
