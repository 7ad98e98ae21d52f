//! Text files as people save them, and numbers as people read them.

use std::fs::File;
use std::ops::RangeInclusive;
use std::path::Path;

use super::io::read_up_to;
use crate::{About, Error, Result};

/// Reads a text file of at most `limit` bytes; see [`decode`]. Errors name the file.
pub(crate) fn read(path: &Path, limit: u64) -> Result<String> {
    let bytes = File::open(path).and_then(|file| read_up_to(file, limit + 1)).about(path.display())?;
    if bytes.len() as u64 > limit {
        return Err(
            Error::input(format_args!("the file is larger than the limit of {limit} bytes")).about(path.display())
        );
    }
    decode(&bytes).about(path.display())
}

/// Decodes UTF-8, or UTF-16 after a byte-order mark, and ends every line with `\n`.
///
/// Bytes of a legacy code page become U+FFFD. Keys and numbers are ASCII in all our formats, so
/// they are not misread. A no-break space, as text copied from a page has, becomes a space.
pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    let (text, ..) = encoding_rs::UTF_8.decode(bytes);
    if text.contains('\0') {
        return Err(Error::input("this is not text in UTF-8, or in UTF-16 with a byte-order mark; save it as UTF-8"));
    }
    let text = text.trim_matches(['\u{feff}', '\u{1a}']);
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " "))
}

/// `count` with a comma between thousands: `3,110,400`.
pub(crate) fn grouped(count: u64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

/// A share within `range`, written as `0.25`, `25%` or `1/4`.
pub(crate) fn share(text: &str, range: RangeInclusive<f64>) -> Result<f64> {
    let number = |text: &str| text.trim().parse::<f64>().ok();
    let share = match (text.split_once('/'), text.trim().strip_suffix('%')) {
        (Some((top, bottom)), _) => number(top).zip(number(bottom)).map(|(top, bottom)| top / bottom),
        (None, Some(percent)) => number(percent).map(|percent| percent / 100.0),
        (None, None) => number(text),
    };
    let (least, most) = (range.start(), range.end());
    share.filter(|share| range.contains(share)).ok_or_else(|| {
        Error::input(format_args!("'{text:.40}' is not a share from {least} to {most}; write it as 0.25 or 25%"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        for saved in ["\u{feff}a = µ\r\nb\r\n", "\u{feff}a = µ\rb\r"] {
            let little: Vec<_> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<_> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [saved.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).unwrap(), "a = µ\nb\n");
            }
        }
    }

    #[test]
    fn thousands_are_grouped() {
        assert_eq!([0, 999, 1000, 3_010_400].map(grouped), ["0", "999", "1,000", "3,010,400"]);
    }

    #[test]
    fn binary_data_and_utf_16_without_a_mark_are_refused() {
        assert!(decode(b"1\0,\x002\0").is_err());
        assert!(decode(b"\x89PNG\r\n\x1a\n\0\0\0\r").is_err());
    }
}
