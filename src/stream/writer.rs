//! Planes to bytes, in one pass.

use std::io::Write;
use std::ops::Range;

use super::expand::part_of;
use super::packed::{Packed, Packer};
use super::record::{ALIGN, MOST_PLANES, Record, most_planes};
use super::summary::Tally;
use super::{Header, Origin, Summary};
use crate::{Error, Planes, Result};

/// Writes a stream in one pass, so a pipe will do. It needs no buffer, and flushes each record.
///
/// A stream that is dropped without [`finish`](Self::finish) has no end record, and reads as cut.
/// Pass `&mut file` to keep the file.
///
/// If the header says [`compressed`](Header::compressed), the planes are compressed on all cores:
///
/// ```
/// use pulseframe::stream::{Header, Reader, Writer};
/// use pulseframe::{Color, Geometry, Planes, Rate, Size};
///
/// let mut header = Header::new(Geometry::new(Size::new(800, 100)?, Color::Mono), Rate::hz(60)?)?;
/// header.compressed = true;
/// let mut file = Vec::new();
/// let mut writer = Writer::new(&mut file, &header)?;
/// writer.write(&Planes::from_bytes(&header, 0, &[0xff; 10_000])?[0])?;
/// assert!(writer.finish(0..1)?.bytes < 1000);
/// assert_eq!(Reader::new(&file[..])?.next().unwrap()?.bytes(), [0xff; 10_000]);
/// # Ok::<(), pulseframe::Error>(())
/// ```
pub struct Writer<W> {
    out: W,
    header: Header,
    tally: Tally,
    offset: u64,
    packer: Packer,
}

impl Header {
    /// About how many bytes a stream of this many planes and frames takes, if none is a repeat
    /// and it is not compressed.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn stream_bytes(&self, planes: u64, frames: u64) -> u64 {
        let records = frames.min(planes).max(1);
        let records = records.saturating_mul((planes / records).div_ceil(MOST_PLANES as u64).max(1));
        let payload = planes.saturating_mul(self.geometry.plane_bytes() as u64).div_ceil(records);
        let head_per_plane = if self.dim.is_some() { 12 } else { 4 };
        let record = payload
            .saturating_add(64 + head_per_plane * planes.div_ceil(records))
            .div_ceil(ALIGN)
            .saturating_mul(ALIGN);
        record.saturating_mul(records).saturating_add(ALIGN)
    }
}

impl<W: Write> Writer<W> {
    /// Writes the header.
    pub fn new(out: W, header: &Header) -> Result<Self> {
        Self::start(out, header, &header.to_bytes()?)
    }

    pub(super) fn start(mut out: W, header: &Header, bytes: &[u8]) -> Result<Self> {
        out.write_all(bytes)?;
        Ok(Self::after(out, header.clone(), Tally::default(), bytes.len() as u64))
    }

    /// Goes on with a stream of which `offset` bytes are written.
    pub(super) fn after(out: W, header: Header, tally: Tally, offset: u64) -> Self {
        Self { out, header, tally, offset, packer: Packer::default() }
    }

    /// Writes a batch or a repeat, which must start where the last one ended.
    pub fn write(&mut self, planes: &Planes) -> Result<()> {
        self.copy(planes, None)
    }

    /// As [`write`](Self::write), for the planes of one record that were read from `packed`. They are not compressed again.
    pub(super) fn copy(&mut self, planes: &Planes, mut packed: Option<Packed>) -> Result<()> {
        self.header.check_fit(planes)?;
        let whole = planes.place();
        if planes.is_repeat() {
            return self.record(&Record::Repeat(whole), &[]);
        }
        let (most, plane_bytes) = (most_planes(self.header.geometry), self.header.geometry.plane_bytes());
        let mut first = whole.first;
        for (checksums, bytes) in planes.checksums().chunks(most).zip(planes.bytes().chunks(most * plane_bytes)) {
            let place = part_of(whole, first..first + checksums.len() as u64);
            let light = planes.light().map(|light| light[(first - whole.first) as usize..][..place.count].into());
            let pack = || packed.take().map_or_else(|| self.packer.pack(bytes, plane_bytes), Ok);
            let packed = self.header.compressed.then(pack).transpose()?;
            let parts = packed.as_ref().map(|packed| packed.parts.clone());
            let record = Record::Planes { place, checksums: checksums.to_vec(), light, parts };
            self.record(&record, packed.as_ref().map_or(bytes, Packed::bytes))?;
            first += checksums.len() as u64;
        }
        Ok(())
    }

    /// Ends the stream. `frames` are the input frames that it covers, as
    /// [`Encoder::frames`](crate::Encoder::frames) gives them.
    pub fn finish(self, frames: Range<u64>) -> Result<Summary> {
        self.finish_shard(frames, Origin::default())
    }

    /// As [`finish`](Self::finish). A whole clip does not store its origin, so shards join to the bytes of one run.
    pub(crate) fn finish_shard(mut self, frames: Range<u64>, origin: Origin) -> Result<Summary> {
        let origin = if origin.is_part(&frames) { origin } else { Origin::default() };
        self.record(&self.tally.end(frames, origin), &[])?;
        Ok(self.tally.summary(self.offset))
    }

    fn record(&mut self, record: &Record, payload: &[u8]) -> Result<()> {
        if !record.is_within_limits() {
            return Err(Error::input("a plane, frame or cycle is past the limits of a stream"));
        }
        self.tally.admit(record).map_err(|fault| Error::input(format_args!("cannot write a record that {fault}")))?;
        let head = record.head(self.header.geometry, self.offset);
        self.out.write_all(&head)?;
        self.out.write_all(payload)?;
        self.out.flush()?;
        self.offset += (head.len() + payload.len()) as u64;
        Ok(())
    }
}
