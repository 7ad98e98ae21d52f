//! Where an eye looks while a picture is lit, as weights on whole-pixel shifts.

use std::collections::BTreeMap;

/// A moving eye is sampled this often for each pixel that it travels.
const STEPS_PER_PIXEL: f64 = 16.0;
/// A longer path is sampled more thinly, which bounds the work at absurd speeds.
const MOST_STEPS: f64 = 1024.0;
/// Places are rounded to this part of a pixel, so that a whole shift stays one tap.
const GRID: f64 = 4096.0;

/// The retina's pixel (x, y) gets the picture's pixel (x + dx, y + dy), times the weight of [dy, dx].
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Gaze(BTreeMap<[i64; 2], f64>);

impl Gaze {
    /// Spreads `weight` evenly over the line between two places, each given as [x, y].
    pub fn sweep(&mut self, from: [f64; 2], to: [f64; 2], weight: f64) {
        let way = [to[0] - from[0], to[1] - from[1]];
        let steps = (libm::hypot(way[0], way[1]) * STEPS_PER_PIXEL).ceil().clamp(1.0, MOST_STEPS);
        for along in (0..steps as u32).map(|step| (f64::from(step) + 0.5) / steps) {
            let [columns, rows] = [0, 1].map(|axis| neighbours(from[axis] + along * way[axis]));
            for ((dy, down), (dx, across)) in rows.into_iter().flat_map(|row| columns.map(|column| (row, column))) {
                if down * across > 0.0 {
                    *self.0.entry([dy, dx]).or_default() += weight * down * across / steps;
                }
            }
        }
    }

    /// Each shift as (dx, dy, weight), wrapped into a picture's size and sorted by rows.
    pub fn taps(&self, width: usize, height: usize) -> impl Iterator<Item = (usize, usize, f32)> {
        let wrap = |shift: i64, len: usize| shift.rem_euclid(len as i64) as usize;
        self.0.iter().map(move |(&[dy, dx], &weight)| (wrap(dx, width), wrap(dy, height), weight as f32))
    }
}

/// The whole pixels on both sides of a place, each with its part.
fn neighbours(place: f64) -> [(i64, f64); 2] {
    let place = (place * GRID).round() / GRID;
    let (below, part) = (place.floor() as i64, place - place.floor());
    [(below, 1.0 - part), (below.saturating_add(1), part)]
}
