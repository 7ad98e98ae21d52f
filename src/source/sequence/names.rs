//! Finds the files of a sequence and puts them in order.

use std::fs;
use std::path::{Path, PathBuf};

use image::ImageFormat;

use crate::source::numbering::Numbering;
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

/// Orders the sorted `files` by value if their numbers have signs or decimals, and checks that none is missing. Gives
/// a note if they are not one series.
pub(super) fn put_in_order(files: &mut Vec<PathBuf>, allow_gaps: bool) -> Result<Option<String>> {
    // 1.9, 1.10, 1.11 count up, and are no decimals.
    let counts_up = matches!(check_order(files, false), Ok(None));
    let Some(values) = values(files).filter(|values| !counts_up || values.iter().any(|&value| value < 0.0)) else {
        return check_order(files, allow_gaps);
    };
    let mut pairs: Vec<_> = values.into_iter().zip(files.iter().cloned()).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let least = pairs.array_windows().map(|[a, b]| b.0 - a.0).fold(f64::INFINITY, f64::min);
    if least == 0.0 {
        return check_order(files, allow_gaps);
    }
    // Decimals may be rounded.
    if let Some([a, b]) = pairs.array_windows().find(|[a, b]| b.0 - a.0 > 1.6 * least && !allow_gaps) {
        return Err(Error::input(format_args!(
            "the sequence has a gap between {} and {}; `allow_gaps` takes the pictures that are there",
            file_name(&a.1),
            file_name(&b.1)
        )));
    }
    *files = pairs.into_iter().map(|(_, file)| file).collect();
    Ok(None)
}

/// The one number in which all names differ, if any of them has a sign or decimals.
fn values(files: &[PathBuf]) -> Option<Vec<f64>> {
    let names: Vec<_> = files.iter().map(|file| file.file_stem().unwrap_or_default().to_string_lossy()).collect();
    let is_digit = |letter: char| letter.is_ascii_digit();
    let (mut before, mut after) = (&*names[0], &*names[0]);
    for name in &names {
        while !name.starts_with(before) {
            before = &before[..before.floor_char_boundary(before.len() - 1)];
        }
        while !name.ends_with(after) {
            after = &after[after.ceil_char_boundary(1)..];
        }
    }
    // What the names share may be part of the number. A hyphen that joins it to a word is no sign.
    before = before.trim_end_matches(is_digit);
    before =
        before.strip_suffix('.').filter(|rest| rest.ends_with(is_digit)).unwrap_or(before).trim_end_matches(is_digit);
    before = before.strip_suffix('-').filter(|rest| !rest.ends_with(char::is_alphanumeric)).unwrap_or(before);
    after = after.trim_start_matches(|letter| is_digit(letter) || letter == '.');
    let numbers =
        names.iter().map(|name| name.strip_prefix(before)?.strip_suffix(after)).collect::<Option<Vec<_>>>()?;
    numbers.iter().find(|number| number.contains(['.', '-']))?;
    numbers.iter().map(|number| number.parse().ok().filter(|value: &f64| value.is_finite())).collect()
}

/// Checks that neighbours whose names differ in one number count up by one. Gives a note if the
/// files are not one such series.
fn check_order(files: &[PathBuf], allow_gaps: bool) -> Result<Option<String>> {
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
