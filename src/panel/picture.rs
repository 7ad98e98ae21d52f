//! The keys of a profile that say how pictures are shown on the panel.

use std::str::FromStr;

use toml::Value;

use super::keys::{Keys, as_text, flag, parsed, whole_number};
use crate::types::PEAKS;
use crate::{Error, Placing, Primaries, Result};

pub(super) fn placing(keys: &Keys) -> Result<Placing> {
    Ok(Placing {
        crop: keys.get("crop", listed)?,
        rotate: keys.get("rotate", parsed)?,
        fit: keys.get("fit", parsed)?,
        scale: keys.get("scale", parsed)?,
        invert: keys.get("invert", flag)?,
        background: keys.get("background", listed)?,
    })
}

pub(super) fn primaries(keys: &Keys) -> Result<Option<Primaries>> {
    keys.get("primaries", listed)
}

pub(super) fn peak(keys: &Keys) -> Result<Option<u32>> {
    keys.get("peak", |value| whole_number(value, *PEAKS.start(), *PEAKS.end()))
}

/// A value as on the command line, or its numbers as an array or an array of pairs.
fn listed<T: FromStr<Err = Error>>(value: &Value) -> Result<T> {
    fn items(value: &Value) -> &[Value] {
        value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
    }
    items(value).iter().flat_map(items).map(as_text).collect::<Result<Vec<_>>>()?.join(",").parse()
}
