//! Converts a video to a stream file at 2,880 Hz, and shows its progress. Stop it at any time and
//! run it again: it goes on where it was.
//!
//! `cargo run --release --example resumable_encode -- testdata/clip.y4m target/example.pdm`

use pulseframe::job::{Advice, Encode, Observer, Progress, Recipe, Severity, Unit};
use pulseframe::{Error, Rate};

fn main() -> pulseframe::Result<()> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [input, output] = &arguments[..] else { return Err(Error::settings("give an input and an output file")) };

    let mut job = Encode::new(Recipe::new(input), output);
    job.recipe.settings.rate = Rate::hz(2880)?;
    job.resume = true;

    let warn = |advice: Advice| {
        if advice.severity() > Severity::Info {
            eprintln!("{advice}");
        }
    };
    let observer = Observer::default().on_advice(warn).on_progress(|progress| {
        if let Progress { unit: Unit::Planes, done, total: Some(total), .. } = progress {
            eprint!("{done} of {total} planes\r");
        }
    });
    let encoded = job.run(&observer)?;
    println!("{} planes, of which an earlier run made {}", encoded.summary.count(), encoded.resumed_planes);
    Ok(())
}
