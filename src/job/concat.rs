//! Shards, joined into one stream file.

use std::path::PathBuf;

use super::output::{Output, TRY_COMPRESS, refuse_terminal, require_space, suggest_compress};
use super::{Observer, Unit};
use crate::Result;
use crate::stream::{self, Header, Summary};
use crate::support::files::expand;

/// Joins shards into the stream that one run gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Concat {
    /// The shards, in any order. A name may hold the wildcards `*` and `?`.
    pub streams: Vec<PathBuf>,
    /// The stream to write.
    pub output: PathBuf,
    /// Replaces an existing file.
    pub force: bool,
    /// Whether the result is compressed; with `None` it is if any shard is. So one stream can be packed or unpacked.
    pub compress: Option<bool>,
    /// Joins shards that lack the start or the end of their clip.
    pub partial: bool,
}

/// What a [`Concat`] wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Joined {
    /// The header of the joined stream.
    pub header: Header,
    /// The totals of the joined stream.
    pub summary: Summary,
}

impl Concat {
    /// A join that replaces no file.
    pub fn new(streams: impl IntoIterator<Item = impl Into<PathBuf>>, output: impl Into<PathBuf>) -> Self {
        Self {
            streams: streams.into_iter().map(Into::into).collect(),
            output: output.into(),
            force: false,
            compress: None,
            partial: false,
        }
    }

    /// Runs the job. It fails at once if the disk cannot hold the stream.
    pub fn run(&self, observer: &Observer) -> Result<Joined> {
        refuse_terminal(&self.output)?;
        let streams: Vec<_> = self.streams.iter().flat_map(|path| expand(path)).collect();
        let mut shards = stream::Concat::new(&streams, self.partial)?;
        if let Some(compress) = self.compress {
            shards = shards.compressed(compress);
        }
        let (header, total) = (shards.header().clone(), shards.bytes());
        observer.warn_of_flash(&header);
        let compress = if header.compressed { String::new() } else { format!(", or {TRY_COMPRESS}") };
        require_space(&self.output, shards.least_bytes(), &format!("write to another disk or to a pipe{compress}"))?;
        let mut output = Output::create(&self.output, self.force)?;
        let written = shards.write(&mut output, |bytes| observer.progress(Unit::Bytes, bytes, total));
        let summary = written.and_then(|summary| output.commit().map(|()| summary));
        let summary = summary.map_err(|error| if header.compressed { error } else { suggest_compress(error) })?;
        Ok(Joined { header, summary })
    }
}
