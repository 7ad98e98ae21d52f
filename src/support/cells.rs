//! Cells that spreadsheets write and that must not be taken at face value: errors, which look like
//! comments, and numbers such as `1.250`, whose mark may part thousands or decimals.

use crate::{Error, Result};

/// Whether a cell has the shape of a spreadsheet's error, such as `#N/A`, LibreOffice's `Err:502`, or the `####` of
/// a column that is too narrow.
pub(crate) fn is_error(cell: &str) -> bool {
    let is_name = |name: &str| !name.contains(|letter: char| letter.is_lowercase() || letter.is_whitespace());
    let name = cell.strip_prefix('#').filter(|name| name.starts_with(|letter: char| !letter.is_ascii_digit()));
    name.is_some_and(is_name) || cell.starts_with("Err:")
}

/// Whether `text` is a comment, and not a row of values of which the first is an error.
pub(crate) fn starts_comment(text: &str) -> bool {
    let mut cells = text.split([',', ';', '\t', '|', ' ']).filter(|cell| !cell.is_empty());
    let is_value = |cell: &&str| is_error(cell) || number(cell).is_some();
    let mut is_row = || {
        cells.next().is_some_and(is_error)
            && (cells.next().as_ref().is_some_and(is_value) || cells.by_ref().filter(is_value).count() > 2)
    };
    text.trim_start().starts_with('#') && !is_row()
}

/// The marks that a file is seen to use for decimals.
#[derive(Clone, Copy, Default)]
pub(crate) struct DecimalMarks {
    pub point: bool,
    pub comma: bool,
    /// The point or comma that it is seen to use between thousands.
    pub thousands: Option<char>,
}

impl DecimalMarks {
    /// Learns from a number that is not ambiguous, such as `12.5`, `0,125` or `1,450.5`.
    pub fn learn(&mut self, cell: &str) {
        if !may_group_thousands(cell) && number(cell).is_some() {
            let plain = ungrouped(cell);
            let cell = plain.as_deref().unwrap_or(cell);
            (self.point, self.comma) = (self.point || cell.contains('.'), self.comma || cell.contains(','));
        }
        self.thousands = self.thousands.or([',', '.'].into_iter().find(|&mark| {
            cell.contains(mark)
                && !may_group_thousands(cell)
                && ungrouped(cell).is_some_and(|plain| !plain.contains(mark))
        }));
    }

    /// Reads a number. A lone mark that may part thousands is taken as decimal unless the file shows
    /// otherwise, so [check](Self::check) the cell too.
    pub fn number(self, cell: &str) -> Option<f64> {
        number(ungrouped(cell).filter(|_| self.parts_thousands(cell)).as_deref().unwrap_or(cell))
    }

    fn parts_thousands(self, cell: &str) -> bool {
        self.thousands.is_some_and(|mark| cell.contains(mark) && !(if mark == '.' { self.point } else { self.comma }))
    }

    /// Refuses a number whose mark may part thousands.
    pub fn check(self, cell: &str) -> Result<()> {
        let (mark, is_known) = if cell.contains('.') { ("point", self.point) } else { ("comma", self.comma) };
        if is_known && !(self.point && self.comma) || !may_group_thousands(cell) || self.parts_thousands(cell) {
            return Ok(());
        }
        let whole = cell.replace(['.', ','], "");
        Err(Error::input(format_args!(
            "the {mark} in '{cell}' may mark thousands or decimals; write {whole} or {cell}0"
        )))
    }
}

/// Reads a number with a decimal point or comma, whose thousands may be parted, as in `1,450.5` or `1 450,5`.
fn number(cell: &str) -> Option<f64> {
    let plain = ungrouped(cell).filter(|_| !may_group_thousands(cell));
    plain.as_deref().unwrap_or(cell).replacen(',', ".", 1).replace('−', "-").parse().ok()
}

/// `cell` without the marks between its thousands, if it has any that can be such.
pub(crate) fn ungrouped(cell: &str) -> Option<String> {
    let mark = cell.chars().find(|&letter| ",. '’\u{a0}\u{2009}\u{202f}".contains(letter))?;
    let (whole, rest) =
        cell.split_at(cell.find(|letter| letter != mark && ",.".contains(letter)).unwrap_or(cell.len()));
    let (head, tail) = whole.trim_start_matches(['+', '-']).split_once(mark)?;
    let has_digits =
        |text: &str, least| (least..=3).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_grouped =
        has_digits(head, 1) && !head.starts_with('0') && tail.split(mark).all(|group| has_digits(group, 3));
    is_grouped.then(|| whole.replace(mark, "") + rest)
}

fn may_group_thousands(cell: &str) -> bool {
    let marks = cell.trim_start_matches(['+', '-']).trim_matches(|letter: char| letter.is_ascii_digit());
    matches!(marks, "." | ",") && ungrouped(cell).is_some()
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
