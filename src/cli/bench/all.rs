//! `bench --all`: times each job on two back ends, and compares what they make.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::rc::Rc;
use std::time::{Duration, Instant};

use serde_json::{Map, Value, json};

use super::footage::Footage;
use super::jobs::{JOBS, Opener, Work};
use super::limits::{self, median};
use crate::backend::Device;
use crate::cli::Console;
use crate::cli::spelling::with_flags;
use crate::job::words::bytes;
use crate::{Backend, Encoder, Error, Result, Settings, Size};

/// A turn lasts at least this long, and for so many frames, so that a GPU's queue fills.
const TURN: (Duration, u32) = (Duration::from_millis(150), 4);

/// In bytes a second.
struct Limits {
    copy: f64,
    bus: Option<[f64; 2]>,
}

/// A job on one back end, and what has been measured of it.
struct Run {
    device: Device,
    work: Box<dyn Work>,
    /// Of the first results, which also pay for memory and shaders and so are not timed.
    checksums: Vec<u32>,
    /// The steps a second of each turn.
    speeds: Vec<f64>,
    steps: u32,
}

pub fn run(
    input: Option<&Path>,
    mut settings: Settings,
    other: Option<Backend>,
    rounds: u16,
    only: &[String],
    console: Console,
) -> Result<()> {
    let footage = Rc::new(match (input, settings.size.take()) {
        (Some(input), size) => Footage::read(input, size)?,
        (None, size) => Footage::draw(size.map_or_else(|| Size::new(1920, 1080), Ok)?)?,
    });
    let mut backends = vec![Backend::Simd, other.filter(|&other| other != Backend::Auto).unwrap_or(Backend::Gpu)];
    backends.dedup();
    let header = Encoder::on(Device::open(Backend::Simd)?, &footage.clip, &settings)?.header().clone();
    let limits = Limits {
        copy: limits::copy(header.geometry.plane_bytes() * (header.cycle as usize).min(64))?,
        bus: backends.contains(&Backend::Gpu).then(|| guarded(limits::bus).ok()).flatten(),
    };

    let describe =
        |&backend: &Backend| Device::open(backend).map_or(format!("no {backend}"), |device| device.to_string());
    let devices: Vec<_> = backends.iter().map(describe).collect();
    let mut text =
        format!("{} at {} Hz from {} fps, on {}\n", header.geometry, header.rate, header.fps, devices.join(" and "));
    text += &format!("limits: memory copy {}/s", bytes(limits.copy));
    text.extend(limits.bus.map(|[up, back]| format!(", upload {}/s, readback {}/s", bytes(up), bytes(back))));
    text += &format!("\n\n{:<17}", "");
    text.extend(backends.iter().map(|backend| format!("{:>16}{:>9}", format!("{backend} real time"), "of limit")));

    let wanted: Vec<_> = JOBS.iter().filter(|(name, _)| only.is_empty() || only.iter().any(|it| it == name)).collect();
    let (progress, mut jobs) = (console.progress(Some(wanted.len() as u64), "jobs"), Vec::new());
    for (name, job) in wanted {
        progress.set_message(*name);
        let opener = guarded(|| job(footage.clone(), settings.clone()));
        let start = |&backend: &Backend| {
            guarded(|| Run::start(opener.as_ref().map_err(Clone::clone)?, backend, footage.frames.len()))
        };
        let mut runs: Vec<_> = backends.iter().map(start).collect();
        for _ in 0..rounds {
            for run in &mut runs {
                if let Some(error) = run.as_mut().ok().and_then(|run| guarded(|| run.take_turn()).err()) {
                    *run = Err(error);
                }
            }
        }
        jobs.push(report(name, &backends, &runs, &limits, &mut text));
        progress.inc(1);
    }
    drop(progress);

    let bad: Vec<_> = jobs.iter().filter(|job| job["agree"] == false).filter_map(|job| job["name"].as_str()).collect();
    let agree = (backends.len() > 1 || !bad.is_empty()).then_some(bad.is_empty());
    text.extend(
        agree.filter(|&agree| agree).map(|_| format!("\n\nevery job gives the same bytes on simd and {}", backends[1])),
    );
    let [upload, readback] = limits.bus.map_or([None; 2], |bus| bus.map(Some));
    let json = json!({
        "width": header.geometry.width(), "height": header.geometry.height(), "channels": header.geometry.channels(),
        "rate": header.rate.as_f64(), "fps": header.fps.as_f64(), "devices": devices,
        "limits": { "copy": limits.copy, "upload": upload, "readback": readback }, "jobs": jobs, "agree": agree,
    });
    console.report(&json, text)?;
    if bad.is_empty() {
        Ok(())
    } else {
        Err(Error::device(format_args!("these jobs failed or gave different bytes: {}", bad.join(", "))))
    }
}

