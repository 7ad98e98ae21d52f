//! Drive planes on a simulated panel, and the pictures that it shows.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use super::{codes, create_pictures};
use crate::epaper::Picture;
use crate::epaper::drive::{End, Header, Panel, Plane, Reader, Record};
use crate::job::output::Pictures;
use crate::job::words::input_name;
use crate::job::{Observer, Unit};
use crate::support::io::raw_stdin;
use crate::{About, Error, FrameRate, Result, Time};

/// Plays a file of drive planes on a simulated panel, and checks that it ends on the right picture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replay {
    /// The `.epd` file.
    pub input: PathBuf,
    /// A picture for the last that the panel shows, or a folder or a video for all.
    pub output: Option<PathBuf>,
    /// Pictures per second. `None` takes one for each plane.
    pub fps: Option<FrameRate>,
    /// Replaces an existing output.
    pub force: bool,
}

/// What a simulated panel made of some drive planes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replayed {
    pub(crate) header: Header,
    /// How many planes drove the panel.
    pub planes: u64,
    /// The whole time in planes, with those in which no update ran.
    pub(crate) length: u64,
    pub(crate) has_even_ink: bool,
    /// What the panel shows in the end.
    pub picture: Picture,
}

impl Replay {
    /// A run that only checks the file.
    pub fn new(input: impl Into<PathBuf>) -> Self {
        Self { input: input.into(), output: None, fps: None, force: false }
    }

    /// Runs the job.
    pub fn run(&self, observer: &Observer) -> Result<Replayed> {
        let name = input_name(&self.input);
        let file = if self.input == Path::new("-") { raw_stdin() } else { File::open(&self.input) };
        let mut reader = Reader::new(BufReader::new(file.about(&name)?)).about(&name)?;
        let mut simulation = Simulation::new(reader.header(), self.output.as_deref(), self.fps, self.force)?;
        let end = loop {
            match reader.read().about(&name)? {
                Record::Plane(plane) => simulation.apply(&plane)?,
                Record::End(end) => break end,
            }
            observer.progress(Unit::Planes, simulation.planes, None)?;
        };
        simulation.finish(end, Error::input("the simulated panel does not end on the file's last picture").about(name))
    }
}

/// A simulated panel, and the pictures that are taken of it.
pub(super) struct Simulation {
    header: Header,
    panel: Panel,
    pictures: Option<Pictures>,
    /// `None` if only the last picture is wanted.
    fps: Option<FrameRate>,
    written: u64,
    planes: u64,
}

impl Simulation {
    pub fn new(header: &Header, output: Option<&Path>, fps: Option<FrameRate>, force: bool) -> Result<Self> {
        let fps = fps.unwrap_or(FrameRate::hz(header.rate())?);
        let pictures = output.map(|path| create_pictures(path, force, header.size(), fps)).transpose()?;
        let fps = output.is_some_and(|path| !Pictures::holds_one(path)).then_some(fps);
        Ok(Self { header: header.clone(), panel: Panel::new(header), pictures, fps, written: 0, planes: 0 })
    }

    pub fn apply(&mut self, plane: &Plane) -> Result<()> {
        // A plane's effect shows only once the plane is over.
        self.write_before(plane.index() + 1)?;
        self.planes += 1;
        self.panel.apply(plane)
    }

    /// Commits the pictures, or gives `if_wrong` if the last is not the one that `end` names.
    pub fn finish(mut self, end: End, if_wrong: Error) -> Result<Replayed> {
        let picture = self.panel.picture();
        if picture.checksum() != end.checksum {
            return Err(if_wrong);
        }
        self.write_before(end.length)?;
        if let Some(mut pictures) = self.pictures {
            pictures.write(&codes(&picture))?;
            pictures.commit()?;
        }
        let has_even_ink = self.panel.has_even_ink();
        Ok(Replayed { header: self.header, planes: self.planes, length: end.length, has_even_ink, picture })
    }

    /// Writes the pictures that are due before this plane starts.
    fn write_before(&mut self, plane: u64) -> Result<()> {
        let (Some(pictures), Some(fps)) = (&mut self.pictures, self.fps) else { return Ok(()) };
        let due = self.written..fps.first_from(Time::new(plane, self.header.rate().into()).map_err(Error::decoding)?);
        if !due.is_empty() {
            self.written = due.end;
            let codes = codes(&self.panel.picture());
            due.into_iter().try_for_each(|_| pictures.write(&codes))?;
        }
        Ok(())
    }
}
