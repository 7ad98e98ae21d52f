//! Fits a picture to the panel, in linear light.

use fast_image_resize::images::{TypedCroppedImageMut, TypedImage, TypedImageRef};
use fast_image_resize::pixels::U16;
use fast_image_resize::{FilterType, ResizeAlg, ResizeOptions, Resizer};

use crate::support::buffer::Pool;
use crate::{Error, Geometry, Light, Result, Size};

/// Scales a picture to the largest size that keeps its shape, and centres it on black.
pub(crate) struct Scaler {
    panel: Geometry,
    fitted: Size,
    /// Keeps its working memory, and shares each pass among all cores.
    resizer: Resizer,
}

impl Scaler {
    /// `None` if the picture is already what the panel shows. With no `panel` size, non-square
    /// pixels make the picture wider or narrower.
    pub fn new(picture: Geometry, pixel_aspect: (u32, u32), panel: Option<Size>) -> Result<Option<Self>> {
        let (wide, tall) = pixel_aspect;
        if wide == 0 || tall == 0 {
            return Err(Error::input(format_args!("a pixel cannot have the shape {wide}:{tall}")));
        }
        let shape = (picture.width() as u64 * u64::from(wide), picture.height() as u64 * u64::from(tall));
        // At most 2^15 · 2^47, which fits.
        let other_side = |side: usize, times: u64, over: u64| ((side as u64 * times + over / 2) / over).max(1) as usize;
        let panel = match panel {
            Some(size) => size,
            None => Size::new(other_side(picture.height(), shape.0, shape.1), picture.height())?,
        };
        let width = other_side(panel.height(), shape.0, shape.1);
        let fitted = if width <= panel.width() {
            Size::new(width, panel.height())?
        } else {
            Size::new(panel.width(), other_side(panel.width(), shape.1, shape.0))?
        };
        Ok((panel != picture.size() || fitted != panel).then(|| Self {
            panel: Geometry::new(panel, picture.color()),
            fitted,
            resizer: Resizer::new(),
        }))
    }

    pub fn geometry(&self) -> Geometry {
        self.panel
    }

    pub fn scale(&mut self, picture: &Light, pool: &Pool) -> Result<Light> {
        // Mitchell's filter, because in linear light a sharper one draws dark rings round highlights.
        let options = ResizeOptions::new().resize_alg(ResizeAlg::Convolution(FilterType::Mitchell));
        let sides = |size: Size| (size.width() as u32, size.height() as u32);
        let (from, panel, fitted) = (sides(picture.geometry().size()), sides(self.panel.size()), sides(self.fitted));
        let mut scaled = Light::from_pool(self.panel, pool)?;
        for (channel, samples) in scaled.samples_mut().chunks_mut(self.panel.size().pixels()).enumerate() {
            if fitted != panel {
                samples.fill(0);
            }
            let source =
                TypedImageRef::<U16>::from_buffer(from.0, from.1, bytemuck::cast_slice(picture.channel(channel)))
                    .map_err(Error::input)?;
            let whole = TypedImage::<U16>::from_buffer(panel.0, panel.1, bytemuck::cast_slice_mut(samples))
                .map_err(Error::input)?;
            let (left, top) = ((panel.0 - fitted.0) / 2, (panel.1 - fitted.1) / 2);
            let mut window = TypedCroppedImageMut::new(whole, left, top, fitted.0, fitted.1).map_err(Error::input)?;
            self.resizer.resize_typed(&source, &mut window, &options).map_err(Error::input)?;
        }
        Ok(scaled)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Color;

    fn mono(width: usize, height: usize) -> Geometry {
        Geometry::new(Size::new(width, height).unwrap(), Color::Mono)
    }

    #[test]
    fn a_white_square_is_centred_on_black_and_stays_solid() {
        let white = Light::new(mono(7, 7), &[65535; 49]).unwrap();
        let mut scaler = Scaler::new(mono(7, 7), (1, 1), Some(mono(30, 10).size())).unwrap().unwrap();
        let scaled = scaler.scale(&white, &Pool::default()).unwrap();
        for y in 0..10 {
            assert_eq!(scaled.row(0, y), [[0; 10], [65535; 10], [0; 10]].concat());
        }
    }

    #[test]
    fn wide_pixels_make_a_wider_picture() {
        let scaler = Scaler::new(mono(720, 576), (64, 45), None).unwrap().unwrap();
        assert_eq!(scaler.geometry(), mono(1024, 576));
        assert!(Scaler::new(mono(720, 576), (1, 1), None).unwrap().is_none());
    }

    #[test]
    fn every_instruction_set_scales_to_the_same_light() {
        let samples: Vec<_> = (0..61 * 47).map(|at| crate::support::random::noise(1, at)).collect();
        let picture = Light::new(mono(61, 47), &samples).unwrap();
        for panel in [mono(200, 133), mono(23, 29)] {
            let mut scaler = Scaler::new(mono(61, 47), (1, 1), Some(panel.size())).unwrap().unwrap();
            let fast = scaler.scale(&picture, &Pool::default()).unwrap();
            // SAFETY: every processor has `None`.
            unsafe { scaler.resizer.set_cpu_extensions(fast_image_resize::CpuExtensions::None) };
            assert_eq!(scaler.scale(&picture, &Pool::default()).unwrap().samples(), fast.samples());
        }
    }
}
