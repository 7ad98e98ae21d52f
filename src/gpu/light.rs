//! A picture in linear light that stays in the device's memory from stage to stage.

use std::ops::Range;
use std::sync::Arc;

use super::{Gpu, Kernel, Rows, Storage, Work, kernel};
use crate::{Geometry, Light, Result};

const DIFFER: Kernel = kernel!("differ");
/// The words of a row that a workgroup makes.
const GROUP: usize = 64;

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

    /// A picture from the bands of rows that `make` adds to a submission, each laid out as by [`GpuLight::band`].
    pub fn from_bands(
        gpu: &Arc<Gpu>,
        geometry: Geometry,
        make: impl Fn(&mut Work, Range<usize>) -> Result<Storage>,
    ) -> Result<Self> {
        let (light, stride) = (Self::blank(gpu, geometry)?, 2 * padded_width(geometry));
        for rows in gpu.bands(geometry.height(), 3 * stride) {
            let mut work = gpu.work();
            let (band, bytes) = (make(&mut work, rows.clone())?, rows.len() * stride);
            for (index, channel) in light.channels.iter().enumerate() {
                work.copy(&band, index * bytes..(index + 1) * bytes, channel, rows.start * stride);
            }
            work.run()?;
        }
        Ok(light)
    }

    pub fn upload(gpu: &Arc<Gpu>, light: &Light) -> Result<Self> {
        Self::from_bands(gpu, light.geometry(), |work, rows| upload_band(work, light, rows))
    }

    pub fn download(&self) -> Result<Light> {
        let (mut light, mut work) = (Light::black(self.geometry)?, self.gpu.work());
        let (length, stride) = (2 * self.geometry.width(), 2 * padded_width(self.geometry));
        self.channels.iter().for_each(|channel| work.read(channel));
        work.submit()?.wait(|reads| {
            for (bytes, channel) in reads.iter().zip(light.samples_mut().chunks_mut(self.geometry.size().pixels())) {
                Rows { bytes, length, stride }.unpad(bytemuck::cast_slice_mut(channel));
            }
        })?;
        Ok(light)
    }

    /// Some rows of each channel in turn, in one buffer.
    pub fn band(&self, work: &mut Work, rows: Range<usize>) -> Result<Storage> {
        let stride = 2 * padded_width(self.geometry);
        let band = self.gpu.storage(self.channels.len() * rows.len() * stride)?;
        for (index, channel) in self.channels.iter().enumerate() {
            work.copy(channel, rows.start * stride..rows.end * stride, &band, index * rows.len() * stride);
        }
        Ok(band)
    }

    /// Whether all samples are those of the `other` picture, which has the same geometry.
    pub fn equals(&self, other: &Self) -> Result<bool> {
        let (mut work, mut differs) = (self.gpu.work(), [0u32]);
        let flag = work.upload(&differs)?;
        for (own, other) in self.channels.iter().zip(&other.channels) {
            work.dispatch(&DIFFER, &self.size(), &[own, other, &flag], self.groups(self.geometry.height()))?;
        }
        work.finish(&flag, &mut differs)?;
        Ok(differs == [0])
    }

    /// The width and the height, as a shader takes them.
    pub fn size(&self) -> [i32; 2] {
        [self.geometry.width() as i32, self.geometry.height() as i32]
    }

    /// The workgroups that have an invocation for each word of so many rows.
    pub fn groups(&self, rows: usize) -> [usize; 3] {
        [self.geometry.width().div_ceil(2 * GROUP), rows, 1]
    }
}

/// As [`GpuLight::band`], for a picture on the host.
pub(crate) fn upload_band(work: &mut Work, light: &Light, rows: Range<usize>) -> Result<Storage> {
    let geometry = light.geometry();
    let samples = rows.start * geometry.width()..rows.end * geometry.width();
    let (length, stride) = (2 * geometry.width(), 2 * padded_width(geometry));
    let band = |channel| Rows { bytes: bytemuck::cast_slice(&light.channel(channel)[samples.clone()]), length, stride };
    work.upload_rows(&(0..geometry.channels()).map(band).collect::<Vec<_>>())
}
