//! From pictures to batches of planes, at a fixed rate or at the rates that a pacer chooses.

use std::collections::VecDeque;
use std::sync::Arc;

use super::ready::ReadyPicture;
use crate::adaptive::{Pacer, Piece};
use crate::backend::Device;
use crate::correct::Correction;
use crate::modulate::{Batch, Modulator, TimedPicture};
use crate::{Light, Planes, Result};

pub(super) struct BatchStage {
    /// At the highest rate, if there is a pacer to choose among several.
    modulator: Arc<Modulator>,
    pub pacer: Option<Pacer>,
    /// The accumulators of a scheme that has them.
    memory: Option<Arc<Light>>,
    /// The last picture that went through [`Modulator::prepare`], before and after.
    prepared: Option<[Arc<Light>; 2]>,
    queue: VecDeque<Piece>,
    /// How many planes of the first piece are in batches already.
    taken: u64,
}

impl BatchStage {
    pub fn new(modulator: Arc<Modulator>, pacer: Option<Pacer>) -> Self {
        Self { modulator, pacer, memory: None, prepared: None, queue: VecDeque::new(), taken: 0 }
    }

    /// Whether a frame's planes depend on all frames before it.
    pub fn has_memory(&self) -> bool {
        self.modulator.has_memory() || self.pacer.is_some()
    }

    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    /// Queues the planes that start within the picture's time. The modulator applies the `correction` to it.
    pub fn push(&mut self, ready: ReadyPicture, correction: Option<Arc<Correction>>, device: &Device) -> Result<()> {
        let ReadyPicture { position, frame_end, own, picture, slide } = ready;
        if let Some(pacer) = &mut self.pacer {
            let (light, ends_frame) = (picture.whole()?, position.span.end == frame_end);
            self.queue.extend(device.within_pool(|| pacer.pace(&position, light, slide, ends_frame))?);
            return Ok(());
        }
        let rate = self.modulator.rate;
        let planes = rate.planes_in(&position.span);
        if !planes.is_empty() {
            let (ends_frame, whole) =
                (planes.end == rate.first_from(frame_end), (own.index, rate.planes_in(&own.span)));
            let is_kept = self.modulator.takes_as_it_is(&picture, planes.end - planes.start);
            let picture = if is_kept { picture } else { self.prepared(picture.whole()?)?.into() };
            let timed = TimedPicture { frame: position.index, planes, ends_frame, whole, picture, slide, correction };
            self.queue.push_back(Piece::Fresh(self.modulator.clone(), timed));
        }
        Ok(())
    }

    /// Takes the next planes, if they exist already: a repeat, or those of a trial.
    pub fn take_ready(&mut self) -> Option<Planes> {
        let Some(Piece::Ready(planes)) = self.queue.pop_front_if(|piece| matches!(piece, Piece::Ready(_))) else {
            return None;
        };
        Some(planes)
    }

    /// Takes the next planes, if they have yet to be made.
    pub fn take_batch(&mut self) -> Result<Option<Batch>> {
        let Some(Piece::Fresh(modulator, timed)) = self.queue.front() else { return Ok(None) };
        let batch = modulator.batch(timed, timed.planes.start + self.taken, &mut self.memory)?;
        self.taken += batch.count() as u64;
        if timed.planes.start + self.taken == timed.planes.end {
            self.queue.pop_front();
            self.taken = 0;
        }
        Ok(Some(batch))
    }

    fn prepared(&mut self, light: Arc<Light>) -> Result<Arc<Light>> {
        let prepared = match self.prepared.take() {
            Some([before, after]) if Arc::ptr_eq(&before, &light) => after,
            _ => self.modulator.prepare(light.clone())?,
        };
        self.prepared = Some([light, prepared.clone()]);
        Ok(prepared)
    }
}
