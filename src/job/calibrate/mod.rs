//! Calibrating a panel: the patterns to photograph, and the profile that the photographs give.

mod files;
mod profile;

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use self::profile::ProfileText;
use super::output::{Folder, Output, is_pipe_or_device, refuse_input};
use super::{Observer, Unit};
use crate::calibrate::{Calibration, Camera, Pattern, Patterns, Photos, fit};
use crate::export::npy_header;
use crate::panel::Profile;
use crate::stream::{Reader, Writer};
use crate::{Error, Result};

/// The copy of the profile among the patterns.
const PROFILE: &str = "panel.toml";

/// Writes the stills to photograph, and a copy of the profile.
pub struct CalibrationPatterns {
    /// A TOML file, or the name of a shipped profile.
    pub panel: PathBuf,
    /// The folder to fill.
    pub output: PathBuf,
    /// Replaces files in an existing folder.
    pub force: bool,
}

impl CalibrationPatterns {
    /// Runs the job, and gives the names of the patterns.
    pub fn run(&self, observer: &Observer) -> Result<Vec<String>> {
        let patterns = Patterns::new(&Profile::load(&self.panel)?)?;
        let (folder, target) = (Folder::create(&self.output, self.force)?, self.output.join(PROFILE));
        refuse_input(&target, &self.panel)?;
        let mut text = ProfileText::read(&self.panel)?;
        text.remove("gain_map")?;
        for (name, bytes) in text.files(&target)? {
            folder.save(&name, bytes)?;
        }
        for pattern in patterns.all() {
            let ((header, planes), mut bytes) = (pattern.stream()?, Vec::new());
            let mut writer = Writer::new(&mut bytes, &header)?;
            planes.iter().try_for_each(|planes| writer.write(planes))?;
            writer.finish(0..1)?;
            folder.save(&format!("{}.pdm", pattern.name), bytes)?;
            observer.check()?;
        }
        folder.commit().map(|()| patterns.all().map(|pattern| pattern.name.clone()).collect())
    }
}

/// Measures a panel from the photographs of its patterns, and writes its profile, its map and a report.
pub struct CalibrationFit {
    /// The folder of the patterns.
    pub patterns: PathBuf,
    /// The folder of the photographs, each named as its pattern.
    pub photos: PathBuf,
    /// The new profile. The other files go beside it.
    pub output: PathBuf,
    /// Replaces existing files.
    pub force: bool,
    /// A photograph of an evenly lit surface; `None` takes the one named `flat` among the others, if there is one.
    pub flat: Option<PathBuf>,
    pub(crate) camera: Camera,
}

/// What a fit found.
pub struct Fitted {
    /// The findings, and the files that were written.
    pub json: Value,
    pub(crate) findings: Vec<(&'static str, String)>,
}

impl CalibrationFit {
    /// Runs the job.
    pub fn run(&self, observer: &Observer) -> Result<Fitted> {
        if is_pipe_or_device(&self.output) {
            return Err(Error::settings("the profile has its map beside it, so `output` must name a file"));
        }
        if self.camera.white.is_some_and(|white| !(white > 0.0 && white.is_finite())) {
            return Err(Error::settings("`white` must be a number above 0"));
        }
        let source = self.patterns.join(PROFILE);
        if !source.is_file() {
            let problem =
                format_args!("it has no {PROFILE}; name the folder that `pulseframe calibrate patterns` wrote");
            return Err(Error::input(problem).about(self.patterns.display()));
        }
        refuse_input(&self.output, &source)?;
        let (profile, mut text) = (Profile::load(&source)?, ProfileText::read(&source)?);
        let patterns = Patterns::new(&profile)?;
        patterns.all().try_for_each(|pattern| self.check(pattern))?;
        let (paths, found_flat) =
            files::photographs(&self.photos, patterns.all().map(|pattern| pattern.name.as_str()))?;
        let flat = self.flat.clone().or(found_flat);
        let [map_path, report_path] = ["gains.npy", "report.html"].map(|ending| self.output.with_extension(ending));
        let [map, report, new] = [&map_path, &report_path, &self.output].map(|path| Output::create(path, self.force));
        let (mut new, mut map, mut report) = (new?, map?, report?);

        flat.iter().for_each(|flat| observer.info(format_args!("{} is the flat field", flat.display())));
        let (total, mut done) = (paths.len() as u64, 1);
        let photos = Photos::open(&patterns, paths, flat.as_deref(), self.camera.clone())?;
        let found = fit(&patterns, &photos, &mut || {
            done += 1;
            observer.progress(Unit::Pictures, done, Some(total))
        })?;
        found.notes.iter().for_each(|note| observer.note(note));

        let geometry = found.map_geometry()?;
        let shape = [geometry.channels(), geometry.height(), geometry.width()].map(|length| length as u64);
        map.write_all(&npy_header("<f4", &shape[usize::from(geometry.channels() == 1)..]))?;
        found.gains().flatten().try_for_each(|gain| map.write_all(&gain.to_le_bytes()))?;
        report.write_all(found.page(&self.output.display().to_string())?.as_bytes())?;
        state(&mut text, &found, &map_path)?;
        let mut files = text.files(&self.output)?;
        new.write_all(&files.pop().expect("the profile comes last").1)?;
        files
            .iter()
            .try_for_each(|(name, bytes)| Output::save(&self.output.with_file_name(name), self.force, bytes))?;
        [map, report, new].into_iter().try_for_each(Output::commit)?;

        let json = json!({
            "profile": self.output.to_string_lossy(),
            "map": map_path.to_string_lossy(),
            "report": report_path.to_string_lossy(),
            "map_width": geometry.width(),
            "map_height": geometry.height(),
            "spread": found.spreads(),
            "dead": found.dead(),
            "channel_strengths": found.strengths,
            "turn_on_delay_ns": found.delay_ns,
            "sag": found.sag,
            "noise": found.noise,
            "pixels_per_emitter": found.scale,
            "blur": found.blur,
            "lens_error": found.lens_error,
        });
        Ok(Fitted { json, findings: found.findings() })
    }

    /// The photographs are of the stream in the folder, so that must be the pattern which the profile gives now.
    fn check(&self, pattern: &Pattern) -> Result<()> {
        let (path, (header, planes)) = (self.patterns.join(format!("{}.pdm", pattern.name)), pattern.stream()?);
        let mut reader = Reader::open(&path)?;
        let stored = reader.next().transpose()?;
        if *reader.header() == header && stored.is_some_and(|stored| planes[0].bytes().starts_with(stored.bytes())) {
            return Ok(());
        }
        let problem =
            format_args!("this is not the pattern for the {PROFILE} beside it; write and photograph the patterns anew");
        Err(Error::input(problem).about(path.display()))
    }
}

/// Puts what was measured into the profile. What was not stays as it is.
fn state(text: &mut ProfileText, found: &Calibration, map: &Path) -> Result<()> {
    text.remove("gain_spread_percent")?;
    text.set("gain_map", profile::name_of(map)?.into())?;
    let rounded = |value: f64| toml::Value::from((value * 1e4).round() / 1e4);
    let measured = [
        ("channel_strengths", found.strengths.map(|all| toml::Value::Array(all.map(rounded).into()))),
        ("turn_on_delay_ns", found.delay_ns.map(|delay| (delay.round() as i64).into())),
        ("sag", found.sag.map(rounded)),
    ];
    measured
        .into_iter()
        .filter_map(|(key, value)| Some((key, value?)))
        .try_for_each(|(key, value)| text.set(key, value))
}
