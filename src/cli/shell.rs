//! Words of a command line that the user can paste into a shell.

use std::ffi::OsStr;

/// One word for a shell. Control characters are escaped, so that they do not steer the terminal.
pub fn quoted(word: &OsStr) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || "-_./:,+=@%".contains(letter);
    if cfg!(windows) {
        // Both cmd and PowerShell take double quotes, and no file's name holds one.
        let text = word.to_string_lossy().replace(char::is_control, "?");
        let is_plain = |letter: char| letter == '\\' || (letter != ',' && is_plain(letter));
        return if !text.is_empty() && text.chars().all(is_plain) { text } else { format!("\"{text}\"") };
    }
    match word.to_str().filter(|text| !text.contains(char::is_control)) {
        Some(text) if !text.is_empty() && text.chars().all(is_plain) => text.to_owned(),
        Some(text) => format!("'{}'", text.replace('\'', r"'\''")),
        None => format!("$'{}'", word.as_encoded_bytes().escape_ascii()),
    }
}
