//! File names with a place for a number.

/// A file name with one `%d` or `%04d` in it. Elsewhere in such a name, `%%` is a per cent sign.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Numbering {
    before: String,
    digits: usize,
    after: String,
}

impl Numbering {
    /// `None` if the name has no place for a number.
    pub fn parse(name: &str) -> Option<Self> {
        let mut at = 0;
        loop {
            at += name[at..].find('%')? + 1;
            let rest = name[at..].trim_start_matches(|letter: char| letter.is_ascii_digit());
            let width = &name[at..name.len() - rest.len()];
            if let (Some(after), 0..=2) = (rest.strip_prefix('d'), width.len()) {
                let (before, after) = (name[..at - 1].replace("%%", "%"), after.replace("%%", "%"));
                return Some(Self { before, digits: width.parse().unwrap_or(0), after });
            }
            at += usize::from(name[at..].starts_with('%'));
        }
    }

    pub fn name(&self, number: u64) -> String {
        format!("{}{number:0digits$}{}", self.before, self.after, digits = self.digits)
    }

    pub(super) fn matches(&self, name: &str) -> bool {
        let digits = name.strip_prefix(&self.before).and_then(|rest| rest.strip_suffix(&self.after));
        digits.and_then(|digits| digits.parse().ok()).is_some_and(|number| self.name(number) == name)
    }
}
