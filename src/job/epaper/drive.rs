//! A video or pictures to a file of drive planes.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::replay::{Replayed, Simulation};
use crate::epaper::drive::{Driver, Options, Plane, Summary, Waveform, Writer};
use crate::job::ahead::read_ahead;
use crate::job::output::{Output, refuse_input, refuse_terminal};
use crate::job::words::{MADE_UP_WAVEFORM, input_name};
use crate::job::{Advice, Observer, Unit};
use crate::source::SourceOptions;
use crate::{About, Error, ErrorKind, Position, Rate, Result, Settings, Time};

/// Writes the drive planes of the regions that change in a clip, and checks them on a simulated panel.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Drive {
    /// A video, a picture or a numbered sequence.
    pub input: PathBuf,
    /// How the input is read. Its `rate` is taken from the options. Without `fps` and `duration`, a sequence
    /// or a stack is a slide show: each picture is driven to its end, and then stays for a second.
    pub source: SourceOptions,
    /// The frames to take: all.
    pub frames: Range<u64>,
    /// The `size`, `placing`, `transfer`, `peak`, `noise` and `seed` with which frames are dithered.
    pub settings: Settings,
    /// A file for [`Waveform::load`]. It must be set; `demo` is the built-in one, which is not for real panels.
    pub waveform: Option<PathBuf>,
    /// The driver's mode, rate and scheduling.
    pub options: Options,
    /// The `.epd` file to write.
    pub output: PathBuf,
    /// Where to write what the simulated panel shows, as [`Replay`](super::Replay) does.
    pub replay: Option<PathBuf>,
    /// Replaces existing outputs.
    pub force: bool,
}

/// What a [`Drive`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Driven {
    /// How many frames were read.
    pub frames: u64,
    /// The driver's totals.
    pub summary: Summary,
    /// What the simulated panel made of the planes.
    pub replayed: Replayed,
}

impl Drive {
    /// All of `input` with the default options, which replaces no file. It still needs a `waveform`.
    pub fn new(input: impl Into<PathBuf>, output: impl Into<PathBuf>) -> Self {
        let (input, output) = (input.into(), output.into());
        let (source, settings, waveform, options, replay, force) = Default::default();
        Self { input, source, frames: 0..u64::MAX, settings, waveform, options, output, replay, force }
    }

    /// Runs the job.
    pub fn run(&self, observer: &Observer) -> Result<Driven> {
        self.check_outputs()?;
        let Options { rate, mode, mode_is_number, .. } = self.options;
        let path = self.waveform.as_deref().ok_or_else(|| {
            Error::settings(
                "a wrong waveform can damage a panel, so give yours with `waveform`; for the simulated panel alone, \
                 use `waveform = demo`",
            )
        })?;
        let is_demo = path == Path::new("demo");
        let waveform = if is_demo { Waveform::demonstration() } else { Waveform::load(path)? };
        let (number, greys) = self.options.mode_and_greys(&waveform).about(path.display())?;
        if number != mode {
            let note = format!("{mode} is taken to be the waveform's mode {}, by its tables", number.0);
            observer.advise(Advice::Input(note));
        }
        let reading = SourceOptions { rate: Rate::hz(rate)?, paced_by_job: true, ..self.source.clone() };
        let (mut source, mut ditherer) = super::open(&self.input, &reading, &self.settings, greys, observer)?;
        // Other errors are the options' fault.
        let blame = |error: Error| if error.kind() == ErrorKind::Input { error.about(path.display()) } else { error };
        let mut driver = Driver::new(ditherer.size(), &waveform, &self.options).map_err(blame)?;
        if is_demo {
            observer.note(format_args!("{MADE_UP_WAVEFORM}; give yours with `waveform`"));
        }
        let is_slide_show = source.is_untimed();
        if is_slide_show {
            let note = "each picture is shown in full and stays for a second; `fps` sets another pace";
            observer.advise(Advice::Input(format!("{}: {note}", input_name(&self.input))));
        }

        let mut output = Output::create(&self.output, self.force)?;
        let mut simulation = Simulation::new(driver.header(), self.replay.as_deref(), None, self.force)?;
        let mut writer = Writer::new(&mut output, driver.header())?;
        let mut emit = |plane: &Plane| writer.write(plane).and_then(|()| simulation.apply(plane));

        let (wanted, fps) = (self.frames.clone(), source.clip().fps);
        let total = source.frames().map(|frames| frames.min(wanted.end).saturating_sub(wanted.start));
        source.seek(wanted.start)?;
        let (mut frames, mut end) = (0, None);
        for (index, frame) in read_ahead(wanted.zip(source))? {
            let frame = frame?;
            let picture = ditherer.dither(&frame)?;
            end = Some(if is_slide_show {
                driver.show(end.unwrap_or(Time::ZERO), picture, &mut emit)?;
                driver.dwell(&mut emit)?
            } else {
                let span = frame.position().cloned().unwrap_or(Position::at(index, fps)).span;
                driver.show(span.start, picture, &mut emit)?;
                span.end
            });
            frames += 1;
            observer.progress(Unit::Frames, frames, total)?;
        }
        let no_frames = || Error::input("there are no frames, or none within `frames`").about(input_name(&self.input));
        let summary = driver.finish(end.ok_or_else(no_frames)?, emit)?;
        writer.finish(summary.end)?;
        let wrong = Error::input(format_args!(
            "the simulated panel does not end on the last picture, because the mode {} has the same pulses for \
             different greys; choose another `mode`, or fewer `greys`",
            mode.label(mode_is_number)
        ));
        let replayed = simulation.finish(summary.end, blame(wrong))?;
        output.commit().map(|()| Driven { frames, summary, replayed })
    }

    fn check_outputs(&self) -> Result<()> {
        if self.replay.as_ref() == Some(&self.output) {
            return Err(Error::settings("`output` and `replay` are the same; give each its own name"));
        }
        for output in [&self.output].into_iter().chain(&self.replay) {
            [&self.input].into_iter().chain(&self.waveform).try_for_each(|input| refuse_input(output, input))?;
        }
        refuse_terminal(&self.output)
    }
}
