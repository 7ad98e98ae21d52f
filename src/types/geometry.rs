//! The size of a picture, and of a plane in bytes.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// A width and a height in pixels, each from 1 to 32,768.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Size {
    width: u32,
    height: u32,
}

impl Size {
    pub(crate) const MAX_SIDE: usize = 32_768;
    /// The most pixels: a little more than 15360×8640.
    pub(crate) const MAX_PIXELS: usize = 1 << 27;

    /// Checks a size against the limits.
    pub fn new(width: usize, height: usize) -> Result<Self> {
        let sides = 1..=Self::MAX_SIDE;
        if !sides.contains(&width) || !sides.contains(&height) || width * height > Self::MAX_PIXELS {
            return Err(Error::input(format_args!(
                "the size {width}x{height} is out of range: a side is 1 to {} pixels, and a picture at most {} pixels",
                Self::MAX_SIDE,
                Self::MAX_PIXELS
            )));
        }
        Ok(Self { width: width as u32, height: height as u32 })
    }

    /// Pixels in a row.
    pub fn width(self) -> usize {
        self.width as usize
    }

    /// Rows.
    pub fn height(self) -> usize {
        self.height as usize
    }

    /// Width times height.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn pixels(self) -> usize {
        self.width() * self.height()
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let side = |side: &str| side.trim().parse().ok();
        let (width, height) = text
            .split_once(['x', 'X', '×', '*', ':'])
            .and_then(|(width, height)| side(width).zip(side(height)))
            .ok_or_else(|| Error::settings(format_args!("'{text}' is not a size; write it as 1920x1080")))?;
        Self::new(width, height).map_err(Error::settings)
    }
}

/// The channels of a panel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Color {
    /// One channel.
    Mono,
    /// Red, green and blue, in that order.
    Rgb,
    /// Red, green and blue in turn on one channel, with an [`Led`](crate::Led) for each plane. This is a
    /// choice of [`Settings`](crate::Settings): the planes' [`Geometry`] is mono.
    Sequential,
}

impl Color {
    pub(crate) fn channels(self) -> usize {
        match self {
            Self::Mono | Self::Sequential => 1,
            Self::Rgb => 3,
        }
    }

    /// The inverse of [`Color::channels`].
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn from_channels(channels: usize) -> Result<Self> {
        match channels {
            1 => Ok(Self::Mono),
            3 => Ok(Self::Rgb),
            _ => Err(Error::input(format_args!("a panel has 1 or 3 channels, not {channels}"))),
        }
    }
}

crate::support::names::named!(Color, "colour mode", { Mono => "mono" | "grey" | "gray", Rgb => "rgb", Sequential => "sequential" });

/// The size and channels of a panel, and so the layout of a plane.
///
/// A plane holds its channels one after another, each as rows from the top. A row starts on a
/// byte, with its leftmost pixel in the top bit; 1 is lit, and spare bits are 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Geometry {
    size: Size,
    color: Color,
}

impl Geometry {
    /// Joins a size and its channels. Sequential colour has mono planes.
    pub fn new(size: Size, color: Color) -> Self {
        Self { size, color: if color == Color::Sequential { Color::Mono } else { color } }
    }

    /// Width and height.
    pub fn size(self) -> Size {
        self.size
    }

    /// Mono or RGB.
    pub fn color(self) -> Color {
        self.color
    }

    /// Pixels in a row.
    pub fn width(self) -> usize {
        self.size.width()
    }

    /// Rows.
    pub fn height(self) -> usize {
        self.size.height()
    }

    /// 1 or 3.
    pub fn channels(self) -> usize {
        self.color.channels()
    }

    /// Bytes in one row of one channel of a plane.
    pub fn row_bytes(self) -> usize {
        self.width().div_ceil(8)
    }

    pub(crate) fn channel_bytes(self) -> usize {
        self.row_bytes() * self.height()
    }

    /// Bytes in a plane.
    pub fn plane_bytes(self) -> usize {
        self.channel_bytes() * self.channels()
    }
}

impl fmt::Display for Geometry {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {}", self.size, self.color)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_as_people_type_them() {
        for text in ["1920x1080", "1920X1080", "1920×1080", " 1920 x 1080 "] {
            assert_eq!(text.parse::<Size>().unwrap(), Size::new(1920, 1080).unwrap());
        }
        for text in ["1920", "0x5", "-3x4", "40000x1", "20000x20000", "99999999999999999999x1"] {
            assert!(text.parse::<Size>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_row_is_rounded_up_to_whole_bytes() {
        let geometry = Geometry::new(Size::new(333, 187).unwrap(), Color::Rgb);
        assert_eq!(geometry.plane_bytes(), 42 * 187 * 3);
    }
}
