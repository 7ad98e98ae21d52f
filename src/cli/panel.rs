//! `pulseframe panel`.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::time::Duration;

use pulseframe::eye::{Codes, Eye, view_rate};
use pulseframe::job::output::{Depth, Output, Pictures, is_stdout, refuse_terminal};
use pulseframe::job::words::{bytes, counted};
use pulseframe::link::{Address, Board, Emulator, EmulatorOptions, Event, Totals};
use pulseframe::panel::Bandwidth;
use pulseframe::stream::{Header, Writer};
use pulseframe::{Error, Planes, Result};
use serde_json::json;

use super::play::duration;
use super::profile::PanelOption;
use super::{Console, interrupt};

/// Emulate a panel's board, for `play` or a host of your own
///
/// It has a ring memory and a scan clock, and checks every rule of the protocol. Without --panel it
/// takes each host's geometry. Ctrl-C ends it, and completes the files.
#[derive(clap::Args)]
pub struct Args {
    /// HOST:PORT or unix:PATH; a port alone is on loopback, and port 0 is any free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:7960")]
    listen: Address,

    #[command(flatten)]
    panel: PanelOption,

    /// End after one host
    #[arg(long)]
    once: bool,

    /// Save the planes that were scanned out, without those that filled underruns
    #[arg(long, value_name = "OUT.pdm")]
    record: Option<PathBuf>,

    /// Save what an eye would see of the last cycle
    #[arg(long, value_name = "OUT.png")]
    preview: Option<PathBuf>,

    /// Replace the outputs if they exist
    #[arg(long)]
    force: bool,

    /// Take bytes no faster than this, such as 350MB/s or 1Gbit/s [default: the profile's link]
    #[arg(long, value_name = "SPEED", help_heading = "Faults")]
    bandwidth: Option<Bandwidth>,

    /// Stall the link for so long, in milliseconds or with a unit; the scan goes on
    #[arg(long, value_name = "MS", value_parser = duration, help_heading = "Faults")]
    stall: Option<Duration>,

    /// How long the link works before each stall
    #[arg(long, value_name = "MS", value_parser = duration, default_value = "1s", requires = "stall", help_heading = "Faults")]
    stall_every: Duration,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let profile = args.panel.profile()?;
    let mut options = EmulatorOptions::default();
    options.once = args.once;
    options.bandwidth = args.bandwidth.or(profile.and_then(|profile| profile.link_bandwidth));
    options.stall = args.stall.map(|stall| (args.stall_every, stall));
    let mut record = args.outputs()?;
    let board = Board::new(profile);
    let board = if record.is_some() || args.preview.is_some() { board.recording() } else { board };

    let stop = interrupt::catch();
    let emulator = Emulator::bind(&args.listen, board, &options)?;
    console.note(format_args!("listening on {}", emulator.address()));
    let (mut hosts, mut last_error, mut tail) = (0u64, None, Tail::default());
    let (mut unopened, mut writer) = (record.as_mut(), None);
    let totals = emulator.serve(stop, |event| {
        match event {
            Event::Connected => {
                hosts += 1;
                console.note(format_args!("host {hosts} is connected"));
            }
            Event::Refused(error) => {
                console.note(format_args!("host {hosts} is refused: {}", error.to_string().escape_debug()));
                last_error = Some(error.to_string());
            }
            Event::Left => console.note(format_args!("host {hosts} has left")),
            Event::Scanned(header, planes) => {
                if let Some(output) = unopened.take() {
                    writer = Some(Writer::new(output, header)?);
                }
                writer.as_mut().map_or(Ok(()), |writer| writer.write(&planes))?;
                tail.add(header, planes)?;
            }
            _ => {}
        }
        Ok(())
    })?;

    if let Some(writer) = writer {
        writer.finish(tail.frames.clone())?;
    }
    match &tail.header {
        Some(header) => {
            record.map_or(Ok(()), Output::commit)?;
            args.save_preview(header, &tail)?;
        }
        None if record.is_some() || args.preview.is_some() => {
            console.note("note: nothing was shown, so nothing is saved")
        }
        None => {}
    }
    args.summarise(totals, hosts, last_error, console)
}

impl Args {
    /// Opens the record, and finds out now if the preview could not be saved later.
    fn outputs(&self) -> Result<Option<Output>> {
        if let Some(preview) = &self.preview {
            if !Pictures::holds_one(preview) || self.record.as_ref() == Some(preview) {
                return Err(Error::settings("--preview takes the name of a picture of its own, such as seen.png"));
            }
            Output::create(preview, self.force)?;
        }
        let create = |path: &PathBuf| refuse_terminal(path).and_then(|()| Output::create(path, self.force));
        self.record.as_ref().map(create).transpose()
    }

    fn save_preview(&self, header: &Header, tail: &Tail) -> Result<()> {
        let Some(path) = &self.preview else { return Ok(()) };
        let (mut eye, mut surplus) = (Eye::resting(header)?, tail.held.saturating_sub(tail.wanted));
        for planes in &tail.batches {
            eye.watch_part(planes, planes.range().start + std::mem::take(&mut surplus)..u64::MAX)?;
        }
        let mut pictures = Pictures::create(path, self.force, header.geometry, header.fps, Depth::Eight)?;
        pictures.write(&Codes::new(&header.transfer).of(&eye.into_seen()))?;
        pictures.commit()
    }

    fn summarise(&self, totals: Totals, hosts: u64, last_error: Option<String>, console: Console) -> Result<()> {
        let json = json!({
            "hosts": hosts,
            "planes": totals.planes,
            "repeated_planes": totals.repeated_planes,
            "bytes": totals.bytes,
            "underruns": totals.underruns,
            "filler_planes": totals.filler_planes,
            "timeouts": totals.timeouts,
            "errors": totals.errors,
            "last_error": last_error,
        });
        let counts =
            [(totals.planes, "plane"), (hosts, "host"), (totals.underruns, "underrun"), (totals.errors, "error")];
        let [planes, hosts, underruns, errors] = counts.map(|(count, noun)| counted(count, noun));
        let text = format_args!("showed {planes} ({}) for {hosts}: {underruns}, {errors}", bytes(totals.bytes as f64));
        console.summary(self.record.as_deref().is_some_and(is_stdout), &json, text)
    }
}

/// The end of what was scanned out: enough batches for one look of an eye.
#[derive(Default)]
struct Tail {
    header: Option<Header>,
    /// The frames of all that was scanned out.
    frames: std::ops::Range<u64>,
    batches: VecDeque<Planes>,
    held: u64,
    wanted: u64,
}

impl Tail {
    /// The most bytes that are kept, whatever a host calls a cycle.
    const MOST_BYTES: u64 = 1 << 30;

    fn add(&mut self, header: &Header, planes: Planes) -> Result<()> {
        if self.header.is_none() {
            (self.header, self.frames.start) = (Some(header.clone()), planes.frame());
        }
        self.frames.end = planes.frame() + 1;
        // A repeat shows the same light as the cycle before it.
        if planes.is_repeat() {
            return Ok(());
        }
        let look = (planes.rate().as_f64() / view_rate(header)?.as_f64()).round() as u64;
        let look = if planes.rate() == header.rate { look } else { planes.cycle().into() };
        self.wanted = look.min(Self::MOST_BYTES / header.geometry.plane_bytes().max(1 << 14) as u64).max(1);
        self.held += planes.count() as u64;
        self.batches.push_back(planes);
        while let Some(old) = self.batches.pop_front_if(|old| self.held - old.count() as u64 >= self.wanted) {
            self.held -= old.count() as u64;
        }
        Ok(())
    }
}
