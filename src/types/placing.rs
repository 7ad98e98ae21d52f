//! How a picture is put on a panel of another size or shape.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result, Size};

crate::support::fields::fields! {
    /// Where the picture lies on the panel. It is cropped, then rotated, then fitted.
    ///
    /// A field that is `None` takes the value of the panel's profile, or else the default of its type.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Placing {
        /// How the picture meets the panel's size: contain (all of it, between bars), cover (fill the panel and cut
        /// off the rest), stretch, or none (centre it, pixel for pixel).
        #[option("Picture", "fit FIT", unset = "contain")]
        pub fit: Option<Fit>,
        /// The scaling filter: smooth, or nearest, which keeps a 1-bit pattern free of greys.
        #[option("Picture", "scale FILTER", unset = "smooth")]
        pub scale: Option<Scaling>,
        /// Turn the picture clockwise by 0, 90, 180 or 270 degrees.
        #[option("Picture", "rotate DEGREES", is_signed = true)]
        pub rotate: Option<Rotation>,
        /// Show only this part of the input, before it is turned: WxH+X+Y, X,Y,W,H, WxH for the middle, or none.
        #[option("Picture", "crop WxH+X+Y")]
        pub crop: Option<Crop>,
        /// Show the picture's negative; the background stays as it is.
        #[option("Picture", "invert",
            opposite = Some(["no-invert", "Do not invert, whatever the panel's profile says"]))]
        pub invert: Option<bool>,
        /// What fills the bars and lies behind transparency: black, white, a grey from 0 to 255 or from 0.0 to 1.0,
        /// R,G,B or '#RRGGBB'.
        #[option("Picture", "background COLOUR", unset = "black, but white on e-paper")]
        pub background: Option<Background>,
    }
}

impl Placing {
    /// Takes from `other` what is not set here.
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            crop: self.crop.or(other.crop),
            rotate: self.rotate.or(other.rotate),
            fit: self.fit.or(other.fit),
            scale: self.scale.or(other.scale),
            invert: self.invert.or(other.invert),
            background: self.background.or(other.background),
        }
    }

    /// With the background of paper, unless another is set.
    pub(crate) fn on_paper(self) -> Self {
        Self { background: self.background.or(Some(Background::WHITE)), ..self }
    }
}

/// How a picture meets a panel of another size. It is always centred.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fit {
    /// The largest size that keeps its shape and shows all of it, between bars.
    #[default]
    Contain,
    /// The smallest size that keeps its shape and fills the panel. The rest is cut off.
    Cover,
    /// The panel's size, whatever its shape.
    Stretch,
    /// Pixel for pixel, between bars or cut off.
    None,
}

crate::support::names::named!(Fit, "fit", { Contain => "contain", Cover => "cover", Stretch => "stretch", None => "none" });

/// The filter that scales a picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scaling {
    /// Mitchell's filter, in linear light.
    #[default]
    Smooth,
    /// Each pixel takes the input's pixel under its centre, so no new greys arise.
    Nearest,
}

crate::support::names::named!(Scaling, "scaling", { Smooth => "smooth", Nearest => "nearest" });

/// A clockwise turn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rotation {
    /// 0°.
    #[default]
    None,
    /// 90°: the top edge goes to the right.
    Quarter,
    /// 180°.
    Half,
    /// 270°: the top edge goes to the left.
    ThreeQuarters,
}

crate::support::names::named!(Rotation, "rotation", {
    None => "0" | "none" | "360", Quarter => "90" | "-270", Half => "180" | "-180", ThreeQuarters => "270" | "-90"
});

impl Rotation {
    /// A width and a height after the turn.
    pub(crate) fn sides<T>(self, [width, height]: [T; 2]) -> [T; 2] {
        if matches!(self, Self::Quarter | Self::ThreeQuarters) { [height, width] } else { [width, height] }
    }

    pub(crate) fn size(self, size: Size) -> Size {
        let [width, height] = self.sides([size.width(), size.height()]);
        Size::new(width, height).expect("the limits are the same for both sides")
    }
}

/// A part of a picture, in its own pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Crop {
    /// All of it.
    #[default]
    None,
    /// This size, from the middle.
    Centre(Size),
    /// This size, with its top left corner at this x and y.
    At(Size, [u32; 2]),
}

impl Crop {
    /// The part's size and its top left corner, in a picture of the size `whole`.
    pub(crate) fn within(self, whole: Size) -> Result<(Size, [usize; 2])> {
        let size = match self {
            Self::None => whole,
            Self::Centre(size) | Self::At(size, _) => size,
        };
        let spare = whole.width().checked_sub(size.width()).zip(whole.height().checked_sub(size.height()));
        match (self, spare) {
            (Self::None | Self::Centre(_), Some((across, down))) => Ok((size, [across / 2, down / 2])),
            (Self::At(_, [x, y]), Some((across, down))) if x as usize <= across && y as usize <= down => {
                Ok((size, [x as usize, y as usize]))
            }
            _ => Err(Error::settings(format_args!("`crop = {self}` reaches outside the picture, which is {whole}"))),
        }
    }
}

impl fmt::Display for Crop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::None => f.write_str("none"),
            Self::Centre(size) => write!(f, "{size}"),
            Self::At(size, [x, y]) => write!(f, "{size}+{x}+{y}"),
        }
    }
}

