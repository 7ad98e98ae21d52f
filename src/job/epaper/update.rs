//! A four-stage update of a simulated panel, which goes on after it is stopped.

use std::path::PathBuf;
use std::time::Duration;

use super::{codes, create_pictures, open};
use crate::epaper::accumulate::{Policy, RowLog, Updater};
use crate::epaper::{Greys, Picture};
use crate::job::input::first_frame;
use crate::job::words::counted;
use crate::job::{Observer, Unit};
use crate::source::SourceOptions;
use crate::{About, Error, Result, Settings};

/// Brings a simulated black-and-white panel to a picture. If it is stopped, the same job goes on
/// from there. For a real panel, a driver embeds [`Progress`](crate::epaper::accumulate::Progress).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Update {
    /// The picture to show; of a video, its first frame.
    pub input: PathBuf,
    /// The `size`, `placing`, `transfer`, `peak`, `noise` and `seed` with which it is dithered.
    pub settings: Settings,
    /// The folder for the journal and for `rows.txt`, the rows that the panel has been sent.
    pub state: PathBuf,
    /// What becomes of an unfinished update.
    pub policy: Policy,
    /// The panel's degrees Celsius: 25.
    pub temperature: f64,
    /// A pause after each row, as a real panel would need: none.
    pub row_time: Duration,
    /// Waits for the disk after each row, so that the update also survives this machine's power cut: on.
    pub sync: bool,
    /// Where to write what the panel shows in the end.
    pub output: Option<PathBuf>,
    /// Replaces an existing output.
    pub force: bool,
}

/// What an [`Update`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Updated {
    /// The rows that this run sent.
    pub rows: u64,
    /// Whether an earlier update was unfinished.
    pub resumed: bool,
    /// What the panel shows.
    pub picture: Picture,
}

impl Update {
    /// An update that writes nothing but its state.
    pub fn new(input: impl Into<PathBuf>, state: impl Into<PathBuf>) -> Self {
        let (input, state) = (input.into(), state.into());
        let (settings, policy, row_time, output, force) = Default::default();
        Self { input, settings, state, policy, temperature: 25.0, row_time, sync: true, output, force }
    }

    /// Runs the job.
    pub fn run(&self, observer: &Observer) -> Result<Updated> {
        let (mut source, mut ditherer) =
            open(&self.input, &SourceOptions::default(), &self.settings, Greys::Two, observer)?;
        let picture = ditherer.dither(&first_frame(&mut source, &self.input)?)?;

        std::fs::create_dir_all(&self.state).about(self.state.display())?;
        // The log's lock guards the journal too.
        let mut panel = RowLog::open(self.state.join("rows.txt"), picture.size(), self.sync)?;
        let mut updater = Updater::open(self.state.join("journal"), self.sync)?;
        let (unfinished, mut rows) = (updater.unfinished(), 0);
        if let Some(progress) = unfinished {
            observer.note(format_args!("the last update has {} left", counted(progress.rows_left(), "row")));
        }
        updater.update(&picture, self.policy, self.temperature, |at, row| {
            panel.send(at, row)?;
            std::thread::sleep(self.row_time);
            rows += 1;
            observer.progress(Unit::Rows, rows, None)
        })?;

        if panel.picture() != picture {
            let fault = "rows.txt does not lead to the journal's picture; remove the folder to start from white";
            return Err(Error::input(fault).about(self.state.display()));
        }
        // The output is made only now, so that a killed run leaves no unfinished file.
        if let Some(path) = &self.output {
            let mut output = create_pictures(path, self.force, picture.size(), source.clip().fps)?;
            output.write(&codes(&picture))?;
            output.commit()?;
        }
        Ok(Updated { rows, resumed: unfinished.is_some(), picture })
    }
}
