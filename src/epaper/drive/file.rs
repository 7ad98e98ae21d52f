//! The `.epd` file of drive planes. docs/format.md gives its layout.

use std::io::{Read, Write};

use super::plane::{Header, Plane, Region};
use super::waveform::{MAX_PHASES, Wave, WaveformMode};
use crate::epaper::Rect;
use crate::{About, Error, Result, Size, Time};

/// As in PNG, the high byte and the line ends reveal a copy that converted the file as text.
const MAGIC: [u8; 8] = *b"\x89EPD\r\n\x1a\n";
const VERSION: u32 = 1;
const HEAD: [u8; 4] = *b"HEAD";
const PLANE: [u8; 4] = *b"PLAN";
const END: [u8; 4] = *b"END ";
/// Room for the header, or for the regions of a plane.
const MAX_DESCRIPTION: usize = 1 << 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct End {
    /// The length in planes, with those that are left out.
    pub length: u64,
    /// The [checksum](crate::epaper::Picture::checksum) of the last picture, which the panel should now show.
    pub checksum: u32,
}

/// What comes next in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Record {
    Plane(Plane),
    End(End),
}

/// Writes a file in one pass.
pub struct Writer<W>(W);

impl<W: Write> Writer<W> {
    pub fn new(mut sink: W, header: &Header) -> Result<Self> {
        let (size, greys) = (header.size, header.greys.count().into());
        let mut fields =
            words([VERSION as usize, size.width(), size.height(), header.rate as usize, greys, header.waves.len()]);
        for Wave { mode, temperatures, phases, .. } in &header.waves {
            fields.extend(words([mode.0.into(), phases.len()]));
            fields.extend([temperatures.start, temperatures.end].map(f64::to_le_bytes).as_flattened());
            fields.extend(phases.as_flattened());
        }
        sink.write_all(&MAGIC)?;
        let mut writer = Self(sink);
        writer.record(HEAD, &fields, &[]).map(|()| writer)
    }

    pub fn write(&mut self, plane: &Plane) -> Result<()> {
        let mut fields = plane.index.to_le_bytes().to_vec();
        fields.extend(words([plane.row_time as usize, plane.regions.len()]));
        for region in &plane.regions {
            fields.extend(words(region.rect.parts().into_iter().chain([region.wave, region.phase])));
        }
        self.record(PLANE, &fields, &plane.bytes)
    }

    /// Writes the end, without which the file counts as cut short.
    pub fn finish(mut self, end: End) -> Result<()> {
        self.record(END, &end.length.to_le_bytes(), &end.checksum.to_le_bytes())?;
        Ok(self.0.flush()?)
    }

    fn record(&mut self, tag: [u8; 4], fields: &[u8], data: &[u8]) -> Result<()> {
        let mut sum = crc32fast::Hasher::new();
        for part in [&tag[..], &words([fields.len() + data.len()]), fields, data] {
            sum.update(part);
            self.0.write_all(part)?;
        }
        Ok(self.0.write_all(&sum.finalize().to_le_bytes())?)
    }
}

fn words(numbers: impl IntoIterator<Item = usize>) -> Vec<u8> {
    numbers.into_iter().flat_map(|number| (number as u32).to_le_bytes()).collect()
}

/// Reads a file in one pass, and checks every byte.
pub struct Reader<R> {
    source: R,
    header: Header,
    /// The lowest index that the next plane can have.
    next: u64,
}

