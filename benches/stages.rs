//! Each stage by itself, on one 1080p frame: `cargo bench --bench stages`.

use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use ndarray::{Array3, Axis};
use pulseframe::export::{Export, Target};
use pulseframe::mask::Mask;
use pulseframe::motion::Estimator;
use pulseframe::source::{Source, SourceOptions};
use pulseframe::stream::Expand;
use pulseframe::{
    Backend, Clip, Color, Compensation, Compensator, Emission, Encoder, Frame, Hdr, Light, Motion, Noise, Primaries,
    Rate, Result, Scheme, Settings, Size, metrics,
};

/// A 1080p60 4:2:0 Y4M file; `benches/compare.py` makes one.
const CLIP: &str = "PULSEFRAME_BENCH_CLIP";

struct Bench {
    criterion: Criterion,
    clip: Clip,
    frames: Vec<Frame>,
}

impl Bench {
    fn time<T>(&mut self, stage: &str, case: impl ToString, mut work: impl FnMut() -> Result<T>) {
        let mut group = self.criterion.benchmark_group(stage);
        group.sampling_mode(SamplingMode::Flat);
        group.bench_function(case.to_string(), |bencher| bencher.iter(|| black_box(work().unwrap())));
    }

    /// Times the way from a frame to its light under `settings`.
    fn time_light(&mut self, stage: &str, settings: &Settings) -> Result<()> {
        let (mut compensator, mut frames) =
            (Compensator::new(&self.clip, settings)?, self.frames.clone().into_iter().cycle());
        self.time(stage, settings.backend, || compensator.push(&frames.next().unwrap()));
        Ok(())
    }

    /// Times the compression of 24 planes into one image for a DLPC900.
    fn time_erle(&mut self) -> Result<()> {
        for (name, scheme, noise) in
            [("balanced", Scheme::Balanced, Noise::Blue), ("noise", Scheme::Split, Noise::White)]
        {
            let mut settings = settings(Backend::Simd);
            (settings.rate, settings.color, settings.scheme, settings.noise) =
                (Rate::hz(1440)?, Some(Color::Mono), scheme, noise);
            let mut encoder = Encoder::new(&self.clip, &settings)?;
            let planes: Vec<_> = Expand::new(encoder.encode([Ok(self.frames[0].clone())])).only(0..24).collect();
            self.time(&format!("erle-image-{name}"), Backend::Simd, || {
                let export = Export::new("erle".parse()?, encoder.header(), &Default::default())?;
                export.write(planes.clone(), Target::File(&mut std::io::sink()))
            });
        }
        Ok(())
    }

    /// Times a frame's way to 24 mono planes, and theirs to an `rgb24` picture.
    fn time_rgb24(&mut self) -> Result<()> {
        let mut settings = settings(Backend::Simd);
        (settings.color, settings.rate) = (Some(Color::Mono), Rate::hz(1440)?);
        let (mut encoder, mut frames) = (Encoder::new(&self.clip, &settings)?, self.frames.clone().into_iter().cycle());
        let header = encoder.header().clone();
        let mut encode = || {
            encoder.push(frames.next().unwrap())?;
            encoder.flush();
            std::iter::from_fn(|| encoder.pull().transpose()).collect::<Result<Vec<_>>>()
        };
        let planes = [encode()?, encode()?];
        self.time("rgb24-encode-mono", Backend::Simd, encode);
        self.criterion.benchmark_group("rgb24-pack").bench_function("simd", |bencher| {
            bencher.iter_custom(|pictures| {
                let export = Export::new("rgb24".parse().unwrap(), &header, &Default::default()).unwrap();
                let (planes, start) = (planes.iter().cycle().take(pictures as usize), Instant::now());
                export.write(planes.flatten().cloned().map(Ok), Target::File(&mut std::io::sink())).unwrap();
                start.elapsed()
            });
        });
        Ok(())
    }

