//! Finds the files of a sequence and puts them in order.

use std::fs;
use std::path::{Path, PathBuf};

use image::ImageFormat;

use crate::source::Numbering;
use crate::{Error, Result};

/// The extensions that a sequence may have, and what to tell the user about any other.
pub(super) const FORMATS: &str = "in PNG, JPEG, TIFF, BMP, WebP, GIF, AVIF, HEIC or PNM; pipe others through \
                                  `ffmpeg -i %04d.dpx -pix_fmt yuv444p16 -strict -1 -f yuv4mpegpipe -`";

/// Whether a file's name says that it is a picture which a sequence may hold.
pub(crate) fn is_picture(path: &Path) -> bool {
    is_heif(path) || ImageFormat::from_path(path).is_ok_and(|format| format.reading_enabled())
}

/// Whether a file is named as HEIC or AVIF, which only ffmpeg decodes.
pub(super) fn is_heif(path: &Path) -> bool {
    has_extension(path, &["avif", "heic", "heif", "hif"])
}

pub(super) fn has_extension(path: &Path, among: &[&str]) -> bool {
    path.extension().is_some_and(|found| among.iter().any(|extension| found.eq_ignore_ascii_case(extension)))
}

/// The files that a `%04d` or a wildcard in the last part of `path` stands for, if it has one.
pub(in crate::source) fn matching(path: &Path) -> Result<Option<Vec<PathBuf>>> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let none = "no file has this name or matches it";
    if let Some(numbering) = Numbering::parse(&name) {
        return list(folder, |name| numbering.matches(name), none).map(Some);
    }
    let wildcard = glob::Pattern::new(&name).ok().filter(|_| name.contains(['*', '?', '[']));
    let as_shells_do = glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
    wildcard.map(|wildcard| list(folder, |name| wildcard.matches_with(name, as_shells_do), none)).transpose()
}

/// The wanted files of a folder, in order. It fails with the words `none` if there is none.
pub(super) fn list(folder: &Path, wanted: impl Fn(&str) -> bool, none: &str) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if wanted(&file_name(&path)) && !path.is_dir() {
            files.push(path);
        }
    }
    files.sort_by_cached_key(|path| (parts(path), path.clone()));
    if files.is_empty() { Err(Error::input(none)) } else { Ok(files) }
}

pub(super) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum NamePiece {
    Number(u128),
    Text(String),
}

/// A name without its extension as runs of digits and of other letters, so that 2 sorts before 10.
fn parts(path: &Path) -> Vec<NamePiece> {
    let name = if is_picture(path) { path.file_stem() } else { path.file_name() };
    let letters: Vec<_> = name.unwrap_or_default().to_string_lossy().to_lowercase().chars().collect();
    let runs = letters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(String::from_iter);
    runs.map(|run| run.parse().map_or(NamePiece::Text(run), NamePiece::Number)).collect()
}

/// Checks that neighbours whose names differ in one number count up by one. Gives a note if the
/// files are not one such series.
pub(super) fn check_order(files: &[PathBuf], allow_gaps: bool) -> Result<Option<String>> {
    let mut note = None;
    for pair in files.windows(2) {
        let (before, after) = (parts(&pair[0]), parts(&pair[1]));
        let names = || format!("{} and {}", file_name(&pair[0]), file_name(&pair[1]));
        let differences: Vec<_> = before.iter().zip(&after).filter(|(a, b)| a != b).collect();
        match (before.len() == after.len(), &differences[..]) {
            (true, [(NamePiece::Number(a), NamePiece::Number(b))]) if b - a == 1 || allow_gaps => {}
            (true, [(NamePiece::Number(a), NamePiece::Number(b))]) => {
                let missing = if b - a == 2 {
                    format!("number {} is", a + 1)
                } else {
                    format!("numbers {} to {} are", a + 1, b - 1)
                };
                return Err(Error::input(format_args!(
                    "the sequence has a gap: {missing} missing between {}; `allow_gaps` takes the pictures that are there",
                    names()
                )));
            }
            (true, []) if before.iter().any(|part| matches!(part, NamePiece::Number(_))) => {
                return Err(Error::input(format_args!(
                    "{} have the same number; pick one series with a pattern such as %04d.png",
                    names()
                )));
            }
            _ if note.is_some() => {}
            _ => note = Some(format!("{} are not of one numbered series; all are taken by name", names())),
        }
    }
    Ok(note)
}
