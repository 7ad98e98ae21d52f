//! A stream's planes, written in another format.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::output::{
    Folder, Output, folder_of, is_pipe_or_device, names_in, refuse_existing, refuse_input, refuse_terminal,
    require_space,
};
use super::words::input_name;
use super::{Observer, Unit};
use crate::export::{self, Format, Options, PlaneOrder, Report, Target};
use crate::panel::Profile;
use crate::stream::{Header, Reader};
use crate::{About, Error, Result};

/// Writes the planes of a stream file in another format.
///
/// If the planes differ in length, light or LED, a table is saved with them: see [`Report::light_file`].
pub struct Export {
    /// The stream to read.
    pub stream: PathBuf,
    /// The format to write.
    pub format: Format,
    /// A file, or a folder if the format [has many](Format::is_many_files).
    pub output: PathBuf,
    /// Replaces an existing output, and removes what else is left of the export that made it.
    pub force: bool,
    /// The planes to take. A start of 0 and an end of `u64::MAX` are those of the stream.
    pub planes: Range<u64>,
    /// Takes only this channel, counted from 0, as mono planes.
    pub channel: Option<usize>,
    /// Which bit of a picture each plane takes, if the format has a choice.
    pub order: Option<PlaneOrder>,
    /// The board whose memory is laid out, if the format has one.
    pub panel: Option<Profile>,
    /// The exposures and the triggers, if the format has a pattern table.
    pub timing: crate::dlp::Timing,
}

impl Export {
    /// Runs the job. It fails at once if the disk cannot hold the output.
    pub fn run(&self, observer: &Observer) -> Result<Report> {
        refuse_terminal(&self.output)?;
        refuse_input(&self.output, &self.stream)?;
        let (name, mut reader) = (input_name(&self.stream), Reader::open(&self.stream)?);
        let summary = match reader.survey() {
            // The good planes of a damaged stream can still be taken.
            Err(_) if self.planes.end < u64::MAX => None,
            summary => summary?,
        };
        let count = summary.as_ref().map(|summary| self.count_within(&summary.planes).about(&name)).transpose()?;
        let header = reader.header().clone();
        let export = export::Export::new(self.format, &header, &self.options(count)?).about(&name)?;
        if let Some(needed) = count.and_then(|count| export.bytes(count)) {
            require_space(&self.output, needed, "export fewer with `planes`, or to another disk")?;
        }
        observer.warn_of_flash(&header);

        let mut planes = reader.planes(self.planes.clone())?;
        let write = |target: Target| {
            let report = export.write(observer.count_planes(Unit::Planes, 0, count, &mut planes), target)?;
            // What a pipe holds is known only now.
            let ends = report.stretches.first().zip(report.stretches.last());
            let found = ends.map_or(0..0, |((first, _), (last, _))| first.start..last.end);
            self.count_within(&found).about(&name).map(|_| report)
        };
        let mut report = if is_pipe_or_device(&self.output) {
            let mut output = Output::create(&self.output, self.force)?;
            write(Target::File(&mut output)).and_then(|report| output.commit().map(|()| report))?
        } else if self.format.is_many_files() {
            let folder = Folder::create(&self.output, self.force)?;
            let report = write(Target::Folder(folder.path()))?;
            let summary =
                summary.or_else(|| (self.planes.end == u64::MAX).then(|| planes.into_inner().finish().ok())?);
            let is_shard = summary.is_some_and(|summary| summary.origin.is_part(&summary.frames));
            self.finish_folder(folder, &header, report, is_shard && self.format.takes("shards"))?
        } else {
            self.to_file(&header, write)?
        };
        if let Some(path) = &report.light_file {
            report.notes.push(format!("{} gives the light and the timing of each plane", path.display()));
        }
        report.notes.iter().for_each(|note| observer.note(note));
        Ok(report)
    }

