//! Colour conversion in a compute shader. Frames are uploaded as they are.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::Converter;
use crate::gpu::{Gpu, Pending, Rows, Storage, Work, kernel};
use crate::{Color, Frame, Geometry, Layout, Light, Result};

/// Invocations in a workgroup. Each converts eight pixels.
const GROUP: usize = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Params {
    components: [[u32; 4]; 3],
    chroma: [[i32; 4]; 3],
    stride: u32,
    rows: u32,
    channels: u32,
    depth: u32,
    black: i32,
    extra_bits: u32,
    top: i32,
    unused: u32,
}

/// Samples in a row of light on the device: enough for whole words of a plane.
pub(crate) fn padded_width(geometry: Geometry) -> usize {
    geometry.width().next_multiple_of(32)
}

impl Converter {
    pub(super) fn convert_on_gpu(&self, gpu: &Gpu, frame: &Frame, light: &mut Light) -> Result<()> {
        let geometry = self.geometry();
        let (length, stride) = (2 * geometry.width(), 2 * padded_width(geometry));
        let samples: &mut [u8] = bytemuck::cast_slice_mut(light.samples_mut());
        let mut collect = |(rows, pending): (Range<usize>, Pending)| {
            pending.wait(|reads| {
                let bands = reads[0].chunks(rows.len() * stride);
                for (channel, bytes) in samples.chunks_mut(geometry.height() * length).zip(bands) {
                    Rows { bytes, length, stride }.unpad(&mut channel[rows.start * length..rows.end * length]);
                }
            })
        };
        // One band is copied out while the device converts the next.
        let mut last = None;
        for rows in gpu.bands(geometry.height(), 3 * stride) {
            let mut work = gpu.work();
            let band = self.convert_band(gpu, &mut work, frame, rows.clone())?;
            work.read(&band);
            last.replace((rows, work.submit()?)).map(&mut collect).transpose()?;
        }
        last.map_or(Ok(()), collect)
    }

    /// Adds the conversion of `rows`, which start on an even one, to `work`. The light stays on
    /// the device, laid out as a [`Light`] of that many rows and of [`padded_width`].
    pub(crate) fn convert_band(
        &self,
        gpu: &Gpu,
        work: &mut Work,
        frame: &Frame,
        rows: Range<usize>,
    ) -> Result<Storage> {
        let (format, geometry) = (&self.format, self.geometry());
        let (kernel, used) = match (format.layout, self.color) {
            (Layout::Rgb, Color::Rgb | Color::Sequential) => (kernel!("color", "rgb"), 3),
            (Layout::Rgb, Color::Mono) => (kernel!("color", "rgb_to_grey"), 3),
            (Layout::Mono, _) | (_, Color::Mono) => (kernel!("color", "grey"), 1),
            (_, Color::Rgb | Color::Sequential) => (kernel!("color", "yuv_to_rgb"), 3),
        };
        let width = padded_width(geometry);
        let (mut components, mut parts, mut first) = ([[0; 4]; 3], Vec::new(), 0);
        for (component, layout) in components.iter_mut().enumerate().take(used) {
            let (across, down) = format.subsampling(component);
            let (top, bottom) = (rows.start >> down, rows.end.div_ceil(1 << down));
            let [length, stride] =
                [format.component_size(component).0, width >> across].map(|samples| samples * format.sample_bytes());
            let bytes = &frame.bytes()[format.component_range(component)][top * length..bottom * length];
            parts.push(Rows { bytes, length, stride });
            *layout = [first, stride, across, down].map(|value| value as u32);
            first += (bottom - top) * stride;
        }
        let params = Params {
            components,
            chroma: self.chroma.map(|[per_cb, per_cr]| [per_cb, per_cr, 0, 0]),
            stride: width as u32 / 8,
            rows: rows.len() as u32,
            channels: geometry.channels() as u32,
            depth: format.depth,
            black: self.black,
            extra_bits: self.extra_bits,
            top: self.top(),
            unused: 0,
        };
        let (codes, table) = (work.upload_rows(&parts)?, work.upload(&self.table)?);
        let light = gpu.storage(2 * width * rows.len() * geometry.channels())?;
        work.dispatch(&kernel, &params, &[&codes, &table, &light], [(width / 8 * rows.len()).div_ceil(GROUP), 1, 1])?;
        if let Some(gamut) = &self.gamut {
            gamut.convert_band(work, &light, width * rows.len())?;
        }
        Ok(light)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parameters_are_laid_out_as_in_the_shader() {
        crate::gpu::assert_layout!(
            kernel!("color"),
            Params { components, chroma, stride, rows, channels, depth, black, extra_bits, top, unused }
        );
    }
}
