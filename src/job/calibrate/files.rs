//! Which file is the photograph of which pattern.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::job::output::names_in;
use crate::source::is_picture;
use crate::{Error, Result};

/// Files that can be linear go before the JPEG that a camera saves beside them.
const DEEP: [&str; 6] = ["tif", "tiff", "png", "npy", "pgm", "ppm"];

/// The photograph of each of the `names`, and the flat field if there is one. Letter case does not count.
pub(super) fn photographs<'a>(
    folder: &Path,
    names: impl Iterator<Item = &'a str>,
) -> Result<(BTreeMap<String, PathBuf>, Option<PathBuf>)> {
    if !folder.is_dir() {
        return Err(Error::input("there is no such folder of photographs").about(folder.display()));
    }
    let mut files: Vec<_> = names_in(folder)?.into_iter().map(|name| folder.join(name)).collect();
    files.sort();
    let is_deep =
        |path: &&PathBuf| path.extension().is_some_and(|own| DEEP.iter().any(|deep| own.eq_ignore_ascii_case(deep)));
    let named = |name: &'a str| {
        files.iter().filter(move |path| path.file_stem().is_some_and(|stem| stem.eq_ignore_ascii_case(name)))
    };
    let find = |name: &'a str| {
        let mut found: Vec<_> = named(name).filter(is_deep).collect();
        if found.is_empty() {
            found.extend(named(name).filter(|path| is_picture(path)));
        }
        match found[..] {
            [one, other, ..] => {
                Err(Error::input(format_args!("{} has the same name; keep one", other.display())).about(one.display()))
            }
            _ => Ok(found.pop().cloned()),
        }
    };
    let required = |name: &'a str| {
        let other = named(name).find(|path| path.extension().is_none_or(|extension| extension != "pdm"));
        let missing = || match other {
            Some(other) => {
                Error::input("this kind of file is not read; develop it to a linear 16-bit TIFF").about(other.display())
            }
            None => Error::input(format_args!("this photograph is missing; take it while {name}.pdm plays"))
                .about(folder.join(format!("{name}.*")).display()),
        };
        Ok((name.to_owned(), find(name)?.ok_or_else(missing)?))
    };
    Ok((names.map(required).collect::<Result<_>>()?, find("flat")?))
}
