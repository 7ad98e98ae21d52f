//! A measured table of light against code value, as instruments and spreadsheets save it.

use crate::support::cells::{DecimalMarks, is_error, starts_comment, ungrouped};
use crate::{About, Error, Result, Transfer};

/// A table whose codes are not whole numbers is resampled in this many steps.
const STEPS: f64 = 4096.0;
/// Words by which a heading names the column of light, and failing those the column of codes.
const LIGHT_WORDS: [&str; 8] = ["lum", "light", "cd/m", "nits", "lux", "photo", "intens", "power"];
const CODE_WORDS: [&str; 5] = ["code", "input", "grey", "gray", "signal"];
/// These name the codes only in a cell of their own, and not in a title such as "Light level".
const VAGUE_WORDS: [&str; 3] = ["level", "dac", "drive"];

/// What a cell of a heading names.
#[derive(Clone, Copy, PartialEq)]
enum Column {
    Code,
    Light,
    Other,
}

impl Column {
    /// `delimited` says that the cells are separated by a mark, not only by spaces.
    fn of(cell: &str, delimited: bool) -> Self {
        let has = |words: &[&str]| words.iter().any(|word| cell.to_lowercase().contains(word));
        match (has(&LIGHT_WORDS), has(&CODE_WORDS) || delimited && has(&VAGUE_WORDS)) {
            (true, _) => Self::Light,
            (_, true) => Self::Code,
            _ => Self::Other,
        }
    }
}

/// The light alone, or a code and its light.
pub(super) struct Row {
    /// Its line or row number, for messages.
    pub place: usize,
    pub numbers: Vec<f64>,
}

/// Reads one or two columns. Lines above the first row of numbers are titles and headings, and
/// words after a code and its light are remarks.
pub(super) fn from_text(text: &str) -> Result<Transfer> {
    use Column::{Code, Light, Other};

    let mut marks = DecimalMarks::default();
    text.lines().flat_map(|line| cells(without_comment(line), false)).for_each(|cell| marks.learn(cell));
    let (mut rows, mut heading, mut by_commas) = (Vec::<Row>::new(), Vec::new(), false);
    for ((place, line), next) in (1..).zip(text.lines()).zip(text.lines().skip(1).chain([""])) {
        let in_lone_column = rows.last().map_or(next.trim().parse::<f64>().is_ok(), |row| row.numbers.len() == 1);
        let line = if in_lone_column && is_error(line.trim()) { line } else { without_comment(line) };
        let is_one_number = in_lone_column && !rows.is_empty() && ungrouped(line.trim()).is_some();
        let cells = if is_one_number { vec![line.trim()] } else { cells(line, by_commas) };
        // A spreadsheet with a decimal comma parts its columns by none of these.
        let by_program = cells.len() > 1 && !line.contains([';', '\t', '|']) && !marks.comma;
        let marks = DecimalMarks { point: marks.point || by_program, ..marks };
        let mut numbers: Vec<_> = cells.iter().map_while(|cell| marks.number(cell)).collect();
        let fault = |problem| Err(Error::input(format_args!("line {place}: {problem}")));
        // A lone column has no codes to show that its first value was taken for a heading. Only a unit may come between.
        let is_first_value = |word: &str| {
            let is_unit = word.starts_with(['(', '[']) || Column::of(line, false) == Light;
            in_lone_column && !is_unit && (heading.contains(&Light) || word.starts_with(char::is_numeric))
        };
        match (numbers.len(), cells.get(numbers.len()), &heading[..]) {
            (0, None, _) if in_lone_column && line.trim() == "\"\"" => return fault("the light is missing".to_owned()),
            (0, None, _) => continue,
            (0, Some(word), _) if rows.is_empty() && !is_error(word) && !is_first_value(word) => {
                // A row of units below it must not undo the order of the columns.
                let named =
                    Vec::from_iter(cells.iter().map(|cell| Column::of(cell, line.contains([',', ';', '\t', '|']))));
                if heading != [Light, Code] || named.contains(&Code) || named.get(1) == Some(&Light) {
                    heading = named;
                }
                continue;
            }
            (..2, Some(word), _) => return fault(format!("'{word:.40}' is not a number")),
            (1, None, [Code] | [Code, Light | Other] | [Light | Other, Code]) => {
                return fault("a code has no light".to_owned());
            }
            (2, _, [Light | Other, Code]) => numbers.reverse(),
            (2, None, [Light]) if line.trim().chars().all(|letter| letter == ',' || letter.is_ascii_digit()) => {
                return fault(
                    "its comma may part two columns or be a decimal mark; head them code,light or write points"
                        .to_owned(),
                );
            }
            _ => {}
        }
        cells[..numbers.len()].iter().try_for_each(|cell| marks.check(cell)).about(format_args!("line {place}"))?;
        by_commas |= numbers.len() > 1 && !line.trim().contains([' ', ';', '\t', '|']);
        rows.push(Row { place, numbers });
    }
    let is_whole =
        |column| rows.iter().all(|row| row.numbers.get(column).is_some_and(|number: &f64| number.fract() == 0.0));
    if !heading.contains(&Code) && is_whole(1) && !is_whole(0) && rows.iter().any(|row| row.numbers[0] > 1.0) {
        return Err(Error::input("the codes seem to be the second column; say so with the heading light,code"));
    }
    from_rows(&rows, "line")
}

