//! Chooses the pictures of a folder, and names whatever else in it may be one.

use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::names::{self, FORMATS, file_name, is_heif};
use crate::source::{Source, SourceOptions, picture};
use crate::{About, Error, Result};

/// The extensions of what usually lies beside pictures, and needs no note.
const SIDECARS: [&str; 14] =
    ["aae", "csv", "db", "epd", "ini", "journal", "json", "log", "md", "partial", "pdm", "toml", "txt", "xmp"];
/// The most files that a note names.
const MOST_NAMED: usize = 10;

pub(in crate::source) fn open_folder(folder: &Path, options: &SourceOptions) -> Result<Source> {
    let none = format!("the folder holds no pictures {FORMATS}");
    let (files, mut others): (Vec<_>, Vec<_>) =
        names::list(folder, |_| true, &none)?.into_iter().partition(|file| names::is_picture(file) && !is_hidden(file));
    others
        .retain(|file| if is_hidden(file) { starts_as_picture(file) } else { !names::has_extension(file, &SIDECARS) });

    // Phones export a photograph twice, as HEIC and as JPEG.
    let stems: HashSet<_> = files.iter().filter(|file| !is_heif(file)).map(|file| file.with_extension("")).collect();
    let (twins, mut files): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|file| is_heif(file) && stems.contains(&file.with_extension("")));
    let mut notes = Vec::from_iter(names::check_order(&files, options.allow_gaps)?);

    let (mut unreadable, mut first_error) = (Vec::new(), None);
    for file in files.iter().filter(|file| is_heif(file)) {
        if let Err(error) = super::header(file, options).about(file_name(file)) {
            unreadable.push(file.clone());
            first_error.get_or_insert(error);
        }
    }
    files.retain(|file| !unreadable.contains(file));
    if files.is_empty() {
        return Err(first_error.unwrap_or_else(|| Error::input(none)));
    }
    notes.extend(left_out(&others, &format!("a folder gives only visible files named as pictures {FORMATS}")));
    notes.extend(left_out(&twins, "a picture of the same name is taken"));
    notes.extend(first_error.and_then(|error| left_out(&unreadable, &error.to_string())));
    super::open_in_order(files, options, notes)
}

fn is_hidden(file: &Path) -> bool {
    file_name(file).starts_with('.')
}

/// A pipe is not opened, since that would wait.
fn starts_as_picture(file: &Path) -> bool {
    let mut head = Vec::new();
    file.is_file()
        && File::open(file).and_then(|file| file.take(32).read_to_end(&mut head)).is_ok()
        && picture::has_signature(&head)
}

fn left_out(files: &[PathBuf], reason: &str) -> Option<String> {
    let names: Vec<_> = files.iter().take(MOST_NAMED).map(|file| file_name(file)).collect();
    let more =
        if files.len() > names.len() { format!(" and {} more", files.len() - names.len()) } else { String::new() };
    (!files.is_empty()).then(|| format!("left out {}{more}: {reason}", names.join(", ")))
}
