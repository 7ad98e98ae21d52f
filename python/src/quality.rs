//! `view`, `to_light`, the metrics and `sweep`.

use std::path::PathBuf;

use ndarray::{Array3, ArrayView3};
use pulseframe::eye::view_rate;
use pulseframe::job::output::{Pictures, refuse_existing, require_space};
use pulseframe::job::{Advice, Observer, Recipe};
use pulseframe::{About, Compensation, Compensator, Emission, Error, Time, Viewing, metrics};
use pyo3::prelude::*;

use crate::borrowed::Numbers;
use crate::caller::run;
use crate::collected::{Collected, Lent};
use crate::input::Frames;
use crate::keywords::{Words, parse};
use crate::messages::Outcome;
use crate::threads::{Threads, refuse_fork};

const TOO_LARGE: &str = "take a part with `at` and `duration`, or write a video with `output`";

/// Checks a view of `count` planes before they are copied to a stream, and says how many of them it needs. So far
/// the stream that `words` name has only the first.
#[pyfunction]
pub fn planes_to_view(py: Python, words: Words, count: u64, to_file: bool) -> Outcome<u64> {
    run(py, move |_| {
        let (args, threads) = parse!(View, words)?;
        let mut job = args.job()?;
        let at = std::mem::replace(&mut job.at, Time::ZERO).as_f64();
        let header = threads.install(|| job.light(&Observer::default()).map(|(header, ..)| header))?;
        let seconds = count as f64 / header.rate.as_f64();
        if at >= seconds {
            return Err(Error::input(format_args!("the array lasts {seconds:.4} s, so it shows nothing at {at} s")));
        }
        let exposure = job.exposure.map_or_else(|| view_rate(&header).map(|rate| rate.time_of(1)), Ok)?.as_f64();
        let duration = if Pictures::holds_one(&job.output) { Some(Time::ZERO) } else { job.duration };
        let shown = duration.map_or(seconds, Time::as_f64).min(seconds - at);
        if to_file {
            refuse_existing(&job.output, job.force || !job.output.is_file())?;
        } else {
            let pictures = job.camera.map_or(shown / exposure, |(_, fps)| shown * fps.as_f64());
            Collected::pictures(header.picture_geometry(), TOO_LARGE).expect(pictures as u64)?;
        }
        // The last picture ends later, and an eye that follows looks a few frames ahead.
        let span = job.camera.map_or(exposure, |(shutter, _)| shutter.span());
        let end = at + shown + 2.0 * span + header.fps.time_of(16).as_f64();
        let needed = count.min((end * header.rate.as_f64()).ceil() as u64);
        let bytes = header.stream_bytes(needed, (needed as f64 * header.fps.as_f64() / header.rate.as_f64()) as u64);
        require_space(&job.stream, bytes, "view a slice of the array, or set TMPDIR to a larger disk")?;
        Ok(needed)
    })
}

/// The pictures in light, or as `codes` from 0 to 1.
#[pyfunction]
pub fn view(py: Python, words: Words, codes: bool) -> Outcome<Lent> {
    run(py, move |caller| {
        let (args, threads) = parse!(View, words)?;
        threads.install(|| {
            let (job, observer) = (args.job()?, caller.observer());
            let (header, expected, pictures) = job.light(&observer)?;
            let mut result = Collected::pictures(header.picture_geometry(), TOO_LARGE);
            result.expect(expected.unwrap_or(0))?;
            for picture in pictures {
                let mut picture = caller.check().and(picture)?;
                if codes {
                    picture.mapv_inplace(|light| header.transfer.to_code(f64::from(light).min(1.0)) as f32);
                }
                result.add_picture(&picture)?;
            }
            Ok(result.lend())
        })
    })
}

#[pyfunction]
pub fn view_to_file(py: Python, words: Words) -> Outcome<()> {
    run(py, move |caller| {
        refuse_fork()?;
        let (args, threads) = parse!(View, words)?;
        threads.install(|| args.job()?.run(&caller.observer())).map(drop)
    })
}

/// The light that `encode` with these words aims at, for each frame.
#[pyfunction]
pub fn to_light(py: Python, words: Words, frames: Frames) -> Outcome<Lent> {
    run(py, move |caller| {
        let (args, threads) = parse!(Encode, words)?;
        threads.install(|| {
            let mut recipe = args.job()?.recipe;
            frames.put_in(&mut recipe, caller)?;
            // The other advice is about planes.
            let on_input = |advice| matches!(advice, Advice::Input(_)).then(|| caller.advise(advice)).unwrap_or(());
            let (mut source, _) = recipe.open(&Observer::default().on_advice(on_input))?;
            let mut settings = recipe.settings;
            recipe.panel.iter().try_for_each(|panel| panel.apply(&mut settings))?;
            (settings.compensation, settings.emission) = (Compensation::Off, Emission::Hold);
            (settings.motion, settings.interpolate) = (None, None);
            let mut compensator = Compensator::new(source.clip(), &settings)?.only(recipe.frames.clone());

            let mut result = Collected::pictures(compensator.geometry(), "take fewer with `frames`");
            let count = source.frames().map(|count| count.min(recipe.frames.end).saturating_sub(recipe.frames.start));
            result.expect(count.unwrap_or(0))?;
            source.seek(recipe.frames.start)?;
            for (_, frame) in recipe.frames.zip(source) {
                for (_, light) in compensator.push(&caller.check().and(frame)?)? {
                    result.add_picture(&Array3::from(&*light))?;
                }
            }
            Ok(result.lend())
        })
    })
}

/// `source` and `seen` are contiguous `f32`, by channel, row and column. Only `ssim_eye` uses `ppd`.
#[pyfunction]
pub fn score(py: Python, metric: String, source: Numbers, seen: Numbers, ppd: Option<f64>) -> Outcome<f64> {
    fn view(numbers: &Numbers) -> pulseframe::Result<ArrayView3<'_, f32>> {
        ArrayView3::from_shape(numbers.shape::<3>()?, numbers.as_slice()?).map_err(Error::input)
    }
    run(py, move |_| {
        let (source, seen) = (view(&source)?, view(&seen)?);
        Threads::new(None)?.install(|| match metric.as_str() {
            "ssim" => metrics::ssim(&source, &seen),
            "ssim_full" => metrics::ssim_full(&source, &seen),
            "ssim_light" => metrics::ssim_light(&source, &seen),
            "ssim_eye" => metrics::ssim_eye(&source, &seen, ppd.map_or(Ok(Viewing::default()), Viewing::new)?),
            "psnr" => metrics::psnr(&source, &seen),
            "psnr_blurred" => metrics::psnr_blurred(&source, &seen),
            _ => Err(Error::settings(format_args!("there is no metric {metric}"))),
        })
    })
}

/// The results as JSON. `arrays` take the place of the inputs that have their names.
#[pyfunction]
pub fn sweep(py: Python, words: Words, arrays: Vec<(PathBuf, Frames)>, to_folder: bool) -> Outcome<String> {
    run(py, move |caller| {
        let (args, threads) = parse!(Sweep, words)?;
        let mut job = args.job()?;
        job.output.take_if(|_| !to_folder);
        threads.install(|| {
            for (name, frames) in arrays {
                let mut recipe = Recipe::new(&name);
                recipe.source = job.source.clone();
                frames.put_in(&mut recipe, caller).about(name.display())?;
                job.memory.extend(recipe.memory().take().map(|memory| (name, memory)));
            }
            Ok(job.run(&caller.observer())?.sweep.json())
        })
    })
}
