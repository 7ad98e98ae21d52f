//! Regions that wait their turn.

use std::collections::VecDeque;

use super::Mode;
use crate::epaper::Rect;

/// Past this many regions a new one is merged with the last, which bounds the work for a request.
const MOST_REGIONS: usize = 4096;

/// One or more requests that will be one update.
#[derive(Clone, Debug)]
pub(super) struct Pending {
    pub rect: Rect,
    pub mode: Mode,
    /// It starts without waiting for others to be prepared.
    pub urgent: bool,
    /// In no order.
    pub requests: Vec<u64>,
}

impl Pending {
    fn absorb(&mut self, mut other: Self) {
        self.rect = self.rect.union(other.rect);
        self.mode = if self.mode == other.mode { self.mode } else { Mode::Clean };
        self.urgent |= other.urgent;
        // Moving the shorter list keeps a long burst from taking quadratic time.
        if self.requests.len() < other.requests.len() {
            std::mem::swap(&mut self.requests, &mut other.requests);
        }
        self.requests.append(&mut other.requests);
    }
}

/// Pending regions, oldest first.
#[derive(Clone, Debug, Default)]
pub(super) struct Queue(VecDeque<Pending>);

impl Queue {
    pub fn rects(&self) -> impl Iterator<Item = Rect> {
        self.0.iter().map(|region| region.rect)
    }

    /// Adds a region at the end, whatever it overlaps.
    pub fn push(&mut self, mut region: Pending) {
        self.make_room(&mut region);
        self.0.push_back(region);
    }

    /// Adds a region and merges all that it overlaps into it, so that no two overlap. Gives its new extent.
    pub fn merge(&mut self, mut region: Pending) -> Rect {
        self.make_room(&mut region);
        let (place, rect) = (self.move_overlaps_into(&mut region), region.rect);
        self.0.insert(place, region);
        rect
    }

    /// Merges into `region` all that its growing rectangle overlaps. Gives the place of the oldest, or the end.
    pub fn move_overlaps_into(&mut self, region: &mut Pending) -> usize {
        let mut oldest = self.0.len();
        while let Some(place) = self.0.iter().position(|other| other.rect.overlaps(region.rect))
            && let Some(other) = self.0.remove(place)
        {
            region.absorb(other);
            oldest = oldest.min(place);
        }
        oldest
    }

    pub fn remove(&mut self, place: usize) -> Option<Pending> {
        self.0.remove(place)
    }

    pub fn take_all(&mut self) -> Vec<Pending> {
        self.0.drain(..).collect()
    }

    fn make_room(&mut self, region: &mut Pending) {
        if self.0.len() >= MOST_REGIONS
            && let Some(last) = self.0.pop_back()
        {
            region.absorb(last);
        }
    }
}
