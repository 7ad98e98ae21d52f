//! A profile as text, in which keys are changed and the user's comments stay.

use std::collections::BTreeMap;
use std::path::Path;

use toml::{Spanned, Value};

use crate::panel::{MOST_BYTES, Profile, known_key};
use crate::support::text;
use crate::{About, Error, Result};

pub(super) struct ProfileText {
    text: String,
    /// The measured table that it names.
    table: Option<String>,
}

impl ProfileText {
    /// Takes what [`Profile::load`] has taken.
    pub fn read(path: &Path) -> Result<Self> {
        let mut own = Self { text: Profile::text(path)?.0, table: None };
        if let Some((_, Value::String(name))) = own.find("transfer_table")? {
            own.table = Some(text::read(&path.with_file_name("").join(name.trim()), MOST_BYTES)?);
        }
        Ok(own)
    }

    pub fn remove(&mut self, key: &str) -> Result<()> {
        self.find(key).map(|found| found.into_iter().for_each(|(lines, _)| self.text.replace_range(lines, "")))
    }

    pub fn set(&mut self, key: &str, value: Value) -> Result<()> {
        self.remove(key)?;
        self.text = format!("{}\n{key} = {value}\n", self.text.trim_end());
        Ok(())
    }

    /// The name and bytes of each file, for a profile at `path`. That comes last.
    pub fn files(mut self, path: &Path) -> Result<Vec<(String, Vec<u8>)>> {
        let mut files = Vec::new();
        if let Some(table) = self.table.take() {
            let name = name_of(&path.with_extension("table.txt"))?;
            self.set("transfer_table", name.clone().into())?;
            files.push((name, table.into_bytes()));
        }
        files.push((name_of(path)?, self.text.into_bytes()));
        Ok(files)
    }

    /// The lines of a key, however it is spelt, and its value.
    fn find(&self, key: &str) -> Result<Option<(std::ops::Range<usize>, Value)>> {
        let table: BTreeMap<Spanned<String>, Spanned<Value>> = toml::from_str(&self.text).map_err(Error::decoding)?;
        let found =
            table.into_iter().find(|(typed, _)| known_key(typed.get_ref().trim()).is_ok_and(|known| known == key));
        Ok(found.map(|(typed, value)| {
            let (start, end) = (typed.span().start, value.span().end);
            let line_end = self.text[end..].find('\n').map_or(self.text.len(), |length| end + length + 1);
            (self.text[..start].rfind('\n').map_or(0, |before| before + 1)..line_end, value.into_inner())
        }))
    }
}

/// A file's name as a profile beside it can state it.
pub(super) fn name_of(path: &Path) -> Result<String> {
    let name = path
        .file_name()
        .and_then(|name| name.to_str())
        .filter(|name| name.trim() == *name && !name.contains(char::is_control));
    name.map(str::to_owned)
        .ok_or_else(|| Error::settings("a profile cannot state this name; choose a plain one"))
        .about(path.display())
}
