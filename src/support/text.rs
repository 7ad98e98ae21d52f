//! Text files as people save them, and numbers as people read them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::{About, Error, Result};

/// Reads a text file of at most `limit` bytes; see [`decode`]. Errors name the file.
pub(crate) fn read(path: &Path, limit: u64) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes)).about(path.display())?;
    if bytes.len() as u64 > limit {
        return Err(
            Error::input(format_args!("the file is larger than the limit of {limit} bytes")).about(path.display())
        );
    }
    decode(&bytes).about(path.display())
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
///
/// Bytes of a legacy code page become U+FFFD. Keys and numbers are ASCII in all our formats, so
/// they are not misread. A no-break space, as text copied from a page has, becomes a space.
pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
        (pairs, []) => Ok(String::from_utf16_lossy(&pairs.iter().copied().map(unit).collect::<Vec<_>>())),
        _ => Err(Error::input("the file is UTF-16 but ends in the middle of a character")),
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => utf16(u16::from_be_bytes)?,
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    if text.contains('\0') {
        return Err(Error::input("this is not a text file in UTF-8 or UTF-16"));
    }
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " "))
}

/// Refuses [decoded](decode) TOML whose values were garbled by a legacy code page. In a comment that does no harm.
pub(crate) fn refuse_code_page(toml: &str) -> Result<()> {
    let opens_comment =
        |before: &str| before.matches('"').count().is_multiple_of(2) && before.matches('\'').count().is_multiple_of(2);
    let is_garbled = |line: &str| {
        let before = line.split_once(char::REPLACEMENT_CHARACTER).map(|parts| parts.0);
        before.is_some_and(|before| !before.match_indices('#').any(|(at, _)| opens_comment(&before[..at])))
    };
    toml.lines().position(is_garbled).map_or(Ok(()), |at| {
        Err(Error::input(format_args!("line {}: this text is in a legacy code page; save the file as UTF-8", at + 1)))
    })
}

/// `count` with a comma between thousands: `3,110,400`.
pub(crate) fn grouped(count: u64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        for saved in ["a = µ\r\nb\r\n", "\u{feff}a = µ\rb\r"] {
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
    fn binary_data_is_refused() {
        assert!(decode(b"\x89PNG\r\n\x1a\n\0\0\0\r").is_err());
    }
}
