//! The `--panel` option.

use std::path::PathBuf;
use std::sync::OnceLock;

use crate::panel::Profile;
use crate::{Result, Settings};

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
