//! `pulseframe export`.

use std::ops::Range;
use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use pulseframe::export::{Export, Format, Options, PlaneOrder, Report, Target};
use pulseframe::stream::Reader;
use pulseframe::{About, Error, Planes, Result};
use serde_json::{Value, json};

use super::console::bytes;
use super::options::frame_range;
use super::output::{Folder, Output, is_stdout};
use super::profile::PanelOption;
use super::spelling::with_flags;
use super::{Console, info, space};

/// Write the planes of a stream in another format
#[derive(clap::Args)]
pub struct Args {
    /// A stream file, or - for standard input
    stream: PathBuf,

    /// The format to write
    #[arg(long, ignore_case = true, value_parser = formats())]
    format: Format,

    /// The file, or the folder for png, pbm and rgb24; - is standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,

    /// Only the planes from A up to but not including B, numbered as in `info`
    #[arg(long, value_name = "A..B", value_parser = plane_range)]
    planes: Option<Range<u64>>,

    /// Only this channel of a colour stream, as mono planes
    #[arg(long, ignore_case = true)]
    channel: Option<Channel>,

    /// For rgb24, the channels that the planes fill from bit 0 up, or all 24 bits as G7,G6,… [default: grb]
    #[arg(long)]
    order: Option<PlaneOrder>,

    #[command(flatten)]
    panel: PanelOption,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Channel {
    #[value(alias = "r")]
    Red,
    #[value(alias = "g")]
    Green,
    #[value(alias = "b")]
    Blue,
}

fn formats() -> impl TypedValueParser<Value = Format> {
    let values = Format::ALL.iter().map(|format| PossibleValue::new(format.name()).help(format.about()));
    PossibleValuesParser::new(values).try_map(|name| name.parse::<Format>())
}

fn plane_range(text: &str) -> Result<Range<u64>> {
    frame_range(text).map_err(|_| Error::settings("write a range of planes as A..B with A below B, such as 0..16"))
}

pub fn run(args: Args, console: Console) -> Result<()> {
    space::refuse_terminal(&args.output)?;
    space::refuse_input(&args.output, &args.stream)?;
    let name = info::name(&args.stream);
    let mut reader = Reader::open(&args.stream)?;
    let wanted = args.planes.clone().unwrap_or(0..u64::MAX);
    let count = match reader.survey() {
        Ok(summary) => summary.map(|summary| count_within(&wanted, &summary.planes).about(&name)).transpose()?,
        // The good planes of a damaged stream can still be taken.
        Err(_) if wanted.end < u64::MAX => None,
        Err(error) => return Err(error),
    };
    let export = Export::new(args.format, reader.header(), &args.options(count, console)?).about(&name)?;
    if let Some(needed) = count.and_then(|count| export.bytes(count)) {
        space::require(&args.output, needed, "export fewer with --planes, or to another disk")?;
    }

    let progress = console.progress(count, "planes");
    let planes = reader
        .planes(wanted.clone())?
        .inspect(|planes| progress.inc(planes.iter().map(Planes::count).sum::<usize>() as u64));
    let write = |target: Target| {
        let report = export.write(planes, target)?;
        let ends = report.stretches.first().zip(report.stretches.last());
        let found = ends.map_or(0..0, |((first, _), (last, _))| first.start..last.end);
        count_within(&wanted, &found).about(&name).map(|_| report)
    };
    let report = if args.format.is_many_files() && !space::is_pipe_or_device(&args.output) {
        let folder = Folder::create(&args.output, args.force)?;
        let report = write(Target::Folder(folder.path()))?;
        folder.commit().map(|()| report)?
    } else {
        let mut output = Output::create(&args.output, args.force)?;
        let report = write(Target::File(&mut output))?;
        output.commit().map(|()| report)?
    };
    drop(progress);
    summarise(&args, &report, console)
}

impl Args {
    fn options(&self, planes: Option<u64>, console: Console) -> Result<Options> {
        if self.order.is_some() && !self.format.takes_order() {
            console.note(format_args!("note: --order does not apply to {}", self.format));
        }
        let mut options = Options::default();
        options.channel = self.channel.map(|channel| channel as usize);
        options.order = self.order.unwrap_or_default();
        options.planes = planes;
        options.temporary =
            (!space::is_pipe_or_device(&self.output)).then(|| space::folder_of(&self.output).to_owned());
        options.panel = self.panel.profile()?.cloned();
        if options.panel.is_some() && !self.format.takes_panel() {
            console.note(format_args!("note: --panel does not apply to {}", self.format));
        }
        Ok(options)
    }
}

/// How many planes are wanted. An open end takes what there is; a given one must lie within `held`.
fn count_within(wanted: &Range<u64>, held: &Range<u64>) -> Result<u64> {
    let start = if wanted.start == 0 { held.start } else { wanted.start };
    let end = if wanted.end == u64::MAX { held.end } else { wanted.end };
    if *wanted != (0..u64::MAX) && (start < held.start || end > held.end || start >= end) {
        return Err(Error::input(format_args!("--planes reaches outside the stream, whose planes there are {held:?}")));
    }
    Ok(end - start)
}

fn summarise(args: &Args, report: &Report, console: Console) -> Result<()> {
    report.notes.iter().for_each(|note| console.note(format_args!("note: {note}")));
    let stretches = report.stretches.iter().map(|(planes, rate)| {
        json!({ "first_plane": planes.start, "planes": planes.end - planes.start, "rate": info::per_second(rate.fraction()) })
    });
    let json = json!({
        "format": args.format.name(),
        "planes": report.planes(),
        "files": report.files.max(1),
        "bytes": report.bytes,
        "stretches": stretches.collect::<Value>(),
        "notes": report.notes.iter().map(with_flags).collect::<Value>(),
    });
    let files = if report.files > 0 { format!(" in {}", info::counted(report.files, "file")) } else { String::new() };
    let (planes, size) = (info::counted(report.planes(), "plane"), bytes(report.bytes as f64));
    console.summary(is_stdout(&args.output), &json, format_args!("wrote {planes} as {}{files}, {size}", args.format))
}
