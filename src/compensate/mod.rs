//! Prefilters that cancel the motion blur of a sample-and-hold display.
//!
//! An eye that follows a moving picture smears each frame over the distance that it moves. A filter sharpens the
//! picture along the motion beforehand, so that the smear restores it.
//!
//! [`Taps`] are the FIR filter for one speed, and a `stencil` is that filter rotated to a direction, in fixed point. A
//! `plan` gives each block its stencil, and blends between neighbouring blocks. `bounded` then iterates: `solver` on
//! code values, and `fit` in linear light. A [`Compensator`](crate::Compensator) does all this for a clip.

mod banded;
mod cpu;
mod fit;
mod gpu;
mod plan;
mod simd;
mod solver;
mod stencil;
mod table;
mod taps;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use fearless_simd::Level;

use self::banded::FilteredLight;
use self::cpu::Cpu;
use self::plan::{Bank, Plan, Role};
use self::table::Table;
pub use self::taps::{Compensation, MAX_SPEED, Taps};
use crate::backend::{Device, LazyLight, simd_level};
use crate::gpu::{GpuLight, Storage};
use crate::motion::{Blocks, LazyField};
use crate::support::buffer::Pool;
use crate::{Emission, Light, Result, Transfer, Velocity};

/// What an eye sees when it follows `shown` on an analog panel, at full brightness. The velocity
/// is rounded to whole pixels, and its speed may be at most [`MAX_SPEED`].
pub fn as_seen(shown: &Light, emission: Emission, velocity: Velocity) -> Result<Light> {
    let speed = libm::hypot(velocity.dx().round(), velocity.dy().round()).round() as u32;
    Taps::blur(emission, speed.max(1))?;
    let (size, mut seen) = (shown.geometry().size(), Light::new(shown.geometry(), shown.samples())?);
    if let Some(plan) = Bank::new(Compensation::Off, emission, false).plan(&Blocks::uniform(size, velocity)) {
        Cpu { level: Some(simd_level()?), plan: &plan }.filter(Role::Blur, shown.samples(), seen.samples_mut());
    }
    Ok(seen)
}

/// One kind of filter for one emission.
pub(crate) struct Filter {
    /// For pictures in host memory. `None` is the scalar back end.
    level: Option<Level>,
    bank: Bank,
    /// The whole bank, once a picture on a GPU has needed it.
    table: Option<Table>,
    solve: bool,
    /// Whether it solves in linear light; see [`Filter::new`].
    real_light: bool,
    pictures: Pool,
    channels: Pool,
}

impl Filter {
    /// `None` for [`Compensation::Off`].
    ///
    /// In linear light, `bounded` models an eye in smooth pursuit that is more sensitive in the dark. With no
    /// `transfer`, the eye averages code values and moves in whole pixels, as in the design of Usui's filter.
    pub fn new(
        device: &Device,
        compensation: Compensation,
        emission: Emission,
        transfer: &Transfer,
    ) -> Result<Option<Self>> {
        let solve = compensation == Compensation::Bounded;
        let real_light = solve && *transfer != Transfer::None;
        compensation.check(emission.checked()?)?;
        Ok((compensation != Compensation::Off).then(|| Self {
            level: device.level(),
            bank: Bank::new(compensation, emission, real_light),
            table: None,
            solve,
            real_light,
            pictures: Pool::default(),
            channels: Pool::default(),
        }))
    }

    /// Whether it solves in linear light, and so needs vectors from both neighbouring frames.
    pub fn is_for_real_light(&self) -> bool {
        self.real_light
    }

    /// A vector, in Q4, has no filter unless one of its parts is at least this long.
    pub fn slowest(&self) -> i32 {
        // These round to half a pixel, and to two pixels.
        if self.real_light { 4 } else { 24 }
    }

    /// The picture to show for `light` when it moves as `field` says. It is made on a GPU if `light` lies there.
    pub fn apply(&mut self, light: &LazyLight, field: &LazyField) -> Result<LazyLight> {
        match (light.clone().computed()?, field) {
            (LazyLight::OnGpu(light), LazyField::Gpu(blocks)) => self.on_gpu(&light, blocks),
            (LazyLight::OnGpu(light), LazyField::Host(field)) => self.on_gpu(&light, &light.gpu.upload(&field.blocks)?),
            (light, LazyField::Host(field)) if self.real_light => {
                fit::Cells::new(&mut self.bank, field).map_or(Ok(light.clone()), |cells| self.fitted(&light, &cells))
            }
            (light, LazyField::Host(field)) => {
                self.bank.plan(field).map_or(Ok(light.clone()), |plan| self.filtered(&light, plan))
            }
            (_, LazyField::Gpu(_)) => unreachable!("a field lies where its frames do"),
        }
    }

    fn on_gpu(&mut self, light: &GpuLight, blocks: &Storage) -> Result<LazyLight> {
        let table = match &mut self.table {
            Some(table) => table,
            none => none.insert(Table::new(&light.gpu, &mut self.bank)?),
        };
        let shown = if self.real_light {
            fit::gpu::solve(table, blocks, self.bank.emission, light)
        } else {
            gpu::run(table, blocks, self.solve, light)
        };
        Ok(LazyLight::OnGpu(Arc::new(shown?)))
    }

    fn fitted(&self, light: &LazyLight, cells: &fit::Cells) -> Result<LazyLight> {
        let (light, mut shown) = (light.whole()?, Light::from_pool(light.geometry(), &self.pictures)?);
        match self.level {
            Some(level) => fit::simd::solve(level, cells, &light, &mut shown, &self.channels)?,
            None => fit::solve(cells, &light, &mut shown),
        }
        Ok(LazyLight::Whole(Arc::new(shown)))
    }

    fn filtered(&self, light: &LazyLight, plan: Plan) -> Result<LazyLight> {
        let light = light.whole()?;
        if let (Some(level), false) = (self.level, self.solve) {
            return Ok(LazyLight::InBands(Arc::new(FilteredLight {
                source: light,
                plan,
                level,
                pool: self.pictures.clone(),
            })));
        }
        let (cpu, mut shown) =
            (Cpu { level: self.level, plan: &plan }, Light::from_pool(light.geometry(), &self.pictures)?);
        if self.solve {
            for (channel, shown) in shown.samples_mut().chunks_mut(plan.size.pixels()).enumerate() {
                cpu.solve(light.channel(channel), shown, &self.channels)?;
            }
        } else {
            cpu.filter(Role::Filter, light.samples(), shown.samples_mut());
        }
        Ok(LazyLight::Whole(Arc::new(shown)))
    }
}
