//! Modulates a cycle of a picture on trial, to measure it.

use std::ops::Range;
use std::sync::Arc;

use ndarray::Array3;

use crate::backend::{Device, simd_level};
use crate::eye::Eye;
use crate::metrics::{Drive, Ssim};
use crate::modulate::{Engine, Modulator, Slide, TimedPicture};
use crate::stream::Header;
use crate::{Geometry, Light, Planes, Result, Size, Transfer, Viewing};

/// Switchings are counted on a grid of this many pixels a side.
const SAMPLE_SIDE: usize = 128;

pub(super) struct TrialEncoder {
    header: Header,
    /// `ssim_eye` under stated viewing conditions, and otherwise `ssim_light`, or `ssim` where codes are light.
    metric: Ssim,
    /// Always on the processor: a GPU gives the same bytes, and is busy with the real planes.
    engine: Engine,
    /// Made when it is first needed, because it is large.
    eye: Option<Eye>,
    /// The present picture, shrunk for the metric, and as a small sample.
    source: Option<Array3<f32>>,
    sample: Option<Arc<Light>>,
}

impl TrialEncoder {
    pub fn new(header: &Header, viewing: Option<Viewing>) -> Result<Self> {
        let mut engine = Engine::new(Device::Simd(simd_level()?));
        engine.checksums = true;
        let plain = if header.transfer == Transfer::None { Ssim::Codes } else { Ssim::Light };
        let metric = viewing.map_or(plain, Ssim::Eye);
        Ok(Self { header: header.clone(), metric, engine, eye: None, source: None, sample: None })
    }

    /// Forgets the present picture.
    pub fn forget(&mut self) {
        (self.source, self.sample) = (None, None);
    }

    /// What a resting eye sees of the worst channel, in a cycle of `frame` that starts at plane `first`.
    /// Also gives the last batch of that cycle.
    pub fn ssim(
        &mut self,
        modulator: &Modulator,
        light: &Light,
        prepared: Arc<Light>,
        (frame, first): (u64, u64),
    ) -> Result<(f64, Option<Planes>)> {
        let (eye, mut last) = (remember(&mut self.eye, || Eye::resting(&self.header))?, None);
        // The sample takes only one thread, so it is best made beside the source.
        let (sample, source) = rayon::join(
            || remember(&mut self.sample, || sample_of(light).map(Arc::new)),
            || remember(&mut self.source, || self.metric.shrunk(light)),
        );
        let source = sample.and(source)?;
        let cycle = first..first + u64::from(modulator.cycle());
        let watched =
            modulate(&mut self.engine, modulator, prepared, (frame, cycle), |planes| eye.watch(last.insert(planes)));
        let seen = watched.and_then(|()| self.metric.shrunk(eye));
        eye.clear();
        Ok((Ssim::of_worst_channel(source, &seen?)?, last))
    }

    /// The pixels that turn on or off from one plane to the next, as a mean over a cycle.
    pub fn switchings(&mut self, modulator: &Modulator, light: &Light) -> Result<f64> {
        let sample = remember(&mut self.sample, || sample_of(light).map(Arc::new))?.clone();
        let mut drive = Drive::new(&Header { geometry: sample.geometry(), ..self.header.clone() });
        let planes = 0..u64::from(modulator.cycle()) + 1;
        modulate(&mut self.engine, modulator, sample, (0, planes), |planes| drive.add(&planes))?;
        Ok(drive.switchings_per_second() / modulator.rate.as_f64() * light.samples().len() as f64)
    }
}

/// What `memory` holds, which is computed on first use.
pub(super) fn remember<T>(memory: &mut Option<T>, compute: impl FnOnce() -> Result<T>) -> Result<&mut T> {
    match memory {
        Some(known) => Ok(known),
        None => Ok(memory.insert(compute()?)),
    }
}

fn modulate(
    engine: &mut Engine,
    modulator: &Modulator,
    light: Arc<Light>,
    (frame, planes): (u64, Range<u64>),
    mut take: impl FnMut(Planes) -> Result<()>,
) -> Result<()> {
    let timed = TimedPicture::new(frame, planes, light.into(), Slide::default());
    let mut next = timed.planes.start;
    while next < timed.planes.end {
        let batch = modulator.batch(&timed, next, &mut None)?;
        next += batch.count() as u64;
        engine.submit(batch)?;
        engine.collect()?.into_iter().try_for_each(&mut take)?;
    }
    Ok(())
}

fn sample_of(light: &Light) -> Result<Light> {
    let whole = light.geometry();
    let size = Size::new(whole.width().min(SAMPLE_SIDE), whole.height().min(SAMPLE_SIDE))?;
    let mut sample = Light::black(Geometry::new(size, whole.color()))?;
    let columns: Vec<_> = (0..size.width()).map(|x| x * whole.width() / size.width()).collect();
    for (index, row) in sample.samples_mut().chunks_mut(size.width()).enumerate() {
        let source = light.row(index / size.height(), index % size.height() * whole.height() / size.height());
        row.iter_mut().zip(&columns).for_each(|(sample, &x)| *sample = source[x]);
    }
    Ok(sample)
}
