//! Which frames of a clip show something new, and at what moment.
//!
//! Film of 24 fps that is carried at 60 repeats its frames three and two times in turn. Pictures drawn
//! between neighbouring frames would stand and then jump. So a *run* of repeats counts as one *key*
//! frame. Among runs its moment is the middle of the run, which spaces the keys evenly again.

use std::sync::Arc;

use super::Still;
use crate::Position;

/// A run that is longer than either of these is a picture that rests, and each of its frames is a key.
const MOST_FRAMES: usize = 6;
const MOST_SECONDS: f64 = 0.13;
/// A codec leaves a repeat with this much change in its worst block, in codes of luma.
const NOISE: f32 = 3.0;
/// A repeat follows a frame that changed more than this, and more than this many times as much.
const NEW: f32 = 4.0;

/// The frames before a frame, and after it, that can bear on its pictures: its own run and a
/// neighbouring one, and before those the runs that decide whether they count from their middle.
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
    /// Whether repeats are looked for. Then a key can wait for several frames.
    finds_repeats: bool,
    /// The frames of the present run, each as the key that it would be by itself.
    run: Vec<Key>,
    /// How much the first of them changed.
    change: f32,
    /// Whether the run's key waits for the run's end, to take its middle.
    centred: bool,
}

impl Keys {
    pub fn new(finds_repeats: bool) -> Self {
        Self { finds_repeats, run: Vec::new(), change: 0.0, centred: false }
    }

    /// The last frame.
    pub fn last(&self) -> Option<&Arc<Still>> {
        self.run.last().map(|key| &key.still)
    }

    /// Takes the next frame, and gives the keys that are now certain.
    pub fn push(&mut self, position: &Position, still: Arc<Still>) -> Vec<Key> {
        let change = match self.last() {
            _ if !self.finds_repeats => 0.0,
            Some(last) if Arc::ptr_eq(last, &still) => 0.0,
            Some(last) => still.change_from(last, NEW * NOISE),
            // A clip starts with something new. Of a shard's first frame nothing is known.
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

    /// Ends the present run, and gives its key if that has waited.
    pub fn finish(&mut self) -> Option<Key> {
        let run = std::mem::take(&mut self.run);
        let (first, last) = run.first().zip(run.last()).filter(|_| self.centred)?;
        Some(Key { time: first.time.midpoint(last.time), ..first.clone() })
    }
}
