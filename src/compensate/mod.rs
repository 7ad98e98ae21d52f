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
mod taps;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use fearless_simd::Level;

use self::banded::FilteredLight;
use self::cpu::Cpu;
use self::plan::{Bank, Plan, Role};
pub use self::taps::{Compensation, MAX_SPEED, Taps};
use crate::backend::{Device, LazyLight, simd_level};
use crate::motion::Field;
use crate::support::buffer::Pool;
use crate::{Emission, Light, Result, Transfer, Velocity};

/// What an eye sees when it follows `shown` on an analog panel, at full brightness. The velocity
/// is rounded to whole pixels, and its speed may be at most [`MAX_SPEED`].
pub fn as_seen(shown: &Light, emission: Emission, velocity: Velocity) -> Result<Light> {
    let speed = libm::hypot(velocity.dx().round(), velocity.dy().round()).round() as u32;
    Taps::blur(emission, speed.max(1))?;
    let (size, mut seen) = (shown.geometry().size(), Light::new(shown.geometry(), shown.samples())?);
    if let Some(plan) = Bank::new(Compensation::Off, emission, false).plan(&Field::uniform(size, velocity)) {
        Cpu { level: Some(simd_level()?), plan: &plan }.filter(Role::Blur, shown.samples(), seen.samples_mut());
    }
    Ok(seen)
}

/// One kind of filter for one emission.
pub(crate) struct Filter {
    /// For pictures in host memory. `None` is the scalar back end.
    level: Option<Level>,
    bank: Bank,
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
    /// `transfer` it uses the thesis's model, in which the eye moves in whole pixels and averages code values.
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
            solve,
            real_light,
            pictures: Pool::default(),
            channels: Pool::default(),
        }))
    }

    /// Whether it solves in linear light, and so needs the finer, bidirectional vectors.
    pub fn is_for_real_light(&self) -> bool {
        self.real_light
    }

    /// The picture to show for `light` when it moves as `field` says. It is made on a GPU if `light` lies there.
    pub fn apply(&mut self, light: &LazyLight, field: &Field) -> Result<LazyLight> {
        let shown = if self.real_light {
            fit::Cells::new(&mut self.bank, field).map(|cells| self.fitted(light, &cells))
        } else {
            self.bank.plan(field).map(|plan| self.filtered(light, plan))
        };
        shown.unwrap_or_else(|| Ok(light.clone()))
    }

    fn fitted(&self, light: &LazyLight, cells: &fit::Cells) -> Result<LazyLight> {
        if let LazyLight::OnGpu(light) = light {
            return Ok(LazyLight::OnGpu(Arc::new(fit::gpu::solve(cells, light)?)));
        }
        let (light, mut shown) = (light.whole()?, Light::from_pool(light.geometry(), &self.pictures)?);
        match self.level {
            Some(level) => fit::simd::solve(level, cells, &light, &mut shown, &self.channels)?,
            None => fit::solve(cells, &light, &mut shown),
        }
        Ok(LazyLight::Whole(Arc::new(shown)))
    }

    fn filtered(&self, light: &LazyLight, plan: Plan) -> Result<LazyLight> {
        if let LazyLight::OnGpu(light) = light {
            return Ok(LazyLight::OnGpu(Arc::new(gpu::run(&plan, self.solve, light)?)));
        }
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
