//! Crops, turns and fits a picture to the panel, in linear light.

use fast_image_resize::images::{TypedCroppedImageMut, TypedImage, TypedImageRef};
use fast_image_resize::pixels::U16;
use fast_image_resize::{FilterType, ResizeAlg, ResizeOptions, Resizer};
use rayon::prelude::*;

use crate::support::buffer::Pool;
use crate::{Error, Fit, Geometry, Light, Placing, Result, Rotation, Scaling, Size, Transfer};

/// Puts the pictures of one geometry on the panel.
pub(crate) struct Placer {
    panel: Geometry,
    /// Across and down.
    axes: [Axis; 2],
    /// The light of the bars, in each channel.
    background: Vec<u16>,
    method: Method,
}

enum Method {
    /// Each pixel of the panel is one of the input.
    Pick(Picker),
    Smooth {
        /// Makes a channel of the cropped and turned picture, of this size, unless that is the input.
        turn: Option<(Picker, Size, Pool)>,
        /// Keeps its working memory, and shares each pass among all cores.
        resizer: Resizer,
    },
}

/// One side of the cropped and turned picture, which is scaled and then centred on the panel's.
#[derive(Clone, Copy)]
struct Axis {
    picture: usize,
    scaled: u64,
    panel: usize,
}

impl Axis {
    /// The pixels of the panel that show the picture.
    fn shown(self) -> usize {
        self.scaled.min(self.panel as u64) as usize
    }

    /// The pixels of the first bar.
    fn bar(self) -> usize {
        (self.panel - self.shown()) / 2
    }

    /// The scaled pixels that are cut off at the start.
    fn cut(self) -> u64 {
        (self.scaled - self.shown() as u64) / 2
    }

    /// For each shown pixel, the picture's pixel under its centre.
    fn nearest(self) -> Vec<usize> {
        let under = |at: u64| (u128::from(2 * at + 1) * self.picture as u128 / u128::from(2 * self.scaled)) as usize;
        (self.cut()..).take(self.shown()).map(under).collect()
    }

    /// Where the shown part starts in the picture, and how long it is.
    fn window(self) -> [f64; 2] {
        [self.cut() as f64, self.shown() as f64].map(|scaled| scaled * self.picture as f64 / self.scaled as f64)
    }
}

/// Copies pixels from place to place: that in column x and row y comes from `columns[x] + rows[y]`.
struct Picker {
    columns: Vec<usize>,
    rows: Vec<usize>,
}

impl Picker {
    /// Takes these columns and rows of a part of a picture, as it lies after `rotation`. The
    /// picture's own rows are `stride` long.
    fn new(
        picked: [Vec<usize>; 2],
        (part, [left, top]): (Size, [usize; 2]),
        rotation: Rotation,
        stride: usize,
    ) -> Self {
        let (rightward, leftward) = (|at| left + at, |at| left + part.width() - 1 - at);
        let (downward, upward) = (|at| (top + at) * stride, |at| (top + part.height() - 1 - at) * stride);
        let ways: [&dyn Fn(usize) -> usize; 2] = match rotation {
            Rotation::None => [&rightward, &downward],
            Rotation::Quarter => [&upward, &rightward],
            Rotation::Half => [&leftward, &upward],
            Rotation::ThreeQuarters => [&downward, &leftward],
        };
        let [columns, rows] = [0, 1].map(|axis| picked[axis].iter().copied().map(ways[axis]).collect());
        Self { columns, rows }
    }

    /// Fills a window that starts at the first of `out`, whose rows lie `stride` apart.
    fn pick(&self, from: &[u16], out: &mut [u16], stride: usize) {
        let in_a_run = self.columns.windows(2).all(|pair| pair[0] + 1 == pair[1]);
        out.par_chunks_mut(stride).zip(&self.rows).with_min_len(32).for_each(|(out, &row)| {
            let (out, from) = (&mut out[..self.columns.len()], &from[row..]);
            if in_a_run {
                out.copy_from_slice(&from[self.columns[0]..][..out.len()]);
            } else {
                out.iter_mut().zip(&self.columns).for_each(|(out, &column)| *out = from[column]);
            }
        });
    }
}

