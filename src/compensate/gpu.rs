//! The filters and the solver in compute shaders, a channel in each submission. A channel of 8K
//! light is half of the largest buffer.

use bytemuck::{Pod, Zeroable};

use super::plan::{Plan, Role};
use super::solver;
use crate::gpu::{Gpu, Kernel, Pending, Storage, Work, kernel};
use crate::{Light, Result};

const FILTER: Kernel = kernel!("compensate", "apply");
const WEIGH: Kernel = kernel!("compensate", "weigh");
const GAINS: Kernel = kernel!("compensate", "gains");
const ERRORS: Kernel = kernel!("compensate", "errors");
const ADVANCE: Kernel = kernel!("compensate", "advance");
/// Samples that a workgroup makes.
const GROUP_SAMPLES: usize = 128;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Params {
    size: [i32; 2],
    grid: [i32; 2],
    role: u32,
    momentum: i32,
    weighted: u32,
    unused: u32,
}

/// Where a stencil lies among all pairs.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Span {
    start: u32,
    end: u32,
    shift: u32,
}

/// A plan on the device.
struct Uploaded<'a> {
    plan: &'a Plan,
    weighted: bool,
    tables: [Storage; 3],
}

impl<'a> Uploaded<'a> {
    fn new(work: &mut Work, plan: &'a Plan, weighted: bool) -> Result<Self> {
        let (mut spans, mut pairs) = (Vec::new(), Vec::new());
        for stencil in plan.motions.iter().flat_map(|motion| &motion.stencils) {
            let start = pairs.len() as u32;
            pairs.extend_from_slice(&stencil.pairs);
            spans.push(Span { start, end: pairs.len() as u32, shift: stencil.shift });
        }
        Ok(Self { plan, weighted, tables: [work.upload(&plan.choices)?, work.upload(&spans)?, work.upload(&pairs)?] })
    }

    fn pass(&self, work: &mut Work, kernel: &Kernel, role: Role, momentum: i32, channels: &[&Storage]) -> Result<()> {
        let Plan { size, grid, .. } = *self.plan;
        let params = Params {
            size: [size.width() as i32, size.height() as i32],
            grid: [grid.columns as i32, grid.rows as i32],
            role: role as u32,
            momentum,
            weighted: self.weighted.into(),
            unused: 0,
        };
        let buffers: Vec<_> = self.tables.iter().chain(channels.iter().copied()).collect();
        let groups = size.pixels().div_ceil(GROUP_SAMPLES);
        work.dispatch(kernel, &params, &buffers, [groups.min(256), groups.div_ceil(256), 1])
    }
}

/// Filters `light` into `out`, and with `solve` goes on from there.
pub(super) fn run(gpu: &Gpu, plan: &Plan, [solve, weighted]: [bool; 2], light: &Light, out: &mut Light) -> Result<()> {
    let collect = |(pending, out): (Pending, &mut [u16])| {
        pending.wait(|reads| bytemuck::cast_slice_mut(out).copy_from_slice(reads[0]))
    };
    let mut work = gpu.work();
    let (uploaded, pixels) = (Uploaded::new(&mut work, plan, weighted)?, plan.size.pixels());
    // One channel is copied out while the device works on the next.
    let mut last = None;
    for (channel, out) in out.samples_mut().chunks_mut(pixels).enumerate() {
        let (source, shown) = (work.upload(light.channel(channel))?, gpu.storage(2 * pixels)?);
        uploaded.pass(&mut work, &FILTER, Role::Filter, 0, &[&source, &shown])?;
        if solve {
            let (ahead, error) = (gpu.storage(2 * pixels)?, gpu.storage(2 * pixels)?);
            uploaded.pass(&mut work, &FILTER, Role::Filter, 0, &[&source, &ahead])?;
            let (weights, gains) = (gpu.storage(2 * pixels)?, gpu.storage(2 * pixels)?);
            uploaded.pass(&mut work, &WEIGH, Role::Blur, 0, &[&source, &weights])?;
            uploaded.pass(&mut work, &GAINS, Role::Adjoint, 0, &[&weights, &gains])?;
            for momentum in solver::momenta() {
                uploaded.pass(&mut work, &ERRORS, Role::Blur, 0, &[&ahead, &error, &source, &weights])?;
                uploaded.pass(&mut work, &ADVANCE, Role::Adjoint, momentum, &[&error, &ahead, &shown, &gains])?;
            }
        }
        work.read(&shown);
        let pending = std::mem::replace(&mut work, gpu.work()).submit()?;
        last.replace((pending, out)).map(collect).transpose()?;
    }
    last.map_or(Ok(()), collect)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compensate::plan::Choice;
    use crate::gpu::assert_layout;

    #[test]
    fn the_structs_are_laid_out_as_in_the_shader() {
        assert_layout!(FILTER, Params { size, grid, role, momentum, weighted, unused });
        assert_layout!(FILTER, Span { start, end, shift });
        assert_layout!(FILTER, Choice { motion, shares });
    }
}
