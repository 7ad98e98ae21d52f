//! `bench` without `--all`: the modulator and the plain encode on each back end, beside a copy of their output.

use std::hint::black_box;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::limits::{copier, median};
use crate::cli::Console;
use crate::source::{Source, SourceOptions};
use crate::{
    Backend, Clip, Compensator, Encoder, Error, Frame, FrameRate, Layout, PixelFormat, Result, Settings, Size, gpu,
};

/// The scalar back end is slow, so the three are compared on a small picture, of an awkward size.
const COMPARED: (usize, usize) = (333, 187);
/// A turn lasts at least this long, so that a GPU's queue fills.
const TURN: Duration = Duration::from_millis(60);

/// Does one frame's work, and gives the planes that it has finished.
type Work = dyn FnMut(Option<&mut Encoder>) -> Result<usize>;

/// One thing that is timed.
struct Case {
    /// Its key in the JSON, and its words.
    stage: (&'static str, &'static str),
    encoder: Option<Encoder>,
    frame: Box<Work>,
    /// Planes per second, in each turn.
    speeds: Vec<f64>,
    frames: u32,
}

pub fn run(mut settings: Settings, only: Option<Backend>, rounds: u16, console: Console) -> Result<()> {
    let size = settings.size.take().map_or_else(|| Size::new(1920, 1080), Ok)?;
    let backends = match only {
        Some(backend) => vec![backend],
        None if gpu::adapters().is_empty() => vec![Backend::Simd],
        None => vec![Backend::Simd, Backend::Gpu],
    };
    let on = |backend| Settings { backend, ..settings.clone() };

    let (clip, frames) = test_clip(size)?;
    let header = Encoder::new(&clip, &on(Backend::Simd))?.header().clone();
    let mut cases = vec![Case::copy(header.geometry.plane_bytes(), (header.cycle as usize).min(64))?];
    for &backend in &backends {
        cases.extend(Case::encoders(&clip, &frames, &on(backend))?);
    }
    let progress = console.progress(Some(u64::from(rounds) + 1), "rounds");
    for _ in 0..=rounds {
        cases.iter_mut().try_for_each(Case::take_turn)?;
        progress.inc(1);
    }
    drop(progress);

    let wanted = small_planes(&on(Backend::Scalar))?;
    let agree = backends
        .iter()
        .try_fold(true, |agree, &backend| Ok::<_, Error>(agree && small_planes(&on(backend))? == wanted))?;
    let (limit, scheme) = (cases[0].speed(), settings.resolved(header.fps).scheme);
    let mut text = format!("{} at {} Hz, {}\n\n", header.geometry, header.rate, scheme);
    text += &format!("{:<34}{:>10}{:>10}{:>11}\n", "", "planes/s", "of copy", "real time");
    let rows: Vec<_> = cases.iter().map(|case| case.report(limit, header.rate.as_f64(), &mut text)).collect();
    let names: Vec<_> = backends.iter().map(Backend::to_string).collect();
    let verdict = if agree { "the same bytes" } else { "DIFFERENT BYTES" };
    text += &format!("\n{} against scalar: {verdict}", names.join(" and "));
    let json = json!({
        "width": size.width(), "height": size.height(), "channels": header.geometry.channels(),
        "rate": header.rate.as_f64(), "scheme": scheme.to_string(), "cases": rows, "agree": agree,
    });
    console.report(&json, text)?;
    if agree {
        Ok(())
    } else {
        Err(Error::device("the back ends disagree; please report it, with the output of `pulseframe devices`"))
    }
}

impl Case {
    fn new(
        stage: (&'static str, &'static str),
        encoder: Option<Encoder>,
        frame: impl FnMut(Option<&mut Encoder>) -> Result<usize> + 'static,
    ) -> Self {
        Self { stage, encoder, frame: Box::new(frame), speeds: Vec::new(), frames: 0 }
    }

    /// The limit.
    fn copy(plane_bytes: usize, planes: usize) -> Result<Self> {
        let mut copier = copier(plane_bytes * planes)?;
        Ok(Self::new(("copy", "copying the output bytes"), None, move |_| Ok(copier() * planes)))
    }

