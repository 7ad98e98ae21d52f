//! Results as CSV.

use serde_json::{Map, Value};

use crate::{Error, Result};

/// Rows that have the same keys, under a line of those. Null is empty. A text that a spreadsheet would take for a
/// formula gets a `'` in front.
pub fn of_rows(rows: &[Map<String, Value>]) -> Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.iter().take(1).try_for_each(|row| writer.write_record(row.keys())).map_err(Error::decoding)?;
    rows.iter().try_for_each(|row| writer.write_record(row.values().map(cell))).map_err(Error::decoding)?;
    String::from_utf8(writer.into_inner().map_err(|error| error.into_error())?).map_err(Error::decoding)
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text)
            if text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']) =>
        {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        number => number.to_string(),
    }
}
