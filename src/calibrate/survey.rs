//! Whether a photograph has the panel where the dots had it, and how sharp it is.

use std::f64::consts::{PI, TAU};

use rayon::prelude::*;

use super::gains::Lattice;
use super::image::Image;
use super::lens::Lens;
use super::{Point, median, quantile};

/// With fewer pixels from one emitter to the next, a lattice beats with the camera's own.
pub(super) const LEAST_SCALE: f64 = 1.15;
/// The blur of a lattice whose emitters can no longer be told apart is at least this, in emitters.
const UNRESOLVED: f64 = 0.85;
/// A panel has moved if it is so many emitters from its place, or so many of the camera's pixels.
const MOVED: f64 = 0.35;
/// The emitters along the side of a patch, and the most patches along a side of the panel.
const PATCH: usize = 12;
const MOST_PATCHES: usize = 7;

pub(super) enum Placing {
    InPlace,
    Moved,
    /// There is as much light around the panel as on it.
    NoPanel,
}

/// How the light rises at the edge of the panel, along each half of each side.
pub(super) struct Edges(Vec<Option<Edge>>);

struct Edge {
    /// How far outside of the lit emitters the light reaches half of its height, less what is allowed, in emitters.
    excess: f64,
    is_flat: bool,
    /// The blur, as a standard deviation in emitters.
    sigma: f64,
}

impl Edges {
    /// The light should end at the `bounds`, which are the first and the last place along x, and along y. `reach` is
    /// how far to look on both sides of them. A dark edge tells nothing, as its emitters may be dead.
    pub fn new(image: &Image, lens: &Lens, bounds: [[f64; 2]; 2], reach: f64) -> Self {
        const ALONG: usize = 200;
        let scale = lens.least_scale();
        let (step, allowed) = ((0.25 / scale).max(0.1), MOVED + MOVED / scale);
        let profile = |index: usize| -> Vec<f64> {
            let (axis, end, half) = (index & 1, index >> 1 & 1, index >> 2);
            let ([first, last], inwards) = (bounds[1 - axis], [1.0, -1.0][end]);
            let mean = |depth: f64| {
                let sample = |at: usize| {
                    // Steps of the golden ratio fall into step with no lattice.
                    let along = first + (last - first) * (half as f64 + (at as f64 * 0.618_033_988_75).fract()) / 2.0;
                    let across = bounds[axis][end] + inwards * depth;
                    image.at(lens.at(if axis == 0 { [across, along] } else { [along, across] }))
                };
                (0..ALONG).map(sample).sum::<f64>() / ALONG as f64
            };
            (0..=(2.0 * reach / step) as usize).map(|at| mean(at as f64 * step - reach)).collect()
        };
        let profiles: Vec<_> = (0..8).into_par_iter().map(profile).collect();
        let highest = |profile: &[f64]| profile.iter().copied().fold(0.0, f64::max);
        let brightest = profiles.iter().map(|profile| highest(profile)).fold(0.0, f64::max);
        let edge = |profile: &Vec<f64>| {
            let top = highest(profile);
            let depth =
                |share: f64| profile.iter().position(|&light| light >= share * top).map(|at| at as f64 * step - reach);
            let (half, sigma) = (depth(0.5)?, (depth(0.75)? - depth(0.25)?) / 1.35);
            (top > 0.2 * brightest).then_some(Edge { excess: -half - allowed, is_flat: half < 0.5 - reach, sigma })
        };
        Self(profiles.iter().map(edge).collect())
    }

    pub fn placing(&self) -> Placing {
        let edges = || self.0.iter().flatten();
        if edges().filter(|edge| edge.is_flat).count() > 6 {
            Placing::NoPanel
        } else if edges().next().is_none() || edges().any(|edge| edge.excess > 0.0) {
            Placing::Moved
        } else {
            Placing::InPlace
        }
    }
}

