//! Waveforms as JSON, in the layout that the epdiy project's scripts read and write.

use std::fmt;
use std::path::Path;

use serde::de::{Deserializer, Unexpected, Visitor};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::waveform::{MAX_PHASES, Phase, Wave, Waveform, WaveformMode, pair};
use crate::support::text;
use crate::{About, Error, Result};

const MAX_BYTES: u64 = 256_000_000;
/// In microseconds, as in the file.
const MAX_ROW_TIME: f64 = 1e6;

#[derive(Deserialize)]
#[serde(expecting = "an object with temperature_ranges and modes")]
struct File {
    temperature_ranges: Temperatures,
    modes: Vec<Mode>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with range_bounds")]
struct Temperatures {
    range_bounds: Vec<Bounds>,
}

#[derive(Deserialize, Serialize, PartialEq)]
#[serde(expecting = "an object with from and to")]
struct Bounds {
    from: f64,
    to: f64,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with mode and ranges")]
struct Mode {
    mode: u8,
    ranges: Vec<ModeRange>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with index and phases")]
struct ModeRange {
    index: Option<usize>,
    phases: Vec<Table>,
    phase_times: Option<Vec<f64>>,
}

#[derive(Deserialize)]
#[serde(try_from = "Vec<Vec<Code>>")]
struct Table(Phase);

impl TryFrom<Vec<Vec<Code>>> for Table {
    type Error = String;

    /// Of 32 rows and columns, the even ones are the 16 greys.
    fn try_from(rows: Vec<Vec<Code>>) -> Result<Self, String> {
        let side = rows.len();
        if side != 16 && side != 32 {
            return Err(format!("a phase has 32 or 16 rows, not {side}"));
        }
        if let Some(row) = rows.iter().position(|row| row.len() != side) {
            return Err(format!("row {row} has {} codes, not {side}", rows[row].len()));
        }
        Ok(Self(std::array::from_fn(|at| rows[at / 16 * side / 16][at % 16 * side / 16].0)))
    }
}

/// 0 to 3. epdiy's own generator writes many a 0 and 1 as `false` and `true`.
struct Code(u8);

impl<'de> Deserialize<'de> for Code {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(CodeVisitor)
    }
}

struct CodeVisitor;

impl Visitor<'_> for CodeVisitor {
    type Value = Code;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a code from 0 to 3")
    }

    fn visit_bool<E>(self, darken: bool) -> Result<Code, E> {
        Ok(Code(darken.into()))
    }

    fn visit_u64<E: serde::de::Error>(self, code: u64) -> Result<Code, E> {
        if code <= 3 { Ok(Code(code as u8)) } else { Err(E::invalid_value(Unexpected::Unsigned(code), &self)) }
    }

    fn visit_f64<E: serde::de::Error>(self, code: f64) -> Result<Code, E> {
        let whole = [0.0, 1.0, 2.0, 3.0].contains(&code);
        if whole { Ok(Code(code as u8)) } else { Err(E::invalid_value(Unexpected::Float(code), &self)) }
    }
}

impl Waveform {
    /// Reads a file in epdiy's JSON format, of at most 256 MB.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&text::read(path.as_ref(), MAX_BYTES)?).about(path.as_ref().display())
    }

    /// Reads epdiy's JSON, with keys in any letter case. Errors name the key or the line.
    pub(crate) fn parse(json: &str) -> Result<Self> {
        let json = json.to_ascii_lowercase();
        let mut reader = serde_json::Deserializer::from_str(&json);
        let file: File = serde_path_to_error::deserialize(&mut reader).map_err(|error| {
            if error.inner().is_data() { Error::decoding(error) } else { not_json(error.into_inner()) }
        })?;
        reader.end().map_err(not_json)?;

        let bounds = file.temperature_ranges.range_bounds;
        if let Some(place) = bounds.iter().position(|bounds| bounds.from > bounds.to) {
            return Err(Error::input(format_args!("temperature_ranges.range_bounds[{place}]: from is above to")));
        }
        let mut waves = Vec::new();
        for (mode_place, Mode { mode, ranges }) in file.modes.into_iter().enumerate() {
            for (place, range) in ranges.into_iter().enumerate() {
                let named = |fault| Error::input(format_args!("modes[{mode_place}].ranges[{place}].{fault}"));
                waves.push(range.into_wave(WaveformMode(mode), place, &bounds).map_err(named)?);
            }
        }
        if waves.is_empty() {
            return Err(Error::input("modes: no mode has a range"));
        }
        Ok(Self(waves))
    }

    /// The text that [`Waveform::parse`] reads, with `comment` under a key of that name.
    pub(crate) fn to_json(&self, comment: &str) -> String {
        let mut all_bounds = Vec::new();
        let mut range = |wave: &Wave| {
            let bounds = Bounds { from: wave.temperatures.start, to: wave.temperatures.end };
            let index = all_bounds.iter().position(|other| *other == bounds).unwrap_or(all_bounds.len());
            if index == all_bounds.len() {
                all_bounds.push(bounds);
            }
            let mut range = json!({ "index": index, "phases": wave.phases.iter().map(widen).collect::<Vec<_>>() });
            if !wave.row_times.is_empty() {
                range["phase_times"] = wave.row_times.iter().map(|&time| f64::from(time) / 1e3).collect();
            }
            range
        };
        let mode = |waves: &[Wave]| json!({ "mode": waves[0].mode.0, "ranges": waves.iter().map(&mut range).collect::<Vec<_>>() });
        let modes: Vec<_> = self.0.chunk_by(|a, b| a.mode == b.mode).map(mode).collect();
        format!(
            "{}\n",
            json!({ "comment": comment, "temperature_ranges": { "range_bounds": all_bounds }, "modes": modes })
        )
    }
}

