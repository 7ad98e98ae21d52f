//! The probe and the correction on a GPU.

use bytemuck::{Pod, Zeroable};

use super::{Correction, Probe};
use crate::Result;
use crate::gpu::{Drawing, DrawnLight, GpuLight, Kernel, Readback, kernel, padded_width};

const CORRECT: Kernel = kernel!("correct", "light_of");
const PROBE: Kernel = kernel!("probe");
/// The points that a workgroup takes.
const GROUP: usize = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Corrected {
    stride: u32,
    rows: u32,
    factor_rows: u32,
    curve_rows: u32,
    pieces: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Params {
    stride: u32,
    count: u32,
    first: u32,
}

impl Correction {
    pub(super) fn draw(&self, light: &GpuLight) -> Result<DrawnLight> {
        let (gpu, geometry, width) = (&light.gpu, light.geometry, padded_width(light.geometry));
        let curves = self.curves.iter().map(|curves| gpu.upload(&curves.pieces)).collect::<Result<Vec<_>>>()?;
        let mut channels = Vec::new();
        for (channel, samples) in light.channels.iter().enumerate() {
            let factors = self.factors.as_ref().map(|factors| {
                let rows = factors.map.channel(channel).chunks(geometry.width());
                let padding = vec![0; width - geometry.width()];
                factors.on_gpu[channel].get(gpu, || rows.flat_map(|row| [row, &padding]).collect::<Vec<_>>().concat())
            });
            let own = self.curves_of(channel);
            let params = Corrected {
                stride: width as u32 / 8,
                rows: geometry.height() as u32,
                factor_rows: self.factors.as_ref().map_or(0, |factors| factors.map.geometry().height() as u32),
                curve_rows: own.map_or(1, |curves| (curves.pieces.len() / curves.length) as u32),
                pieces: own.map_or(0, |curves| curves.length as u32),
            };
            // The light stands in for a buffer that is not read.
            let curves = curves.get(channel).or(curves.first()).unwrap_or(samples);
            channels.push(Drawing::new(CORRECT, &params, &[samples, factors.transpose()?.unwrap_or(samples), curves]));
        }
        Ok(DrawnLight { gpu: gpu.clone(), geometry, channels })
    }
}

impl Probe {
    /// Starts to [`read`](Self::read) a picture on a GPU.
    pub fn read_on_gpu(&self, light: &GpuLight) -> Result<Readback> {
        let (gpu, count) = (&light.gpu, self.points.len());
        let (points, found) =
            (self.on_gpu.get(gpu, || self.points.clone())?, gpu.storage(4 * count * light.channels.len())?);
        for (channel, samples) in light.channels.iter().enumerate() {
            let [stride, count, first] = [padded_width(light.geometry) / 2, count, channel * count].map(|it| it as u32);
            let groups = [self.points.len().div_ceil(GROUP), 1, 1];
            gpu.dispatch(&PROBE, &Params { stride, count, first }, &[samples, points, &found], groups)?;
        }
        gpu.read(&found)
    }

    /// Waits for those samples.
    pub fn fetch(samples: Readback) -> Result<Vec<u16>> {
        Ok(samples.values::<u32>()?.into_iter().map(|sample| sample as u16).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::assert_layout;

    #[test]
    fn the_parameters_are_laid_out_as_in_the_shaders() {
        assert_layout!(CORRECT, Corrected { stride, rows, factor_rows, curve_rows, pieces });
        assert_layout!(PROBE, Params { stride, count, first });
    }
}
