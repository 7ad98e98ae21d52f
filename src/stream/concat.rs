//! Joining shards.

use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::packed::Packed;
use super::{Header, Reader, Summary, Writer};
use crate::{Error, Result};

/// Shards with equal settings and adjoining frames, which join to the bytes of one run.
///
/// The result is compressed if any shard is, unless [`compressed`](Self::compressed) says otherwise.
pub struct Concat {
    header: Header,
    /// The header as stored, so that keys added by a later version are kept.
    header_bytes: Vec<u8>,
    shards: Vec<Shard>,
}

enum Shard {
    /// Opened only when it is copied, since there may be more shards than a process can hold open.
    File {
        path: PathBuf,
        summary: Summary,
        compressed: bool,
    },
    Pipe(Box<Reader>),
}

impl Shard {
    fn summary(&self) -> Option<&Summary> {
        match self {
            Self::File { summary, .. } => Some(summary),
            Self::Pipe(_) => None,
        }
    }
}

impl Concat {
    /// Opens the shards, and refuses mixed settings, gaps and overlaps. Files may come in any
    /// order. If a pipe is among them the order is kept, and gaps show only in [`write`](Self::write).
    pub fn new(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self> {
        let mut all: Option<Self> = None;
        for path in paths {
            let mut reader = Reader::open(&path)?;
            let (header, header_bytes) = (reader.header().clone(), reader.header_bytes.clone());
            let all = all.get_or_insert(Self { header, header_bytes, shards: Vec::new() });
            all.check_settings(&reader)?;
            let compressed = reader.header().compressed;
            all.header.compressed |= compressed;
            all.shards.push(match reader.survey()? {
                Some(summary) => Shard::File { path: path.as_ref().to_owned(), summary, compressed },
                None => Shard::Pipe(Box::new(reader)),
            });
        }
        let mut all = all.ok_or_else(|| Error::settings("there are no streams to join"))?;
        if all.bytes().is_some() {
            all.shards.sort_by_key(|shard| shard.summary().map(|summary| (summary.frames.start, summary.frames.end)));
            for pair in all.shards.windows(2) {
                if let [Shard::File { summary: before, .. }, Shard::File { path, summary: after, .. }] = pair {
                    check_adjoining(&before.frames, &after.frames).map_err(|error| error.about(path.display()))?;
                }
            }
        }
        Ok(all)
    }

    /// Chooses whether the result is compressed. With one stream as the only shard, this packs or unpacks it.
    #[must_use]
    pub fn compressed(mut self, compressed: bool) -> Self {
        self.header.compressed = compressed;
        self
    }

    /// The header of the result.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// About the size of the result, with the planes that are yet to be compressed at their full
    /// size; `None` if a shard is a pipe.
    pub fn bytes(&self) -> Option<u64> {
        self.shards
            .iter()
            .map(|shard| self.bytes_of(shard))
            .try_fold(0, |sum: u64, bytes| Some(sum.saturating_add(bytes?)))
    }

    /// The room that the result is sure to need: that of the shards whose size in it is known.
    pub(crate) fn least_bytes(&self) -> u64 {
        let shrinks = |shard: &&Shard| self.header.compressed && matches!(shard, Shard::File { compressed: false, .. });
        let known = self.shards.iter().filter(|shard| !shrinks(shard));
        known.filter_map(|shard| self.bytes_of(shard)).fold(0, u64::saturating_add)
    }

    fn bytes_of(&self, shard: &Shard) -> Option<u64> {
        match shard {
            Shard::File { summary, compressed: true, .. } if !self.header.compressed => Some(
                self.header.stream_bytes(summary.count() - summary.repeated, summary.frames.end - summary.frames.start),
            ),
            _ => Some(shard.summary()?.bytes),
        }
    }

    /// Checks and copies every plane, and calls `progress` with the bytes copied so far; its error ends the copy.
    pub fn write(mut self, out: impl Write, mut progress: impl FnMut(u64) -> Result<()>) -> Result<Summary> {
        let mut writer = Writer::start(out, &self.header, &self.header.to_bytes_like(&self.header_bytes)?)?;
        let (mut frames, mut next_plane, mut bytes) = (None::<Range<u64>>, None, 0);
        for shard in std::mem::take(&mut self.shards) {
            let mut reader = match shard {
                Shard::File { path, .. } => Reader::open(path)?,
                Shard::Pipe(reader) => *reader,
            };
            self.check_settings(&reader)?;
            while let Some((planes, packed)) = reader.read_planes().map_err(|error| reader.named(error))? {
                let Range { start, end } = planes.range();
                if let Some(due) = next_plane.replace(end).filter(|&due| due != start) {
                    let fault = if due < start { "a gap" } else { "an overlap" };
                    let fault = format!("there is {fault}: it starts at plane {start}, where {due} is due");
                    return Err(reader.named(Error::input(fault)));
                }
                let packed = packed.filter(|_| self.header.compressed);
                bytes += packed.as_ref().map_or(planes.bytes(), Packed::bytes).len() as u64;
                writer.copy(&planes, packed)?;
                progress(bytes)?;
            }
            let own = reader.tally.frames();
            if let Some(before) = &frames {
                check_adjoining(before, &own).map_err(|error| reader.named(error))?;
            }
            frames = Some(frames.map_or(own.start, |before| before.start)..own.end);
        }
        writer.finish(frames.unwrap_or_default())
    }

    fn check_settings(&self, reader: &Reader) -> Result<()> {
        let header = Header { compressed: self.header.compressed, ..reader.header().clone() };
        if header == self.header && Header::json_in(&reader.header_bytes) == Header::json_in(&self.header_bytes) {
            return Ok(());
        }
        let difference = self.header.difference(&header).unwrap_or_else(|| "another version's keys".into());
        Err(reader.named(Error::input(format_args!(
            "its settings differ from the first stream's: {difference}; encode all shards with the same options{}",
            self.header.note_on_revision(&header)
        ))))
    }
}

fn check_adjoining(before: &Range<u64>, after: &Range<u64>) -> Result<()> {
    if before.end < after.start {
        let gap = before.end..after.start;
        Err(Error::input(format_args!("there is a gap before it; add a shard with `frames = {gap:?}`")))
    } else if before.end > after.start {
        Err(Error::input(format_args!("its frames {after:?} overlap another shard's {before:?}; give each frame once")))
    } else {
        Ok(())
    }
}
