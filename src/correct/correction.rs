//! What is done to the samples of one picture.

use std::sync::Arc;

use rayon::prelude::*;

use super::Factors;
use super::curves::{Curves, Piece, drive};
use super::factors::multiplied;
use crate::backend::{Device, LazyLight};
use crate::support::buffer::Pool;
use crate::{Light, Result};

/// Each sample is multiplied by its factor, and then goes through its row's curve.
pub(crate) struct Correction {
    pub factors: Option<Arc<Factors>>,
    /// None, one for all channels, or one for each.
    pub curves: Vec<Curves>,
}

impl Correction {
    /// The corrected picture, in the memory in which `device` works.
    pub fn apply(&self, device: &Device, light: LazyLight, pool: &Pool) -> Result<LazyLight> {
        if let Device::Gpu(_) = device
            && let LazyLight::OnGpu(light) = light.clone().computed()?
        {
            return self.draw(&light).map(|drawn| LazyLight::Drawn(Arc::new(drawn)));
        }
        let light = light.whole()?;
        let (mut corrected, geometry) = (Light::from_pool(light.geometry(), pool)?, light.geometry());
        let correct = |(index, row): (usize, &mut [u16])| {
            let (channel, y) = (index / geometry.height(), index % geometry.height());
            row.copy_from_slice(light.row(channel, y));
            match device.level() {
                Some(level) => self.correct_row(level, channel, y, row),
                None => self.correct_from(0, channel, y, row),
            }
        };
        match device {
            Device::Scalar => corrected.samples_mut().chunks_mut(geometry.width()).enumerate().for_each(correct),
            _ => corrected.samples_mut().par_chunks_mut(geometry.width()).enumerate().for_each(correct),
        }
        Ok(LazyLight::Whole(Arc::new(corrected)))
    }

    /// The definition, for the samples of a `row` from `left` on.
    pub(super) fn correct_from(&self, left: usize, channel: usize, y: usize, row: &mut [u16]) {
        let (factors, curve) = (self.factors.as_ref().map(|factors| factors.row(channel, y)), self.curve(channel, y));
        for (x, sample) in row.iter_mut().enumerate().skip(left) {
            *sample = drive(factors.map_or(*sample, |factors| multiplied(*sample, factors[x])), curve);
        }
    }

    pub(super) fn curves_of(&self, channel: usize) -> Option<&Curves> {
        self.curves.get(channel).or(self.curves.first())
    }

    pub(super) fn curve(&self, channel: usize, y: usize) -> &[Piece] {
        self.curves_of(channel).map_or(&[], |curves| curves.row(y))
    }
}