/// The blur all over the panel.
pub(super) struct Blur {
    /// Columns and rows of patches.
    counts: [usize; 2],
    patches: Vec<Patch>,
    /// Whether the lattice lies elsewhere than the lens has it.
    pub is_shifted: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Patch {
    /// Standard deviations in emitters, along x and y, with the width of the emitter itself.
    pub sigmas: [f64; 2],
    /// The camera's pixels for one emitter.
    pub scales: [f64; 2],
}

/// What a patch shows of a lattice, along x and y.
struct Wave {
    light: f64,
    /// Its contrast, and how many emitters it is from its place.
    contrasts: [f64; 2],
    shifts: [f64; 2],
    scales: [f64; 2],
}

impl Blur {
    /// A lattice's contrast tells the blur, and hardly depends on glare. Where it has none, the `edges` do.
    pub fn new(image: &Image, lens: &Lens, lattice: Lattice, edges: &Edges) -> Self {
        let counts = lens.sides.map(|side| (side / PATCH).clamp(1, MOST_PATCHES));
        let wave = |index: usize| {
            let middle =
                |axis: usize, at: usize| (at as f64 + 0.5) * lens.sides[axis] as f64 / counts[axis] as f64 - 0.5;
            Wave::new(image, lens, lattice, [middle(0, index % counts[0]), middle(1, index / counts[0])])
        };
        let waves: Vec<_> = (0..counts[0] * counts[1]).into_par_iter().map(wave).collect();
        let usual_light = median(waves.iter().map(|wave| wave.light));
        let is_lit = |wave: &&Wave| wave.light > 0.3 * usual_light;
        let by_edges = median(edges.0.iter().flatten().map(|edge| edge.sigma)).max(UNRESOLVED);
        let sigma = |wave: &Wave, axis: usize| {
            let (variance, scale) = (-2.0 * wave.contrasts[axis].ln() / (PI * PI), wave.scales[axis]);
            // Sampling between pixels has added 1/6 of a square pixel.
            (scale >= LEAST_SCALE && variance < UNRESOLVED.powi(2))
                .then(|| (variance - 1.0 / 6.0 / scale / scale).max(0.0).sqrt())
        };
        let usual =
            [0, 1].map(|axis| median(waves.iter().filter(is_lit).map(|wave| sigma(wave, axis).unwrap_or(by_edges))));
        let patch = |wave: &Wave| Patch {
            sigmas: if is_lit(&wave) { [0, 1].map(|axis| sigma(wave, axis).unwrap_or(by_edges)) } else { usual },
            scales: wave.scales,
        };
        // Far out of focus a lattice can show again, reversed, but with less contrast than this.
        let shifts = |axis: usize| {
            let clear = waves
                .iter()
                .filter(is_lit)
                .filter(move |wave| wave.contrasts[axis] > 0.14 && wave.scales[axis] >= LEAST_SCALE);
            clear.map(move |wave| wave.shifts[axis].abs())
        };
        let is_shifted = (0..2).any(|axis| quantile(shifts(axis), 0.7) > MOVED);
        Self { counts, patches: waves.iter().map(patch).collect(), is_shifted }
    }

    /// In the worse direction, for the median patch.
    pub fn usual(&self) -> f64 {
        median(self.map(|patch| patch.sigmas[0].max(patch.sigmas[1])))
    }

    pub fn map<T>(&self, of: impl Fn(&Patch) -> T) -> Vec<T> {
        self.patches.iter().map(of).collect()
    }

    /// The number of the patch nearest to a place in a map with these `sides`.
    pub fn patch_at(&self, [x, y]: [usize; 2], sides: [usize; 2]) -> usize {
        y * self.counts[1] / sides[1] * self.counts[0] + x * self.counts[0] / sides[0]
    }
}

impl Wave {
    /// The fundamental of the lattice under a Hann window around `middle`.
    fn new(image: &Image, lens: &Lens, lattice: Lattice, middle: Point) -> Self {
        let (scales, origin) = (lens.near(middle).scales(), lattice.place([0, 0]));
        let [columns, rows] = [0, 1].map(|axis| -> Vec<_> {
            let side = PATCH.min(lens.sides[axis] / 2 * 2);
            let count = side * (scales[axis].ceil() as usize).clamp(4, 16);
            let sample = |at: usize| {
                let part = (at as f64 + 0.5) / count as f64;
                let place = middle[axis] + (part - 0.5) * side as f64;
                (place, 1.0 - (TAU * part).cos(), (PI * (place - origin[axis])).sin_cos())
            };
            (0..count).map(sample).collect()
        });
        let (mut sum, mut waves) = (0.0, [[0.0; 2]; 2]);
        for &(y, down, vertical) in &rows {
            for &(x, across, horizontal) in &columns {
                let light = across * down * image.at(lens.at([x, y]));
                sum += light;
                for (wave, (sine, cosine)) in waves.iter_mut().zip([horizontal, vertical]) {
                    *wave = [wave[0] + light * sine, wave[1] + light * cosine];
                }
            }
        }
        Self {
            light: sum / (rows.len() * columns.len()) as f64,
            contrasts: waves.map(|[sine, cosine]| sine.hypot(cosine) / sum),
            shifts: waves.map(|[sine, cosine]| sine.atan2(cosine) / PI),
            scales,
        }
    }
}
