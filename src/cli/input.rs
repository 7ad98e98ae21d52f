//! The options that say how an input is read.

use std::ops::Range;
use std::path::Path;

use super::options::{Given, library};
use crate::job::Recipe;
use crate::{Error, Result};

#[derive(Clone, clap::Args)]
#[command(about = None, long_about = None, args = library(&["Input"], &[]))]
pub struct InputOptions {
    /// Only the input frames from A up to but not including B; either may be left out
    #[arg(long, value_name = "A..B", value_parser = frame_range, help_heading = "Input")]
    frames: Option<Range<u64>>,

    #[command(flatten)]
    given: Given,
}

impl InputOptions {
    /// The chosen frames of `input`, with all of the library's options that the command has.
    pub fn recipe(&self, input: &Path) -> Result<Recipe> {
        let mut recipe = Recipe::new(input);
        (recipe.source, recipe.settings) = (self.given.read()?, self.given.settings()?);
        (recipe.frames, recipe.chosen) = (self.frames.clone().unwrap_or(recipe.frames), self.given.names().collect());
        Ok(recipe)
    }
}

/// Reads `A..B`, `A..` or `..B`.
pub fn frame_range(text: &str) -> Result<Range<u64>> {
    let bound = |text: &str, open| if text.trim().is_empty() { Some(open) } else { text.trim().parse().ok() };
    let range = text.split_once("..").and_then(|(start, end)| Some(bound(start, 0)?..bound(end, u64::MAX)?));
    range.filter(|range| !range.is_empty()).ok_or_else(|| {
        Error::settings(format_args!(
            "'{text}' is not a range of frames; write A..B with A below B, such as 0..100 for the first 100"
        ))
    })
}
