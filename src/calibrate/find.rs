//! Finds the grid of dots in a photograph of any scale, rotation and mirroring.
//!
//! At some level of a pyramid each dot is one peak. From one peak a lattice is grown step by step, which follows
//! perspective and distortion. The gaps in the grid then tell which peak is which dot.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::dots::Dots;
use super::image::Image;
use super::{Point, distance, median};

/// A peak counts from this share of the brighter dots' height, which leaves room for vignetting.
const LEAST_PEAK: f32 = 0.15;
/// A neighbour may miss its expected place by this share of a step.
const TOLERANCE: f64 = 0.3;
/// The peaks from which a lattice is grown, at each level.
const SEEDS: usize = 6;

/// The column and row of some dots, each with its place in the photograph.
pub(super) type Found = Vec<([usize; 2], Point)>;
type Lattice = BTreeMap<[i64; 2], Point>;

/// `None` unless half of the dots are found. Their places are good to a tenth of a step or so.
pub(super) fn find(image: &Image, dots: &Dots) -> Option<Found> {
    let (count, mut pyramid) = (dots.all().count(), vec![image.halved()]);
    while let Some(last) = pyramid.last().filter(|last| last.samples.len() > 64 * count) {
        pyramid.push(last.halved());
    }
    let levels: Vec<_> = std::iter::once(image).chain(&pyramid).collect();
    let mut best = Found::new();
    for (index, level) in levels.into_iter().enumerate().rev() {
        let (scale, mut smooth) = (f64::from(1 << index), None);
        for _ in 0..4 {
            let level = smooth.as_ref().unwrap_or(level);
            let peaks: Vec<_> =
                peaks(level, count).iter().map(|peak| peak.map(|at| (at + 0.5) * scale - 0.5)).collect();
            for found in seeds(&peaks).filter_map(|seed| identify(&grow(&peaks, seed)?, dots)) {
                if 10 * found.len() >= 9 * count {
                    return Some(found);
                }
                best = if found.len() > best.len() { found } else { best };
            }
            smooth = Some(level.smoothed());
        }
    }
    (2 * best.len() >= count).then_some(best)
}

/// The highest local maxima, of an image that should have `count`.
fn peaks(image: &Image, count: usize) -> Vec<Point> {
    let mut peaks = Vec::new();
    for y in 0..image.height {
        let rows = [y.saturating_sub(1), y, (y + 1).min(image.height - 1)].map(|y| image.row(y));
        for (x, &own) in rows[1].iter().enumerate() {
            let (left, right) = (x.saturating_sub(1), (x + 1).min(image.width - 1));
            let is_highest = || rows.iter().all(|row| row[left..=right].iter().all(|&other| other <= own));
            // Of equal neighbours the first one counts.
            if own > 0.0 && (x == 0 || own > rows[1][left]) && (y == 0 || own > rows[0][x]) && is_highest() {
                let vertex = |before: f32, after: f32| {
                    f64::from((after - before) / (4.0 * own - 2.0 * (before + after)).max(f32::MIN_POSITIVE))
                };
                let place =
                    [x as f64 + vertex(rows[1][left], rows[1][right]), y as f64 + vertex(rows[0][x], rows[2][x])];
                peaks.push((own, place));
            }
        }
    }
    peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
    let least = peaks.get(count / 4).map_or(f32::INFINITY, |peak| LEAST_PEAK * peak.0);
    peaks.into_iter().take(3 * count).take_while(|peak| peak.0 >= least).map(|peak| peak.1).collect()
}

/// Some peaks near the middle of all.
fn seeds(peaks: &[Point]) -> impl Iterator<Item = Point> {
    let middle = [0, 1].map(|axis| median(peaks.iter().map(|peak| peak[axis])));
    by_distance(peaks, middle).into_iter().step_by(1 + peaks.len() / (3 * SEEDS)).take(SEEDS)
}

