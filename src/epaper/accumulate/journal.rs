//! The file that holds an update's progress and its two pictures. docs/format.md gives its layout.
//!
//! Progress is written in place, into two slots by turns, so a torn write spoils only the newer.
//! The pictures change seldom, and then the whole file is replaced in one step.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::Progress;
use crate::{Error, Result, Size};

const MAGIC: [u8; 8] = *b"\x89EPJ\r\n\x1a\n";
const VERSION: u32 = 1;
/// The head and each slot have a disk sector to themselves.
const SECTOR: usize = 512;
/// A sequence number, the five words of the progress, and their checksum.
const SLOT_BYTES: usize = 8 + 10 + 4;
const PICTURES_AT: usize = 3 * SECTOR;

/// What must survive a power cut.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct State {
    pub size: Size,
    pub progress: Progress,
    /// Rows that start on a byte, with the leftmost pixel in the top bit and 1 for white.
    pub old: Vec<u8>,
    pub new: Vec<u8>,
}

pub(super) struct Journal {
    file: File,
    /// That of the newest whole slot.
    sequence: u64,
    sync: bool,
}

impl Journal {
    /// The journal and what it holds, or `None` if there is no such file.
    pub fn open(path: &Path, sync: bool) -> Result<Option<(Self, State)>> {
        let file = match File::options().read(true).write(true).open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            file => file?,
        };
        let mut bytes = Vec::new();
        (&file).take((PICTURES_AT + Size::MAX_PIXELS) as u64).read_to_end(&mut bytes)?;
        let version = bytes.strip_prefix(&MAGIC).and_then(|rest| word(rest, 0));
        if let Some(version) = version.filter(|&version| version != VERSION) {
            return Err(Error::input(format_args!(
                "the journal has format version {version}, and this pulseframe reads {VERSION}; use a newer one"
            )));
        }
        let (sequence, state) = version.and_then(|_| parse(&bytes)).ok_or_else(|| {
            Error::input("this is no journal, or more than its last write is damaged; remove it to start from white")
        })?;
        Ok(Some((Self { file, sequence, sync }, state)))
    }

    /// Puts a new journal in the place of any old one. With `sync`, writes wait for the disk.
    pub fn replace(path: &Path, state: &State, sync: bool) -> Result<Self> {
        let State { size, progress, old, new } = state;
        let pictures = [&old[..], new].concat();
        let head = [VERSION, size.width() as u32, size.height() as u32, crc32fast::hash(&pictures)];
        let mut bytes = [&MAGIC, head.map(u32::to_le_bytes).as_flattened()].concat();
        for sequence in 0..2 {
            bytes.resize(slot_at(sequence), 0);
            bytes.extend(slot(sequence, *progress));
        }
        bytes.resize(PICTURES_AT, 0);
        bytes.extend(pictures);

        // A fixed name, so that a draft which a kill left behind is used again.
        let draft = PathBuf::from(path).with_added_extension("draft");
        let mut file = File::create(&draft)?;
        file.write_all(&bytes)?;
        file.sync_all()?;
        fs::rename(draft, path)?;
        if sync && cfg!(unix) {
            // The journal's name is in its folder, and that of a new folder in the one above.
            let path = std::path::absolute(path)?;
            path.ancestors().skip(1).take(2).flat_map(File::open).try_for_each(|folder| folder.sync_all())?;
        }
        Ok(Self { file, sequence: 1, sync })
    }

    /// Overwrites the older slot.
    pub fn record(&mut self, progress: Progress) -> Result<()> {
        let sequence = self.sequence.wrapping_add(1);
        self.file.seek(SeekFrom::Start(slot_at(sequence) as u64))?;
        self.file.write_all(&slot(sequence, progress))?;
        if self.sync {
            self.file.sync_data()?;
        }
        self.sequence = sequence;
        Ok(())
    }
}

fn slot_at(sequence: u64) -> usize {
    SECTOR * (1 + (sequence % 2) as usize)
}

fn slot(sequence: u64, progress: Progress) -> Vec<u8> {
    let mut bytes = [&sequence.to_le_bytes(), progress.to_words().map(u16::to_le_bytes).as_flattened()].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// `None` if the slot is torn.
fn parse_slot(bytes: &[u8]) -> Option<(u64, Progress)> {
    let (sequence, rest) = bytes.split_first_chunk()?;
    let words = rest.as_chunks().0.first_chunk()?.map(u16::from_le_bytes);
    let (sequence, progress) = (u64::from_le_bytes(*sequence), Progress::from_words(words).ok()?);
    (bytes.get(..SLOT_BYTES)? == slot(sequence, progress)).then_some((sequence, progress))
}

/// The 32-bit number in place `place`.
fn word(bytes: &[u8], place: usize) -> Option<u32> {
    bytes.as_chunks().0.get(place).copied().map(u32::from_le_bytes)
}

fn parse(bytes: &[u8]) -> Option<(u64, State)> {
    let (head, pictures) = (&bytes[MAGIC.len()..], bytes.get(PICTURES_AT..)?);
    let size = Size::new(word(head, 1)? as usize, word(head, 2)? as usize).ok()?;
    let slots = (0..2).filter_map(|slot| parse_slot(&bytes[slot_at(slot)..]));
    let (sequence, progress) = slots.max_by_key(|&(sequence, _)| sequence)?;
    let (old, new) = pictures.split_at_checked(size.width().div_ceil(8) * size.height())?;
    let whole = old.len() == new.len() && crc32fast::hash(pictures) == word(head, 3)?;
    (whole && usize::from(progress.to_words()[1]) == size.height())
        .then(|| (sequence, State { size, progress, old: old.to_vec(), new: new.to_vec() }))
}
