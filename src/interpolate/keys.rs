//! Cadence detection: finds the frames that show a new picture, and the time that each stands for.
//!
//! 24 fps film carried at 60 fps repeats its frames in a 3:2 pulldown, so interpolating between neighbouring frames
//! would judder. A *run* of repeats therefore counts as one *key* frame. Within a cadence a key's time is the middle of
//! its run, which spaces the keys evenly again.

use std::sync::Arc;

use super::Still;
use crate::Position;

/// A run longer than either limit is a still scene and not a cadence, so each of its frames is a key.
const MOST_FRAMES: usize = 6;
const MOST_SECONDS: f64 = 0.13;
/// The most that codec noise changes a repeated frame: the mean absolute difference of its worst block, in luma codes.
const NOISE: f32 = 3.0;
/// A frame is a repeat only if its run's first frame changed by more than this, and over this many times as much.
const NEW: f32 = 4.0;

/// How many frames before and after a frame can affect its pictures: its own run and a neighbouring one, and before
/// those the runs that decide whether they are centred.
pub(crate) const REACH: [u64; 2] = [4 * MOST_FRAMES as u64, 2 * MOST_FRAMES as u64 + 2];

/// A frame that shows something new.
#[derive(Clone)]
pub(crate) struct Key {
    pub frame: u64,
    /// The moment that it shows, in seconds.
    pub time: f64,
    pub still: Arc<Still>,
}

pub(crate) struct Keys {
    /// Whether to detect repeats, which can delay a key by several frames.
    finds_repeats: bool,
    /// The frames of the current run, each as if it were a key.
    run: Vec<Key>,
    /// How much the run's first frame differs from the frame before it.
    change: f32,
    /// Whether the key is timed at the middle of the run, and so must wait for its end.
    centred: bool,
}

impl Keys {
    pub fn new(finds_repeats: bool) -> Self {
        Self { finds_repeats, run: Vec::new(), change: 0.0, centred: false }
    }

    pub fn last(&self) -> Option<&Arc<Still>> {
        self.run.last().map(|key| &key.still)
    }

    /// Takes the next frame, and returns the keys that are now final.
    pub fn push(&mut self, position: &Position, still: Arc<Still>) -> Vec<Key> {
        let change = match self.last() {
            _ if !self.finds_repeats => 0.0,
            Some(last) if Arc::ptr_eq(last, &still) => 0.0,
            Some(last) => still.change_from(last, NEW * NOISE),
            // A clip's first frame is new. A shard's first frame may be a repeat.
            None if position.index == 0 => f32::INFINITY,
            None => 0.0,
        };
        let key = Key { frame: position.index, time: position.span.start.as_f64(), still };
        if self.change > NEW && change <= NOISE && NEW * change < self.change {
            self.run.push(key);
            if self.run.len() <= MOST_FRAMES && position.span.end.as_f64() - self.run[0].time <= MOST_SECONDS {
                return Vec::new();
            }
            let singles = self.run.iter().skip(usize::from(!self.centred)).cloned().collect();
            self.run.drain(..self.run.len() - 1);
            (self.change, self.centred) = (0.0, false);
            return singles;
        }
        let among_runs = self.run.len() > 1 || position.index == 0;
        let mut keys = Vec::from_iter(self.finish());
        (self.change, self.centred) = (change, among_runs && change > NEW);
        keys.extend((!self.centred).then(|| key.clone()));
        self.run.push(key);
        keys
    }

    /// Ends the current run, and returns its key if that was waiting.
    pub fn finish(&mut self) -> Option<Key> {
        let run = std::mem::take(&mut self.run);
        let (first, last) = run.first().zip(run.last()).filter(|_| self.centred)?;
        Some(Key { time: first.time.midpoint(last.time), ..first.clone() })
    }
}
