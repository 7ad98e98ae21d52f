//! Finds out what a shard says of its input, so that `concat` can tell which shards belong together.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use super::journal::{Version, in_words};
use crate::job::recipe::frames_in;
use crate::job::{Observer, Recipe};
use crate::source::Source;
use crate::stream::Origin;
use crate::support::fields::Fields;
use crate::support::files::Kind;
use crate::{Clip, Frame, Result};

/// A file is known by this many evenly spaced blocks, so that a shard need not read all of a long clip.
const BLOCKS: u64 = 1024;
const BLOCK_BYTES: u64 = 16 << 10;
/// A pipe that is silent for this many pauses, about 2 s, after the shard's last frame is taken to have more.
const MOST_PAUSES: u32 = 10;

/// Builds the [`Origin`] of a run while its frames pass.
pub struct Marker {
    wanted: Range<u64>,
    may_stall: bool,
    origin: RefCell<Origin>,
}

impl Marker {
    pub fn new(recipe: &Recipe, source: &Source) -> Self {
        let (wanted, input) = (recipe.frames.clone(), &recipe.input);
        let is_file = recipe.memory.is_none() && input != Path::new("-") && Kind::at(input).ok() == Some(Kind::File);
        let origin = Origin {
            options: options(recipe, source.clip()),
            file: (is_file && wanted != (0..u64::MAX)).then(|| fingerprint(input).ok()).flatten(),
            frames: source.frames().filter(|_| source.length_is_exact()),
            ..Origin::default()
        };
        Self { wanted, may_stall: source.frames().is_none(), origin: origin.into() }
    }

    /// The frames of an encoder's `context`, and the one that starts the next shard.
    pub fn frames_in(
        &self,
        source: Source,
        context: Range<u64>,
    ) -> Result<impl Iterator<Item = Result<Frame>> + use<>> {
        frames_in(source, context.start..context.end.max(self.wanted.end.saturating_add(1)))
    }

    /// Passes on those frames and their pauses, and takes the checksums of the two that start a shard.
    pub fn watch(
        &self,
        frames: impl Iterator<Item = Option<Result<Frame>>>,
    ) -> impl Iterator<Item = Option<Result<Frame>>> {
        frames.fuse().inspect(|item| {
            let Some(Ok(frame)) = item else { return };
            let (index, mut origin) = (frame.position().map(|position| position.index), self.origin.borrow_mut());
            if index == Some(self.wanted.start) {
                origin.first = Some(Version::Two.frame_checksum(frame));
            } else if index == Some(self.wanted.end) {
                origin.next = Some(Version::Two.frame_checksum(frame));
            }
        })
    }

    /// Reads on in the watched frames until it is clear whether the clip ends with this shard.
    pub fn finish(&self, mut rest: impl Iterator<Item = Option<Result<Frame>>>, observer: &Observer) -> Result<Origin> {
        let (mut is_last, mut pauses) = (false, 0);
        while self.origin.borrow().next.is_none() && !is_last && pauses < MOST_PAUSES {
            match rest.next() {
                None => is_last = true,
                Some(None) => pauses += observer.check().map(|()| u32::from(self.may_stall))?,
                Some(Some(Ok(_))) => {}
                // A damaged frame is the next shard's trouble.
                Some(Some(Err(_))) => break,
            }
        }
        Ok(Origin { is_last: Some(is_last), ..self.origin.take() })
    }
}

/// Every option of the input that is set. Those that the clip resolves are always listed, so that spelling out what
/// the file says makes no difference.
fn options(recipe: &Recipe, clip: &Clip) -> BTreeMap<String, String> {
    let resolved = [
        ("input", in_words(clip)),
        ("fps", clip.fps.to_string()),
        ("range", if clip.format.full_range { "full" } else { "limited" }.to_owned()),
        ("matrix", clip.format.matrix.to_string()),
        ("hdr", clip.colorimetry.hdr.to_string()),
        ("content-peak", clip.colorimetry.content_peak.to_string()),
        ("primaries", clip.colorimetry.primaries.to_string()),
    ];
    let given = recipe.source.changed().map(|(field, text)| (field.key(), text));
    resolved.into_iter().chain(given).map(|(key, text)| (key.to_owned(), text)).collect()
}

/// The checksum of a file's length and content, whatever its name and date.
fn fingerprint(path: &Path) -> io::Result<u32> {
    let (mut file, mut hasher, mut block) = (File::open(path)?, crc32fast::Hasher::new(), Vec::new());
    let (length, found_at) = (file.metadata()?.len(), file.stream_position()?);
    hasher.update(&length.to_le_bytes());
    for start in (0..length).step_by(length.div_ceil(BLOCKS).max(BLOCK_BYTES) as usize) {
        block.clear();
        file.seek(SeekFrom::Start(start))?;
        (&file).take(BLOCK_BYTES).read_to_end(&mut block)?;
        hasher.update(&block);
    }
    // On some systems /dev/stdin shares its position with the source.
    file.seek(SeekFrom::Start(found_at)).map(|_| hasher.finalize())
}
