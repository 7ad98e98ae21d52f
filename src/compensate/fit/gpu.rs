//! The solver in compute shaders: each pass is a dispatch over a whole channel, with a workgroup for each cell.

use super::cells::steps;
use super::*;
use crate::compensate::gpu::{Params, cells};
use crate::compensate::table::Table;
use crate::gpu::{GpuLight, Storage, kernel};
use crate::{Emission, Result};

/// The size of `Cell` in the shader.
const CELL_BYTES: usize = 160;
/// The cells that a workgroup of `group` takes.
const GROUP_CELLS: usize = 4;

/// Solves for `light`, which moves as its `blocks` say.
pub(in crate::compensate) fn solve(
    table: &Table,
    blocks: &Storage,
    emission: Emission,
    light: &GpuLight,
) -> Result<GpuLight> {
    let (gpu, groups @ [columns, rows, _], plain) = (&light.gpu, cells(light), Params::new(light, Role::Filter, 0));
    let (result, layers) = (GpuLight::blank(gpu, light.geometry)?, gpu.storage(columns * rows * CELL_BYTES)?);
    let grouped = [columns.div_ceil(GROUP_CELLS), rows, 1];
    gpu.dispatch(&kernel!("fit", "group"), &plain, &[&table.motions, blocks, &layers], grouped)?;
    let between = (SHOWN + 1..PICTURES).map(|_| gpu.storage(light.channels[0].bytes())).collect::<Result<Vec<_>>>()?;
    for (source, shown) in light.channels.iter().zip(&result.channels) {
        let pictures: Vec<_> = [source, shown].into_iter().chain(&between).collect();
        for pass in Pass::all(steps(emission)) {
            let (kernel, used, momentum): (_, &[usize], _) = match pass {
                Pass::Start => (kernel!("fit", "start"), &[SHOWN, AHEAD], 0),
                Pass::Weigh => (kernel!("fit", "weigh"), &[WEIGHTS, ERRORS], 0),
                Pass::Gains => (kernel!("fit", "gains"), &[GAINS], 0),
                Pass::Refine => (kernel!("fit", "refine"), &[SHOWN, SOURCE], 0),
                Pass::Errors => (kernel!("fit", "errors"), &[ERRORS, SOURCE, WEIGHTS], 0),
                Pass::Advance(momentum) => (kernel!("fit", "advance"), &[SHOWN, AHEAD, GAINS], momentum),
            };
            let ((role, read), tables) = (pass.reads(), [&table.motions, &table.taps, &layers]);
            let buffers: Vec<_> =
                tables.into_iter().chain([&read].into_iter().chain(used).map(|&at| pictures[at])).collect();
            gpu.dispatch(&kernel, &Params::new(light, role, momentum.into()), &buffers, groups)?;
        }
        gpu.dispatch(&kernel!("fit", "restore"), &plain, &[source, shown], groups)?;
    }
    Ok(result)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_has_the_size_that_it_has_in_the_shader() {
        assert_eq!(kernel!("fit", "group").layout_of("Cell").0, CELL_BYTES);
    }
}
