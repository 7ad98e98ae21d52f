//! Colour conversion in compute shaders. Code values are uploaded, and the light can stay on the GPU.

use std::ops::Range;

use super::Converter;
use crate::gpu::{Gpu, Rows, Storage, padded_width};
use crate::{Frame, Light, Result};

impl Converter {
    pub(super) fn convert_on_gpu(&self, gpu: &Gpu, frame: &Frame, light: &mut Light) -> Result<()> {
        let geometry = self.geometry();
        let (length, stride) = (2 * geometry.width(), 2 * padded_width(geometry));
        let samples: &mut [u8] = bytemuck::cast_slice_mut(light.samples_mut());
        for rows in gpu.bands(geometry.height(), 3 * stride) {
            gpu.read(&self.convert_band(gpu, frame, rows.clone())?)?.wait(|band| {
                let bands = band.chunks(rows.len() * stride);
                for (channel, bytes) in samples.chunks_mut(geometry.height() * length).zip(bands) {
                    Rows { bytes, length, stride }.unpad(&mut channel[rows.start * length..rows.end * length]);
                }
            })?;
        }
        Ok(())
    }

    /// Records the conversion of `rows`, which start on an even one. The light stays on
    /// the device, laid out as a [`Light`] of that many rows and of [`padded_width`].
    pub(crate) fn convert_band(&self, gpu: &Gpu, frame: &Frame, rows: Range<usize>) -> Result<Storage> {
        let geometry = self.geometry();
        let light = gpu.storage(2 * padded_width(geometry) * rows.len() * geometry.channels())?;
        match &self.placer {
            Some(placer) => placer.place_band(gpu, (&self.linearizer, frame), rows, &light)?,
            None => self.linearizer.convert_band(gpu, frame, rows, &light)?,
        }
        Ok(light)
    }
}
