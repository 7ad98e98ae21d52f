//! Runs a single-pass filter lazily, on each band of rows as a later stage asks for it.

use std::sync::Arc;

use fearless_simd::Level;

use super::cpu::Cpu;
use super::plan::{Plan, Role};
use super::simd;
use crate::backend::BandedLight;
use crate::motion::{BLOCK, cell};
use crate::support::buffer::Pool;
use crate::{Geometry, Light, Result};

pub(super) struct FilteredLight {
    pub source: Arc<Light>,
    pub plan: Plan,
    /// The instruction set and the memory for [`BandedLight::whole`].
    pub level: Level,
    pub pool: Pool,
}

impl BandedLight for FilteredLight {
    fn geometry(&self) -> Geometry {
        self.source.geometry()
    }

    fn band_edge(&self, y: usize) -> usize {
        cell::band_edge(y)
    }

    fn fill_band(&self, level: Level, top: usize, channels: Vec<&mut [u16]>, stride: usize) {
        let mut channels: Vec<_> = self.source.samples().chunks(self.plan.size.pixels()).zip(channels).collect();
        simd::filter_band(level, &self.plan, Role::Filter, top.div_ceil(BLOCK), &mut channels, stride);
    }

    fn whole(&self) -> Result<Light> {
        let mut shown = Light::from_pool(self.geometry(), &self.pool)?;
        Cpu { level: Some(self.level), plan: &self.plan }.filter(
            Role::Filter,
            self.source.samples(),
            shown.samples_mut(),
        );
        Ok(shown)
    }
}
