//! Joining shards.

use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::packed::Packed;
use super::{Header, Origin, Reader, Summary, Writer};
use crate::{About, Error, Result};

/// Shards of one clip with equal settings and adjoining frames, which join to the bytes of one run.
///
/// The result is compressed if any shard is, unless [`compressed`](Self::compressed) says otherwise.
pub struct Concat {
    header: Header,
    /// The header as stored, so that keys added by a later version are kept.
    header_bytes: Vec<u8>,
    shards: Vec<Shard>,
    partial: bool,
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
    /// Opens the shards, and refuses mixed clips and settings, gaps and overlaps. Unless `partial` is set, it also
    /// refuses a missing start or end. Files may come in any order. If a pipe is among them the order is kept, and
    /// most faults show only in [`write`](Self::write).
    pub fn new(paths: impl IntoIterator<Item = impl AsRef<Path>>, partial: bool) -> Result<Self> {
        let mut all: Option<Self> = None;
        for path in paths {
            let mut reader = Reader::open(&path)?;
            let (header, header_bytes) = (reader.header().clone(), reader.header_bytes.clone());
            let all = all.get_or_insert(Self { header, header_bytes, shards: Vec::new(), partial });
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
            let mut chain = Chain::default();
            for shard in &all.shards {
                if let Shard::File { path, summary, .. } = shard {
                    chain.add(summary.clone()).about(path.display())?;
                }
            }
            chain.finish(partial)?;
        }
        Ok(all)
    }

    /// Chooses whether the result is compressed. With one stream as the only shard, this packs or unpacks it.
    pub fn compressed(mut self, compressed: bool) -> Self {
        self.header.compressed = compressed;
        self
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// About the size of the result, with the planes that are yet to be compressed at their full
    /// size; `None` if a shard is a pipe.
    pub fn bytes(&self) -> Option<u64> {
        self.shards.iter().try_fold(0, |sum: u64, shard| Some(sum.saturating_add(self.bytes_of(shard)?)))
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
        let (mut chain, mut next_plane, mut bytes) = (Chain::default(), None, 0);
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
            chain.add(reader.tally.summary(reader.next)).map_err(|error| reader.named(error))?;
        }
        let (frames, origin) = chain.finish(self.partial)?;
        writer.finish_shard(frames, origin)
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

/// The frames and the origin of the shards so far.
#[derive(Default)]
struct Chain(Option<(Range<u64>, Origin)>);

impl Chain {
    fn add(&mut self, Summary { frames: after, origin, .. }: Summary) -> Result<()> {
        self.0 = Some(match self.0.take() {
            None => (after, origin),
            Some((before, _)) if before.end < after.start => {
                let gap = before.end..after.start;
                return Err(Error::input(format_args!(
                    "there is a gap before it; add a shard with `frames = {gap:?}`"
                )));
            }
            Some((before, _)) if before.end > after.start => {
                let problem = format_args!("its frames {after:?} overlap the others' {before:?}; give each frame once");
                return Err(Error::input(problem));
            }
            Some((before, so_far)) => (before.start..after.end, so_far.followed_by(origin)?),
        });
        Ok(())
    }

    fn finish(self, partial: bool) -> Result<(Range<u64>, Origin)> {
        let (frames, origin) = self.0.unwrap_or_default();
        if partial || !origin.is_part(&frames) {
            return Ok((frames, origin));
        }
        let (which, missing) = if frames.start > 0 {
            ("first", format!("0..{}", frames.start))
        } else {
            ("last", format!("{}..", frames.end))
        };
        Err(Error::input(format_args!(
            "the {which} shard is missing; add one with `frames = {missing}`, or add `partial` to join only frames {frames:?}"
        )))
    }
}
