//! A stand-in for the panel of a four-stage update: a text file of the rows that it was sent.

use std::fs::{File, TryLockError};
use std::io::{BufRead, BufReader, Read, Seek, Write};
use std::path::Path;

use super::Progress;
use crate::epaper::Picture;
use crate::epaper::picture::WHITE;
use crate::{About, Error, Result, Size};

const TITLE: &str = "# pulseframe rows, version 1: stage frame frames row pixels; panel ";
/// The four numbers, and the pixels of the widest row.
const LONGEST_LINE: u64 = 32 + Size::MAX_SIDE as u64 / 4;

/// Appends each row to a file as one line, and shows what all lines so far do to a white panel.
///
/// A row moves its ink by one frame's share of the way from black to white, so a pixel that misses
/// a frame of the last stage stays grey.
pub struct RowLog {
    name: String,
    file: File,
    sync: bool,
    size: Size,
    /// 0 is black and 65,535 white.
    ink: Vec<u16>,
}

impl RowLog {
    /// Opens or makes the file, locks it against other processes, and drops a last line that is cut short.
    /// With `sync` each row waits for the disk.
    pub fn open(path: impl AsRef<Path>, size: Size, sync: bool) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path).about(&name)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::input("another update is running; wait for it, or stop it").about(name));
        }
        let mut log = Self { name, file, sync, size, ink: vec![u16::MAX; size.pixels()] };
        log.replay().about(&log.name).map(|()| log)
    }

    /// Takes a row from an [`Updater`](super::Updater).
    pub fn send(&mut self, at: Progress, bits: &[u8]) -> Result<()> {
        let stage = at.stage().map_or(0, |stage| stage as u8);
        let digits = bits.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        let pixels: String = digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect();
        let line = format!("{stage} {} {} {} {pixels}\n", at.frame(), at.frames(), at.row());
        self.drive(&line).ok_or_else(|| Error::input(format_args!("the row is not of a {} panel", self.size)))?;
        self.file.write_all(line.as_bytes()).about(&self.name)?;
        if self.sync { self.file.sync_data().about(&self.name) } else { Ok(()) }
    }

    pub fn picture(&self) -> Picture {
        let step = u32::from(u16::MAX) / u32::from(WHITE);
        Picture {
            size: self.size,
            greys: self.ink.iter().map(|&ink| ((u32::from(ink) + step / 2) / step) as u8).collect(),
        }
    }

    fn replay(&mut self) -> Result<()> {
        let title = format!("{TITLE}{}\n", self.size);
        let mut reader = BufReader::new(self.file.try_clone()?);
        let mut whole = 0;
        for number in 1u64.. {
            let mut bytes = Vec::new();
            let length = (&mut reader).take(LONGEST_LINE).read_until(b'\n', &mut bytes)? as u64;
            let line = String::from_utf8_lossy(&bytes);
            if number == 1 && !title.starts_with(&*line) {
                return Err(match line.strip_prefix(TITLE).and_then(|size| size.parse::<Size>().ok()) {
                    Some(size) => {
                        Error::input(format_args!("the panel is {size}, not {}; add `size = {size}`", self.size))
                    }
                    None => Error::input("this is not a file of rows in format version 1; choose another folder"),
                });
            }
            if length < LONGEST_LINE && !line.ends_with('\n') {
                break;
            }
            if number > 1 && self.drive(&line).is_none() {
                return Err(Error::input(format_args!(
                    "line {number} is damaged; remove its folder to start from white"
                )));
            }
            whole += length;
        }
        self.file.set_len(whole)?;
        self.file.seek(std::io::SeekFrom::End(0))?;
        if whole == 0 {
            self.file.write_all(title.as_bytes())?;
        }
        Ok(())
    }

    /// `None` if the line is not a row of this panel.
    fn drive(&mut self, line: &str) -> Option<()> {
        let [_, _, frames, row, pixels] = line.split_whitespace().collect::<Vec<_>>()[..] else { return None };
        let step = u16::MAX.div_ceil(frames.parse().ok().filter(|&frames| frames > 0)?);
        let digits: Vec<_> = pixels.chars().map(|digit| digit.to_digit(16)).collect::<Option<_>>()?;
        let width = self.size.width();
        let ink =
            self.ink.chunks_mut(width).nth(row.parse().ok()?).filter(|_| digits.len() == 2 * width.div_ceil(8))?;
        for (x, ink) in ink.iter_mut().enumerate() {
            let white = digits[x / 4] & 8 >> (x % 4) != 0;
            *ink = if white { ink.saturating_add(step) } else { ink.saturating_sub(step) };
        }
        Some(())
    }
}
