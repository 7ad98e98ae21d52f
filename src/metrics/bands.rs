//! The depth of the bands that a rolling shutter films.

use crate::Planes;
use crate::eye::{RealPanel, Shine, Shutter};
use crate::stream::Header;

/// The shutter opens at so many moments of the planes, and the worst counts.
const STARTS: usize = 7;
/// This share of the light is left out at both ends, so that a row with a few pulses does not decide.
const TAIL: f64 = 0.02;

/// The light of each row in time. Give it whole cycles, which are taken to go round.
#[derive(Clone)]
pub(crate) struct Bands {
    header: Header,
    /// When each plane starts, and how it shines.
    planes: Vec<(f64, Shine)>,
    /// For each plane, the lit pixels in each row of the picture's channels.
    counts: Vec<Vec<u32>>,
}

impl Bands {
    pub fn new(header: &Header) -> Self {
        Self { header: header.clone(), planes: Vec::new(), counts: Vec::new() }
    }

    /// Takes the next planes, whose repeats must be expanded.
    pub fn add(&mut self, planes: &Planes, panel: &RealPanel) {
        let (picture, row_bytes) = (self.header.picture_geometry(), planes.geometry().row_bytes());
        for (place, (plane, index)) in planes.iter().zip(planes.range()).enumerate() {
            let mut counts = vec![0; picture.channels() * picture.height()];
            let first = self.header.led(index).map_or(0, |led| led.channel() * picture.height());
            for (count, row) in counts[first..].iter_mut().zip(plane.chunks(row_bytes)) {
                let (words, rest) = row.as_chunks();
                let words =
                    words.iter().map(|&word| u64::from_ne_bytes(word)).chain(rest.iter().map(|&byte| byte.into()));
                *count = words.map(u64::count_ones).sum();
            }
            self.planes.push((self.seconds(), panel.shine(&self.header, planes, place)));
            self.counts.push(counts);
        }
    }

    /// Each row's light in the film is set against its own mean over time. The depth is (most − least) / (most + least)
    /// of those ratios, in the worst channel: 0 for no bands, and 1 if some are black.
    pub fn depth(&self, shutter: Shutter) -> f64 {
        let (picture, seconds) = (self.header.picture_geometry(), self.seconds());
        let light = |row: usize, from: f64, to: f64| -> f64 {
            let first = self.planes.partition_point(|(start, shine)| start + shine.length < from);
            let exposed = self.planes.iter().zip(&self.counts).skip(first).take_while(|((start, _), _)| *start < to);
            exposed
                .map(|((start, shine), counts)| f64::from(counts[row]) * shine.within(from - start, to - start))
                .sum()
        };
        let of_channel = |channel: usize| {
            let rows = (0..picture.height()).map(|y| (y, channel * picture.height() + y));
            let lit: Vec<_> =
                rows.map(|(y, row)| (y, row, light(row, 0.0, seconds))).filter(|row| row.2 > 0.0).collect();
            let from_start = |start: usize| {
                let ratio = |&(y, row, whole): &(usize, usize, f64)| {
                    let from = (seconds * start as f64 / STARTS as f64 + shutter.opens(y, picture.height())) % seconds;
                    let to = from + shutter.exposure % seconds;
                    let rounds = (shutter.exposure - shutter.exposure % seconds) / seconds;
                    (rounds + (light(row, from, to) + light(row, 0.0, to - seconds)) / whole, whole)
                };
                contrast(lit.iter().map(ratio).collect())
            };
            (0..STARTS).map(from_start).fold(0.0, f64::max)
        };
        (0..picture.channels()).map(of_channel).fold(0.0, f64::max)
    }

    fn seconds(&self) -> f64 {
        self.planes.last().map_or(0.0, |(start, shine)| start + shine.length)
    }
}

/// Michelson's contrast of values with their weights, without the [`TAIL`]s.
fn contrast(mut values: Vec<(f64, f64)>) -> f64 {
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    let total: f64 = values.iter().map(|value| value.1).sum();
    let [least, most] = [TAIL, 1.0 - TAIL].map(|share| {
        let mut sum = 0.0;
        let reaches = |(_, weight): &&(f64, f64)| {
            sum += weight;
            sum >= share * total
        };
        values.iter().find(reaches).map_or(0.0, |value| value.0)
    });
    if most > 0.0 { (most - least) / (most + least) } else { 0.0 }
}
