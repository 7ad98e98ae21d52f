//! Recorded requests, and their CSV file.

use std::cmp::Ordering;
use std::path::Path;
use std::time::Duration;

use csv::{ReaderBuilder, StringRecord, Trim};

use super::Hint;
use crate::epaper::Rect;
use crate::support::cells::{self, DecimalMarks};
use crate::support::text;
use crate::{About, Error, Result};

const MAX_BYTES: u64 = 64_000_000;
const MAX_REQUESTS: usize = 1_000_000;
/// Leaves room for Unix time.
const MAX_MS: f64 = 1e13;
const SEPARATORS: &str = ",;\t| ";
const COLUMNS: [&str; 5] = ["time_ms", "x", "y", "width", "height"];
const HEADER: &str = "the header is time_ms,x,y,width,height, with an optional hint";

/// An application's wish to have a region shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    /// When it arrives.
    pub time: Duration,
    /// What has changed.
    pub rect: Rect,
    /// What the application knows about it.
    pub hint: Hint,
}

/// One or more requests, in the order of their arrival.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace(pub(super) Vec<Request>);

impl Trace {
    /// Reads a file of at most 64 MB; see [`Trace::parse`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&text::read(path.as_ref(), MAX_BYTES)?).about(path.as_ref().display())
    }

    /// Reads a table with the columns `time_ms`, `x`, `y`, `width`, `height` and, optionally, `hint`,
    /// in any order. Commas, semicolons, tabs, bars or spaces separate them. Errors name the line.
    pub fn parse(text: &str) -> Result<Self> {
        let (table, separator) = table_in(text)?;
        let records = || reader(separator).from_reader(table.as_bytes()).into_records();
        let mut columns = None;
        let mut requests: Vec<Request> = Vec::new();
        for record in records() {
            let record = record.map_err(Error::decoding)?;
            let outcome = match &columns {
                _ if record.iter().all(str::is_empty) => Ok(()),
                None => Columns::new(&record, separator, records().flatten()).map(|found| columns = Some(found)),
                Some(columns) if requests.is_empty() && columns.are_units(&record) => Ok(()),
                Some(columns) => columns.request(&record).and_then(|request| append(&mut requests, request)),
            };
            outcome.map_err(|error| error.about(format_args!("line {}", line_of(&record, &table))))?;
        }
        if requests.is_empty() {
            return Err(Error::input("there are no requests below the header"));
        }
        Ok(Self(requests))
    }

    /// The requests. Their places are their numbers.
    pub fn requests(&self) -> &[Request] {
        &self.0
    }
}

fn append(requests: &mut Vec<Request>, request: Request) -> Result<()> {
    if requests.last().is_some_and(|last| request.time < last.time) {
        return Err(Error::input("time_ms is earlier than in the row before; sort the rows by time"));
    }
    if requests.len() == MAX_REQUESTS {
        return Err(Error::input(format_args!("a trace has at most {MAX_REQUESTS} requests; split it")));
    }
    requests.push(request);
    Ok(())
}

fn reader(separator: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true).trim(Trim::All);
    builder
}

/// Finds the header and its separator. Comments and the lines above the header are emptied, not
/// removed, so that lines keep their numbers.
fn table_in(text: &str) -> Result<(String, u8)> {
    let lines = || text.lines().enumerate();
    let plain = || lines().filter(|(_, line)| !cells::starts_comment(line));
    // NumPy writes the header as a comment.
    let header = plain().chain(lines()).find_map(|(place, line)| Some((place, separator_of(line)?)));
    let Some((header, separator)) = header else {
        let first = plain().find(|(_, line)| !line.trim().is_empty()).map_or(0, |(place, _)| place);
        return Err(Error::input(format_args!("line {}: the columns have no names; {HEADER}", first + 1)));
    };
    let mut table = String::new();
    for (place, line) in lines() {
        let line = match place.cmp(&header) {
            Ordering::Equal => line.trim_start_matches([' ', '#']),
            Ordering::Greater if !cells::starts_comment(line) => line,
            _ => "",
        };
        match separator {
            b' ' => table += &line.split_whitespace().collect::<Vec<_>>().join(" "),
            _ => table += line,
        }
        table.push('\n');
    }
    Ok((table, separator))
}