/// Reads `WxH+X+Y`, `WxH`, `X,Y,W,H`, ffmpeg's `W:H:X:Y`, or `none`.
impl FromStr for Crop {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers: Option<Vec<u32>> =
            text.split(['x', 'X', '×', '+', ':', ',']).map(|number| number.trim().parse().ok()).collect();
        let size = |width: u32, height: u32| Size::new(width as usize, height as usize).map_err(Error::settings);
        match (numbers.as_deref(), text.matches(',').count()) {
            (Some(&[width, height]), 0) => Ok(Self::Centre(size(width, height)?)),
            (Some(&[width, height, x, y]), 0) | (Some(&[x, y, width, height]), 3) => {
                Ok(Self::At(size(width, height)?, [x, y]))
            }
            _ if text.trim().eq_ignore_ascii_case("none") => Ok(Self::None),
            _ => Err(Error::settings(format_args!(
                "'{text:.40}' is not a crop; write WxH+X+Y such as 640x480+100+0, X,Y,W,H, or WxH for the middle"
            ))),
        }
    }
}

/// A colour, as 16-bit code values. They become light by the same curve as the picture's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Background([u16; 3]);

impl Background {
    pub(crate) const BLACK: Self = Self([0; 3]);
    pub(crate) const WHITE: Self = Self([u16::MAX; 3]);

    const NAMES: [(&str, Self); 7] = [
        ("black", Self::BLACK),
        ("white", Self::WHITE),
        ("grey", Self::of_bytes([128; 3])),
        ("gray", Self::of_bytes([128; 3])),
        ("red", Self::of_bytes([255, 0, 0])),
        ("green", Self::of_bytes([0, 255, 0])),
        ("blue", Self::of_bytes([0, 0, 255])),
    ];

    const fn of_bytes([red, green, blue]: [u8; 3]) -> Self {
        Self([257 * red as u16, 257 * green as u16, 257 * blue as u16])
    }

    /// Its 8-bit codes, if it has such.
    pub(crate) fn bytes(self) -> Option<[u8; 3]> {
        Some(self.0.map(|code| (code / 257) as u8)).filter(|&bytes| Self::of_bytes(bytes) == self)
    }

    pub(crate) fn inverted(self) -> Self {
        Self(self.0.map(|code| !code))
    }

    pub(crate) fn is_grey(self) -> bool {
        self.0 == [self.0[0]; 3]
    }

    /// The 16-bit code of one of a picture's `channels`: 3, or 1 for the colour's luma.
    pub(crate) fn code(self, channel: usize, channels: usize) -> u16 {
        match (channels, self.bytes()) {
            // As a pixel of an 8-bit picture has it.
            (1, Some(bytes)) => 257 * super::luma(bytes.map(i32::from)) as u16,
            (1, None) => super::luma(self.0.map(i32::from)) as u16,
            _ => self.0[channel],
        }
    }
}

impl fmt::Display for Background {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (Self::NAMES.iter().find(|named| named.1 == *self), self.bytes()) {
            (Some((name, _)), _) => f.write_str(name),
            (None, Some([red, green, blue])) => write!(f, "#{red:02x}{green:02x}{blue:02x}"),
            // Six decimals tell all codes apart.
            (None, None) => f.write_str(&self.0.map(|code| format!("{:.6}", f64::from(code) / 65535.0)).join(",")),
        }
    }
}

/// Reads a name such as `white`, a grey from 0 to 255, `R,G,B`, `#RGB`, or `#RRGGBB` with or without its `#`.
/// If a number has a point, all are from 0 to 1.
impl FromStr for Background {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_lowercase();
        let marked = lower.strip_prefix('#').or(lower.strip_prefix("0x"));
        let digits: Option<Vec<_>> =
            marked.unwrap_or(&lower).chars().map(|digit| digit.to_digit(16).map(|digit| digit as u8)).collect();
        let code = |text: &str| match lower.contains('.') {
            true => text
                .parse()
                .ok()
                .filter(|part| (0.0..=1.0).contains(part))
                .map(|part: f64| (part * 65535.0).round() as u16),
            false => text.parse().ok().map(|byte: u8| 257 * u16::from(byte)),
        };
        let codes: Option<Vec<u16>> = lower.split(',').map(|text| code(text.trim())).collect();
        match (digits.as_deref(), codes.as_deref()) {
            (Some(digits @ [_, _, _, _, _, _]), _) => Ok(Self::of_bytes([0, 2, 4].map(|at| 16 * digits[at] + digits[at + 1]))),
            (Some(&[red, green, blue]), _) if marked.is_some() => Ok(Self::of_bytes([red, green, blue].map(|digit| 17 * digit))),
            (_, Some(&[grey])) => Ok(Self([grey; 3])),
            (_, Some(&[red, green, blue])) => Ok(Self([red, green, blue])),
            _ => Self::NAMES.iter().find(|named| named.0 == lower).map(|named| named.1).ok_or_else(|| {
                Error::settings(format_args!(
                    "'{text:.40}' is not a colour; write black, white, a grey from 0 to 255 or from 0.0 to 1.0, R,G,B or #RRGGBB"
                ))
            }),
        }
    }
}
