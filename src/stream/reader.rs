//! Bytes to planes, with every checksum and rule checked.

use std::fs::File;
use std::io::{Read, Seek};
use std::ops::Range;
use std::path::Path;

use super::expand::slice;
use super::input::Input;
use super::packed::{Packed, Part, Unpacker};
use super::record::{ALIGN, FIXED, FixedHead, Record};
use super::summary::Tally;
use super::{Header, Summary};
use crate::support::buffer::{Buffer, Pool};
use crate::support::files::Kind;
use crate::support::io::{fill, raw_stdin};
use crate::types::Place;
use crate::{About, Error, ErrorKind, Planes, Result};

/// Reads a stream as an iterator of [`Planes`], one for each record, repeats included.
/// [`planes`](Self::planes) gives a range of them with the repeats expanded.
///
/// Damage or a missing end record is an error, and the iterator ends after it.
pub struct Reader<R = File> {
    pub(super) input: Input<R>,
    header: Header,
    pub(super) header_bytes: Vec<u8>,
    pub(super) tally: Tally,
    name: Option<String>,
    pool: Pool,
    unpacker: Unpacker,
    /// Damaged planes outside this range are left out, and are no error.
    pub(super) wanted: Range<u64>,
    /// Where the next record starts. The input is before that while a payload is unread.
    pub(super) next: u64,
    /// Whether the input ended too early.
    pub(super) cut: bool,
    pub(super) failure: Option<Error>,
}

/// The planes of a record, some of which may be damaged.
pub(super) struct Stored {
    pub planes: Planes,
    /// Whether each is as it was written.
    pub sound: Vec<bool>,
    /// What they were unpacked from.
    pub packed: Option<Packed>,
}

impl Reader {
    /// Opens a file, a named pipe or standard input (`-`). Every error names it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let piped = path == Path::new("-");
        let name = if piped { "standard input".to_owned() } else { path.display().to_string() };
        let open = || {
            let file = if piped { raw_stdin() } else { File::open(path) }?;
            if Kind::of(&file)? == Kind::File { Self::seekable(file) } else { Self::new(file) }
        };
        let reader = open().about(&name)?;
        Ok(Self { name: Some(name), ..reader })
    }
}

impl<R: Read + Seek> Reader<R> {
    /// As [`new`](Self::new), but planes that are not wanted are passed over without being read.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn seekable(input: R) -> Result<Self> {
        Self::start(Input::seekable(input)?)
    }
}

impl<R: Read> Reader<R> {
    /// Reads the header. The input needs no buffer.
    pub fn new(input: R) -> Result<Self> {
        Self::start(Input::new(input))
    }

    fn start(mut input: Input<R>) -> Result<Self> {
        let (header, header_bytes) = Header::read(&mut input)?;
        Ok(Self {
            next: input.offset(),
            input,
            header,
            header_bytes,
            tally: Tally::default(),
            name: None,
            pool: Pool::default(),
            unpacker: Unpacker::default(),
            wanted: 0..u64::MAX,
            cut: false,
            failure: None,
        })
    }

    /// What all planes have in common.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The size of a file; `None` for a pipe.
    pub(crate) fn file_size(&self) -> Option<u64> {
        self.input.file_size()
    }

    /// Goes to the end without checking the planes on the way, and gives the stream's totals.
    pub(crate) fn finish(mut self) -> Result<Summary> {
        self.skip_to_end()
    }

    pub(super) fn skip_to_end(&mut self) -> Result<Summary> {
        self.failure.clone().map_or(Ok(()), Err)?;
        while self.head().map_err(|error| self.named(error))?.is_some() {}
        Ok(self.tally.summary(self.next))
    }

    /// Passes over what is left of the last record and reads the head of the next. `None` after the end record.
    pub(super) fn head(&mut self) -> Result<Option<Record>> {
        let start = self.next;
        self.input.go_to(start)?;
        if self.input.offset() < start {
            return Err(self.cut_short());
        }
        if self.tally.has_ended() {
            return match fill(&mut self.input, &mut [0])? {
                0 => Ok(None),
                _ => Err(Error::input(format_args!(
                    "more follows the end record, from byte {start}; to join streams, use `pulseframe concat`"
                ))),
            };
        }
        let at_fault = |what| Error::input(format_args!("the record at byte {start} {what}"));
        let mut head = vec![0; FIXED];
        self.read_exactly(&mut head)?;
        let fixed = FixedHead::new(&head).ok_or_else(|| at_fault(Error::input("is damaged")))?;
        let (rest, payload) = fixed.lengths().map_err(at_fault)?;
        head.resize(FIXED + rest, 0);
        self.read_exactly(&mut head[FIXED..])?;
        let record = fixed.parse(&head[FIXED..], &self.header).map_err(at_fault)?;
        let misplaced = payload > 0 && !self.header.compressed && !self.input.offset().is_multiple_of(ALIGN);
        if misplaced && !self.tally.lossy {
            return Err(at_fault(Error::input("has a payload that is not on a 4,096-byte boundary")));
        }
        if let Err(fault) = self.tally.admit(&record) {
            // The head is undamaged and only out of order, so the search that follows a fault may accept it, once.
            if !self.tally.after_loss {
                self.input.unread(&head);
            }
            return Err(at_fault(fault));
        }
        self.next = self.input.offset() + payload;
        Ok(Some(record))
    }

