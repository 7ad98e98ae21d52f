//! `pulseframe epaper replay`, and the writing of a simulated panel's pictures.

use std::fs::File;
use std::io::{BufReader, Read, stdin};
use std::path::{Path, PathBuf};

use pulseframe::epaper::Picture;
use pulseframe::epaper::drive::{End, Header, Panel, Plane, Reader, Record};
use pulseframe::job::output::{Depth, Pictures, is_stdout, refuse_terminal};
use pulseframe::job::words::{counted, input_name};
use pulseframe::{About, Color, Error, FrameRate, Geometry, Result, Size, Time};
use serde_json::{Value, json};

use crate::cli::Console;

/// Play drive planes on a simulated panel, check its last picture, and write what it shows
#[derive(clap::Args)]
pub struct Args {
    /// A file from `epaper drive`, or - for standard input
    planes: PathBuf,

    /// NAME.png for the last picture; a video, a folder or %04d.png for all; - for Y4M
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Pictures per second [default: one for each plane]
    #[arg(long, value_name = "F")]
    fps: Option<FrameRate>,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let name = input_name(&args.planes);
    let source: Box<dyn Read> = if args.planes == Path::new("-") {
        Box::new(stdin())
    } else {
        Box::new(File::open(&args.planes).about(&name)?)
    };
    let mut reader = Reader::new(BufReader::new(source)).about(&name)?;
    let mut replay = Replay::new(reader.header(), args.output.as_deref(), args.fps, args.force)?;
    let progress = console.progress(None, "planes");
    let end = loop {
        match reader.read().about(&name)? {
            Record::Plane(plane) => replay.apply(&plane).map(|()| progress.inc(1))?,
            Record::End(end) => break end,
            _ => {}
        }
    };
    drop(progress);
    let (report, text) =
        replay.finish(end, Error::input("the simulated panel does not end on the file's last picture").about(name))?;
    console.summary(args.output.as_deref().is_some_and(is_stdout), &report, text)
}

/// A simulated panel, and the pictures that are taken of it.
pub struct Replay {
    header: Header,
    panel: Panel,
    pictures: Option<Pictures>,
    /// `None` if only the last picture is wanted.
    fps: Option<FrameRate>,
    written: u64,
    planes: u64,
}

impl Replay {
    pub fn new(header: &Header, output: Option<&Path>, fps: Option<FrameRate>, force: bool) -> Result<Self> {
        let fps = fps.unwrap_or(FrameRate::hz(header.rate())?);
        let pictures = output.map(|path| create(path, force, header.size(), fps)).transpose()?;
        let fps = output.is_some_and(|path| !Pictures::holds_one(path)).then_some(fps);
        Ok(Self { header: header.clone(), panel: Panel::new(header), pictures, fps, written: 0, planes: 0 })
    }

    pub fn apply(&mut self, plane: &Plane) -> Result<()> {
        // A plane shows once it is over.
        self.write_before(plane.index() + 1)?;
        self.planes += 1;
        self.panel.apply(plane)
    }

    /// Checks the last picture and commits the output. Gives the report as JSON and in words.
    pub fn finish(mut self, end: End, if_wrong: Error) -> Result<(Value, String)> {
        let last = self.panel.picture();
        if last.checksum() != end.checksum {
            return Err(if_wrong);
        }
        self.write_before(end.length)?;
        if let Some(mut pictures) = self.pictures {
            pictures.write(&codes(&last))?;
            pictures.commit()?;
        }
        let (size, rate) = (self.header.size(), self.header.rate());
        let ms = |planes: u64| planes as f64 * 1e3 / f64::from(rate);
        let report = json!({
            "width": size.width(),
            "height": size.height(),
            "rate": rate,
            "greys": self.header.greys().count(),
            "planes": self.planes,
            "busy_ms": ms(self.planes),
            "total_ms": ms(end.length),
            "panel_model": if self.panel.has_even_ink() { "ink" } else { "table" },
            "last_picture_crc32": format!("{:08x}", last.checksum()),
        });
        let text = format!(
            "{} of {size}, busy for {:.0} of {:.0} ms; the simulated panel ends on the last picture",
            counted(self.planes, "plane"),
            ms(self.planes),
            ms(end.length)
        );
        Ok((report, text))
    }

    /// Writes the pictures that are due before this plane starts.
    fn write_before(&mut self, plane: u64) -> Result<()> {
        let (Some(pictures), Some(fps)) = (&mut self.pictures, self.fps) else { return Ok(()) };
        let due = self.written..fps.first_from(Time::new(plane, self.header.rate().into()).map_err(Error::input)?);
        if !due.is_empty() {
            self.written = due.end;
            let codes = codes(&self.panel.picture());
            due.into_iter().try_for_each(|_| pictures.write(&codes))?;
        }
        Ok(())
    }
}

pub fn create(path: &Path, force: bool, size: Size, fps: FrameRate) -> Result<Pictures> {
    refuse_terminal(path)?;
    Pictures::create(path, force, Geometry::new(size, Color::Mono), fps, Depth::Eight)
}

/// Grey 15 is 65,535.
pub fn codes(picture: &Picture) -> Vec<u16> {
    picture.greys().iter().map(|&grey| u16::from(grey) * 0x1111).collect()
}
