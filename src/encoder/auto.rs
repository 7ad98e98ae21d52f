//! How an encoder under `auto` changes its back end.
//!
//! Stages keep their pictures on their own device, where a fault would lose them. So the encoder keeps the frames on
//! which its next planes depend, and pushes those again through new stages, as if a shard began there.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Encoder;
use super::race::Race;
use crate::backend::Device;
use crate::gpu::Gpu;
use crate::{Clip, ErrorKind, Frame, Position, Result, Settings};

pub(super) struct Auto {
    pub race: Race,
    /// `None` stands for a call of [`Encoder::finish`].
    kept: VecDeque<Option<(Position, Frame)>>,
}

impl Encoder {
    /// Lets it use the GPU that `open` gives. Planes that depend on all earlier frames are made where their light is
    /// needed, on the processor.
    pub(super) fn may_use(mut self, open: fn() -> Option<Arc<Gpu>>) -> Self {
        let race = Race::new(self.engine.device.clone(), open);
        self.auto = (!self.batches.has_memory()).then(|| Box::new(Auto { race, kept: VecDeque::new() }));
        self
    }

    /// Keeps the next frame, or the end, for another back end, and lets go of those that are no longer needed.
    pub(super) fn keep(&mut self, next: Option<(&Position, &Frame)>) {
        let Some(Auto { kept, .. }) = self.auto.as_deref_mut() else { return };
        kept.push_back(next.map(|(position, frame)| (position.clone(), frame.clone())));
        let first = self.pictures.keep_context_of(self.correction.release(self.given.frame.max(self.wanted.start)));
        while kept.pop_front_if(|oldest| oldest.as_ref().is_none_or(|(position, _)| position.index < first)).is_some() {
        }
    }

    /// Times the frame that is about to be pushed, and changes the back end if the race says so.
    pub(super) fn follow_race(&mut self) -> Result<()> {
        let next = self.auto.as_mut().and_then(|auto| auto.race.lap());
        self.settle_on(next)
    }

    /// Ends the race before the first frame. It moves to the GPU that `choose` gives, if any.
    pub(super) fn choose_now(&mut self, choose: impl FnOnce(&Race, &Clip, &Settings) -> Option<Device>) -> Result<()> {
        let Some(Auto { race, .. }) = self.auto.as_deref_mut() else { return Ok(()) };
        race.end();
        let gpu = choose(race, &self.pictures.order.clip, &self.settings);
        self.settle_on(gpu)
    }

    /// Goes on with `simd` if `result` is a fault of a GPU that `auto` chose. That gives `None`.
    pub(super) fn survive<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        match (result, &mut self.auto) {
            (Err(error), Some(auto)) if error.kind() == ErrorKind::Device && self.engine.device.gpu().is_some() => {
                auto.race.end();
                let simd = auto.race.simd.clone();
                self.settle_on(Some(simd)).map(|()| None)
            }
            (result, _) => result.map(Some),
        }
    }

    fn settle_on(&mut self, device: Option<Device>) -> Result<()> {
        let moved = device.map_or(Ok(()), |device| self.move_to(device));
        self.survive(moved)?;
        if self.auto.take_if(|auto| auto.race.is_over() && self.engine.device.gpu().is_none()).is_some() {
            // No stage will take over again.
            self.pictures.keep_context_of(u64::MAX);
        }
        Ok(())
    }

    fn move_to(&mut self, device: Device) -> Result<()> {
        let Some(auto) = &self.auto else { return Ok(()) };
        let Self { mut pictures, mut correction, batches, mut engine, .. } =
            Self::on(device, &self.pictures.order.clip, &self.settings)?;
        pictures.take_over(&mut self.pictures);
        correction.first_wanted = self.given.frame.max(self.wanted.start);
        pictures.wanted = self.correction.release(correction.first_wanted)..self.wanted.end;
        correction.take_over(&self.correction);
        engine.checksums = self.engine.checksums;
        (self.pictures, self.correction, self.batches, self.engine) = (pictures, correction, batches, engine);
        auto.kept.clone().into_iter().try_for_each(|kept| self.take_in(kept.as_ref().map(|(at, frame)| (at, frame))))
    }
}