impl Placer {
    /// `None` if the picture is already what the panel shows. With no `panel` size, the panel is as
    /// large as the picture, whose width is changed until its pixels are square. `transfer` gives the
    /// background its light.
    pub fn new(
        picture: Geometry,
        pixel_aspect: (u32, u32),
        panel: Option<Size>,
        placing: &Placing,
        transfer: &Transfer,
    ) -> Result<Option<Self>> {
        let (part, rotation) =
            (placing.crop.unwrap_or_default().within(picture.size())?, placing.rotate.unwrap_or_default());
        let (panel, axes) = layout(part.0, pixel_aspect, rotation, placing.fit.unwrap_or_default(), panel)?;
        let is_moved = part.0 != picture.size() || rotation != Rotation::None;
        let is_scaled = axes.iter().any(|axis| axis.scaled != axis.picture as u64);
        if !is_moved && !is_scaled && panel == picture.size() {
            return Ok(None);
        }

        let picker = |picked| Picker::new(picked, part, rotation, picture.width());
        let method = if is_scaled && placing.scale.unwrap_or_default() == Scaling::Smooth {
            let turned = rotation.size(part.0);
            let turn =
                is_moved.then(|| (picker(axes.map(|axis| (0..axis.picture).collect())), turned, Pool::default()));
            Method::Smooth { turn, resizer: Resizer::new() }
        } else {
            Method::Pick(picker(axes.map(Axis::nearest)))
        };
        let code = |channel| f64::from(placing.background.unwrap_or_default().code(channel, picture.channels()));
        let light = |channel| (transfer.to_light(code(channel) / 65535.0) * 65535.0).round() as u16;
        let background = (0..picture.channels()).map(light).collect();
        Ok(Some(Self { panel: Geometry::new(panel, picture.color()), axes, background, method }))
    }

    pub fn geometry(&self) -> Geometry {
        self.panel
    }

    /// Whether `picture` is a 1-bit pattern, to which placing adds greys.
    pub fn blurs_pattern(&self, picture: &Light) -> bool {
        let has_both = |channel| picture.channel(channel).windows(2).any(|pair| pair[0] != pair[1]);
        matches!(self.method, Method::Smooth { .. })
            && picture.samples().iter().all(|&light| light == 0 || light == u16::MAX)
            && (0..self.panel.channels()).any(has_both)
    }

    pub fn place(&mut self, picture: &Light, pool: &Pool) -> Result<Light> {
        let ([across, down], mut placed) = (self.axes, Light::from_pool(self.panel, pool)?);
        for (channel, samples) in placed.samples_mut().chunks_mut(self.panel.size().pixels()).enumerate() {
            if across.shown() < across.panel || down.shown() < down.panel {
                samples.fill(self.background[channel]);
            }
            let from = picture.channel(channel);
            match &mut self.method {
                Method::Pick(picker) => {
                    picker.pick(from, &mut samples[down.bar() * across.panel + across.bar()..], across.panel);
                }
                Method::Smooth { turn: None, resizer } => smooth(resizer, from, self.axes, samples)?,
                Method::Smooth { turn: Some((picker, size, pool)), resizer } => {
                    let mut turned = pool.take(2 * size.pixels())?;
                    picker.pick(from, bytemuck::cast_slice_mut(&mut turned), size.width());
                    smooth(resizer, bytemuck::cast_slice(&turned), self.axes, samples)?;
                }
            }
        }
        Ok(placed)
    }
}

