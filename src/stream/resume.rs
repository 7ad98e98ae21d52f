//! Going on with a stream whose writing was interrupted.

use std::fs::File;
use std::io::{Seek, SeekFrom};

use super::record::{ALIGN, END, FIXED, FixedHead, Record};
use super::summary::Tally;
use super::{Header, Reader, Summary, Writer};
use crate::support::io::read_up_to;
use crate::{Error, ErrorKind, Planes, Result};

/// The whole records at the start of a stream file. The file is not changed until
/// [`into_writer`](Self::into_writer).
pub struct Resume<'a> {
    file: &'a File,
    reader: Reader<&'a File>,
    tally: Tally,
    kept: Summary,
}

impl<'a> Resume<'a> {
    /// Checks the file up to its first fault, and calls `progress` with the bytes so far; its error ends the check.
    /// It is an error if the file has another header, or is damaged and not cut. `None` if it was cut in its header.
    pub fn new(
        mut file: &'a File,
        header: &Header,
        mut progress: impl FnMut(u64) -> Result<()>,
    ) -> Result<Option<Self>> {
        let wanted = header.to_bytes()?;
        file.rewind()?;
        let found = read_up_to(file, wanted.len() as u64)?;
        file.rewind()?;
        if found.len() < wanted.len() && wanted.starts_with(&found) {
            return Ok(None);
        }
        let mut reader = Reader::seekable(file)?;
        if found != wanted {
            let difference = reader.header().difference(header).unwrap_or_else(|| "another version's keys".into());
            let note = reader.header().note_on_revision(header);
            return Err(Error::input(format_args!("the settings or the input have changed: now {difference}{note}")));
        }
        let (mut tally, mut bytes) = (Tally::default(), reader.next);
        loop {
            match reader.next().transpose() {
                Ok(planes) => {
                    (tally, bytes) = (reader.tally.clone(), reader.next);
                    progress(bytes)?;
                    if planes.is_none() {
                        break;
                    }
                }
                Err(error) if error.kind() != ErrorKind::Input => return Err(error),
                // Damage before the first whole record: nothing shows that the file is from this input.
                Err(error) if tally.planes().is_empty() && !reader.cut => return Err(error),
                // Bytes after an end record were not written by this stream's encoder, so they must not be cut off.
                Err(error) if reader.tally.has_ended() => return Err(error),
                Err(error) if !reader.cut && has_end_record(file)? => {
                    return Err(error.about("it was finished, and has been damaged since"));
                }
                Err(_) => break,
            }
        }
        Ok(Some(Self { file, reader, kept: tally.summary(bytes), tally }))
    }

    /// The totals of the whole records. Their last frame may lack some of its planes.
    pub fn kept(&self) -> &Summary {
        &self.kept
    }

    /// Whether the stream is whole, with its end record.
    pub fn is_finished(&self) -> bool {
        self.tally.has_ended()
    }

    /// Takes from `planes`, which an encoder makes anew from `frame` on, those that are kept
    /// already. It is an error if their places or checksums differ.
    pub fn compare(&mut self, frame: u64, mut planes: impl Iterator<Item = Result<Planes>>) -> Result<()> {
        self.reader.rewind();
        while self.reader.next < self.kept.bytes {
            let (place, checksums) = match self.reader.head()? {
                Some(Record::Planes { place, checksums, .. }) if place.frame >= frame => (place, checksums),
                Some(Record::Repeat(place)) if place.frame >= frame => (place, Vec::new()),
                _ => continue,
            };
            let made = planes.next().transpose()?;
            if !made.is_some_and(|made| made.place() == place && made.checksums() == checksums) {
                return Err(Error::input(format_args!(
                    "the input or `frames` has changed: frame {} no longer gives the same planes",
                    place.frame
                )));
            }
        }
        Ok(())
    }

    /// Cuts off what follows the whole records of an unfinished stream, and writes on from there.
    pub fn into_writer(mut self) -> Result<Writer<&'a File>> {
        self.file.set_len(self.kept.bytes)?;
        self.file.seek(SeekFrom::Start(self.kept.bytes))?;
        Ok(Writer::after(self.file, self.reader.header().clone(), self.tally, self.kept.bytes))
    }
}

fn has_end_record(mut file: &File) -> Result<bool> {
    let before = file.stream_position()?;
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(ALIGN)))?;
    let tail = read_up_to(file, ALIGN)?;
    file.seek(SeekFrom::Start(before))?;
    Ok(tail.windows(FIXED).any(|head| head.starts_with(&END) && FixedHead::is_known(head)))
}
