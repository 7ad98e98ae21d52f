//! `pulseframe concat`.

use std::path::PathBuf;

use super::{Console, info};
use crate::Result;
use crate::job::output::is_stdout;
use crate::job::{Concat, Joined};

/// Join shards made with `encode --frames` into the stream that one run gives
///
/// The result is compressed if any shard is. Given one stream, --compress packs it and --decompress unpacks it.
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

    /// Join the shards although the start or the end of their clip is missing
    #[arg(long)]
    partial: bool,

    /// Compress the result with zstd
    #[arg(long)]
    compress: bool,

    /// Store the planes of the result uncompressed
    #[arg(long, conflicts_with = "compress")]
    decompress: bool,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let Args { streams, output, force, partial, compress, decompress } = args;
    let job = Concat { streams, output, force, partial, compress: (compress || decompress).then_some(compress) };
    let Joined { header, summary, .. } = job.run(&console.observer())?;
    let text = format!("joined frames {:?}: {}", summary.frames, info::totals(&summary));
    console.summary(is_stdout(&job.output), &info::describe(&header, &summary), text)
}
