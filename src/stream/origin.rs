//! What a shard says of the clip that it is part of.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::header::difference;
use crate::{Error, Result};

/// Stored as JSON in a shard's end record. The default knows nothing, and fits every other shard.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Origin {
    /// How the input was read.
    pub options: BTreeMap<String, String>,
    /// A checksum of the input, if that was one file.
    pub file: Option<u32>,
    /// The frames of the whole clip.
    pub frames: Option<u64>,
    /// The checksums of the shard's first frame, and of the frame after its last.
    pub first: Option<u32>,
    pub next: Option<u32>,
    /// Whether the clip ends with the shard.
    pub is_last: Option<bool>,
}

impl Origin {
    /// Whether a stream of these frames is known to lack some of its clip.
    pub fn is_part(&self, frames: &Range<u64>) -> bool {
        frames.start > 0 || self.is_last == Some(false)
    }

    /// The origin of this shard joined with the one `after` it. An error is about that one.
    pub(super) fn followed_by(self, after: Self) -> Result<Self> {
        fn differ<T: PartialEq>(a: Option<T>, b: Option<T>) -> bool {
            a.zip(b).is_some_and(|(a, b)| a != b)
        }
        let another_clip =
            || Error::input("it is from another clip than the shards before it; join those of one input");
        if differ(self.file, after.file) {
            return Err(another_clip());
        }
        let are_known = !self.options.is_empty() && !after.options.is_empty();
        if let Some(difference) = difference(&self.options, &after.options).filter(|_| are_known) {
            return Err(Error::input(format_args!(
                "its input was read otherwise than for the shards before it: {difference}; encode all shards from one \
                 input with the same options"
            )));
        }
        // Two machines may round differently as they decode the same file.
        let same_file = self.file.is_some() && self.file == after.file;
        if differ(self.frames, after.frames)
            || self.is_last == Some(true)
            || differ(self.next, after.first) && !same_file
        {
            return Err(another_clip());
        }
        let options = if self.options.is_empty() { after.options } else { self.options };
        Ok(Self {
            options,
            file: self.file.or(after.file),
            frames: self.frames.or(after.frames),
            first: self.first,
            ..after
        })
    }
}
