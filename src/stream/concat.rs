//! Joining shards.

use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::{Header, Reader, Summary, Writer};
use crate::{Error, Result};

/// Shards with equal settings and adjoining frames, which join to the bytes of one run.
pub struct Concat {
    header: Header,
    /// The header as stored, so that keys added by a later version are kept.
    header_bytes: Vec<u8>,
    shards: Vec<Shard>,
}

enum Shard {
    /// Opened only when it is copied, since there may be more shards than a process can hold open.
    File(PathBuf, Summary),
    Pipe(Box<Reader>),
}

impl Shard {
    fn summary(&self) -> Option<&Summary> {
        match self {
            Self::File(_, summary) => Some(summary),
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
            all.shards.push(match reader.survey()? {
                Some(summary) => Shard::File(path.as_ref().to_owned(), summary),
                None => Shard::Pipe(Box::new(reader)),
            });
        }
        let mut all = all.ok_or_else(|| Error::settings("there are no streams to join"))?;
        if all.bytes().is_some() {
            all.shards.sort_by_key(|shard| shard.summary().map(|summary| (summary.frames.start, summary.frames.end)));
            for pair in all.shards.windows(2) {
                if let [Shard::File(_, before), Shard::File(path, after)] = pair {
                    check_adjoining(&before.frames, &after.frames).map_err(|error| error.about(path.display()))?;
                }
            }
        }
        Ok(all)
    }

    /// The header that all shards have.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// About the size of the result; `None` if a shard is a pipe.
    pub fn bytes(&self) -> Option<u64> {
        self.shards.iter().map(|shard| Some(shard.summary()?.bytes)).sum()
    }

    /// Checks and copies every plane, and calls `progress` with the bytes copied so far.
    pub fn write(self, out: impl Write, mut progress: impl FnMut(u64)) -> Result<Summary> {
        self.write_cancellable(out, |bytes| {
            progress(bytes);
            Ok(())
        })
    }

    /// As [`write`](Self::write), but an error from `progress` ends it.
    pub(crate) fn write_cancellable(
        mut self,
        out: impl Write,
        mut progress: impl FnMut(u64) -> Result<()>,
    ) -> Result<Summary> {
        let mut writer = Writer::start(out, &self.header, &self.header_bytes)?;
        let (mut frames, mut next_plane, mut bytes) = (None::<Range<u64>>, None, 0);
        for shard in std::mem::take(&mut self.shards) {
            let mut reader = match shard {
                Shard::File(path, _) => Reader::open(path)?,
                Shard::Pipe(reader) => *reader,
            };
            self.check_settings(&reader)?;
            while let Some(planes) = reader.next().transpose()? {
                let Range { start, end } = planes.range();
                if let Some(due) = next_plane.replace(end).filter(|&due| due != start) {
                    let fault = if due < start { "a gap" } else { "an overlap" };
                    let fault = format!("there is {fault}: it starts at plane {start}, where {due} is due");
                    return Err(reader.named(Error::input(fault)));
                }
                writer.write(&planes)?;
                bytes += planes.bytes().len() as u64;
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
        if reader.header_bytes == self.header_bytes {
            return Ok(());
        }
        let difference = self.header.difference(reader.header()).unwrap_or_else(|| "another version's keys".into());
        Err(reader.named(Error::input(format_args!(
            "its settings differ from the first stream's: {difference}; encode all shards with the same options"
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