    /// Modulation alone, and the whole way from YUV to checksummed planes.
    fn encoders(clip: &Clip, frames: &[Frame], settings: &Settings) -> Result<[Self; 2]> {
        let mut compensator = Compensator::new(clip, settings)?;
        let lights = frames.iter().map(|frame| compensator.push(frame)).collect::<Result<Vec<_>>>()?;
        let mut lights = lights.into_iter().flatten().map(|(_, light)| light).collect::<Vec<_>>().into_iter().cycle();
        let mut frames = Vec::from(frames).into_iter().cycle();
        let pull = |encoder: &mut Encoder, checksums: bool| {
            std::iter::from_fn(|| encoder.pull().transpose()).try_fold(0, |count, planes| {
                let planes = planes?;
                black_box(checksums.then(|| planes.checksums()));
                Ok(count + planes.count())
            })
        };
        let modulation = Self::new(("modulation", "modulation"), Some(Encoder::new(clip, settings)?), move |encoder| {
            let Some((encoder, light)) = encoder.zip(lights.next()) else { return Ok(0) };
            encoder.push_light(light).and_then(|()| pull(encoder, false))
        });
        let encoder = Encoder::new(clip, settings)?.with_checksums();
        let whole = Self::new(("encoding", "with colour and checksums"), Some(encoder), move |encoder| {
            let Some((encoder, frame)) = encoder.zip(frames.next()) else { return Ok(0) };
            encoder.push(frame).and_then(|()| pull(encoder, true))
        });
        Ok([modulation, whole])
    }

    fn take_turn(&mut self) -> Result<()> {
        let (start, mut planes, mut frames) = (Instant::now(), 0, 0);
        while frames < 3 || start.elapsed() < TURN {
            planes += (self.frame)(self.encoder.as_mut())?;
            frames += 1;
        }
        if let Some(encoder) = &mut self.encoder {
            encoder.flush();
            while let Some(rest) = encoder.pull()? {
                planes += rest.count();
            }
        }
        self.speeds.push(planes as f64 / start.elapsed().as_secs_f64());
        self.frames += frames;
        Ok(())
    }

    /// The median, without the first turn, which pays for memory and shaders.
    fn speed(&self) -> f64 {
        median(&self.speeds[1..])
    }

    fn report(&self, limit: f64, rate: f64, text: &mut String) -> Value {
        let (speed, (key, words)) = (self.speed(), self.stage);
        let mut json = json!({ "stage": key, "planes_per_second": speed, "of_copy": speed / limit });
        if let Some(encoder) = &self.encoder {
            json["backend"] = encoder.backend().to_string().into();
            json["device"] = encoder.backend_description().into();
            if key == "modulation" {
                *text += &format!("{}\n", encoder.backend_description());
            }
        }
        let name = if self.encoder.is_some() { format!("  {words}") } else { words.to_owned() };
        *text += &format!("{name:<34}{speed:>10.0}{:>9.0}%{:>10.2}x\n", 100.0 * speed / limit, speed / rate);
        if let Some(times) = self.encoder.as_ref().and_then(Encoder::gpu_times) {
            let [upload, compute, readback] =
                [times.upload, times.compute, times.readback].map(|time| (time / self.frames).as_secs_f64() * 1e3);
            *text +=
                &format!("    ms per frame: {compute:.2} on the GPU, {upload:.2} upload, {readback:.2} readback\n");
            json["gpu_ms_per_frame"] = json!({ "compute": compute, "upload": upload, "readback": readback });
        }
        json
    }
}

/// Two frames of the test card, with the card's red, green and blue standing in for Y, Cb and Cr.
fn test_clip(size: Size) -> Result<(Clip, Vec<Frame>)> {
    let card = Source::open(format!("pattern:card:{size}"), &SourceOptions::default())?.next();
    let card = card.ok_or_else(|| Error::input("the test card has no frame"))??;
    let format = PixelFormat::new(size, Layout::Yuv420);
    let high_bytes = card.bytes().iter().skip(1).step_by(2).take(format.frame_bytes());
    let frame = |flip: u8| Frame::new(format, &high_bytes.clone().map(|byte| byte ^ flip).collect::<Vec<_>>());
    Ok((Clip::new(format, FrameRate::hz(60)?), vec![frame(0)?, frame(1)?]))
}

fn small_planes(settings: &Settings) -> Result<Vec<u8>> {
    let (clip, frames) = test_clip(Size::new(COMPARED.0, COMPARED.1)?)?;
    let mut bytes = Vec::new();
    for planes in Encoder::new(&clip, settings)?.encode(frames.into_iter().map(Ok)) {
        bytes.extend_from_slice(planes?.bytes());
    }
    Ok(bytes)
}