fn by_distance(peaks: &[Point], from: Point) -> Vec<Point> {
    let mut sorted = peaks.to_vec();
    sorted.sort_by(|&a, &b| distance(a, from).total_cmp(&distance(b, from)));
    sorted
}

/// The peaks that lie on a lattice with `seed`. Each passes its own two steps on to its neighbours.
fn grow(peaks: &[Point], seed: Point) -> Option<Lattice> {
    let length = |step: Point| distance(step, [0.0; 2]);
    let mut steps = by_distance(peaks, seed).into_iter().skip(1).map(|peak| [peak[0] - seed[0], peak[1] - seed[1]]);
    let first = steps.next()?;
    let second =
        steps.find(|&step| (first[0] * step[1] - first[1] * step[0]).abs() > 0.8 * length(first) * length(step))?;
    let (mut lattice, mut taken) = (Lattice::from([([0, 0], seed)]), BTreeSet::from([seed.map(f64::to_bits)]));
    let mut open = VecDeque::from([([0, 0], seed, [first, second])]);
    while let Some((node, place, steps)) = open.pop_front() {
        for (axis, way) in [(0, 1), (0, -1), (1, 1), (1, -1)] {
            let (mut next, mut steps): ([i64; 2], _) = (node, steps);
            next[axis] += way;
            if lattice.contains_key(&next) {
                continue;
            }
            let expected = [0, 1].map(|part| place[part] + way as f64 * steps[axis][part]);
            let miss = |peak: &&Point| (peak[0] - expected[0]).powi(2) + (peak[1] - expected[1]).powi(2);
            let &nearest = peaks.iter().min_by(|a, b| miss(a).total_cmp(&miss(b)))?;
            let reach = TOLERANCE * length(steps[0]).min(length(steps[1]));
            if distance(nearest, expected) < reach && taken.insert(nearest.map(f64::to_bits)) {
                steps[axis] = [0, 1].map(|part| (steps[axis][part] + way as f64 * (nearest[part] - place[part])) / 2.0);
                lattice.insert(next, nearest);
                open.push_back((next, nearest, steps));
            }
        }
    }
    Some(lattice)
}

/// Lays the grid on the lattice in each of its eight orientations, and takes the way that fits, if only one does.
fn identify(lattice: &Lattice, dots: &Dots) -> Option<Found> {
    let count = dots.all().count();
    if 2 * lattice.len() < count {
        return None;
    }
    let mut ways = Vec::new();
    for orientation in 0..8 {
        let turn =
            |node: &[i64; 2]| [0, 1].map(|axis| node[axis ^ (orientation >> 2)] * [1, -1][orientation >> axis & 1]);
        let turned: Vec<_> = lattice.iter().map(|(node, &place)| (turn(node), place)).collect();
        // The lattice may lack rows of the grid, or go on into a reflection.
        let [lefts, tops] = [0, 1].map(|axis| {
            let span =
                |(low, high): (i64, i64), (node, _): &([i64; 2], Point)| (low.min(node[axis]), high.max(node[axis]));
            let (low, high) = turned.iter().fold((0, 0), span);
            let other = high + 1 - dots.counts[axis] as i64;
            low.min(other)..=low.max(other)
        });
        for corner in tops.flat_map(|top| lefts.clone().map(move |left| [left, top])) {
            let along = |node: &[i64; 2], axis: usize| {
                usize::try_from(node[axis] - corner[axis]).ok().filter(|&at| at < dots.counts[axis])
            };
            let inside = turned.iter().filter_map(|(node, place)| Some(([along(node, 0)?, along(node, 1)?], *place)));
            let (found, in_gaps): (Found, Found) = inside.partition(|&(dot, _)| dots.has(dot));
            if 2 * found.len() >= count && in_gaps.len() <= count / 200 {
                ways.push(found);
            }
        }
    }
    ways.sort_by_key(Vec::len);
    ways.pop().filter(|best| ways.last().is_none_or(|second| second.len() < best.len()))
}
