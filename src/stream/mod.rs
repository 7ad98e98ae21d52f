//! The stream file: a [`Header`], checksummed records of planes, and an end record.
//!
//! `docs/format.md` specifies the bytes. A [`Writer`] compresses the planes if its header says
//! [`compressed`](Header::compressed), and a [`Reader`] takes either form.
//!
//! ```
//! use pulseframe::stream::{Reader, Writer};
//! use pulseframe::{Clip, Encoder, Frame, FrameRate, Layout, PixelFormat, Settings, Size};
//!
//! let format = PixelFormat::new(Size::new(8, 8)?, Layout::Mono);
//! let clip = Clip::new(format, FrameRate::hz(60)?);
//! let mut encoder = Encoder::new(&clip, &Settings::default())?;
//!
//! let mut file = Vec::new();
//! let mut writer = Writer::new(&mut file, encoder.header())?;
//! for planes in encoder.encode([Frame::new(format, &[255; 64])]) {
//!     writer.write(&planes?)?;
//! }
//! assert_eq!(writer.finish(encoder.frames())?.planes, 0..16);
//!
//! for planes in Reader::new(&file[..])?.planes(4..6)? {
//!     assert_eq!(planes?.bytes(), [0xff; 2 * 8]);
//! }
//! # Ok::<(), pulseframe::Error>(())
//! ```

mod bytes;
mod concat;
mod dim;
mod expand;
mod header;
mod input;
mod light;
mod load;
mod origin;
mod own;
mod packed;
mod reader;
mod record;
mod resume;
mod seek;
mod summary;
#[cfg(test)]
mod tests;
mod verify;
mod writer;

pub(crate) use self::concat::Concat;
pub use self::dim::DimPlanes;
pub use self::expand::Expand;
pub use self::header::Header;
pub(crate) use self::light::Pulse;
pub(crate) use self::load::Loads;
pub(crate) use self::origin::Origin;
pub use self::reader::Reader;
pub(crate) use self::resume::Resume;
pub use self::summary::Summary;
pub use self::writer::Writer;