    fn finish_folder(&self, folder: Folder, header: &Header, mut report: Report, is_shard: bool) -> Result<Report> {
        if let Some((first, _)) = report.stretches.first().filter(|_| report.needs_table) {
            // It is numbered as the planes are, so that shards can share a folder.
            let name = format!("{:08}-light.csv", first.start);
            let mut table = Output::create(&folder.path().join(&name), false)?;
            report.write_light(header, &mut table).and_then(|()| table.commit())?;
            report.light_file = Some(self.output.join(name));
        }
        let stale = stale_files(&self.output, folder.path(), is_shard)?;
        folder.commit_without(stale).map(|()| report)
    }

    fn to_file(&self, header: &Header, write: impl FnOnce(Target) -> Result<Report>) -> Result<Report> {
        let mut output = Output::create(&self.output, self.force)?;
        let path = self.output.with_added_extension("light.csv");
        refuse_input(&path, &self.stream).and_then(|()| refuse_existing(&path, self.force))?;
        let report = write(Target::File(&mut output))?;
        // Neither file may appear beside another export's.
        refuse_existing(&path, self.force)?;
        if !report.needs_table {
            output.commit()?;
            (self.force && path.is_file()).then(|| fs::remove_file(&path)).transpose().about(path.display())?;
            return Ok(report);
        }
        let mut table = Output::create(&path, self.force)?;
        report.write_light(header, &mut table).and_then(|()| output.commit()).and_then(|()| table.commit())?;
        Ok(Report { light_file: Some(path), ..report })
    }

    fn options(&self, planes: Option<u64>) -> Result<Options> {
        let format = self.format;
        let (order, panel) = (self.order.map(|_| "order"), self.panel.as_ref().map(|_| "panel"));
        for (kind, setting) in [("order", order), ("panel", panel), ("timing", self.timing.first_set())] {
            if let Some(setting) = setting.filter(|_| !format.takes(kind)) {
                let names: Vec<_> = Format::ALL.iter().filter(|it| it.takes(kind)).map(|it| it.name()).collect();
                let names = names.join(", ");
                return Err(Error::settings(format_args!("`{setting}` is for {names}, not {format}; leave it out")));
            }
        }
        let temporary = (!is_pipe_or_device(&self.output)).then(|| folder_of(&self.output).to_owned());
        let (channel, order, panel) = (self.channel, self.order.unwrap_or_default(), self.panel.clone());
        Ok(Options { channel, order, panel, timing: self.timing, planes, temporary })
    }

    /// How many planes are wanted. An open end takes what there is; a given one must lie within `held`.
    fn count_within(&self, held: &Range<u64>) -> Result<u64> {
        let start = if self.planes.start == 0 { held.start } else { self.planes.start };
        let end = if self.planes.end == u64::MAX { held.end } else { self.planes.end };
        if self.planes != (0..u64::MAX) && (start < held.start || end > held.end || start >= end) {
            let problem = format_args!("`planes` reaches outside the stream, whose planes there are {held:?}");
            return Err(Error::input(problem));
        }
        Ok(end - start)
    }
}

/// The files in `old` that would pass for part of the export in `new`: those with its numbers, and unless it is a
/// shard, the rest of the unbroken run of numbers that it overwrites.
fn stale_files(old: &Path, new: &Path, is_shard: bool) -> Result<Vec<String>> {
    let by_number = |folder| {
        let mut files = BTreeMap::<u64, Vec<String>>::new();
        for name in names_in(folder)?.into_iter().flat_map(|name| name.into_string()) {
            export::number_of(&name).into_iter().for_each(|number| files.entry(number).or_default().push(name.clone()));
        }
        Result::<_>::Ok(files)
    };
    let (old, new) = (by_number(old)?, by_number(new)?);
    let shared = || new.keys().copied().filter(|number| old.contains_key(number));
    let Some((first, last)) = shared().next().zip(shared().next_back()) else { return Ok(Vec::new()) };
    let goes_on = |number: &u64| !is_shard && old.contains_key(number);
    let numbers = (0..first).rev().take_while(goes_on).chain(shared()).chain((last + 1..).take_while(goes_on));
    let is_new = |number, name: &String| new.get(&number).is_some_and(|names| names.contains(name));
    Ok(numbers.flat_map(|number| old[&number].iter().filter(move |name| !is_new(number, name))).cloned().collect())
}
