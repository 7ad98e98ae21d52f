//! `pulseframe mask`.

use std::path::PathBuf;
use std::time::Instant;

use clap::ValueEnum;
use serde_json::json;

use super::Console;
use super::options::{Given, library};
use crate::job::output::{self, Output};
use crate::mask::{Annealer, Mask};
use crate::{Backend, Error, Result, Size};

/// Generate a blue-noise threshold mask
///
/// The mask tiles without seams and holds every rank once. With no options it is the built-in one.
#[derive(clap::Args)]
#[command(args = library(&["backend"], &[]))]
pub struct Args {
    /// The mask, as a 16-bit grey PNG
    #[arg(short, long, value_name = "OUT.png")]
    output: PathBuf,

    /// The side in pixels, or WxH; at most 2048
    #[arg(long, value_name = "N", default_value = "256", value_parser = size)]
    pub size: Size,

    /// How the mask is made
    #[arg(long, value_enum, default_value = "void", ignore_case = true)]
    method: Method,

    /// How often anneal tries to move each pixel; more is slower and better [default: 500]
    #[arg(long, value_name = "N")]
    sweeps: Option<u32>,

    /// Picks one mask among many
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,

    /// Replace an existing file
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    given: Given,
}

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    /// Fill the largest void, pixel by pixel: the best and the fastest, on one core
    Void,
    /// Swap pixels by simulated annealing, on any back end
    Anneal,
}

impl Args {
    /// `None` for the void method, which then has a `note` for each option that it does not use.
    pub fn annealer(&self, note: impl Fn(&str)) -> Result<Option<Annealer>> {
        let backend = self.given.settings()?.backend;
        if let Method::Anneal = self.method {
            return Annealer::new(self.size, self.seed, self.sweeps(), backend).map(Some);
        }
        if self.sweeps.is_some() {
            note("note: --sweeps does not apply to the void method");
        }
        if backend == Backend::Gpu {
            note("note: void is serial and runs on the processor; `method = anneal` uses the GPU");
        }
        Ok(None)
    }

    fn sweeps(&self) -> u32 {
        self.sweeps.unwrap_or(Annealer::SWEEPS)
    }
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let Args { size, seed, .. } = args;
    let mut output = Output::create(&args.output, args.force)?;
    let start = Instant::now();
    let (mask, method, backend, description) = match args.annealer(|note| console.note(note))? {
        None => (Mask::void(size, seed)?, "void", Backend::Scalar, "one core".to_owned()),
        Some(annealer) => {
            let progress = console.progress(Some(args.sweeps().into()), "sweeps");
            let mask = annealer.run(|done| progress.set_position(done.into()))?;
            (mask, "anneal", annealer.backend(), annealer.backend_description())
        }
    };
    let seconds = start.elapsed().as_secs_f64();
    mask.save(&mut output)?;
    output.commit()?;

    let report = json!({
        "width": size.width(),
        "height": size.height(),
        "method": method,
        "seed": seed,
        "backend": backend.to_string(),
        "elapsed_seconds": seconds,
    });
    let text = format!("{}: {size} mask by {method}, in {seconds:.2} s on {description}", args.output.display());
    console.summary(output::is_stdout(&args.output), &report, text)
}

/// Reads `N` or `WxH`.
fn size(text: &str) -> Result<Size> {
    match text.trim().parse() {
        Ok(side) => Size::new(side, side),
        Err(_) => text.parse(),
    }
    .map_err(|_| Error::settings("a mask's size is a side such as 256, or two such as 128x64, each from 1 to 2048"))
}
