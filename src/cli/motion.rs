//! `pulseframe motion`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::json;

use super::Console;
use super::options::{Given, library};
use crate::job::load_picture;
use crate::job::output::{Output, Pictures, is_stdout, refuse_input};
use crate::motion::Estimator;
use crate::{About, Color, Error, Geometry, Result};

/// Estimate the motion from one picture to another
///
/// The output is a Middlebury .flo file: for each pixel of A, how far to the right and down it
/// lies in B. The vectors are those that an encoder uses.
#[derive(clap::Args)]
#[command(args = library(&["Picture", "General"], &[]))]
pub struct Args {
    /// The first picture
    a: PathBuf,

    /// The second picture, of the same size
    b: PathBuf,

    /// The .flo file
    #[arg(short, long)]
    output: PathBuf,

    /// Also write each vector's confidence as a grey picture
    #[arg(long, value_name = "PICTURE")]
    confidence: Option<PathBuf>,

    /// Replace existing outputs
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    given: Given,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    if args.confidence.as_ref() == Some(&args.output) {
        return Err(Error::settings("--confidence needs an output of its own"));
    }
    for output in args.confidence.iter().chain([&args.output]) {
        refuse_input(output, &args.a).and_then(|()| refuse_input(output, &args.b))?;
    }
    let settings = args.given.settings()?;
    let read = |path: &Path| load_picture(path, &settings, &console.observer());
    let (from, to, estimator) = (read(&args.a)?, read(&args.b)?, Estimator::new(settings.backend)?);
    let (size, mut output) = (from.geometry().size(), Output::create(&args.output, args.force)?);

    let start = Instant::now();
    let field = estimator.estimate(&from, &to).about(format_args!("{} and {}", args.a.display(), args.b.display()))?;
    let seconds = start.elapsed().as_secs_f64();

    field.write_flo(&mut output)?;
    if let Some(path) = &args.confidence {
        let code = |at| (field.at(at % size.width(), at / size.width()).confidence * 65535.0) as u16;
        let codes: Vec<_> = (0..size.pixels()).map(code).collect();
        Pictures::save(path, args.force, Geometry::new(size, Color::Mono), &codes)?;
    }
    output.commit()?;

    let (dominant, confidence, cut) = (field.dominant(), field.confidence(), field.is_cut());
    let summary = json!({
        "width": size.width(),
        "height": size.height(),
        "dominant": [dominant.dx(), dominant.dy()],
        "confidence": confidence,
        "cut": cut,
        "seconds": seconds,
    });
    let (name, remark) = (
        args.output.display(),
        if cut { "; the pictures seem to be of different scenes, or of a pattern that reverses" } else { "" },
    );
    let text = format!("{name}: {size} vectors, dominant motion {dominant}, mean confidence {confidence:.2}{remark}");
    console.summary(is_stdout(&args.output) || args.confidence.as_deref().is_some_and(is_stdout), &summary, text)
}
