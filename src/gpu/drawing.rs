//! Light that a shader works out where it is needed, so that it never goes to the device's memory.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;

use super::{Gpu, GpuLight, Kernel, Storage, kernel, padded_width};
use crate::{Geometry, Result};

pub(super) const STORED: Kernel = kernel!("stored", "light_of");
/// The pixels across and down that a workgroup takes, as in `shaders/shared/tile.wgsl`.
pub(super) const TILE: [usize; 2] = [256, 8];

/// One channel of a picture, as a shader's `light_of` and what that is to read. See `shaders/shared/tile.wgsl`.
#[derive(Clone)]
pub(crate) struct Drawing {
    pub(super) kernel: Kernel,
    pub(super) params: Vec<u8>,
    pub(super) buffers: Vec<Storage>,
}

impl Drawing {
    /// `params` go to binding 0 of group 1, and `buffers` from binding 1 up.
    pub fn new(kernel: Kernel, params: &impl Pod, buffers: &[&Storage]) -> Self {
        Self {
            kernel,
            params: bytemuck::bytes_of(params).to_vec(),
            buffers: buffers.iter().copied().cloned().collect(),
        }
    }

    /// The `nth` of the channels in `light`, which has the same `rows` of each in turn.
    pub fn stored(light: &Storage, geometry: Geometry, rows: Range<usize>, nth: usize) -> Self {
        let stride = padded_width(geometry) / 8;
        let params = [nth * rows.len() * stride, stride, rows.start, rows.len()];
        Self::new(STORED, &params.map(|number| number as u32), &[light])
    }
}

/// The workgroups that cover so many `rows` of a picture with tiles.
pub(crate) fn tiles(geometry: Geometry, rows: usize) -> [usize; 3] {
    [geometry.width().div_ceil(TILE[0]), rows.div_ceil(TILE[1]), 1]
}

/// A picture with a drawing for each channel.
pub(crate) struct DrawnLight {
    pub gpu: Arc<Gpu>,
    pub geometry: Geometry,
    pub channels: Vec<Drawing>,
}

impl DrawnLight {
    /// Draws it into memory, for a stage that needs a pixel's neighbours.
    pub fn store(&self) -> Result<GpuLight> {
        let (light, height) = (GpuLight::blank(&self.gpu, self.geometry)?, self.geometry.height());
        let size = [padded_width(self.geometry) as u32 / 8, height as u32];
        for (drawing, channel) in self.channels.iter().zip(&light.channels) {
            let (params, groups) = (bytemuck::bytes_of(&size), tiles(self.geometry, height));
            self.gpu.dispatch_on(Some(drawing), &kernel!("store"), params, &[channel], groups)?;
        }
        Ok(light)
    }
}
