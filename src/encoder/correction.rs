//! Between the pictures and the modulator: corrects each picture for the panel, and dims it to the load limit.

use std::collections::VecDeque;
use std::sync::Arc;

use super::ready::ReadyPicture;
use crate::backend::{Device, LazyLight};
use crate::correct::{Correction, Factors, Probe, Recovery, Regulator};
use crate::gpu::Readback;
use crate::modulate::{Modulator, Picture};
use crate::settings::{Nanoseconds, On};
use crate::support::buffer::Pool;
use crate::{Clip, FrameRate, Geometry, Recorded, Result, Settings};

/// On a GPU pictures wait for their probes. Once they take so many bytes, the host waits instead.
const MOST_WAITING_BYTES: usize = 512 << 20;

pub(super) struct CorrectionStage {
    device: Device,
    factors: Option<Arc<Factors>>,
    regulator: Option<Regulator>,
    fps: FrameRate,
    variable_rate: bool,
    /// Whether the modulator corrects each band as it comes to it, so that no corrected picture goes to memory.
    is_deferred: bool,
    /// The pictures of earlier frames only set the gain.
    pub first_wanted: u64,
    /// The frames that another stage may have to do again, each with what the regulator remembered before it.
    begun: VecDeque<(u64, Recovery)>,
    waiting: VecDeque<(ReadyPicture, Samples)>,
    /// The last picture that came in, and the same where this stage can read it.
    last_in: Option<[Picture; 2]>,
    last_samples: Vec<u16>,
    hurries: bool,
    /// The last picture that was corrected here: before, how, and after.
    last_out: Option<(Picture, Arc<Correction>, Picture)>,
    pool: Pool,
}

/// What the probe finds in a picture.
enum Samples {
    /// Those of the picture before, if any are needed.
    Same,
    Known(Vec<u16>),
    Coming(Readback),
}

impl CorrectionStage {
    pub fn new(
        device: Device,
        clip: &Clip,
        settings: &Settings,
        modulator: &Modulator,
        picture: Geometry,
    ) -> Result<Self> {
        let factors = Factors::new(&settings.faults_to_correct(), picture, settings.brightness / modulator.gate)?;
        let regulator = modulator.regulator(picture, factors.as_ref());
        Ok(Self {
            is_deferred: device.level().is_some() && settings.adaptive.is_none() && modulator.reads_bands(),
            device,
            factors: factors.map(Arc::new),
            regulator,
            fps: clip.fps,
            variable_rate: clip.variable_rate,
            first_wanted: 0,
            begun: VecDeque::new(),
            waiting: VecDeque::new(),
            last_in: None,
            last_samples: Vec::new(),
            hurries: false,
            last_out: None,
            pool: Pool::default(),
        })
    }

    /// Records what changes the planes, or their light on the panel.
    pub fn describe(&self, settings: &Settings, modulator: &Modulator, recorded: &mut Recorded) {
        let (faults, factors) = (settings.faults_to_correct(), self.factors.as_ref());
        recorded.gains = factors.filter(|_| faults.has_gains()).map(|factors| factors.fingerprint());
        recorded.turn_on_delay = (faults.delay_ns > 0.0).then(|| Nanoseconds::of(faults.delay_ns));
        recorded.sag = (faults.sag > 0.0).then_some(faults.sag);
        recorded.brightness = (settings.brightness < 1.0).then_some(settings.brightness);
        (recorded.load_limit, recorded.stagger) = (settings.binding_limit(), modulator.staggers().then_some(On::On));
        let white = factors.map_or(1.0, |factors| factors.white) * modulator.after_delay() * (1.0 - faults.sag);
        recorded.white = Some((white * 1e9).round() / 1e9).filter(|&white| white != 1.0);
    }

    /// The first frame on which the pictures of `frame` depend.
    pub fn reach(&self, frame: u64) -> u64 {
        let remembers = self.regulator.as_ref().is_some_and(Regulator::has_memory);
        let frames = (Regulator::RECOVERY_SECONDS * self.fps.as_f64()).ceil() as u64 + 1;
        frame.saturating_sub(if remembers { frames } else { 0 })
    }

    /// Says that no frame before this one will be done again. Gives the frame at which another stage can
    /// [take over](Self::take_over): this one, or an earlier one if this stage has not come so far.
    pub fn release(&mut self, frame: u64) -> u64 {
        while self.begun.get(1).is_some_and(|next| next.0 <= frame) {
            self.begun.pop_front();
        }
        self.begun.front().map_or(self.reach(frame), |first| first.0)
    }

    /// Goes on from the frame that the stage of another back end has last [released](Self::release).
    pub fn take_over(&mut self, earlier: &Self) {
        self.begun.extend(earlier.begun.front().cloned());
        if let (Some(regulator), Some(first)) = (&mut self.regulator, self.begun.front()) {
            regulator.recovery = first.1.clone();
        }
    }

