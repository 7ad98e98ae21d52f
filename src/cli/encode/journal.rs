//! Checksums of the input frames behind a partial stream, so that `--resume` can tell that they
//! are the same without encoding them again. Losing the journal costs only time.
//!
//! The file is a row of 8-byte entries: a CRC-32 and its complement, which tells it from a torn
//! write. The first is of the run's description, and each other is of one frame.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use pulseframe::{About, Error, Frame, Result};

const ENTRY: u64 = 8;

#[derive(Clone)]
pub struct Journal {
    /// Shared with the thread that reads frames.
    file: Arc<Mutex<File>>,
    name: String,
    run: u32,
    /// What an earlier run of the same description noted.
    known: Arc<[u32]>,
}

impl Journal {
    /// `run` must hold all that turns frames into planes and is not in the stream's header.
    pub fn open(path: &Path, run: &str) -> Result<Self> {
        let name = path.display().to_string();
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path).about(&name)?;
        let run = crc32fast::hash(run.as_bytes());
        let mut reader = BufReader::new(&file);
        let mut entries = std::iter::from_fn(|| {
            let mut bytes = [0; ENTRY as usize];
            reader.read_exact(&mut bytes).ok()?;
            let checksum = u64::from_le_bytes(bytes) as u32;
            (bytes == entry(checksum)).then_some(checksum)
        });
        let known = if entries.next() == Some(run) { entries.collect() } else { Arc::default() };
        Ok(Self { file: Arc::new(Mutex::new(file)), name, run, known })
    }

    /// How many frames an earlier run noted.
    pub fn frames(&self) -> u64 {
        self.known.len() as u64
    }

    /// Forgets the earlier run. No later one trusts the journal until [`vouch`](Self::vouch).
    pub fn clear(&mut self) -> Result<()> {
        self.known = Arc::default();
        self.with_file(|file| file.set_len(0))
    }

    /// Forgets what the earlier run noted after its first `frames`.
    pub fn keep(&mut self, frames: u64) -> Result<()> {
        let frames = frames.min(self.frames());
        self.known = self.known[..frames as usize].into();
        self.with_file(|file| file.set_len((1 + frames) * ENTRY))
    }

    /// Says that the stream was made from the frames that are being noted.
    pub fn vouch(&self) -> Result<()> {
        self.put(0, self.run)
    }

    /// Notes each frame as it passes, or fails if it differs from the earlier run's.
    pub fn watch<I: Iterator<Item = Result<Frame>>>(&self, frames: I) -> impl Iterator<Item = Result<Frame>> + use<I> {
        let journal = self.clone();
        frames.enumerate().map(move |(nth, frame)| {
            let frame = frame?;
            let checksum = checksum(&frame);
            match journal.known.get(nth) {
                None => journal.put(1 + nth as u64, checksum)?,
                Some(&known) if known == checksum => {}
                Some(_) => {
                    let index = frame.position().map_or(nth as u64, |position| position.index);
                    return Err(Error::input(format_args!("the input has changed: frame {index} is not the same")));
                }
            }
            Ok(frame)
        })
    }

    fn put(&self, slot: u64, checksum: u32) -> Result<()> {
        self.with_file(|file| file.seek(SeekFrom::Start(slot * ENTRY)).and_then(|_| file.write_all(&entry(checksum))))
    }

    fn with_file(&self, act: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
        act(&mut self.file.lock().unwrap_or_else(PoisonError::into_inner)).about(&self.name)
    }
}

fn entry(checksum: u32) -> [u8; ENTRY as usize] {
    (u64::from(!checksum) << 32 | u64::from(checksum)).to_le_bytes()
}

fn checksum(frame: &Frame) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(format!("{:?}", frame.position()).as_bytes());
    hasher.update(frame.bytes());
    hasher.finalize()
}