/// The separator that splits `line` into names of columns, if it is a header.
fn separator_of(line: &str) -> Option<u8> {
    let known = |name: &&str| COLUMNS.contains(&column_name(name).as_str());
    SEPARATORS.bytes().find(|&separator| line.split(char::from(separator)).filter(known).count() >= 2)
}

/// A record's position lies before the empty lines that the reader skipped to reach it.
fn line_of(record: &StringRecord, table: &str) -> u64 {
    record.position().map_or(0, |position| {
        let skipped = table.bytes().skip(position.byte() as usize).take_while(|&byte| byte == b'\n');
        position.line() + skipped.count() as u64
    })
}

/// The usual spelling of a name such as `Time (ms)` or `W`.
fn column_name(name: &str) -> String {
    let letters: String = name.chars().filter(|letter| letter.is_alphanumeric()).collect();
    match letters.to_lowercase().as_str() {
        "timems" => "time_ms",
        "w" => "width",
        "h" => "height",
        "hints" => "hint",
        other => other,
    }
    .to_owned()
}

/// The places of the fields in a row.
struct Columns {
    /// Those of [`COLUMNS`].
    numbers: [usize; 5],
    hint: Option<usize>,
    count: usize,
    marks: DecimalMarks,
    /// Whether the separator is one that programs write, and spreadsheets with a decimal comma do not.
    by_program: bool,
}

impl Columns {
    fn new(header: &StringRecord, separator: u8, rows: impl Iterator<Item = StringRecord>) -> Result<Self> {
        let names: Vec<_> = header.iter().map(column_name).collect();
        let find = |wanted: &str| match names.iter().filter(|&name| name == wanted).count() {
            0 | 1 => Ok(names.iter().position(|name| name == wanted)),
            _ => Err(Error::input(format_args!("two columns are named {wanted}; remove one"))),
        };
        let mut numbers = [0; 5];
        for (place, name) in numbers.iter_mut().zip(COLUMNS) {
            *place = find(name)?.ok_or_else(|| Error::input(format_args!("there is no column {name}; {HEADER}")))?;
        }
        let mut marks = DecimalMarks::default();
        rows.for_each(|row| numbers.iter().filter_map(|&place| row.get(place)).for_each(|cell| marks.learn(cell)));
        Ok(Self { numbers, hint: find("hint")?, count: names.len(), marks, by_program: b", ".contains(&separator) })
    }

    /// Whether `row` gives the units, and these are milliseconds and pixels.
    fn are_units(&self, row: &StringRecord) -> bool {
        let [time, pixels @ ..] = self.numbers.map(|place| column_name(row.get(place).unwrap_or("")));
        ["ms", "msec", "millisecond", "milliseconds"].contains(&&*time)
            && pixels.iter().all(|unit| ["", "px", "pixel", "pixels"].contains(&&**unit))
    }

    fn request(&self, row: &StringRecord) -> Result<Request> {
        if row.iter().skip(self.count).any(|field| !field.is_empty()) {
            return Err(Error::input(format_args!(
                "there are {} fields, but the header has {}",
                row.len(),
                self.count
            )));
        }
        let field = |column: usize| {
            // Programs print times with three decimals, but not pixels.
            let point = self.marks.point || self.by_program && column == 0 && !self.marks.comma;
            number(row.get(self.numbers[column]).unwrap_or(""), DecimalMarks { point, ..self.marks })
                .about(COLUMNS[column])
        };
        let pixels = |column: usize| match field(column)? {
            value if value.fract() == 0.0 => Ok(value as usize),
            value => Err(Error::input(format_args!("{}: {value} is not a whole number of pixels", COLUMNS[column]))),
        };
        let time = Duration::from_micros((field(0)? * 1e3).round() as u64);
        let rect = Rect::new(pixels(1)?, pixels(2)?, pixels(3)?, pixels(4)?)?;
        let hint = self.hint.and_then(|place| row.get(place)).unwrap_or("").parse().map_err(Error::decoding)?;
        Ok(Request { time, rect, hint })
    }
}