impl ModeRange {
    /// An error starts with the JSON key that is wrong.
    fn into_wave(self, mode: WaveformMode, place: usize, bounds: &[Bounds]) -> Result<Wave, String> {
        let (index, count, times) =
            (self.index.unwrap_or(place), self.phases.len(), self.phase_times.unwrap_or_default());
        let Some(&Bounds { from, to }) = bounds.get(index) else {
            return Err(format!("index: temperature_ranges.range_bounds has no entry {index}"));
        };
        if !(1..=MAX_PHASES).contains(&count) {
            return Err(format!("phases: there must be 1 to {MAX_PHASES}, not {count}"));
        }
        if !times.is_empty() && times.len() != count {
            return Err(format!("phase_times: there are {} for {count} phases", times.len()));
        }
        if let Some(phase) = times.iter().position(|time| !(0.0..=MAX_ROW_TIME).contains(time)) {
            return Err(format!("phase_times[{phase}]: a time must be from 0 to {MAX_ROW_TIME} microseconds"));
        }
        Ok(Wave {
            mode,
            temperatures: from..to,
            phases: self.phases.into_iter().map(|table| table.0).collect(),
            row_times: times.iter().map(|time| (time * 1e3).round() as u32).collect(),
        })
    }
}

fn widen(phase: &Phase) -> [[u8; 32]; 32] {
    std::array::from_fn(|to| std::array::from_fn(|from| phase[usize::from(pair(to as u8 / 2, from as u8 / 2))]))
}

fn not_json(error: serde_json::Error) -> Error {
    Error::decoding(error).advising("a waveform is JSON in epdiy's layout")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(range: &str) -> String {
        let bounds = r#""temperature_ranges": {"range_bounds": [{"from": 20, "to": 30}]}"#;
        format!("{{{bounds},\n\"modes\": [{{\"mode\": 2, \"ranges\": [{{{range}}}]}}]}}")
    }

    fn table(side: usize, code: impl Fn(usize, usize) -> &'static str) -> String {
        let row = |to| format!("[{}]", (0..side).map(|from| code(to, from)).collect::<Vec<_>>().join(","));
        format!("[{}]", (0..side).map(row).collect::<Vec<_>>().join(","))
    }

    #[test]
    fn the_greys_are_the_even_entries_with_the_new_one_first() {
        let wide = table(32, |to, from| match (to, from) {
            (4, 30) => "true",
            (30, 0) => "2",
            _ if to % 2 == 1 || from % 2 == 1 => "3",
            _ => "false",
        });
        let narrow =
            table(
                16,
                |to, from| if (to, from) == (2, 15) { "1.0" } else { ["0", "2"][usize::from((to, from) == (15, 0))] },
            );
        let waveform =
            Waveform::parse(&file(&format!(r#""Phases": [{wide}, {narrow}], "phase_times": [0.8, 30]"#))).unwrap();
        let mut expected = [0; 256];
        (expected[2 * 16 + 15], expected[15 * 16]) = (1, 2);
        assert_eq!(waveform.0[0].phases, [expected; 2]);
        assert_eq!(waveform.0[0].row_times, [800, 30_000]);
        assert_eq!(Waveform::parse(&waveform.to_json("")).unwrap(), waveform);
    }

    #[test]
    fn a_fault_is_named_by_its_key_or_line() {
        let good = table(16, |_, _| "0");
        let bad_code = table(16, |to, from| if (to, from) == (3, 9) { "4" } else { "0" });
        for (range, cause) in [
            (format!(r#""phases": [{good}, {bad_code}]"#), "modes[0].ranges[0].phases[1][3][9]: invalid value"),
            (r#""phases": [[[0]]]"#.to_owned(), "modes[0].ranges[0].phases[0]: a phase has 32 or 16 rows, not 1"),
            (format!(r#""phases": [{}]"#, good.replacen("0,", "", 1)), "row 0 has 15 codes"),
            (r#""phases": []"#.to_owned(), "modes[0].ranges[0].phases: there must be 1 to"),
            (r#""index": 0"#.to_owned(), "modes[0].ranges[0]: missing field `phases`"),
            (format!(r#""index": 1, "phases": [{good}]"#), "modes[0].ranges[0].index: "),
            (format!(r#""phases": [{good}], "phase_times": [1, 2]"#), "phase_times: there are 2 for 1 phases"),
            (format!(r#""phases": [{good}], "phase_times": [-1]"#), "phase_times[0]: "),
            ("\n\noops".to_owned(), "at line 4"),
        ] {
            let error = Waveform::parse(&file(&range)).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
