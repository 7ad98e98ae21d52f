//! A stream's planes, written in another format.

use std::ops::Range;
use std::path::PathBuf;

use super::output::{Folder, Output, folder_of, is_pipe_or_device, refuse_input, refuse_terminal, require_space};
use super::words::input_name;
use super::{Advice, Observer, Unit};
use crate::export::{self, Format, Options, PlaneOrder, Report, Target};
use crate::panel::Profile;
use crate::stream::Reader;
use crate::{About, Error, Result};

const ALL_PLANES: Range<u64> = 0..u64::MAX;

/// Writes the planes of a stream file in another format. For planes from elsewhere, use
/// [`export::Export`].
///
/// The light of dim planes and the LEDs of sequential colour are saved as a table beside a file or within a folder: see [`Report::light_file`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Export {
    /// The stream to read.
    pub stream: PathBuf,
    /// The format to write.
    pub format: Format,
    /// A file, or a folder if the format [has many](Format::is_many_files).
    pub output: PathBuf,
    /// Replaces an existing output.
    pub force: bool,
    /// The planes to take. A start of 0 and an end of `u64::MAX` are those of the stream.
    pub planes: Range<u64>,
    /// Takes only this channel, counted from 0, as mono planes.
    pub channel: Option<usize>,
    /// Which bit of a picture each plane takes, if the format has a choice.
    pub order: Option<PlaneOrder>,
    /// The board whose memory is laid out, if the format has one.
    pub panel: Option<Profile>,
}

impl Export {
    /// An export of all planes, which replaces no file.
    pub fn new(stream: impl Into<PathBuf>, format: Format, output: impl Into<PathBuf>) -> Self {
        let (stream, output) = (stream.into(), output.into());
        Self { stream, format, output, force: false, planes: ALL_PLANES, channel: None, order: None, panel: None }
    }

    /// Runs the job. It fails at once if the disk cannot hold the output.
    pub fn run(&self, observer: &Observer) -> Result<Report> {
        refuse_terminal(&self.output)?;
        refuse_input(&self.output, &self.stream)?;
        let (name, mut reader) = (input_name(&self.stream), Reader::open(&self.stream)?);
        let count = match reader.survey() {
            Ok(summary) => summary.map(|summary| self.count_within(&summary.planes).about(&name)).transpose()?,
            // The good planes of a damaged stream can still be taken.
            Err(_) if self.planes.end < u64::MAX => None,
            Err(error) => return Err(error),
        };
        let export = export::Export::new(self.format, reader.header(), &self.options(count, observer)).about(&name)?;
        if let Some(needed) = count.and_then(|count| export.bytes(count)) {
            require_space(&self.output, needed, "export fewer with `planes`, or to another disk")?;
        }

        let has_table = export.needs_light_table() && !is_pipe_or_device(&self.output);
        let planes = observer.count_planes(Unit::Planes, 0, count, reader.planes(self.planes.clone())?);
        let write = |target: Target| {
            let report = export.write(planes, target)?;
            // What a pipe holds is known only now.
            let ends = report.stretches.first().zip(report.stretches.last());
            let found = ends.map_or(0..0, |((first, _), (last, _))| first.start..last.end);
            self.count_within(&found).about(&name).map(|_| report)
        };
        let mut report = if self.format.is_many_files() && !is_pipe_or_device(&self.output) {
            self.to_folder(has_table, write)?
        } else {
            self.to_file(has_table, write)?
        };
        if let Some(path) = &report.light_file {
            report.notes.push(format!("{} gives the light and the timing of each plane", path.display()));
        }
        report.notes.iter().for_each(|note| observer.advise(Advice::Export(note.clone())));
        Ok(report)
    }

    fn to_folder(&self, has_table: bool, write: impl FnOnce(Target) -> Result<Report>) -> Result<Report> {
        let folder = Folder::create(&self.output, self.force)?;
        let mut report = write(Target::Folder(folder.path()))?;
        if let Some((first, _)) = report.stretches.first().filter(|_| has_table) {
            // It is numbered as the planes are, so that shards can share a folder.
            let name = format!("{:08}-light.csv", first.start);
            let mut table = Output::create(&folder.path().join(&name), false)?;
            report.write_light(&mut table).and_then(|()| table.commit())?;
            report.light_file = Some(self.output.join(name));
        }
        folder.commit().map(|()| report)
    }

    fn to_file(&self, has_table: bool, write: impl FnOnce(Target) -> Result<Report>) -> Result<Report> {
        let mut output = Output::create(&self.output, self.force)?;
        let light_file = has_table.then(|| self.output.with_added_extension("light.csv"));
        let create = |path: &PathBuf| refuse_input(path, &self.stream).and_then(|()| Output::create(path, self.force));
        let table = light_file.as_ref().map(create).transpose()?;
        let report = Report { light_file, ..write(Target::File(&mut output))? };
        if let Some(mut table) = table {
            report.write_light(&mut table).and_then(|()| table.commit())?;
        }
        output.commit().map(|()| report)
    }

    fn options(&self, planes: Option<u64>, observer: &Observer) -> Options {
        let format = self.format;
        for (setting, is_set) in [("order", self.order.is_some()), ("panel", self.panel.is_some())] {
            if is_set && !format.takes(setting) {
                observer.advise(Advice::UnusedByFormat { setting, format });
            }
        }
        let temporary = (!is_pipe_or_device(&self.output)).then(|| folder_of(&self.output).to_owned());
        let (channel, order, panel) = (self.channel, self.order.unwrap_or_default(), self.panel.clone());
        Options { channel, order, panel, planes, temporary }
    }

    /// How many planes are wanted. An open end takes what there is; a given one must lie within `held`.
    fn count_within(&self, held: &Range<u64>) -> Result<u64> {
        let start = if self.planes.start == 0 { held.start } else { self.planes.start };
        let end = if self.planes.end == u64::MAX { held.end } else { self.planes.end };
        if self.planes != ALL_PLANES && (start < held.start || end > held.end || start >= end) {
            let problem = format_args!("`planes` reaches outside the stream, whose planes there are {held:?}");
            return Err(Error::input(problem));
        }
        Ok(end - start)
    }
}
