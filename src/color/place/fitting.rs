//! Which part of a picture goes where on the panel.

use std::ops::Range;

use super::Grid;
use crate::{Error, Fit, Placing, Result, Rotation, Size};

/// How the pictures of one size lie on the panel.
pub(crate) struct Fitting {
    /// The size of what is left after cropping, and its top left corner.
    pub(super) part: (Size, [usize; 2]),
    pub(super) rotation: Rotation,
    pub(super) panel: Size,
    /// Across and down.
    pub(super) axes: [Axis; 2],
    pub(super) row_shift: f64,
}

/// One side of the cropped and turned picture, which is scaled and then centred on the panel's.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    /// The side of the frame that is placed, and where in it the picture starts. A turned frame is cropped already.
    pub whole: usize,
    pub start: usize,
    pub picture: usize,
    pub scaled: u64,
    pub panel: usize,
}

impl Axis {
    #[inline]
    pub fn is_scaled(self) -> bool {
        self.scaled != self.picture as u64
    }

    /// The pixels of the panel that show the picture.
    #[inline]
    pub fn on_panel(self) -> Range<usize> {
        let shown = self.scaled.min(self.panel as u64) as usize;
        let bar = (self.panel - shown) / 2;
        bar..bar + shown
    }

    /// The pixels of the scaled picture that they show.
    pub fn in_scaled(self) -> Range<u64> {
        let shown = self.on_panel().len() as u64;
        let cut = (self.scaled - shown) / 2;
        cut..cut + shown
    }

    /// The number of the panel's pixel `at` among those, unless it lies in a bar.
    #[inline]
    pub fn shown_at(self, at: usize) -> Option<usize> {
        self.on_panel().contains(&at).then(|| at - self.on_panel().start)
    }
}

impl Fitting {
    /// With no `panel` size, the panel is as large as the picture, whose width is changed until its
    /// pixels are square. A picture of the panel's own size is taken to be made for its `grid`, unless it states another.
    pub fn new(
        frame: Size,
        (wide, tall): (u32, u32),
        panel: Option<Size>,
        grid: Grid,
        placing: &Placing,
    ) -> Result<Self> {
        let (part, corner) = placing.crop.unwrap_or_default().within(frame)?;
        let (rotation, fit) = (placing.rotate.unwrap_or_default(), placing.fit.unwrap_or_default());
        if wide == 0 || tall == 0 {
            return Err(Error::input(format_args!("a pixel cannot have the shape {wide}:{tall}")));
        }
        let sides = |size: Size| [size.width() as u64, size.height() as u64];
        let shape = [part.width() as u128 * u128::from(wide), part.height() as u128 * u128::from(tall)];
        let other_side = |side: u64, times: u128, over: u128| {
            ((u128::from(side) * times + over / 2) / over).clamp(1, 1 << 62) as u64
        };
        let (panel, fit) = match (panel, fit) {
            (Some(size), _) if size == rotation.size(part) && wide == tall => (size, Fit::None),
            (Some(size), _) => (size, fit),
            (None, Fit::None) => (rotation.size(part), fit),
            (None, _) => {
                let width = other_side(part.height() as u64, shape[0], shape[1]);
                (rotation.size(Size::new(width as usize, part.height())?), Fit::Stretch)
            }
        };
        let (picture, [width, height], [wide, tall]) =
            (rotation.sides(sides(part)), sides(panel), rotation.sides(shape));
        // From here on the shape is in the panel's pixels.
        let (wide, tall) = (wide << 20, tall * (grid.aspect * f64::from(1 << 20)).round() as u128);
        let (by_height, by_width) = ([other_side(height, wide, tall), height], [width, other_side(width, tall, wide)]);
        let scaled = match fit {
            Fit::Contain if by_height[0] <= width => by_height,
            Fit::Cover if by_height[0] >= width => by_height,
            Fit::Contain | Fit::Cover => by_width,
            Fit::Stretch => [width, height],
            Fit::None => picture,
        };
        let (whole, start) = if rotation == Rotation::None { (sides(frame), corner) } else { (picture, [0; 2]) };
        let axes = [0, 1].map(|at| Axis {
            whole: whole[at] as usize,
            start: start[at],
            picture: picture[at] as usize,
            scaled: scaled[at],
            panel: sides(panel)[at] as usize,
        });
        Ok(Self { part: (part, corner), rotation, panel, axes, row_shift: grid.row_shift })
    }
}
