//! Linearising in a compute shader. Frames are uploaded as they are.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::Linearizer;
use crate::gpu::{Gpu, Rows, Storage, kernel, padded_width};
use crate::{Color, Frame, Layout, Result};

/// Invocations in a workgroup. Each converts eight pixels.
const GROUP: usize = 256;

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

impl Linearizer {
    /// Records what fills `light` with the frame's `rows`, which start on an even one.
    pub fn convert_band(&self, gpu: &Gpu, frame: &Frame, rows: Range<usize>, light: &Storage) -> Result<()> {
        let (format, geometry) = (&self.format, self.geometry());
        let (kernel, used) = match (format.layout, self.color) {
            (Layout::Rgb, Color::Rgb | Color::Sequential) => (kernel!("linearize", "rgb"), 3),
            (Layout::Rgb, Color::Mono) => (kernel!("linearize", "rgb_to_grey"), 3),
            (Layout::Mono, _) | (_, Color::Mono) => (kernel!("linearize", "grey"), 1),
            (_, Color::Rgb | Color::Sequential) => (kernel!("linearize", "yuv_to_rgb"), 3),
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
            top: self.top,
            unused: 0,
        };
        let table = self.on_gpu.get(gpu, || self.table.entries()[..=self.top as usize].to_vec())?;
        let codes = gpu.upload_rows(&parts)?;
        gpu.dispatch(&kernel, &params, &[&codes, table, light], [(width / 8 * rows.len()).div_ceil(GROUP), 1, 1])?;
        self.gamut.as_ref().map_or(Ok(()), |gamut| gamut.convert_band(gpu, light, width * rows.len()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parameters_are_laid_out_as_in_the_shader() {
        crate::gpu::assert_layout!(
            kernel!("linearize"),
            Params { components, chroma, stride, rows, channels, depth, black, extra_bits, top, unused }
        );
    }
}
