//! `pulseframe concat`.

use std::path::{Path, PathBuf};

use pulseframe::Result;
use pulseframe::stream::Concat;

use super::output::{Output, is_stdout};
use super::{Console, info, space};

/// Join shards made with `encode --frames` into the stream that one run gives
#[derive(clap::Args)]
pub struct Args {
    /// The shards, in any order
    #[arg(required = true, value_name = "STREAM")]
    streams: Vec<PathBuf>,

    /// The stream to write, or - for standard output
    #[arg(short, long, value_name = "OUT.pdm")]
    output: PathBuf,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    space::refuse_terminal(&args.output)?;
    let shards = Concat::new(&args.streams)?;
    let header = shards.header().clone();
    space::require(&args.output, shards.bytes().unwrap_or(0), "write to another disk, or to a pipe")?;
    let mut output = Output::create(&args.output, args.force)?;
    let progress = console.progress(shards.bytes().map(|bytes| bytes / 1_000_000), "MB");
    let summary = shards.write(&mut output, |bytes| progress.set_position(bytes / 1_000_000))?;
    output.commit()?;
    drop(progress);
    if summary.frames.start > 0 {
        console.note(format_args!("note: no shard has the frames before {}", summary.frames.start));
    }
    if let Some(unfinished) = args.streams.first().and_then(|shard| unfinished_beside(shard)) {
        console.note(format_args!(
            "note: {} is unfinished; if it is a shard, its frames are missing",
            unfinished.display()
        ));
    }
    let text = format!("joined frames {:?}: {}", summary.frames, info::totals(&summary));
    console.summary(is_stdout(&args.output), &info::describe(&header, &summary), text)
}

/// A shard does not say whether it is the last, so only such a file shows that the end is missing.
fn unfinished_beside(shard: &Path) -> Option<PathBuf> {
    let mut files = space::folder_of(shard).read_dir().ok()?.flatten().map(|entry| entry.path());
    files.find(|path| path.to_string_lossy().ends_with(".pdm.partial"))
}
