//! The solver in compute shaders: each pass is a dispatch over a whole channel.

use bytemuck::{Pod, Zeroable};

use super::*;
use crate::Result;
use crate::compensate::gpu::upload_stencils;
use crate::gpu::{GpuLight, Kernel, kernel};

const HALVE: Kernel = kernel!("fit", "halve");
const RESTORE: Kernel = kernel!("fit", "restore");

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Params {
    size: [i32; 2],
    role: u32,
    momentum: i32,
}

pub(in crate::compensate) fn solve(cells: &Cells, light: &GpuLight) -> Result<GpuLight> {
    let (gpu, groups) = (&light.gpu, light.groups(light.geometry.height()));
    let shown = GpuLight::blank(gpu, light.geometry)?;
    let [spans, pairs] = upload_stencils(gpu, &cells.motions)?;
    let tables = [spans, pairs, gpu.upload(&cells.layers)?, gpu.upload(&cells.starts)?];
    let pictures = (0..PICTURES).map(|_| gpu.storage(light.channels[0].bytes())).collect::<Result<Vec<_>>>()?;
    let plain = Params { size: light.size(), ..Params::zeroed() };
    for (source, result) in light.channels.iter().zip(&shown.channels) {
        gpu.dispatch(&HALVE, &plain, &[source, &pictures[SOURCE]], groups)?;
        for pass in Pass::all(cells.steps) {
            let (kernel, used, momentum): (_, &[usize], _) = match pass {
                Pass::Start => (kernel!("fit", "start"), &[SHOWN, AHEAD], 0),
                Pass::Weigh => (kernel!("fit", "weigh"), &[WEIGHTS], 0),
                Pass::Gains => (kernel!("fit", "gains"), &[GAINS], 0),
                Pass::Refine => (kernel!("fit", "refine"), &[SHOWN, SOURCE], 0),
                Pass::Errors => (kernel!("fit", "errors"), &[ERRORS, SOURCE, WEIGHTS], 0),
                Pass::Advance(momentum) => (kernel!("fit", "advance"), &[SHOWN, AHEAD, GAINS], momentum),
            };
            let (role, read) = pass.reads();
            let buffers: Vec<_> =
                tables.iter().chain([&read].into_iter().chain(used).map(|&at| &pictures[at])).collect();
            gpu.dispatch(&kernel, &Params { role: role as u32, momentum: momentum.into(), ..plain }, &buffers, groups)?;
        }
        gpu.dispatch(&RESTORE, &plain, &[source, &pictures[SHOWN], result], groups)?;
    }
    Ok(shown)
}

#[cfg(test)]
mod tests {
    use super::cells::Layer;
    use super::*;
    use crate::gpu::assert_layout;

    #[test]
    fn the_structs_are_laid_out_as_in_the_shader() {
        assert_layout!(HALVE, Params { size, role, momentum });
        assert_layout!(HALVE, Layer { motion, strong, weights });
    }
}
