//! How far a mask has slid with the picture.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use crate::FrameRate;
use crate::support::lock;

/// A mask that slides with estimated motion depends on the motion of every frame before. So that a
/// shard need not read the whole clip, the mask jumps back to its first place this often. The eye
/// sees one slightly noisier cycle at each such restart.
const RESTART_SECONDS: f64 = 2.0;

/// The mask's distance at recent frames, in 1/[`Slide::PIXEL`](crate::modulate::Slide::PIXEL) pixels. A clone shares it.
///
/// It outlasts a change of back end, so the new stages need not go back to the last restart.
#[derive(Clone)]
pub(super) struct MaskPath {
    /// The frames from one restart to the next.
    restart: u64,
    known: Arc<Mutex<Known>>,
}

#[derive(Clone, Default)]
struct Known {
    distances: BTreeMap<u64, [i64; 2]>,
    /// The first frame that may be pushed again.
    keep_from: Option<u64>,
}

impl MaskPath {
    pub fn new(fps: FrameRate) -> Self {
        Self { restart: (RESTART_SECONDS * fps.as_f64()).ceil() as u64, known: Arc::default() }
    }

    pub fn distance(&self, frame: u64) -> [i64; 2] {
        lock(&self.known).distances.get(&frame).copied().unwrap_or_default()
    }

    /// Notes that the picture moves by `step` between two frames, unless the distance at the second is known.
    pub fn advance(&self, [from, to]: [u64; 2], step: [i64; 2]) {
        let (before, restarts) = (self.distance(from), to - to % self.restart > from || to == 0);
        let Known { distances, keep_from } = &mut *lock(&self.known);
        distances.entry(to).or_insert(if restarts { [0; 2] } else { [0, 1].map(|axis| before[axis] + step[axis]) });
        *distances = distances.split_off(&keep_from.unwrap_or(to).min(to));
    }

    /// The last frame, up to `frame`, whose distance needs no earlier motion.
    pub fn known_before(&self, frame: u64) -> u64 {
        let restart = frame - frame % self.restart;
        lock(&self.known).distances.range(restart..=frame).next_back().map_or(restart, |(&known, _)| known)
    }

    pub fn keep_from(&self, frame: u64) {
        lock(&self.known).keep_from = Some(frame);
    }

    pub fn take_over(&self, earlier: &Self) {
        *lock(&self.known) = lock(&earlier.known).clone();
    }
}
