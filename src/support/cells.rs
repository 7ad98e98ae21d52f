//! Cells that spreadsheets write and that must not be taken at face value: errors, which look like
//! comments, and numbers such as `1.250`, whose mark may part thousands or decimals.

use crate::{Error, Result};

/// Errors in the languages whose spreadsheets mark them with neither a slash nor a closing `!` or `?`.
const UNMARKED_ERRORS: [&str; 7] = ["NV", "YOK", "HIÁNYZIK", "NENÍ_K_DISPOZICI", "NEDOSTUPNÝ", "GETTING_DATA", "ERROR"];

/// Whether a cell is an error, such as `#N/A`, `#DIV/0!` or LibreOffice's `Err:502`.
pub(crate) fn is_error(cell: &str) -> bool {
    let cell = cell.trim().trim_matches('"');
    let Some(name) = cell.strip_prefix('#') else {
        return cell.strip_prefix("Err:").is_some_and(|code| code.parse::<u16>().is_ok());
    };
    let in_capitals = name.contains(char::is_uppercase) && !name.contains(char::is_lowercase);
    name.ends_with(['!', '?']) || in_capitals && (name.contains('/') || UNMARKED_ERRORS.contains(&name))
}

/// Whether a cell is the `####` of a column that is too narrow, unless it is a comment's rule.
pub(crate) fn is_overflow(cell: &str) -> bool {
    cell.len() > 1 && cell.bytes().all(|byte| byte == b'#')
}

/// Whether `text` starts with a comment, and not with an error that starts with `#` as well.
pub(crate) fn starts_comment(text: &str) -> bool {
    let mut cells = text.trim_start().split([',', ';', '\t', '|', ' ']).filter(|cell| !cell.is_empty());
    let Some(first) = cells.next().filter(|_| text.trim_start().starts_with('#')) else { return false };
    let is_value = |cell: &str| cell.parse::<f64>().is_ok();
    let mut rest = cells.filter(|cell| !is_overflow(cell));
    let is_cell = is_error(first) || is_overflow(first) && rest.next().is_some_and(is_value);
    !is_cell
}

/// The marks that a file is seen to use for decimals.
#[derive(Clone, Copy, Default)]
pub(crate) struct DecimalMarks {
    pub point: bool,
    pub comma: bool,
}

impl DecimalMarks {
    /// Learns from a number whose mark cannot part thousands, such as `12.5` or `0,125`.
    pub fn learn(&mut self, cell: &str) {
        if !may_group_thousands(cell) && cell.replacen(',', ".", 1).parse::<f64>().is_ok() {
            (self.point, self.comma) = (self.point || cell.contains('.'), self.comma || cell.contains(','));
        }
    }

    /// Refuses a number whose mark may part thousands.
    pub fn check(self, cell: &str) -> Result<()> {
        let (mark, is_known) = if cell.contains('.') { ("point", self.point) } else { ("comma", self.comma) };
        if is_known && !(self.point && self.comma) || !may_group_thousands(cell) {
            return Ok(());
        }
        let whole = cell.replace(['.', ','], "");
        Err(Error::input(format_args!(
            "the {mark} in '{cell}' may mark thousands or decimals; write {whole} or {cell}0"
        )))
    }
}

fn may_group_thousands(cell: &str) -> bool {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['+', '-']).split_once(['.', ',']).is_some_and(|(head, tail)| {
        (1..=3).contains(&head.len()) && !head.starts_with('0') && tail.len() == 3 && is_digits(head) && is_digits(tail)
    })
}

/// Refuses what a spreadsheet makes of a number of 12 digits or more, such as `1.76E+12` for a Unix time.
pub(crate) fn check_digits(cell: &str) -> Result<()> {
    let power = |(digits, power): (&str, &str)| power.parse().ok().filter(|&power: &usize| power + 2 > digits.len());
    match cell.split_once("E+").and_then(power) {
        Some(11..) => Err(Error::input(format_args!(
            "'{cell:.40}' has lost its last digits; format the column as numbers, and save it again"
        ))),
        _ => Ok(()),
    }
}