/// Reads a number from 0 to [`MAX_MS`].
fn number(field: &str, marks: DecimalMarks) -> Result<f64> {
    if field.is_empty() {
        return Err(Error::input("the value is missing"));
    }
    let shown: String = field.chars().take(40).collect();
    marks.check(field)?;
    cells::check_digits(field)?;
    let value = marks.number(field).filter(|value| (0.0..=MAX_MS).contains(value));
    value.ok_or_else(|| Error::input(format_args!("'{shown}' is not a number from 0 to {MAX_MS:e}")))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::types::testing::cases;

    #[test]
    fn a_trace_is_read_as_people_save_it() {
        let request = |micros, x, hint| Request {
            time: Duration::from_micros(micros),
            rect: Rect::new(x, 2, 30, 40).unwrap(),
            hint,
        };
        for text in [
            "time_ms,x,y,width,height,hint\n0,1,2,30,40\n12.5,7,2,30,40,last",
            "sep=;\nMy reader\n\nTime (ms);X;Y;Width;Height;Hint\n0;1;2;30;40;\n;;;;;\n12,5;7;2;30;40;LAST\n\n",
            "# a \"comment\n  time_ms  x y  w  h hint\n 0  1 2 30 40\n# more\n 1.25e1 7 2 30.0 40 last\n",
            "# time_ms x y width height hint\n0.0e+00 1 2 30 40 0\n1.25e+01 7 2 30 40 1\n",
            "app\thint\theight\twidth\ty\tx\ttime_ms\na b\t\t40\t30\t2\t1\t0\nc\tlast\t40\t30\t2\t7\t12.5\n",
            "\"time_ms\",\"x\",\"y\",\"width\",\"height\",\"hint\"\n\"0\", 1, 2, 30, 40,,\n\"12.5\",7,2,30,40,\"last\"",
        ] {
            let expected = [request(0, 1, Hint::None), request(12_500, 7, Hint::Last)];
            assert_eq!(Trace::parse(text).unwrap().requests(), expected, "{text}");
        }
    }

    #[test]
    fn a_bad_row_is_named_by_its_line_and_column() {
        for (row, cause) in [
            ("9;1;2;wide;4", "width: 'wide' is not a number"),
            ("9;-1;2;3;4", "x: '-1' is not a number"),
            ("nan;1;2;3;4", "time_ms: 'nan' is not a number"),
            ("#DIV/0!;1;2;3;4", "time_ms: '#DIV/0!' is not a number"),
            ("9;1;2;3", "height: the value is missing"),
            ("9;1.5;2;3;4", "x: 1.5 is not a whole number"),
            ("9;1;2;0;4", "a region of 0x4"),
            ("9;1;2;3;4;soon", "there is no hint 'soon'"),
            ("9;1;2;3;4;last;5", "there are 7 fields"),
            ("1,200;1;2;3;4", "time_ms: the comma in '1,200'"),
            ("4;1;2;3;4", "time_ms is earlier"),
        ] {
            let text = format!("title\ntime_ms;x;y;width;height;hint\n5;1;2;3;4\n\n# note\n{row}\n");
            let error = Trace::parse(&text).unwrap_err().to_string();
            assert!(error.starts_with(&format!("line 6: {cause}")), "{error}");
        }
    }

    #[test]
    fn a_bad_header_is_named() {
        for (text, cause) in [
            ("\n0,1,2,3,4\n", "line 2: the columns have no names"),
            ("\n\ntime,x,y,width,height\n", "line 3: there is no column time_ms"),
            ("time_ms,x,y,w,width,height\n", "line 1: two columns are named width"),
            ("time_ms,x,y,width,height\n", "there are no requests"),
        ] {
            let error = Trace::parse(text).unwrap_err().to_string();
            assert!(error.starts_with(cause), "{error}");
        }
    }

    proptest! {
        #![proptest_config(cases(500))]

        #[test]
        fn any_rows_give_ordered_requests_or_an_error_with_a_line(rows in "(([0-9]{1,2},){4}[0-9]|[-0-9e.,;\"#é \r]{1,9}\n|\n){1,6}") {
            match Trace::parse(&format!("time_ms,x,y,width,height\n0,0,0,1,1\n{rows}")) {
                Ok(trace) => prop_assert!(trace.requests().is_sorted_by_key(|request| request.time)),
                Err(error) => prop_assert!(error.to_string().starts_with("line "), "{}", error),
            }
        }
    }
}
