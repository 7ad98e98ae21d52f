//! Cadence detection: finds the frames that show a new picture, and the time that each stands for.
//!
//! 24 fps film carried at 60 fps repeats its frames in a 3:2 pulldown, so interpolating between neighbouring frames
//! would judder. A *run* of repeats therefore counts as one *key* frame. Within a cadence a key's time is the middle of
//! its run, which spaces the keys evenly again.

use std::collections::VecDeque;
use std::sync::Arc;

use super::still::{Change, Still};
use crate::motion::BLOCK;
use crate::{Position, Result};

/// A run longer than either limit is a still scene and not a cadence, so each of its frames is a key.
const MOST_FRAMES: usize = 6;
const MOST_SECONDS: f64 = 0.13;
/// One luma code in each pixel of a block, as a SAD.
const CODE: u32 = (BLOCK * BLOCK) as u32;
/// The most that codec noise changes the worst block of a repeated frame.
const NOISE: u32 = 3 * CODE;
/// A frame is a repeat only if its run's first frame changed by more than this, and over [`CLEARLY`] times as much.
const NEW: u32 = 4 * CODE;
const CLEARLY: u32 = 4;
const _: () = assert!(Change::LARGE > CLEARLY * NOISE);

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
    /// The last frame that was pushed.
    last: Option<Arc<Still>>,
    /// The frames whose change from the one before has yet to be looked at.
    unjudged: VecDeque<(Position, Arc<Still>, Change)>,
    /// The frames of the current run, each as if it were a key.
    run: Vec<Key>,
    /// How much the run's first frame differs from the frame before it.
    change: u32,
    /// Whether the key is timed at the middle of the run, and so must wait for its end.
    centred: bool,
}

impl Keys {
    pub fn new(finds_repeats: bool) -> Self {
        Self { finds_repeats, last: None, unjudged: VecDeque::new(), run: Vec::new(), change: 0, centred: false }
    }

    pub fn last(&self) -> Option<&Arc<Still>> {
        self.last.as_ref()
    }

    /// Takes the next frame. This never waits.
    pub fn push(&mut self, position: Position, still: Arc<Still>) -> Result<()> {
        let change = match self.last.replace(still.clone()) {
            _ if !self.finds_repeats => Change::Known(0),
            Some(last) if Arc::ptr_eq(&last, &still) => Change::Known(0),
            Some(last) => still.change_from(&last)?,
            // A clip's first frame is new. A shard's first frame may be a repeat.
            None => Change::Known(if position.index == 0 { Change::LARGE } else { 0 }),
        };
        self.unjudged.push_back((position, still, change));
        Ok(())
    }

    /// The keys that are now final. Unless it is to `hurry`, it leaves out frames that a GPU may still be comparing.
    pub fn take(&mut self, hurry: bool) -> Result<Vec<Key>> {
        let mut keys = Vec::new();
        while let Some((position, still, change)) = self.unjudged.pop_front_if(|(.., change)| hurry || change.is_due())
        {
            keys.extend(self.judge(&position, still, change.wait()?));
        }
        Ok(keys)
    }

    /// Says that the clip has ended, and gives all keys that are left.
    pub fn finish(&mut self) -> Result<Vec<Key>> {
        let keys = self.take(true)?;
        self.last = None;
        Ok(keys.into_iter().chain(self.end_run()).collect())
    }

    /// Adds a frame to the run or starts another, and returns the keys that this makes final.
    fn judge(&mut self, position: &Position, still: Arc<Still>, change: u32) -> Vec<Key> {
        let key = Key { frame: position.index, time: position.span.start.as_f64(), still };
        if self.change > NEW && change <= NOISE && CLEARLY * change < self.change {
            self.run.push(key);
            if self.run.len() <= MOST_FRAMES && position.span.end.as_f64() - self.run[0].time <= MOST_SECONDS {
                return Vec::new();
            }
            let singles = self.run.iter().skip(usize::from(!self.centred)).cloned().collect();
            self.run.drain(..self.run.len() - 1);
            (self.change, self.centred) = (0, false);
            return singles;
        }
        let among_runs = self.run.len() > 1 || position.index == 0;
        let mut keys = Vec::from_iter(self.end_run());
        (self.change, self.centred) = (change, among_runs && change > NEW);
        keys.extend((!self.centred).then(|| key.clone()));
        self.run.push(key);
        keys
    }

    /// Ends the current run, and returns its key if that was waiting.
    fn end_run(&mut self) -> Option<Key> {
        let run = std::mem::take(&mut self.run);
        let (first, last) = run.first().zip(run.last()).filter(|_| self.centred)?;
        Some(Key { time: first.time.midpoint(last.time), ..first.clone() })
    }
}
