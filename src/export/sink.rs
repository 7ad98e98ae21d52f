//! Where an export's bytes go.

use std::io::{self, Write};
use std::path::Path;

use super::Report;
use crate::{About, Result};

/// Where an export goes.
pub enum Target<'a> {
    /// One file or a pipe. A format of many files sends them one after another, and `rgb24` as raw frames.
    File(&'a mut dyn Write),
    /// A folder that exists, for a format of many files.
    Folder(&'a Path),
}

/// A target that counts what it is given. A format of one file uses it as a [`Write`].
pub(super) struct Sink<'a> {
    pub target: Target<'a>,
    pub report: Report,
}

impl Sink<'_> {
    pub fn is_folder(&self) -> bool {
        matches!(self.target, Target::Folder(_))
    }

    /// Writes one of many files, named by its number and `ending`.
    pub fn file(&mut self, number: u64, ending: &str, bytes: &[u8]) -> Result<()> {
        self.named_file(&format!("{number:08}{ending}"), bytes)
    }

    pub fn named_file(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        let Target::Folder(folder) = self.target else { return Ok(self.write_all(bytes)?) };
        std::fs::write(folder.join(name), bytes).about(name)?;
        self.report.files += 1;
        self.report.bytes += bytes.len() as u64;
        Ok(())
    }
}

impl Write for Sink<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Target::File(file) = &mut self.target else {
            return Err(io::Error::new(io::ErrorKind::IsADirectory, "this format is one file, not a folder"));
        };
        file.write(bytes).inspect(|&count| self.report.bytes += count as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut self.target {
            Target::File(file) => file.flush(),
            Target::Folder(_) => Ok(()),
        }
    }
}

/// The number of a file that an export of any format may have left in a folder.
pub(crate) fn number_of(name: &str) -> Option<u64> {
    const ENDINGS: [&str; 9] =
        [".png", ".pbm", "-0r.pbm", "-1g.pbm", "-2b.pbm", ".erle", "-left.erle", "-right.erle", "-light.csv"];
    let numbered =
        |ending| name.strip_suffix(ending)?.parse().ok().filter(|number: &u64| format!("{number:08}{ending}") == name);
    if name == "patterns.csv" { Some(0) } else { ENDINGS.into_iter().find_map(numbered) }
}
