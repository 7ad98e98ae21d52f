//! Chooses the pictures of a folder, and names whatever else in it may be one.

use std::collections::HashSet;
use std::fs::File;
use std::path::{Path, PathBuf};

use image::ImageFormat;

use super::names::{self, FORMATS, file_name, is_heif};
use crate::source::picture;
use crate::support::io::read_up_to;
use crate::{Error, Result};

/// The extensions of what usually lies beside pictures, and needs no note.
const SIDECARS: [&str; 14] =
    ["aae", "csv", "db", "epd", "ini", "journal", "json", "log", "md", "partial", "pdm", "toml", "txt", "xmp"];
/// The extensions of pictures that neither a sequence nor the `image` crate knows.
const UNREAD: [&str; 20] = [
    "arw", "cin", "cr2", "cr3", "dcm", "dng", "dpx", "fits", "j2k", "jp2", "jxl", "nef", "orf", "pcx", "pef", "psd",
    "raf", "rw2", "sgi", "svg",
];
/// The most files that a note names.
const MOST_NAMED: usize = 10;

/// Gives the pictures, and notes on other files. A picture that cannot be among them is an error.
pub(super) fn pictures(folder: &Path) -> Result<(Vec<PathBuf>, Vec<String>)> {
    let none = format!("the folder holds no pictures {FORMATS}");
    let (files, mut others): (Vec<_>, Vec<_>) =
        names::list(folder, |_| true, &none)?.into_iter().partition(|file| names::is_picture(file) && !is_hidden(file));
    others
        .retain(|file| if is_hidden(file) { starts_as_picture(file) } else { !names::has_extension(file, &SIDECARS) });
    if files.is_empty() {
        return Err(Error::input(none));
    }

    // Phones and cameras save a photograph twice, as JPEG and as HEIC or raw, and editors keep `a.png.bak`.
    let usual = files.iter().filter(|file| !is_heif(file));
    let stems: HashSet<_> = usual.flat_map(|file| [file.clone(), file.with_extension("")]).collect();
    let is_twin = |file: &PathBuf| stems.contains(&file.with_extension(""));
    let (mut twins, files): (Vec<_>, Vec<_>) = files.into_iter().partition(|file| is_heif(file) && is_twin(file));
    twins.extend(others.extract_if(.., |file| is_twin(file)));
    let is_unread = |file: &&PathBuf| {
        let is_named = names::has_extension(file, &UNREAD) || ImageFormat::from_path(file).is_ok();
        !is_hidden(file) && (is_named || starts_as_picture(file) && !names::has_extension(file, &["npy"]))
    };
    if let Some(file) = others.iter().find(is_unread) {
        return Err(Error::input(format_args!(
            "{} would be left out, since a folder gives only files named as PNG, JPEG, TIFF, BMP, WebP, GIF, AVIF, \
             HEIC or PNM; convert it, or choose the files with a wildcard such as *.png",
            file_name(file)
        )));
    }
    let not_taken = left_out(&others, "a folder gives only visible files that are named as pictures");
    Ok((files, not_taken.into_iter().chain(left_out(&twins, "a picture of the same name is taken")).collect()))
}

fn is_hidden(file: &Path) -> bool {
    file_name(file).starts_with('.')
}

/// A pipe is not opened, since that would wait.
fn starts_as_picture(file: &Path) -> bool {
    let head = || read_up_to(File::open(file)?, 32);
    file.is_file() && head().is_ok_and(|head| picture::has_signature(&head))
}

fn left_out(files: &[PathBuf], reason: &str) -> Option<String> {
    let names: Vec<_> = files.iter().take(MOST_NAMED).map(|file| file_name(file)).collect();
    let more =
        if files.len() > names.len() { format!(" and {} more", files.len() - names.len()) } else { String::new() };
    (!files.is_empty()).then(|| format!("left out {}{more}: {reason}", names.join(", ")))
}
