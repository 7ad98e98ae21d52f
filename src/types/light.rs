//! A picture in linear light.

use crate::support::buffer::{Buffer, Pool};
use crate::{Color, Error, Geometry, Result, Size};

/// A picture in 16-bit linear light: a sample of 0 is never lit, and one of 65,535 always.
///
/// The channels are stored one after another, each as unpadded rows from the top.
#[derive(Debug)]
pub struct Light {
    geometry: Geometry,
    data: Buffer,
}

impl Light {
    /// A picture with a copy of `samples`.
    pub fn new(geometry: Geometry, samples: &[u16]) -> Result<Self> {
        let mut light = Self::black(geometry)?;
        let wanted = light.samples().len();
        if samples.len() != wanted {
            return Err(Error::input(format_args!("a {geometry} picture has {wanted} samples, not {}", samples.len())));
        }
        light.samples_mut().copy_from_slice(samples);
        Ok(light)
    }

    pub(crate) fn black(geometry: Geometry) -> Result<Self> {
        Self::from_pool(geometry, &Pool::default())
    }

    /// A picture that holds whatever the buffer's last user left.
    pub(crate) fn from_pool(geometry: Geometry, pool: &Pool) -> Result<Self> {
        let data = pool.take(geometry.size().pixels() * geometry.channels() * 2)?;
        Ok(Self { geometry, data })
    }

    /// The size and channels.
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// All samples.
    pub fn samples(&self) -> &[u16] {
        bytemuck::cast_slice(&self.data)
    }

    pub(crate) fn samples_mut(&mut self) -> &mut [u16] {
        bytemuck::cast_slice_mut(&mut self.data)
    }

    pub(crate) fn channel(&self, channel: usize) -> &[u16] {
        let pixels = self.geometry.size().pixels();
        &self.samples()[channel * pixels..][..pixels]
    }

    /// One channel, as a mono picture.
    pub(crate) fn only(&self, channel: usize) -> Result<Self> {
        Self::new(Geometry::new(self.geometry.size(), Color::Mono), self.channel(channel))
    }

    /// An RGB picture from the mono one that `channel` gives for each of its channels.
    pub(crate) fn from_channels(size: Size, mut channel: impl FnMut(usize) -> Result<Self>) -> Result<Self> {
        let mut light = Self::black(Geometry::new(size, Color::Rgb))?;
        for (index, samples) in light.samples_mut().chunks_mut(size.pixels()).enumerate() {
            samples.copy_from_slice(channel(index)?.samples());
        }
        Ok(light)
    }

    pub(crate) fn row(&self, channel: usize, y: usize) -> &[u16] {
        let width = self.geometry.width();
        &self.channel(channel)[y * width..][..width]
    }
}
