//! Respells the library's messages for the command line, and quotes words for a shell.
//!
//! The library names a setting as a program sets it: "use `compensation = bounded`". At the terminal
//! that must read "use --compensate bounded".

use std::ffi::OsStr;
use std::fmt::Display;

use clap::{Arg, Command, CommandFactory};

/// `message`, with a flag in place of each setting that it names in backticks.
pub fn with_flags(message: impl Display) -> String {
    respell(message, |flag, value| format!("--{flag} {value}").trim_end().to_owned())
}

/// `message`, with what `spell` makes of the flag and the value of each such setting. The value may be empty.
pub fn respell(message: impl Display, spell: impl Fn(&str, &str) -> String) -> String {
    let message = message.to_string();
    let (mut rest, mut respelled) = (message.as_str(), String::new());
    while let Some((before, after)) = rest.split_once('`') {
        let (text, after) = after
            .split_once('`')
            .and_then(|(setting, after)| flag_for(setting).map(|(flag, value)| (spell(&flag, value), after)))
            .unwrap_or(("`".to_owned(), after));
        respelled.extend([before, &text]);
        rest = after;
    }
    respelled + rest
}

/// The flag and the value of `name` or `name = value`, if a command has that flag.
fn flag_for(setting: &str) -> Option<(String, &str)> {
    let (name, value) = setting.split_once(" = ").unwrap_or((setting, ""));
    flag_in(&super::Cli::command(), name).map(|flag| (flag.to_owned(), value))
}

/// The flag of the option that has this `name`, in the library or on the command line.
pub fn flag_in<'a>(command: &'a Command, name: &str) -> Option<&'a str> {
    let is_named = |option: &&Arg| option.get_id() == name || option.get_long() == Some(&name.replace('_', "-"));
    let own = command.get_arguments().filter(is_named).find_map(Arg::get_long);
    own.or_else(|| command.get_subcommands().find_map(|command| flag_in(command, name)))
}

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

#[cfg(test)]
mod tests {
    use super::with_flags;

    #[test]
    fn settings_become_flags_and_other_text_stays() {
        assert_eq!(
            with_flags("use `compensation = bounded`, or `allow_gaps`"),
            "use --compensate bounded, or --allow-gaps"
        );
        assert_eq!(with_flags("a`b.y4m: `pulseframe encode` takes `fps`"), "a`b.y4m: `pulseframe encode` takes --fps");
    }
}