impl<R: Read> Reader<R> {
    pub fn new(mut source: R) -> Result<Self> {
        if take(&mut source, MAGIC.len())? != MAGIC {
            return Err(Error::input("this is not a file of drive planes; `pulseframe epaper drive` makes one"));
        }
        let header = match record(&mut source, MAX_DESCRIPTION).about("the header")? {
            (HEAD, bytes) => Fields(&bytes).header().map_err(Error::decoding)?,
            _ => return Err(damaged().about("the header")),
        };
        Ok(Self { source, header, next: 0 })
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    pub fn read(&mut self) -> Result<Record> {
        let next = self.next;
        self.next_record().about(format_args!("at plane {next}"))
    }

    fn next_record(&mut self) -> Result<Record> {
        let (tag, bytes) = record(&mut self.source, MAX_DESCRIPTION + self.header.plane_bytes())?;
        let mut fields = Fields(&bytes);
        let index = u64::from_le_bytes(fields.take()?);
        // Twice the longest clip leaves room for its last updates.
        if !(self.next..=2 * Time::MAX_SECONDS * u64::from(self.header.rate)).contains(&index) {
            return Err(damaged());
        }
        self.next = index + 1;
        match tag {
            PLANE => fields.plane(index, &self.header).map(Record::Plane),
            END if take(&mut self.source, 1)?.is_empty() => {
                Ok(Record::End(End { length: index, checksum: fields.word()? }))
            }
            _ => Err(damaged()),
        }
    }
}

/// Up to `count` bytes. Memory is taken only as they come.
fn take(source: &mut impl Read, count: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(count as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A record's tag and its checked payload of at most `limit` bytes.
fn record(source: &mut impl Read, limit: usize) -> Result<([u8; 4], Vec<u8>)> {
    let mut exactly = |count| match take(source, count)? {
        bytes if bytes.len() == count => Ok(bytes),
        _ => Err(Error::input("the file is cut short; copy or make it again")),
    };
    let start = exactly(8)?;
    let mut fields = Fields(&start);
    let (tag, length) = (fields.take()?, fields.count()?);
    if length > limit {
        return Err(damaged());
    }
    let payload = exactly(length)?;
    let mut sum = crc32fast::Hasher::new();
    sum.update(&start);
    sum.update(&payload);
    if exactly(4)? == sum.finalize().to_le_bytes() { Ok((tag, payload)) } else { Err(damaged()) }
}

fn damaged() -> Error {
    Error::input("the file is damaged; copy or make it again")
}

/// The unread part of a payload.
struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (field, rest) = self.0.split_first_chunk().ok_or_else(damaged)?;
        self.0 = rest;
        Ok(*field)
    }

    fn word(&mut self) -> Result<u32> {
        self.take().map(u32::from_le_bytes)
    }

    fn count(&mut self) -> Result<usize> {
        self.word().map(|word| word as usize)
    }

    fn header(mut self) -> Result<Header> {
        let version = self.word()?;
        if version != VERSION {
            return Err(Error::input(format_args!(
                "the file has format version {version}, and this pulseframe reads {VERSION}; use a newer one"
            )));
        }
        let (size, rate) = (Size::new(self.count()?, self.count()?)?, self.word()?);
        let greys = self.word()?.to_string().parse()?;
        let count @ 1..=2 = self.count()? else { return Err(damaged()) };
        Header::new(size, rate, greys, (0..count).map(|_| self.wave()).collect::<Result<_>>()?)
    }

    fn wave(&mut self) -> Result<Wave> {
        let (Ok(mode), count @ 1..=MAX_PHASES) = (self.word()?.try_into(), self.count()?) else {
            return Err(damaged());
        };
        let temperatures = f64::from_le_bytes(self.take()?)..f64::from_le_bytes(self.take()?);
        let phases = (0..count).map(|_| self.take()).collect::<Result<_>>()?;
        Ok(Wave { mode: WaveformMode(mode), temperatures, phases, row_times: Vec::new() })
    }

    fn plane(mut self, index: u64, header: &Header) -> Result<Plane> {
        let row_time = self.word()?;
        let regions = (0..self.count()?).map(|_| self.region(header)).collect::<Result<_>>()?;
        if self.0.len() != header.plane_bytes() {
            return Err(damaged());
        }
        Ok(Plane { index, row_time, regions, bytes: self.0.to_vec() })
    }

    fn region(&mut self, header: &Header) -> Result<Region> {
        let rect = Rect::new(self.count()?, self.count()?, self.count()?, self.count()?)?;
        let region = Region { rect, wave: self.count()?, phase: self.count()? };
        header.phase(&region).map(|_| region)
    }
}
