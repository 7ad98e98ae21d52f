//! Warps and blends a picture's layers, and copies overlay pixels, in compute shaders.

use bytemuck::{Pod, Zeroable};

use super::frames::Run;
use super::layers::{Band, CUBIC, Layer, MOST_LAYERS, PHASES};
use crate::Result;
use crate::gpu::{Gpu, GpuLight, Kernel, kernel};
use crate::motion::cell;

const DRAW: Kernel = kernel!("interpolate");
const PUT: Kernel = kernel!("overlay");
/// The runs in a workgroup, and the most in a dispatch.
const GROUP_RUNS: usize = 64;
const MOST_RUNS: usize = 1 << 21;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Params {
    cubic: [[i32; 4]; PHASES as usize],
    size: [i32; 2],
    starts_in_a_band: i32,
    first_band: i32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct RunParams {
    size: [i32; 2],
    count: u32,
    unused: u32,
}

pub(super) fn draw([first, second]: [&GpuLight; 2], layers: &[Band]) -> Result<GpuLight> {
    let (drawn, starts_in_a_band) = (GpuLight::blank(&first.gpu, first.geometry)?, layers[0].starts.len());
    // This many bands fit one buffer even if every cell has the most layers.
    let most_bands = Gpu::MOST_BYTES / (starts_in_a_band * MOST_LAYERS * size_of::<Layer>());
    for (first_band, bands) in (0..).step_by(most_bands).zip(layers.chunks(most_bands)) {
        let (mut all, mut starts) = (Vec::new(), Vec::new());
        for band in bands {
            starts.extend(band.starts.iter().map(|start| start + all.len() as u32));
            all.extend_from_slice(&band.layers);
        }
        let params = Params {
            cubic: CUBIC.map(|[before, after, further]| [before.into(), 0, after.into(), further.into()]),
            size: first.size(),
            starts_in_a_band: starts_in_a_band as i32,
            first_band: first_band as i32,
        };
        let (all, starts) = (first.gpu.upload(&all)?, first.gpu.upload(&starts)?);
        let rows =
            cell::first_pixel(first_band + bands.len()).min(first.geometry.height()) - cell::first_pixel(first_band);
        for ((a, b), out) in first.channels.iter().zip(&second.channels).zip(&drawn.channels) {
            first.gpu.dispatch(&DRAW, &params, &[a, b, &all, &starts, out], first.groups(rows))?;
        }
    }
    Ok(drawn)
}

/// [`Run::put`] for all `runs`, which must not overlap, and all channels.
pub(super) fn put(runs: &[Run], [first, second]: [&GpuLight; 2], out: &GpuLight) -> Result<()> {
    for runs in runs.chunks(MOST_RUNS) {
        let (params, uploaded) =
            (RunParams { size: out.size(), count: runs.len() as u32, unused: 0 }, first.gpu.upload(runs)?);
        for ((a, b), out) in first.channels.iter().zip(&second.channels).zip(&out.channels) {
            first.gpu.dispatch(&PUT, &params, &[a, b, &uploaded, out], [runs.len().div_ceil(GROUP_RUNS), 1, 1])?;
        }
    }
    Ok(())
}

/// A copy of one of `frames`, with the `runs` put into it.
pub(super) fn patched(runs: &[Run], frames: [&GpuLight; 2], frame: usize) -> Result<GpuLight> {
    let own = frames[frame];
    let copy = GpuLight::blank(&own.gpu, own.geometry)?;
    own.channels.iter().zip(&copy.channels).for_each(|(own, copy)| frames[0].gpu.copy(own, 0..own.bytes(), copy, 0));
    put(runs, frames, &copy)?;
    Ok(copy)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::assert_layout;

    #[test]
    fn the_structs_are_laid_out_as_in_the_shaders() {
        assert_layout!(DRAW, Params { cubic, size, starts_in_a_band, first_band });
        assert_layout!(DRAW, Layer { offset, frame, weights });
        assert_layout!(PUT, RunParams { size, count, unused });
        assert_layout!(PUT, Run { place, source, length, later });
    }
}