/// A driver may make wgpu panic, which must not hide the other jobs.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::device("it panicked")))
}

impl Run {
    fn start(open: &Opener, backend: Backend, frames: usize) -> Result<Self> {
        let device = Device::open(backend)?;
        let (mut work, mut checksums) = (open(device.clone())?, Vec::new());
        // One frame more, since some stages wait for the next.
        let steps = if work.real_time().is_some() { frames + 1 } else { 1 };
        (0..steps).try_for_each(|_| work.step(Some(&mut checksums)))?;
        work.flush(Some(&mut checksums))?;
        device.gpu().into_iter().for_each(|gpu| *gpu.times() = Default::default());
        Ok(Self { device, work, checksums, speeds: Vec::new(), steps: 0 })
    }

    fn take_turn(&mut self) -> Result<()> {
        let (start, least, mut steps) = (Instant::now(), self.work.real_time().map_or(1, |_| TURN.1), 0);
        while steps < least || start.elapsed() < TURN.0 {
            self.work.step(None)?;
            steps += 1;
        }
        self.work.flush(None)?;
        self.speeds.push(f64::from(steps) / start.elapsed().as_secs_f64());
        self.steps += steps;
        Ok(())
    }

    /// Its figures as JSON, as the cells of its row, and as a line on the GPU's stages.
    fn figures(&self, limits: &Limits) -> (Value, String, Option<String>) {
        let (speed, steps) = (median(&self.speeds), f64::from(self.steps));
        let real_time = self.work.real_time().map(|[steps, _]| speed / steps);
        let times = self.device.gpu().map(|gpu| gpu.times().clone());
        let of_limit = match (&times, limits.bus) {
            (Some(times), Some([up, back])) => {
                Some(speed / steps * (times.bytes[0] as f64 / up + times.bytes[1] as f64 / back))
            }
            (Some(_), None) => None,
            (None, _) => real_time.zip(self.work.real_time()).map(|(speed, [_, bytes])| speed * bytes / limits.copy),
        };
        let mut json = json!({ "per_second": speed, "real_time": real_time, "of_limit": of_limit });
        let speed = real_time.map_or(format!("{speed:.2}/s"), |speed| format!("{speed:.2}x"));
        let cells = format!("{speed:>16}{:>9}", of_limit.map_or(String::new(), |part| format!("{:.0}%", 100.0 * part)));
        let Some(times) = times else { return (json, cells, None) };
        let shaders = if times.timestamps { times.stages.clone() } else { [("compute", times.compute)].into() };
        let all =
            [vec![("upload", times.upload)], Vec::from_iter(shaders), vec![("readback", times.readback)]].concat();
        let stages = || all.iter().map(|(stage, time)| (stage.to_string(), 1e3 * time.as_secs_f64() / steps));
        json["stages_ms"] = stages().map(|(stage, ms)| (stage, ms.into())).collect::<Map<_, _>>().into();
        [json["upload_bytes"], json["readback_bytes"]] = times.bytes.map(|bytes| (bytes as f64 / steps).round().into());
        json["submissions"] = (times.submissions as f64 / steps).into();
        let stages: Vec<_> = stages().map(|(stage, ms)| format!("{stage} {ms:.2}")).collect();
        (json, cells, Some(format!("gpu ms for each {}: {}", real_time.map_or("mask", |_| "frame"), stages.join(", "))))
    }
}

/// A job as JSON. Its lines are added to `text`.
fn report(name: &str, backends: &[Backend], runs: &[Result<Run>], limits: &Limits, text: &mut String) -> Value {
    let (agree, verdict) = match runs {
        [Ok(_)] => (None, String::new()),
        [Ok(own), Ok(other)] if own.checksums.is_empty() && other.checksums.is_empty() => {
            (Some(false), "NO PLANES".to_owned())
        }
        [Ok(own), Ok(other)] if own.checksums == other.checksums => (Some(true), "same bytes".to_owned()),
        [Ok(own), Ok(other)] => {
            let same = own.checksums.iter().zip(&other.checksums).take_while(|(own, other)| own == other).count();
            (Some(false), format!("DIFFERENT BYTES from plane {same}"))
        }
        _ => (Some(false), "FAILED".to_owned()),
    };
    let (mut json, mut lines) = (json!({ "name": name, "agree": agree }), Vec::new());
    *text += &format!("\n{name:<17}");
    for (backend, run) in backends.iter().zip(runs) {
        let (figures, cells, line) = match run.as_ref().map_err(with_flags) {
            Ok(run) => run.figures(limits),
            Err(error) => (json!({ "error": error }), " ".repeat(25), Some(format!("{backend}: {error}"))),
        };
        json[backend.to_string()] = figures;
        *text += &cells;
        lines.extend(line.map(|line| format!("\n    {line}")));
    }
    *text += &format!("  {verdict}{}", lines.concat());
    json
}
