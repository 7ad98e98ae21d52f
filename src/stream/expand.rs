//! Repeats to ordinary planes.

use std::collections::VecDeque;
use std::ops::Range;

use super::record::MOST_PLANES;
use crate::support::buffer::Pool;
use crate::types::Place;
use crate::{Error, Geometry, Planes, Result};

/// Takes the planes of a [`Reader`](super::Reader) or an [`Encoder`](crate::Encoder), and gives
/// them with every repeat replaced by the planes that it stands for. It holds one cycle.
pub struct Expand<I> {
    inner: I,
    wanted: Range<u64>,
    /// The last cycle, oldest first: each plane as its batch and its place in that.
    cycle: VecDeque<(Planes, usize)>,
    /// The geometry and number of the plane that would follow the last batch.
    follows: Option<(Geometry, u64)>,
    /// What is left of a repeat.
    repeat: Option<(Geometry, Place)>,
    pool: Pool,
    ended: bool,
}

impl<I: Iterator<Item = Result<Planes>>> Expand<I> {
    /// Expands all of `planes`.
    pub fn new(planes: impl IntoIterator<IntoIter = I>) -> Self {
        Self {
            inner: planes.into_iter(),
            wanted: 0..u64::MAX,
            cycle: VecDeque::new(),
            follows: None,
            repeat: None,
            pool: Pool::default(),
            ended: false,
        }
    }

    /// Gives only the planes of `range`, and takes none after them.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn only(self, range: Range<u64>) -> Self {
        Self { ended: range.is_empty(), wanted: range, ..self }
    }

    /// The reader or other source, as far as it was read.
    pub(crate) fn into_inner(self) -> I {
        self.inner
    }

    fn next_planes(&mut self) -> Result<Option<Planes>> {
        while !self.ended {
            let planes = if let Some((geometry, place)) = self.repeat.take() {
                self.unroll(geometry, place)?
            } else if let Some(planes) = self.inner.next() {
                self.take(planes?)?
            } else {
                break;
            };
            if planes.is_some() {
                return Ok(planes);
            }
        }
        Ok(None)
    }

    /// Remembers a batch, and gives the part of it that is wanted.
    fn take(&mut self, planes: Planes) -> Result<Option<Planes>> {
        let (geometry, place, range) = (planes.geometry(), planes.place(), planes.range());
        if self.follows.replace((geometry, range.end)) != Some((geometry, range.start)) {
            self.cycle.clear();
        }
        if planes.is_repeat() {
            self.repeat = Some((geometry, place));
            return Ok(None);
        }
        self.cycle.extend((0..place.count).map(|at| (planes.clone(), at)));
        self.cycle.drain(..self.cycle.len().saturating_sub(place.cycle as usize));
        self.ended = range.end >= self.wanted.end;
        let part = range.start.max(self.wanted.start)..range.end.min(self.wanted.end);
        if part.is_empty() { Ok(None) } else { slice(planes, part, &self.pool).map(Some) }
    }

    /// Gives the first wanted planes of a repeat, and keeps the rest of it.
    fn unroll(&mut self, geometry: Geometry, place: Place) -> Result<Option<Planes>> {
        let (cycle, end) = (place.cycle as usize, place.first + place.count as u64);
        if self.cycle.len() != cycle {
            if end > self.wanted.start && place.first < self.wanted.end {
                let first = place.first;
                return Err(Error::input(format_args!("plane {first} repeats a cycle that is missing or damaged")));
            }
            self.cycle.clear();
            return Ok(None);
        }
        // Skipping repeated planes only rotates the held cycle, so any number can be skipped at once.
        let skipping = place.first < self.wanted.start;
        let stop = if skipping { self.wanted.start } else { place.first + cycle.min(MOST_PLANES) as u64 };
        let stop = stop.min(end).min(self.wanted.end);
        let cycle_planes = self.cycle.iter().map(|(planes, at)| (planes, *at));
        let shown = !skipping && place.first < stop;
        let planes =
            shown.then(|| gather(geometry, part_of(place, place.first..stop), cycle_planes, &self.pool)).transpose()?;
        self.cycle.rotate_left((stop.saturating_sub(place.first) % cycle as u64) as usize);
        self.repeat = (stop < end).then(|| (geometry, part_of(place, stop..end)));
        self.ended = stop >= self.wanted.end;
        Ok(planes)
    }
}

impl<I: Iterator<Item = Result<Planes>>> Iterator for Expand<I> {
    type Item = Result<Planes>;

    fn next(&mut self) -> Option<Self::Item> {
        let planes = self.next_planes().transpose();
        self.ended |= !matches!(planes, Some(Ok(_)));
        planes
    }
}

/// The planes of `part`, which lies within the batch.
pub(super) fn slice(planes: Planes, part: Range<u64>, pool: &Pool) -> Result<Planes> {
    if part == planes.range() {
        return Ok(planes);
    }
    let from_start = ((part.start - planes.range().start) as usize..).map(|at| (&planes, at));
    gather(planes.geometry(), part_of(planes.place(), part), from_start, pool)
}

/// The place of some of the planes of `whole`.
pub(super) fn part_of(whole: Place, planes: Range<u64>) -> Place {
    let ends_frame = whole.ends_frame && planes.end == whole.first + whole.count as u64;
    Place { first: planes.start, count: (planes.end - planes.start) as usize, ends_frame, ..whole }
}

/// Copies planes, each given as its batch and its place in that, into a batch of their own.
fn gather<'a>(
    geometry: Geometry,
    place: Place,
    planes: impl Iterator<Item = (&'a Planes, usize)>,
    pool: &Pool,
) -> Result<Planes> {
    let (mut data, mut light) = (pool.take(place.count * geometry.plane_bytes())?, Vec::new());
    for (to, (planes, at)) in data.chunks_exact_mut(geometry.plane_bytes()).zip(planes) {
        to.copy_from_slice(&planes.bytes()[at * to.len()..][..to.len()]);
        light.extend(planes.light().map(|light| light[at]));
    }
    Ok(Planes::new(geometry, place, data).with_light((light.len() == place.count).then(|| light.into())))
}
