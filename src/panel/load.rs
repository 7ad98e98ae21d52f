//! Where a profile comes from: a file, memory, or the binary itself.

use std::path::Path;

use super::{MOST_BYTES, Profile, keys};
use crate::support::text;
use crate::{About, Error, Result};

pub(super) const SHIPPED: [(&str, &str); 7] = [
    ("oled-25", include_str!("../../profiles/oled-25.toml")),
    ("dmd-1080p", include_str!("../../profiles/dmd-1080p.toml")),
    ("small-fpga", include_str!("../../profiles/small-fpga.toml")),
    ("hub75-64x32", include_str!("../../profiles/hub75-64x32.toml")),
    ("dlp6500", include_str!("../../profiles/dlp6500.toml")),
    ("dlp9000", include_str!("../../profiles/dlp9000.toml")),
    ("dlp4500", include_str!("../../profiles/dlp4500.toml")),
];

impl Profile {
    /// The name and the TOML of each profile that is built in.
    pub(crate) fn shipped() -> impl Iterator<Item = (&'static str, &'static str)> {
        SHIPPED.into_iter()
    }

    /// Reads a TOML file or, if there is no such file, the shipped profile of that name.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        match Self::text(path.as_ref())? {
            (toml, Some(file)) => keys::parse(&toml, Some(file)).about(file.display()),
            (toml, None) => keys::parse(&toml, None),
        }
    }

    /// The TOML that [`load`](Self::load) reads, and its file unless it is shipped.
    pub(crate) fn text(path: &Path) -> Result<(String, Option<&Path>)> {
        if path.exists() && !path.is_dir() {
            return Ok((text::read(path, MOST_BYTES)?, Some(path)));
        }
        let wanted = path.to_string_lossy().to_lowercase();
        let Some((_, toml)) = Self::shipped().find(|(name, _)| *name == wanted.trim_end_matches(".toml")) else {
            let names = SHIPPED.map(|(name, _)| name).join(", ");
            let problem = format_args!("there is no such profile; name a TOML file, or one of {names}");
            return Err(Error::input(problem).about(path.display()));
        };
        Ok((toml.to_owned(), None))
    }

    /// Reads TOML from memory. It opens no file, so a measured table must be written into it.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self> {
        if bytes.len() as u64 > MOST_BYTES {
            return Err(Error::input(format_args!("the profile is larger than the limit of {MOST_BYTES} bytes")));
        }
        keys::parse(&text::decode(bytes)?, None)
    }
}
