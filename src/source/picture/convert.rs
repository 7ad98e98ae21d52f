//! From a raster to a frame: upright, over the background, and in the picture's own precision.

use std::sync::Arc;

use super::numbers::{Kind, Number, code};
use super::profile::Profile;
use super::raster::{Header, Raster};
use super::white::Survey;
use crate::source::options::SourceOptions;
use crate::source::samples;
use crate::support::buffer::{Buffer, Pool};
use crate::{Background, Clip, Error, Frame, FrameRate, Layout, PixelFormat, Result, Size};

/// How to show the rasters that have a certain header.
pub(in crate::source) struct Picture {
    profile: Profile,
    white: f64,
    background: Background,
    /// The smallest format that holds it.
    pub format: PixelFormat,
    pub notes: Vec<String>,
}

impl Picture {
    pub fn of(header: &Header, survey: &Survey, options: &SourceOptions) -> Result<Self> {
        let (profile, white, size) = (Profile::of(header, options)?, survey.white(header)?, header.size);
        let size = if header.orientation.to_exif() > 4 { Size::new(size.height(), size.width())? } else { size };
        let narrow = header.number.kind != Kind::Float && [1.0, 255.0].contains(&white) && profile.conversion.is_none();
        let narrow = narrow && (!header.has_alpha() || options.background.bytes().is_some());
        let has_color = header.colors() == 3 || header.has_alpha() && !options.background.is_grey();
        let layout = if has_color { Layout::Rgb } else { Layout::Mono };
        let format = PixelFormat { depth: if narrow { 8 } else { 16 }, ..PixelFormat::new(size, layout) };
        let notes = profile.note.iter().chain(&header.notes).cloned().collect();
        Ok(Self { profile, white, background: options.background, format, notes })
    }

    /// A clip of pictures like this one.
    pub fn clip(&self, fps: FrameRate) -> Clip {
        let Profile { transfer, colorimetry, .. } = &self.profile;
        Clip { transfer: transfer.clone(), colorimetry: *colorimetry, ..Clip::new(self.format, fps) }
    }

    /// `format` may have more bits or channels than the picture.
    pub fn frame(&self, raster: Raster, format: PixelFormat, pool: &Pool) -> Result<Frame> {
        let own = self.format;
        if own.size != format.size || own.depth > format.depth || own.components() > format.components() {
            return Err(Error::input("the picture changed while it was being read"));
        }
        let (raster, code) = (&raster.upright(own.size), code(self.white));
        let Header { number, channels, inverted, .. } = raster.header;
        let is_plain = channels == format.components() && !inverted && self.profile.conversion.is_none();
        let gain = (255.0 / self.white) as u8;
        // The usual types go straight into the frame, in vector loops.
        let copy: &dyn Fn(&mut [u8]) -> Result<()> = match (number.kind, number.bytes, format.depth) {
            _ if !is_plain || number.big_endian => return self.composed(raster, format, pool),
            (Kind::Unsigned | Kind::Bool, 1, 8) => &|out| raster.planar(out, |[sample]| [sample.saturating_mul(gain)]),
            (Kind::Unsigned, 2, 16) if self.white == 65535.0 => &|out| raster.planar(out, |sample: [u8; 2]| sample),
            (Kind::Float, 4, _) => {
                &|out| raster.planar(out, move |sample| code(f32::from_le_bytes(sample).into()).to_le_bytes())
            }
            (Kind::Float, 8, _) => {
                &|out| raster.planar(out, move |sample| code(f64::from_le_bytes(sample)).to_le_bytes())
            }
            _ => return self.composed(raster, format, pool),
        };
        let mut data = pool.take(format.frame_bytes())?;
        copy(&mut data)?;
        Frame::from_buffer(format, data)
    }

    /// The way for any raster, by 16-bit codes.
    fn composed(&self, raster: &Raster, format: PixelFormat, pool: &Pool) -> Result<Frame> {
        let header @ &Header { size, channels, inverted, premultiplied, .. } = &raster.header;
        // Alpha may span its type although the colours do not.
        let (top, mut highest_alpha) = (header.number.top(), 0.0);
        for y in (0..size.height()).filter(|_| header.has_alpha() && self.white < top && header.number.bytes <= 2) {
            raster.read_row(y, channels - 1, |_, alpha| highest_alpha = alpha.max(highest_alpha));
        }
        let is_spanned = highest_alpha > self.white || self.white > top && header.number.kind != Kind::Float;
        let (code, opacity) = (code(self.white), code(if is_spanned { top } else { self.white }));
        let read = |y, channel: usize, out: &mut [u16]| {
            let flip = if inverted { u16::MAX } else { 0 };
            raster.read_row(y, channel % header.colors(), |x, value| out[x] = code(value) ^ flip);
        };
        samples::build(format, pool, |component, y, out| {
            if let Some(conversion) = &self.profile.conversion {
                let mut rows = [(); 3].map(|()| vec![0; out.len()]);
                rows.iter_mut().enumerate().for_each(|(channel, row)| read(y, channel, row));
                for (x, out) in out.iter_mut().enumerate() {
                    *out = conversion.code(component % header.colors(), [0, 1, 2].map(|at| rows[at][x].into()));
                }
            } else {
                read(y, component, out);
            }
            if header.has_alpha() {
                let behind = self.background.code(component, format.components());
                raster.read_row(y, channels - 1, |x, alpha| {
                    out[x] = match premultiplied {
                        true => out[x].saturating_add(samples::over(0, opacity(alpha).into(), behind)),
                        false => samples::over(out[x].into(), opacity(alpha).into(), behind),
                    };
                });
            }
            if format.depth == 8 {
                out.iter_mut().for_each(|out| *out = ((u32::from(*out) + 128) / 257) as u16);
            }
        })
    }
}

/// Applies the rules for white to a grey or RGB frame in full range.
pub(in crate::source) fn with_white(frame: Frame, options: &SourceOptions) -> Result<Frame> {
    let format = *frame.format();
    if options.white.is_none() && !format.depth.is_multiple_of(8) {
        return Ok(frame);
    }
    let number = Number { kind: Kind::Unsigned, bytes: format.sample_bytes(), big_endian: false };
    let strides = [format.size.width(), 1, format.size.pixels()].map(|samples| (samples * number.bytes) as isize);
    let (header, memory) = (Header::new(format.size, format.components(), number), Buffer::copy_of(frame.bytes())?);
    let (raster, mut survey) =
        (Raster { header, memory: Arc::new(memory), origin: 0, strides }, Survey::new([], options));
    survey.add(&raster);
    let picture = Picture::of(&raster.header, &survey, options)?;
    picture.frame(raster, PixelFormat { matrix: format.matrix, ..picture.format }, &Pool::default())
}