/// The panel's size, and how a picture of the size `part` lies on it after `rotation`.
fn layout(
    part: Size,
    (wide, tall): (u32, u32),
    rotation: Rotation,
    fit: Fit,
    panel: Option<Size>,
) -> Result<(Size, [Axis; 2])> {
    if wide == 0 || tall == 0 {
        return Err(Error::input(format_args!("a pixel cannot have the shape {wide}:{tall}")));
    }
    let sides = |size: Size| [size.width() as u64, size.height() as u64];
    let shape = [part.width() as u64 * u64::from(wide), part.height() as u64 * u64::from(tall)];
    // At most 2^15 · 2^47, which fits.
    let other_side = |side: u64, times: u64, over: u64| ((side * times + over / 2) / over).max(1);
    let (panel, fit) = match (panel, fit) {
        (Some(size), _) => (size, fit),
        (None, Fit::None) => (rotation.size(part), fit),
        (None, _) => {
            let width = other_side(part.height() as u64, shape[0], shape[1]);
            (rotation.size(Size::new(width as usize, part.height())?), Fit::Stretch)
        }
    };
    let (picture, [width, height], [wide, tall]) = (rotation.sides(sides(part)), sides(panel), rotation.sides(shape));
    let (by_height, by_width) = ([other_side(height, wide, tall), height], [width, other_side(width, tall, wide)]);
    let scaled = match fit {
        Fit::Contain if by_height[0] <= width => by_height,
        Fit::Cover if by_height[0] >= width => by_height,
        Fit::Contain | Fit::Cover => by_width,
        Fit::Stretch => [width, height],
        Fit::None => picture,
    };
    let axis = |at: usize| Axis { picture: picture[at] as usize, scaled: scaled[at], panel: sides(panel)[at] as usize };
    Ok((panel, [axis(0), axis(1)]))
}

/// Scales one channel into its place on the `panel`.
fn smooth(resizer: &mut Resizer, picture: &[u16], [across, down]: [Axis; 2], panel: &mut [u16]) -> Result<()> {
    let ([left, width], [top, height]) = (across.window(), down.window());
    // Mitchell's filter, because in linear light a sharper one draws dark rings round highlights.
    let options =
        ResizeOptions::new().resize_alg(ResizeAlg::Convolution(FilterType::Mitchell)).crop(left, top, width, height);
    let both = |length: fn(Axis) -> usize| (length(across) as u32, length(down) as u32);
    let (from, to, bars, shown) =
        (both(|axis| axis.picture), both(|axis| axis.panel), both(Axis::bar), both(Axis::shown));
    let source =
        TypedImageRef::<U16>::from_buffer(from.0, from.1, bytemuck::cast_slice(picture)).map_err(Error::input)?;
    let whole = TypedImage::<U16>::from_buffer(to.0, to.1, bytemuck::cast_slice_mut(panel)).map_err(Error::input)?;
    let mut window = TypedCroppedImageMut::new(whole, bars.0, bars.1, shown.0, shown.1).map_err(Error::input)?;
    resizer.resize_typed(&source, &mut window, &options).map_err(Error::input)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Color;

    fn mono(width: usize, height: usize) -> Geometry {
        Geometry::new(Size::new(width, height).unwrap(), Color::Mono)
    }

    fn placer(picture: Geometry, pixel_aspect: (u32, u32), panel: Option<Geometry>) -> Option<Placer> {
        Placer::new(picture, pixel_aspect, panel.map(Geometry::size), &Placing::default(), &Transfer::Srgb).unwrap()
    }

    #[test]
    fn a_white_square_is_centred_on_black_and_stays_solid() {
        let white = Light::new(mono(7, 7), &[65535; 49]).unwrap();
        let placed = placer(mono(7, 7), (1, 1), Some(mono(30, 10))).unwrap().place(&white, &Pool::default()).unwrap();
        for y in 0..10 {
            assert_eq!(placed.row(0, y), [[0; 10], [65535; 10], [0; 10]].concat());
        }
    }

    #[test]
    fn wide_pixels_make_a_wider_picture() {
        assert_eq!(placer(mono(720, 576), (64, 45), None).unwrap().geometry(), mono(1024, 576));
        assert!(placer(mono(720, 576), (1, 1), None).is_none());
    }

    #[test]
    fn every_instruction_set_scales_to_the_same_light() {
        let samples: Vec<_> = (0..61 * 47).map(|at| crate::support::random::noise(1, at)).collect();
        let picture = Light::new(mono(61, 47), &samples).unwrap();
        for panel in [mono(200, 133), mono(23, 29)] {
            let mut placer = placer(mono(61, 47), (1, 1), Some(panel)).unwrap();
            let fast = placer.place(&picture, &Pool::default()).unwrap();
            let Method::Smooth { resizer, .. } = &mut placer.method else { panic!("the picture is not scaled") };
            // SAFETY: every processor has `None`.
            unsafe { resizer.set_cpu_extensions(fast_image_resize::CpuExtensions::None) };
            assert_eq!(placer.place(&picture, &Pool::default()).unwrap().samples(), fast.samples());
        }
    }
}
