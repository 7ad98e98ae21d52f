//! The speed of the quality lab on one 1080p picture: `ssim_full`, `diffuse`
//! beside `balanced`, and the whole default sweep.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use ndarray::Array3;
use pulseframe::eye::Eye;
use pulseframe::source::{Source, SourceOptions};
use pulseframe::sweep::{Plan, Sweep};
use pulseframe::{Backend, Color, Encoder, Scheme, Settings, metrics};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The picture in `PULSEFRAME_PICTURE`, or else a pattern with detail everywhere.
fn source() -> Result<Source> {
    let name = std::env::var_os("PULSEFRAME_PICTURE").unwrap_or_else(|| "pattern:zone-plate".into());
    Ok(Source::open(name, &SourceOptions::default())?)
}

/// The shortest of some runs, in seconds.
fn best<T>(runs: usize, mut run: impl FnMut() -> Result<T>) -> Result<f64> {
    (0..runs).try_fold(f64::INFINITY, |best, _| {
        let start = Instant::now();
        black_box(run()?);
        Ok(best.min(start.elapsed().as_secs_f64()))
    })
}

/// What a resting eye sees, and the seconds that encoding and watching take.
fn seen(scheme: Scheme) -> Result<(Array3<f32>, f64)> {
    let mut settings = Settings::default();
    (settings.scheme, settings.color, settings.backend) = (scheme, Some(Color::Mono), Backend::Simd);
    let source = source()?;
    let look = || {
        let mut encoder = Encoder::new(source.clip(), &settings)?;
        let mut eye = Eye::resting(encoder.header())?;
        encoder.encode(source.picture().cloned().map(Ok)).try_for_each(|planes| eye.watch(&planes?))?;
        Ok(eye.into_seen())
    };
    Ok((look()?, best(5, look)?))
}

fn main() -> Result<()> {
    let ((balanced, fast), (diffuse, slow)) = (seen(Scheme::Balanced)?, seen(Scheme::Diffuse)?);
    println!("one grey frame at 960 Hz, encoded and seen: balanced {:.1} ms, diffuse {:.1} ms", 1e3 * fast, 1e3 * slow);

    let ssim_full = || Ok(metrics::ssim_full(&balanced, &diffuse)?);
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let together = best(20, ssim_full)?;
    let alone = best(20, || Ok(one_thread.install(|| metrics::ssim_full(&balanced, &diffuse))?))?;
    println!("ssim_full: {:.1} ms, and {:.1} ms on one thread", 1e3 * together, 1e3 * alone);

    let sweep = || {
        let mut sweep = Sweep::new(Plan::default())?;
        sweep.add("picture", source()?, 0..1, |_| {})?;
        Ok(sweep.files()?)
    };
    println!("the default sweep: {:.1} s", best(1, sweep)?);
    Ok(())
}