    /// The payload of the record whose head was read last, unchecked.
    fn payload(&mut self) -> Result<Buffer> {
        if self.input.file_size().is_some_and(|bytes| bytes < self.next) {
            self.input.go_to(self.next)?;
            return Err(self.cut_short());
        }
        let mut data = self.pool.take((self.next - self.input.offset()) as usize)?;
        self.read_exactly(&mut data)?;
        Ok(data)
    }

    /// Reads the payload of an optional record, only to check it.
    pub(super) fn check_optional(&mut self, checksum: u32) -> Result<()> {
        let start = self.input.offset();
        if crc32fast::hash(&self.payload()?) != checksum {
            return Err(Error::input(format_args!("the optional data at byte {start} is damaged")));
        }
        Ok(())
    }

    /// Reads and checks the planes of the record whose head was read last.
    pub(super) fn stored(&mut self, place: Place, checksums: &[u32], parts: Option<Vec<Part>>) -> Result<Stored> {
        let (geometry, buffer) = (self.header.geometry, self.payload()?);
        let Some(parts) = parts else {
            let planes = Planes::new(geometry, place, buffer);
            let sound = planes.checksums().iter().zip(checksums).map(|(found, stored)| found == stored).collect();
            return Ok(Stored { planes, sound, packed: None });
        };
        let packed = Packed { parts, buffer };
        let (bytes, found) =
            self.unpacker.unpack(&packed, geometry.plane_bytes()).map_err(|error| match error.kind() {
                ErrorKind::Input => {
                    Error::input(format_args!("the record from plane {} {error}", place.first)).caused_by(error)
                }
                _ => error,
            })?;
        let sound = found.iter().zip(checksums).map(|(found, &stored)| *found == Some(stored)).collect();
        let planes = Planes::new(geometry, place, bytes).with_checksums(checksums.to_vec());
        Ok(Stored { planes, sound, packed: Some(packed) })
    }

    /// The next planes, with the bytes that they were unpacked from if they are a whole compressed record.
    pub(super) fn read_planes(&mut self) -> Result<Option<(Planes, Option<Packed>)>> {
        while let Some(record) = self.head()? {
            match record {
                Record::Planes { place, checksums, light, parts } => {
                    let Stored { planes, sound, packed } = self.stored(place, &checksums, parts)?;
                    if let Some(planes) = self.sound_part(planes.with_light(light), &sound)? {
                        let packed = packed.filter(|_| planes.count() == place.count);
                        return Ok(Some((planes, packed)));
                    }
                }
                Record::Repeat(place) => return Ok(Some((Planes::repeat(self.header.geometry, place), None))),
                Record::Optional { checksum } => self.check_optional(checksum)?,
                Record::End { .. } => {}
            }
        }
        Ok(None)
    }

    /// All of `planes`. If unwanted ones are damaged, only the undamaged run that holds the wanted ones.
    fn sound_part(&self, planes: Planes, sound: &[bool]) -> Result<Option<Planes>> {
        let mut run = planes.range();
        for (plane, _) in planes.range().zip(sound).filter(|&(_, &sound)| !sound) {
            if self.wanted.contains(&plane) {
                return Err(Error::input(format_args!(
                    "plane {plane} is damaged; `pulseframe verify` lists the planes that are good"
                )));
            }
            run = if plane < self.wanted.start { plane + 1..run.end } else { run.start..run.end.min(plane) };
        }
        if run.is_empty() { Ok(None) } else { slice(planes, run, &self.pool).map(Some) }
    }

    fn read_exactly(&mut self, buffer: &mut [u8]) -> Result<()> {
        if fill(&mut self.input, buffer)? < buffer.len() { Err(self.cut_short()) } else { Ok(()) }
    }

    fn cut_short(&mut self) -> Error {
        self.cut = true;
        Error::input(format_args!(
            "the stream is cut short after {} bytes; encoding it again with `resume` completes it",
            self.input.offset()
        ))
    }

    /// Puts the file's name, if there is one, in front of an error.
    pub(super) fn named(&self, error: Error) -> Error {
        match &self.name {
            Some(name) => error.about(name),
            None => error,
        }
    }
}

impl<R: Read> Iterator for Reader<R> {
    type Item = Result<Planes>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failure.is_some() {
            return None;
        }
        let planes = self.read_planes().map_err(|error| self.named(error));
        self.failure = planes.as_ref().err().cloned();
        planes.map(|planes| Some(planes?.0)).transpose()
    }
}
