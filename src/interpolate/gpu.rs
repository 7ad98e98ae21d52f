//! Draws a picture's layers in a compute shader, a channel at a time.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::layers::{CUBIC, Layers, PHASES};
use crate::gpu::{Gpu, Kernel, kernel};
use crate::{Light, Result};

const DRAW: Kernel = kernel!("interpolate");
/// Samples that a workgroup makes.
const GROUP_SAMPLES: usize = 128;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Params {
    cubic: [[i32; 4]; PHASES as usize],
    size: [i32; 2],
    starts_in_a_band: i32,
    unused: i32,
}

pub(super) fn draw(
    gpu: &Gpu,
    sources: &[Arc<Light>; 2],
    layers: &Layers,
    channel: usize,
    out: &mut [u16],
) -> Result<()> {
    let (mut all, mut starts) = (Vec::new(), Vec::new());
    for band in &layers.bands {
        starts.extend(band.starts.iter().map(|start| start + all.len() as u32));
        all.extend_from_slice(&band.layers);
    }
    let (geometry, mut work) = (sources[0].geometry(), gpu.work());
    let params = Params {
        cubic: CUBIC.map(|taps| taps.map(i32::from)),
        size: [geometry.width() as i32, geometry.height() as i32],
        starts_in_a_band: layers.bands[0].starts.len() as i32,
        unused: 0,
    };
    let (first, second) = (work.upload(sources[0].channel(channel))?, work.upload(sources[1].channel(channel))?);
    let (all, starts, drawn) = (work.upload(&all)?, work.upload(&starts)?, gpu.storage(size_of_val(out))?);
    let groups = out.len().div_ceil(GROUP_SAMPLES);
    work.dispatch(
        &DRAW,
        &params,
        &[&first, &second, &all, &starts, &drawn],
        [groups.min(256), groups.div_ceil(256), 1],
    )?;
    work.finish(&drawn, out)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::assert_layout;
    use crate::interpolate::layers::Layer;

    #[test]
    fn the_structs_are_laid_out_as_in_the_shader() {
        assert_layout!(DRAW, Params { cubic, size, starts_in_a_band, unused });
        assert_layout!(DRAW, Layer { offset, frame, weights });
    }
}
