//! The filters, and the solver for code values, in compute shaders.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::plan::{Plan, Role, Rotated};
use super::solver;
use crate::Result;
use crate::gpu::{Gpu, GpuLight, Kernel, Storage, kernel};

const FILTER: Kernel = kernel!("compensate", "apply");
const ERRORS: Kernel = kernel!("compensate", "errors");
const ADVANCE: Kernel = kernel!("compensate", "advance");

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Params {
    size: [i32; 2],
    grid: [i32; 2],
    role: u32,
    momentum: i32,
}

/// A stencil's range in the buffer of all tap pairs.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Span {
    start: u32,
    end: u32,
    shift: u32,
}

/// The spans and the pairs of `shaders/shared/stencil.wgsl`.
pub(super) fn upload_stencils(gpu: &Gpu, motions: &[Arc<Rotated>]) -> Result<[Storage; 2]> {
    let (mut spans, mut pairs) = (Vec::new(), Vec::new());
    for stencil in motions.iter().flat_map(|motion| &motion.stencils) {
        let start = pairs.len() as u32;
        pairs.extend_from_slice(&stencil.pairs);
        spans.push(Span { start, end: pairs.len() as u32, shift: stencil.shift });
    }
    Ok([gpu.upload(&spans)?, gpu.upload(&pairs)?])
}

/// Filters `light`. With `solve`, the result is the initial estimate for the solver's iterations.
pub(super) fn run(plan: &Plan, solve: bool, light: &GpuLight) -> Result<GpuLight> {
    let (gpu, result) = (&light.gpu, GpuLight::blank(&light.gpu, light.geometry)?);
    let ([spans, pairs], choices) = (upload_stencils(gpu, &plan.motions)?, gpu.upload(&plan.choices)?);
    let pass = |kernel: &Kernel, role: Role, momentum: i32, channels: &[&Storage]| {
        let grid = [plan.grid.columns as i32, plan.grid.rows as i32];
        let params = Params { size: light.size(), grid, role: role as u32, momentum };
        gpu.dispatch(
            kernel,
            &params,
            &[&[&spans, &pairs, &choices], channels].concat(),
            light.groups(plan.size.height()),
        )
    };
    for (source, shown) in light.channels.iter().zip(&result.channels) {
        pass(&FILTER, Role::Filter, 0, &[source, shown])?;
        if solve {
            let (ahead, error) = (light.gpu.storage(source.bytes())?, light.gpu.storage(source.bytes())?);
            pass(&FILTER, Role::Filter, 0, &[source, &ahead])?;
            for momentum in solver::momenta() {
                pass(&ERRORS, Role::Blur, 0, &[&ahead, &error, source])?;
                pass(&ADVANCE, Role::Adjoint, momentum, &[&error, &ahead, shown])?;
            }
        }
    }
    Ok(result)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compensate::plan::Choice;
    use crate::gpu::assert_layout;

    #[test]
    fn the_structs_are_laid_out_as_in_the_shader() {
        assert_layout!(FILTER, Params { size, grid, role, momentum });
        assert_layout!(FILTER, Span { start, end, shift });
        assert_layout!(FILTER, Choice { motion, mask });
    }
}