/// A spreadsheet's error stays where the code or the light should be.
fn without_comment(line: &str) -> &str {
    let Some((before, rest)) = line.find('#').map(|at| line.split_at(at)) else { return line };
    let is_light = cells(before, false).len() == 1 && before.contains([',', ';', '\t', '|']) && is_error(rest.trim());
    if starts_comment(rest) && !is_light { before } else { line }
}

/// The cells of a line that are not empty. A comma separates them only where nothing else does, so
/// that it can be the decimal mark. If earlier rows were parted `by_commas`, a space beside one parts thousands.
fn cells(line: &str, by_commas: bool) -> Vec<&str> {
    let line = line.trim();
    let only_numbers = !line.contains(|letter: char| letter.is_alphabetic() && !matches!(letter, 'e' | 'E'));
    let spaced = !by_commas && only_numbers && line.contains(' ') && !line.contains(", ") && !line.contains(" ,");
    let separator = [';', '\t', '|'].into_iter().find(|&mark| line.contains(mark));
    let separator = separator.unwrap_or(if spaced || !line.contains(',') { ' ' } else { ',' });
    let mut quoted = false;
    let parts = line.split(move |letter| {
        quoted ^= letter == '"';
        letter == separator && !quoted
    });
    parts.map(|cell| cell.trim().trim_matches(['"', '\'']).trim()).filter(|cell| !cell.is_empty()).collect()
}

/// Joins the rows by straight lines, and scales them so that code 0 is dark and the highest code
/// is white. `what` is "line" or "row", for messages.
pub(super) fn from_rows(rows: &[Row], what: &str) -> Result<Transfer> {
    let fault = |place: usize, problem: String| Error::input(format_args!("{what} {place}: {problem}"));
    if !(2..=65_536).contains(&rows.len()) {
        return Err(Error::input(format_args!("a table has 2 to 65,536 rows of numbers, not {}", rows.len())));
    }
    let point = |(at, row): (usize, &Row)| match (&row.numbers[..], rows[0].numbers.len()) {
        (numbers, _) if !numbers.iter().all(|number| number.abs() < 1e30) => {
            Err(fault(row.place, "a number is out of range".to_owned()))
        }
        (&[light], 1) => Ok((at as f64, light, row.place)),
        (&[code, light], 2) => Ok((code, light, row.place)),
        (numbers, _) => Err(fault(
            row.place,
            format!("it has {} numbers; give every row a code and its light, or the light alone", numbers.len()),
        )),
    };
    let mut points = rows.iter().enumerate().map(point).collect::<Result<Vec<_>>>()?;
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (&(lower, dimmer, _), &(code, light, place)) in points.iter().zip(&points[1..]) {
        if code == lower {
            return Err(fault(place, format!("code {code} is listed twice")));
        } else if light < dimmer {
            return Err(fault(place, format!("the light falls from {dimmer} to {light}; it must rise with the code")));
        }
    }
    let ((first, black, place), (last, white, _)) = (points[0], points[points.len() - 1]);
    if first != 0.0 {
        return Err(fault(place, format!("the lowest code is {first}; add a row for code 0")));
    } else if white == black {
        return Err(Error::input("the light is the same for every code"));
    }

    let whole_codes = last <= 65_535.0 && points.iter().all(|(code, ..)| code.fract() == 0.0);
    let steps = if whole_codes { last } else { STEPS };
    let entry = |step: u32| {
        let code = last * f64::from(step) / steps;
        let above = points.partition_point(|point| point.0 < code).clamp(1, points.len() - 1);
        let ((from, low, _), (to, high, _)) = (points[above - 1], points[above]);
        let light = (low + (high - low) * ((code - from) / (to - from))).clamp(low, high);
        ((light - black) / (white - black) * 65_535.0).round() as u16
    };
    Transfer::Table((0..=steps as u32).map(entry).collect()).checked()
}
