//! The filters, and the solver for code values, in compute shaders. A workgroup takes one cell of one channel.

use bytemuck::{Pod, Zeroable};

use super::plan::Role;
use super::solver;
use super::table::Table;
use crate::Result;
use crate::gpu::{GpuLight, Kernel, Storage, kernel};
use crate::motion::{BLOCK, Grid, cell};

const FILTER: Kernel = kernel!("compensate", "apply");
const ERRORS: Kernel = kernel!("compensate", "errors");
const ADVANCE: Kernel = kernel!("compensate", "advance");

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Params {
    size: [i32; 2],
    grid: [i32; 2],
    role: u32,
    momentum: i32,
}

impl Params {
    pub fn new(light: &GpuLight, role: Role, momentum: i32) -> Self {
        Self { size: light.size(), grid: Grid::new(light.geometry.size(), BLOCK).extent(), role: role as u32, momentum }
    }
}

/// The workgroups for a picture: its columns and rows of cells.
pub(super) fn cells(light: &GpuLight) -> [usize; 3] {
    [cell::cells(light.geometry.width()), cell::cells(light.geometry.height()), 1]
}

/// Filters `light`, which moves as its `blocks` say. With `solve`, the result is the solver's initial estimate.
pub(super) fn run(table: &Table, blocks: &Storage, solve: bool, light: &GpuLight) -> Result<GpuLight> {
    let (gpu, result) = (&light.gpu, GpuLight::blank(&light.gpu, light.geometry)?);
    let pass = |kernel: &Kernel, role: Role, momentum: i32, channels: &[&Storage]| {
        let buffers = [&[&table.motions, &table.taps, blocks], channels].concat();
        gpu.dispatch(kernel, &Params::new(light, role, momentum), &buffers, cells(light))
    };
    for (source, shown) in light.channels.iter().zip(&result.channels) {
        pass(&FILTER, Role::Filter, 0, &[source, shown])?;
        if solve {
            let (ahead, error) = (gpu.storage(source.bytes())?, gpu.storage(source.bytes())?);
            gpu.copy(shown, 0..shown.bytes(), &ahead, 0);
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
    use crate::gpu::assert_layout;

    #[test]
    fn the_parameters_are_laid_out_as_in_the_shader() {
        assert_layout!(FILTER, Params { size, grid, role, momentum });
    }
}
