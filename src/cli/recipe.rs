//! The options that make up a `Recipe`: how the input is read, the panel, and the rest of an encoding.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::adaptive::AdaptiveOptions;
use super::options::{Given, library};
use crate::job::Recipe;
use crate::panel::Profile;
use crate::{Error, Result, Settings};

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

#[derive(Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub struct PanelOption {
    /// A panel profile: a TOML file, or oled-25, dmd-1080p, small-fpga, hub75-64x32, dlp6500, dlp9000 or dlp4500
    #[arg(long, value_name = "FILE", help_heading = "Picture")]
    panel: Option<PathBuf>,

    /// The file may be a pipe, which can be read only once.
    #[arg(skip)]
    loaded: OnceLock<Result<Box<Profile>>>,
}

impl PanelOption {
    pub fn profile(&self) -> Result<Option<&Profile>> {
        let load =
            |path| self.loaded.get_or_init(|| Profile::load(path).map(Box::new)).as_deref().map_err(Clone::clone);
        self.panel.as_ref().map(load).transpose()
    }

    /// Supplies the size, the colour, the transfer and the dimming. It comes after the options that set them.
    pub fn apply(&self, settings: &mut Settings) -> Result<()> {
        self.profile()?.map_or(Ok(()), |profile| profile.apply(settings))
    }
}

/// All options of the commands that run a whole encoder.
#[derive(Clone, clap::Args)]
#[command(about = None, long_about = None, args = library(&["Modulation", "Picture", "Correction", "Motion", "General"], &[]))]
pub struct EncodeOptions {
    #[command(flatten)]
    panel: PanelOption,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    adaptive: AdaptiveOptions,
}

impl EncodeOptions {
    pub fn recipe(&self, input: &Path) -> Result<Recipe> {
        let mut recipe = self.input.recipe(input)?;
        recipe.panel = self.panel.profile()?.cloned();
        self.adaptive.apply(&mut recipe.settings, recipe.panel.as_ref())?;
        Ok(recipe)
    }
}
