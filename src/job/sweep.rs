//! A sweep over files and folders, written as a report.

use std::collections::HashMap;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use image::ImageFormat;

use super::input::{advise_on_input, advise_on_placing, open_input};
use super::output::{Folder, is_stdout};
use super::words::counted;
use super::{Advice, Observer, Unit};
use crate::source::memory::Memory;
use crate::source::{SourceOptions, is_picture};
use crate::sweep::{self, Plan, Trial};
use crate::{About, Error, ErrorKind, Result, Settings};

/// The extensions of clips. In a folder, only they and those of pictures are read.
const CLIPS: [&str; 12] = ["y4m", "mp4", "m4v", "mov", "mkv", "webm", "avi", "mpg", "mpeg", "ts", "mxf", "ogv"];

/// Measures picture quality against drive frequency on some inputs, and writes the report.
///
/// An input that cannot be scored is skipped with [`Advice::InputSkipped`], unless all fail.
pub struct Sweep {
    /// Pictures, clips, patterns, or folders of pictures and clips.
    pub inputs: Vec<PathBuf>,
    /// How each is read.
    pub source: SourceOptions,
    /// The frames of a clip among which its moments lie.
    pub frames: Range<u64>,
    /// What to try.
    pub plan: Plan,
    /// The folder for the report's [files](sweep::Sweep::files). `None` writes nothing.
    pub output: Option<PathBuf>,
    /// Replaces the files of an earlier sweep.
    pub force: bool,
    /// Frames that take the place of some `inputs`, which then only name them.
    pub memory: HashMap<PathBuf, Memory>,
    /// Makes a command line of the report, from a trial and the input that scored worst under the recommended one.
    pub command: Option<fn(&Trial, &Path) -> String>,
}

pub struct Swept {
    pub sweep: sweep::Sweep,
    /// How many inputs there were, counting each file of a folder.
    pub inputs: usize,
    pub skipped: usize,
}

impl Sweep {
    /// Runs the job.
    pub fn run(&self, observer: &Observer) -> Result<Swept> {
        if self.output.as_deref().is_some_and(is_stdout) {
            return Err(Error::settings("a sweep writes a folder, so `output` cannot be -; `json` gives the results"));
        } else if self.source.scroll.is_some() {
            return Err(Error::settings("a sweep scrolls pictures with the eye; use `pursuit` in place of `scroll`"));
        }
        let mut sweep = sweep::Sweep::new(self.plan.clone())?;
        let folder = self.output.as_ref().map(|path| Folder::create(path, self.force)).transpose()?;
        let inputs: Vec<_> = self.inputs.iter().flat_map(|input| expand(input, observer)).collect();

        let (trials, mut failures) = (sweep.trials() as f64, Vec::new());
        let all = (inputs.len() * sweep.trials()) as u64;
        for (index, input) in inputs.iter().enumerate() {
            let progress =
                |part: f64| observer.progress(Unit::Trials, ((index as f64 + part) * trials) as u64, Some(all));
            let scored = progress(0.0).and(input.clone()).and_then(|path| {
                let options = source_options(&self.plan.settings, &self.source);
                let source = match self.memory.get(&path) {
                    Some(memory) => advise_on_input(memory.open(name(&path, &inputs), &options)?, observer),
                    None => open_input(&path, &options, observer)?,
                };
                advise_on_placing(&source, &self.plan.settings, observer)?;
                sweep.add_until_stopped(&name(&path, &inputs), source, self.frames.clone(), progress)
            });
            match scored {
                Ok(()) => {}
                Err(error) if inputs.len() == 1 || error.kind() == ErrorKind::Cancelled => return Err(error),
                Err(error) => {
                    sweep.skip(&error);
                    failures.push(error.kind());
                    observer.advise(Advice::InputSkipped(error));
                }
            }
        }
        if sweep.rows().is_empty() {
            let is_usage = failures.iter().all(|&kind| kind == ErrorKind::Settings);
            let kind = if is_usage { ErrorKind::Settings } else { ErrorKind::Input };
            return Err(Error::new(kind, "no input could be scored"));
        }

        sweep.hold_contest(|| observer.progress(Unit::Trials, all, Some(all)))?;
        sweep.set_commands(|row| {
            let input = inputs.iter().flatten().find(|path| name(path, &inputs) == row.picture)?;
            self.command.map(|command| command(&row.trial, input))
        });
        sweep.notes().iter().for_each(|note| observer.note(note));
        if let Some(folder) = folder {
            sweep.files()?.into_iter().try_for_each(|(name, text)| folder.save(&name, text))?;
            folder.commit()?;
        }
        Ok(Swept { sweep, inputs: inputs.len(), skipped: failures.len() })
    }
}

/// A pattern is drawn at the panel's size, as for an encode.
fn source_options(settings: &Settings, given: &SourceOptions) -> SourceOptions {
    let pattern_size = settings.size.map(|size| settings.placing.rotate.unwrap_or_default().size(size));
    SourceOptions { pattern_size, ..settings.source_options(given) }
}

/// The input itself or, for a folder, its pictures and clips by name.
fn expand(input: &Path, observer: &Observer) -> Vec<Result<PathBuf>> {
    if !input.is_dir() {
        return vec![Ok(input.to_owned())];
    }
    let list = || {
        let mut paths = fs::read_dir(input)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        paths.retain(|path| !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".")));
        paths.sort();
        let (media, others): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| is_media(path));
        if media.is_empty() {
            return Err(Error::input("the folder holds no picture and no clip"));
        }
        if let Some(other) = others.first() {
            let names = counted(others.len() as u64, "name");
            observer.note(format_args!("passed over {names} of no picture or clip, such as {other:?}"));
        }
        Ok(media)
    };
    list().about(input.display()).map_or_else(|error| vec![Err(error)], |paths| paths.into_iter().map(Ok).collect())
}

/// A broken link counts, so that it is reported. A pipe does not, since opening it would wait.
fn is_media(path: &Path) -> bool {
    let is_clip = path.extension().is_some_and(|found| CLIPS.iter().any(|clip| found.eq_ignore_ascii_case(clip)));
    (is_clip || is_picture(path) || ImageFormat::from_path(path).is_ok()) && (path.is_file() || !path.exists())
}

/// The file's name, or its whole path if another input has the same name.
fn name(path: &Path, inputs: &[Result<PathBuf>]) -> String {
    let alone = inputs.iter().flatten().filter(|other| other.file_name() == path.file_name()).count() == 1;
    path.file_name().filter(|_| alone).unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}
