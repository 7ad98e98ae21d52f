//! A picture in linear light that stays in the device's memory from stage to stage.

use std::ops::Range;
use std::sync::Arc;

use super::{Drawing, Gpu, Rows, Storage};
use crate::{Geometry, Light, Result};

/// Samples in a row of light on the device: enough for whole words of a plane.
pub(crate) fn padded_width(geometry: Geometry) -> usize {
    geometry.width().next_multiple_of(32)
}

/// Each channel has a buffer of its own, laid out as `shaders/shared/channel.wgsl` says.
pub(crate) struct GpuLight {
    pub gpu: Arc<Gpu>,
    pub geometry: Geometry,
    pub channels: Vec<Storage>,
}

impl GpuLight {
    /// A picture that holds whatever the buffers' last users left.
    pub fn blank(gpu: &Arc<Gpu>, geometry: Geometry) -> Result<Self> {
        let channels = (0..geometry.channels()).map(|_| gpu.storage(2 * padded_width(geometry) * geometry.height()));
        Ok(Self { gpu: gpu.clone(), geometry, channels: channels.collect::<Result<_>>()? })
    }

    /// A picture from the bands of rows that `make` records, each laid out as by [`upload_band`].
    pub fn from_bands(
        gpu: &Arc<Gpu>,
        geometry: Geometry,
        make: impl Fn(Range<usize>) -> Result<Storage>,
    ) -> Result<Self> {
        let (light, stride) = (Self::blank(gpu, geometry)?, 2 * padded_width(geometry));
        for rows in gpu.bands(geometry.height(), 3 * stride) {
            let (band, bytes) = (make(rows.clone())?, rows.len() * stride);
            for (index, channel) in light.channels.iter().enumerate() {
                gpu.copy(&band, index * bytes..(index + 1) * bytes, channel, rows.start * stride);
            }
        }
        Ok(light)
    }

    pub fn upload(gpu: &Arc<Gpu>, light: &Light) -> Result<Self> {
        Self::from_bands(gpu, light.geometry(), |rows| upload_band(gpu, light, rows))
    }

    pub fn download(&self) -> Result<Light> {
        let mut light = Light::black(self.geometry)?;
        let (length, stride) = (2 * self.geometry.width(), 2 * padded_width(self.geometry));
        let reads = self.channels.iter().map(|channel| self.gpu.read(channel)).collect::<Result<Vec<_>>>()?;
        for (read, channel) in reads.into_iter().zip(light.samples_mut().chunks_mut(self.geometry.size().pixels())) {
            read.wait(|bytes| Rows { bytes, length, stride }.unpad(bytemuck::cast_slice_mut(channel)))?;
        }
        Ok(light)
    }

    /// A drawing that reads each channel.
    pub fn drawings(&self) -> Vec<Drawing> {
        let stored = |channel| Drawing::stored(channel, self.geometry, 0..self.geometry.height(), 0);
        self.channels.iter().map(stored).collect()
    }

    /// The width and the height, as a shader takes them.
    pub fn size(&self) -> [i32; 2] {
        [self.geometry.width() as i32, self.geometry.height() as i32]
    }
}

/// Some rows of each channel in turn, in one buffer.
pub(crate) fn upload_band(gpu: &Gpu, light: &Light, rows: Range<usize>) -> Result<Storage> {
    let geometry = light.geometry();
    let samples = rows.start * geometry.width()..rows.end * geometry.width();
    let (length, stride) = (2 * geometry.width(), 2 * padded_width(geometry));
    let band = |channel| Rows { bytes: bytemuck::cast_slice(&light.channel(channel)[samples.clone()]), length, stride };
    gpu.upload_rows(&(0..geometry.channels()).map(band).collect::<Vec<_>>())
}
