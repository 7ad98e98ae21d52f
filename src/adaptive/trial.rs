//! Modulates a cycle of a picture on trial, to measure it.

use std::sync::Arc;

use ndarray::{Array3, ArrayRef2};

use crate::backend::{Device, simd_level};
use crate::eye::Eye;
use crate::metrics::{self, Drive, Viewing};
use crate::modulate::{Engine, Modulator, Slide, TimedPicture};
use crate::stream::Header;
use crate::{Geometry, Light, Planes, Result, Size, Transfer};

/// Switchings are counted on a grid of this many pixels a side.
const SAMPLE_SIDE: usize = 128;

pub(super) struct TrialEncoder {
    header: Header,
    viewing: Option<Viewing>,
    /// Always on the processor: a GPU gives the same bytes, and is busy with the real planes.
    engine: Engine,
    /// Made when it is first needed, because it is large.
    eye: Option<Eye>,
    /// The present picture, as the metrics take it and as a small sample.
    source: Option<Array3<f32>>,
    sample: Option<Arc<Light>>,
}

impl TrialEncoder {
    pub fn new(header: &Header, viewing: Option<Viewing>) -> Result<Self> {
        let engine = Engine::new(Device::Simd(simd_level()?));
        Ok(Self { header: header.clone(), viewing, engine, eye: None, source: None, sample: None })
    }

    /// Forgets the present picture.
    pub fn forget(&mut self) {
        (self.source, self.sample) = (None, None);
    }

    /// What a resting eye sees of the worst channel: `ssim_eye` under stated viewing conditions,
    /// and otherwise `ssim_light`, or `ssim` where codes are light.
    pub fn ssim(&mut self, modulator: &Modulator, light: &Light, prepared: Arc<Light>) -> Result<f64> {
        let eye = match &mut self.eye {
            Some(eye) => eye,
            none => none.insert(Eye::resting(&self.header)?),
        };
        eye.clear();
        modulate(&mut self.engine, modulator, prepared, modulator.cycle(), |planes| eye.watch(planes))?;
        let (source, seen) = (self.source.get_or_insert_with(|| light.into()), eye.seen());
        let metric = |source: &ArrayRef2<f32>, seen: &ArrayRef2<f32>| match self.viewing {
            Some(viewing) => metrics::ssim_eye(source, seen, viewing),
            None if self.header.transfer == Transfer::None => metrics::ssim(source, seen),
            None => metrics::ssim_light(source, seen),
        };
        source
            .outer_iter()
            .zip(seen.outer_iter())
            .try_fold(1.0, |worst, (source, seen)| Ok(metric(&source, &seen)?.min(worst)))
    }

    /// The pixels that turn on or off from one plane to the next, as a mean over a cycle.
    pub fn switchings(&mut self, modulator: &Modulator, light: &Light) -> Result<f64> {
        let sample = match &self.sample {
            Some(sample) => sample.clone(),
            None => self.sample.insert(Arc::new(sample_of(light)?)).clone(),
        };
        let mut drive = Drive::new(&Header { geometry: sample.geometry(), ..self.header.clone() });
        modulate(&mut self.engine, modulator, sample, modulator.cycle() + 1, |planes| drive.add(planes))?;
        Ok(drive.switchings_per_second() / modulator.rate().as_f64() * light.samples().len() as f64)
    }
}

fn modulate(
    engine: &mut Engine,
    modulator: &Modulator,
    light: Arc<Light>,
    planes: u32,
    mut take: impl FnMut(&Planes) -> Result<()>,
) -> Result<()> {
    let (planes, picture) = (0..u64::from(planes), light.into());
    let timed = TimedPicture::new(0, planes, picture, Slide::default());
    let mut next = 0;
    while next < timed.planes.end {
        let batch = modulator.batch(&timed, next, &mut None)?;
        next += batch.count() as u64;
        engine.submit(batch)?;
        engine.collect()?.iter().try_for_each(&mut take)?;
    }
    Ok(())
}

fn sample_of(light: &Light) -> Result<Light> {
    let whole = light.geometry();
    let size = Size::new(whole.width().min(SAMPLE_SIDE), whole.height().min(SAMPLE_SIDE))?;
    let mut sample = Light::black(Geometry::new(size, whole.color()))?;
    for (index, row) in sample.samples_mut().chunks_mut(size.width()).enumerate() {
        let source = light.row(index / size.height(), index % size.height() * whole.height() / size.height());
        for (x, sample) in row.iter_mut().enumerate() {
            *sample = source[x * whole.width() / size.width()];
        }
    }
    Ok(sample)
}