    fn lights(&self) -> Result<Vec<Arc<Light>>> {
        let mut compensator = Compensator::new(&self.clip, &settings(Backend::Simd))?;
        self.frames.iter().map(|frame| Ok(compensator.push(frame)?.remove(0).1)).collect()
    }
}

fn settings(backend: Backend) -> Settings {
    let mut settings = Settings::default();
    (settings.backend, settings.rate) = (backend, Rate::hz(2880).unwrap());
    settings
}

/// Two consecutive frames, with no positions, so that they can go round and round.
fn frames() -> Result<(Clip, Vec<Frame>)> {
    let mut options = SourceOptions::default();
    let source = match std::env::var_os(CLIP) {
        Some(path) => Source::open(path, &options)?,
        None => {
            (options.duration, options.scroll) = (Some("1".parse()?), Some("4,2".parse()?));
            Source::open("pattern:card", &options)?
        }
    };
    let clip = source.clip().clone();
    let frames = source.skip(30).take(2).map(|frame| Frame::new(clip.format, frame?.bytes())).collect::<Result<_>>()?;
    Ok((clip, frames))
}

fn main() -> Result<()> {
    let criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200));
    let criterion = criterion.measurement_time(Duration::from_millis(600)).configure_from_args();
    let (clip, frames) = frames()?;
    let mut bench = Bench { criterion, clip, frames };
    let lights = bench.lights()?;
    let has_gpu = !pulseframe::gpu::adapters().is_empty();

    for backend in
        [Backend::Simd, Backend::Gpu, Backend::Scalar].into_iter().filter(|&backend| backend != Backend::Gpu || has_gpu)
    {
        bench.time_light("colour", &settings(backend))?;
        let estimator = Estimator::new(backend)?;
        bench.time("motion", backend, || estimator.estimate(&lights[0], &lights[1]));

        let cases = Scheme::ALL.iter().filter(|&&scheme| scheme != Scheme::Auto);
        let cases = cases.map(|&scheme| (scheme.to_string(), scheme, Noise::Blue));
        let cases = cases.chain([("split-white".to_owned(), Scheme::Split, Noise::White)]);
        // The definition takes seconds for each frame, so only one scheme is timed on it.
        for (name, scheme, noise) in cases.filter(|case| backend != Backend::Scalar || case.1 == Scheme::Balanced) {
            let mut settings = settings(backend);
            (settings.scheme, settings.noise) = (scheme, noise);
            let (mut encoder, mut lights) = (Encoder::new(&bench.clip, &settings)?, lights.iter().cycle());
            bench.time(&format!("modulate-{name}"), backend, || {
                encoder.push_light(lights.next().unwrap().clone())?;
                encoder.flush();
                std::iter::from_fn(|| encoder.pull().transpose()).try_for_each(|planes| planes.map(drop))
            });
        }
    }

    let mut scaled = settings(Backend::Simd);
    scaled.size = Some(Size::new(1280, 720)?);
    bench.time_light("colour-and-scale-to-720p", &scaled)?;
    for filter in [Compensation::Inverse, Compensation::Bounded] {
        let mut settings = settings(Backend::Simd);
        (settings.emission, settings.compensation) = (Emission::Twe, filter);
        settings.motion = Some(Motion::Fixed("4,6".parse()?));
        bench.time_light(&format!("colour-and-{filter}"), &settings)?;
    }

    bench.time_erle()?;
    bench.time_rgb24()?;

    let [first, second] = [0, 1].map(|at| Array3::from(&*lights[at]).index_axis_move(Axis(0), 1));
    bench.time("ssim-full", Backend::Simd, || metrics::ssim_full(&first, &second));
    bench.time("mask-void", Backend::Simd, || Mask::void(Size::new(256, 256)?, 0));
    // The same codes, taken as a phone's.
    (bench.clip.colorimetry.hdr, bench.clip.colorimetry.primaries) = (Hdr::Hlg, Primaries::BT2020);
    bench.time_light("colour-and-hlg", &settings(Backend::Simd))?;
    bench.criterion.final_summary();
    Ok(())
}
