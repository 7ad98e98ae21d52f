//! Planes in other people's formats.
//!
//! To add a format, write one file with a `Format` constant that states its properties and a
//! `Packer` that writes its bytes, and list it in `Format::ALL`.

mod alp;
mod board;
pub(crate) mod erle;
mod format;
mod light;
mod npy;
mod pbm;
mod png;
mod raw;
mod report;
mod rgb24;
mod sink;

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use self::format::Packer;
#[cfg_attr(feature = "internals", visibility::make(pub))]
pub(crate) use self::format::{Format, Options};
use self::light::LightPattern;
pub(crate) use self::npy::npy_header;
pub(crate) use self::report::Report;
#[cfg(feature = "screen")]
pub(crate) use self::rgb24::PLANES as PICTURE_PLANES;
pub use self::rgb24::PlaneOrder;
use self::sink::Sink;
#[cfg_attr(feature = "internals", visibility::make(pub))]
pub(crate) use self::sink::Target;
pub(crate) use self::sink::number_of;
use crate::stream::{Expand, Header};
use crate::{Color, Error, Geometry, Led, Planes, Result};

impl Format {
    /// Every format.
    #[rustfmt::skip]
    pub const ALL: &[Self] = &[
        npy::FORMAT,
        raw::FORMAT,
        png::FORMAT,
        pbm::FORMAT,
        board::DRAM,
        board::MEMH,
        board::COE,
        rgb24::FORMAT,
        erle::FORMAT,
        alp::FORMAT,
    ];

    /// The name by which it is chosen.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// One line for a user who is choosing.
    pub fn about(self) -> &'static str {
        self.about
    }

    /// Whether the format is numbered files in a folder, and not one file.
    pub fn is_many_files(self) -> bool {
        self.takes("folder")
    }

    pub(crate) fn takes(self, name: &str) -> bool {
        self.takes.contains(&name)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name)
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|format| format.name.eq_ignore_ascii_case(text.trim())).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|format| format.name).collect();
            Error::settings(format_args!("there is no format '{text}'; choose from {}", names.join(", ")))
        })
    }
}

/// An export whose format has accepted the stream.
#[cfg_attr(feature = "internals", visibility::make(pub))]
pub(crate) struct Export {
    format: Format,
    header: Header,
    /// The bytes of each plane that are exported.
    exported: Range<usize>,
    packer: Box<dyn Packer>,
}

impl Export {
    /// Checks that `format` can hold the planes of a stream with this header.
    pub fn new(format: Format, header: &Header, options: &Options) -> Result<Self> {
        let whole = header.geometry;
        let (geometry, start) = match options.channel {
            None => (whole, 0),
            Some(_) if !header.leds.is_empty() => {
                return Err(Error::input("the planes of sequential colour are mono already; leave out `channel`"));
            }
            Some(channel) if channel < whole.channels() => {
                (Geometry::new(whole.size(), Color::Mono), channel * whole.channel_bytes())
            }
            Some(_) => {
                return Err(Error::input(format_args!("a {whole} stream has no such channel; leave out `channel`")));
            }
        };
        if !format.takes("uneven") && !header.weights.is_empty() {
            return Err(Error::input(format_args!(
                "{format} cannot express pwm's planes of unequal length; export raw, or encode with another scheme"
            )));
        }
        if !format.takes("uneven") && header.dim.is_some() {
            return Err(Error::input(format_args!(
                "{format} cannot express dim planes, and a device would show them too bright; export raw, or encode \
                 with `dim = off`"
            )));
        }
        if !format.takes("rgb") && geometry.color() != Color::Mono {
            return Err(Error::input(format_args!(
                "{format} holds mono planes, and these are {}; choose one with `channel`, or encode with `color = mono`",
                geometry.color()
            )));
        }
        let packer = (format.open)(geometry, options)?;
        Ok(Self { format, header: header.clone(), exported: start..start + geometry.plane_bytes(), packer })
    }

    /// About how many bytes this many planes take; `None` if that depends on the picture.
    pub fn bytes(&self, planes: u64) -> Option<u64> {
        self.packer.plane_bytes().map(|bytes| planes.saturating_mul(bytes as u64))
    }

    /// Exports the planes, with repeats expanded.
    pub fn write(mut self, planes: impl IntoIterator<Item = Result<Planes>>, target: Target) -> Result<Report> {
        let mut sink = Sink { target, report: Report::default() };
        let mut pattern = self.header.dim.as_ref().map(LightPattern::new);
        self.packer.start(&mut sink)?;
        for planes in Expand::new(planes) {
            let planes = planes?;
            self.admit(&planes, &mut sink.report)?;
            if let Some((pattern, light)) = pattern.as_mut().zip(planes.light()) {
                pattern.extend(light);
            }
            self.packer.list(&self.header, &planes)?;
            let parts: Vec<_> = planes.iter().map(|plane| &plane[self.exported.clone()]).collect();
            self.packer.pack(planes.range().start, &parts, &mut sink)?;
        }
        self.packer.finish(&mut sink)?;
        let mut report = sink.report;
        report.dimming = self.header.dimming();
        report.light = pattern.map(|pattern| pattern.light).unwrap_or_default();
        report.leds.clone_from(&self.header.leds);
        let first = report.stretches.first().map_or(0, |(planes, _)| planes.start);
        report.leds.rotate_left((first % self.header.leds.len().max(1) as u64) as usize);
        if !self.packer.has_table() {
            self.note_what_is_lost(&mut report);
        }
        Ok(report)
    }

    fn note_what_is_lost(&self, report: &mut Report) {
        let (format, weights) = (self.format, &self.header.weights);
        let mut note = |lost: String| {
            report.notes.push(format!("{format} cannot express {lost}"));
            report.needs_table = true;
        };
        if report.stretches.len() > 1 {
            note("the changes of rate; the report's stretches list them".to_owned());
        }
        if !weights.is_empty() {
            note(format!("that the planes last in the proportions {weights:?}"));
        }
        if let Some(dimming) = report.dimming {
            note(format!("that some planes are dimmed by {dimming}; {}", light::in_words(&report.light)));
        }
        if !report.leds.is_empty() {
            note(format!("each plane's LED; from the first plane on, they go round {}", Led::initials(&report.leds)));
        }
    }

    fn admit(&self, planes: &Planes, report: &mut Report) -> Result<()> {
        let (range, rate) = (planes.range(), planes.rate());
        self.header.check_fit(planes)?;
        match report.stretches.last_mut() {
            Some((last, last_rate)) if *last_rate == rate => last.end += planes.count() as u64,
            Some((last, last_rate)) if !self.format.takes("uneven") => {
                return Err(Error::input(format_args!(
                    "{} cannot express the change from {last_rate} to {rate} Hz at plane {}; \
                     export `planes = {last:?}`, or encode at a fixed rate",
                    self.format, range.start
                )));
            }
            _ => report.stretches.push((range, rate)),
        }
        Ok(())
    }
}