    pub fn push(&mut self, mut ready: ReadyPicture) -> Result<()> {
        let mut samples = Samples::Same;
        if self.regulator.is_some() || self.factors.is_some() {
            let held = match self.last_in.take() {
                Some([last, held]) if last.is(&ready.picture) => held,
                _ => {
                    let held = self.readable(&ready.picture)?;
                    samples = self.regulator.as_ref().map_or(Ok(samples), |all| self.probe(&all.probe, &held))?;
                    held
                }
            };
            self.last_in = Some([std::mem::replace(&mut ready.picture, held.clone()), held]);
        }
        self.waiting.push_back((ready, samples));
        Ok(())
    }

    /// The next picture, with the correction that the modulator has yet to apply. Unless it is told to
    /// [`hurry`](Self::hurry), a picture on a GPU waits until the device has later frames to work on.
    pub fn next(&mut self) -> Result<Option<(ReadyPicture, Option<Arc<Correction>>)>> {
        let bytes =
            |ready: &ReadyPicture| 2 * ready.picture.geometry().size().pixels() * ready.picture.geometry().channels();
        let hurry = std::mem::take(&mut self.hurries)
            || self.waiting.iter().map(|(ready, _)| bytes(ready)).sum::<usize>() > MOST_WAITING_BYTES;
        let is_due =
            |(_, samples): &mut (_, Samples)| !matches!(samples, Samples::Coming(it) if !hurry && !it.is_due());
        while let Some((mut ready, samples)) = self.waiting.pop_front_if(is_due) {
            match samples {
                Samples::Same => {}
                Samples::Known(samples) => self.last_samples = samples,
                Samples::Coming(samples) => self.last_samples = Probe::fetch(samples)?,
            }
            // Where the frame rate varies, a shard could not tell how many frames make a second.
            let start =
                if self.variable_rate { self.fps.time_of(ready.position.index) } else { ready.position.span.start };
            if let Some(regulator) = self.regulator.as_ref().filter(|regulator| regulator.has_memory())
                && self.begun.back().is_none_or(|last| last.0 < ready.position.index)
            {
                self.begun.push_back((ready.position.index, regulator.recovery.clone()));
            }
            let curves =
                self.regulator.as_mut().map_or(Vec::new(), |all| all.curves(&self.last_samples, start.as_f64()));
            if ready.position.index < self.first_wanted {
                continue;
            }
            let is_needed = self.factors.is_some() || !curves.is_empty();
            let correction = is_needed.then(|| Arc::new(Correction { factors: self.factors.clone(), curves }));
            return Ok(Some(match correction {
                Some(correction) if !self.is_deferred => {
                    ready.picture = self.corrected(ready.picture, correction)?;
                    (ready, None)
                }
                correction => (ready, correction),
            }));
        }
        Ok(None)
    }

    /// Makes the next picture come without waiting for later frames, and says whether there is one.
    pub fn hurry(&mut self) -> bool {
        self.hurries = !self.waiting.is_empty();
        self.hurries
    }

    /// A picture that can be probed and corrected without being worked out twice.
    fn readable(&self, picture: &Picture) -> Result<Picture> {
        Ok(match picture {
            _ if self.is_deferred && self.regulator.is_none() => picture.clone(),
            Picture::Coded(coded) if self.is_deferred && !coded.converter.has_placer() => picture.clone(),
            Picture::Light(light)
                if self.device.gpu().is_none() || matches!(light, LazyLight::OnGpu(_) | LazyLight::Drawn(_)) =>
            {
                Picture::Light(self.device.within_pool(|| light.clone().computed())?)
            }
            _ => Picture::Light(picture.held_by(&self.device)?),
        })
    }

    fn probe(&self, probe: &Probe, picture: &Picture) -> Result<Samples> {
        Ok(match picture {
            Picture::Light(LazyLight::OnGpu(light)) => Samples::Coming(probe.read_on_gpu(light)?),
            Picture::Coded(coded) => {
                Samples::Known(probe.convert(self.device.host_level(), &coded.converter, &coded.frame))
            }
            Picture::Light(light) => Samples::Known(probe.read(&*light.whole()?)),
        })
    }

    /// The frames of a still give the very same result, so that later stages can keep their work too.
    fn corrected(&mut self, picture: Picture, correction: Arc<Correction>) -> Result<Picture> {
        let after = match (self.last_out.take(), &picture) {
            (Some((before, how, after)), _) if before.is(&picture) && how.curves == correction.curves => after,
            (_, Picture::Light(light)) => Picture::Light(correction.apply(&self.device, light.clone(), &self.pool)?),
            (_, Picture::Coded(_)) => unreachable!("a picture that is corrected here has been made readable"),
        };
        self.last_out = Some((picture, correction, after.clone()));
        Ok(after)
    }
}
