//! Where each place of the panel appears in the photographs.
//!
//! The model is a homography, then radial distortion around a centre, then a polynomial for whatever is left, such as a
//! curved panel or a projector's own lens. Each part is used only if the dots call for it: a term that merely follows
//! their noise would bend the emitters' areas, and so their gains.

use super::image::Image;
use super::solve::least_squares;
use super::{Point, distance, median};
use crate::Size;

/// The parameters are the homography's 8, the factors of r² and r⁴, the centre, the factor of r⁶, and then an x and a y
/// for each term of the polynomial.
const PHYSICAL: usize = 13;
/// The models to try, by their number of parameters.
const STAGES: [usize; 5] = [8, 9, 10, 12, PHYSICAL];
/// A mean error below this, in emitters, needs no polynomial.
const GOOD_ENOUGH: f64 = 0.05;

#[derive(Clone)]
pub(super) struct Lens {
    /// The panel's width and height.
    pub sides: [usize; 2],
    /// The middle of the panel in the photograph, and the pixels from there to its farthest dot.
    middle: Point,
    radius: f64,
    parameters: Vec<f64>,
    /// The median distance of the dots from where the model has them, in emitters.
    pub error: f64,
}

/// The lens near one place of the panel, where it is affine.
pub(super) struct Local {
    pub centre: Point,
    /// The camera's pixels for one emitter to the right, and for one down.
    pub steps: [Point; 2],
}

impl Local {
    /// The camera's pixels on one emitter. It is negative if the panel is seen mirrored.
    pub fn area(&self) -> f64 {
        self.steps[0][0] * self.steps[1][1] - self.steps[0][1] * self.steps[1][0]
    }

    /// How the panel's x, and its y, change from pixel to pixel.
    pub fn gradients(&self) -> [Point; 2] {
        let ([across, down], area) = (self.steps, self.area());
        [[down[1] / area, -down[0] / area], [-across[1] / area, across[0] / area]]
    }

    /// The camera's pixels from one column to the next, and from one row to the next.
    pub fn scales(&self) -> [f64; 2] {
        self.gradients().map(|gradient| 1.0 / distance(gradient, [0.0; 2]))
    }
}

impl Lens {
    /// Fits `pairs` of a place on the panel and its place in the `image`. A few of them may be wrong.
    pub fn fit(panel: Size, image: &Image, pairs: &[(Point, Point)]) -> Self {
        let middle = [0, 1].map(|axis| median(pairs.iter().map(|pair| pair.1[axis])));
        let radius = pairs.iter().map(|pair| distance(pair.1, middle)).fold(1.0, f64::max);
        let (sides, mut parameters) = ([panel.width(), panel.height()], vec![0.0; PHYSICAL]);
        for (axis, pixels) in [image.width, image.height].into_iter().enumerate() {
            parameters[10 + axis] = (pixels as f64 / 2.0 - middle[axis]) / radius;
        }
        let mut lens = Self { sides, middle, radius, parameters, error: 0.0 };
        lens.improve(STAGES[0], pairs, &vec![1.0; pairs.len()]);
        let scale = lens.near(lens.centre()).area().abs().sqrt();

        let lines = |axis: usize| {
            let mut places: Vec<_> = pairs.iter().map(|pair| pair.0[axis] as usize / 2).collect();
            places.sort_unstable();
            places.dedup();
            places.len()
        };
        let degrees = [3, 5, 7].into_iter().filter(|degree| degree + 3 <= lines(0).min(lines(1)));
        let stages = STAGES.into_iter().chain(degrees.map(|degree| PHYSICAL + 2 * terms(degree).count()));
        let mut best = (f64::INFINITY, lens.clone());
        for free in stages.filter(|&free| free == STAGES[0] || free <= pairs.len()) {
            if free > PHYSICAL && best.0 < GOOD_ENOUGH {
                break;
            }
            lens.parameters.resize(free.max(PHYSICAL), 0.0);
            for _ in 0..3 {
                // Cauchy's weights.
                let misses = lens.misses(pairs);
                let usual = 2.5 * median(misses.iter().copied()) + 1e-3 * scale;
                lens.improve(
                    free,
                    pairs,
                    &misses.iter().map(|miss| 1.0 / (miss / usual).hypot(1.0)).collect::<Vec<_>>(),
                );
            }
            let (misses, spare) = (lens.misses(pairs), 1.0 - free as f64 / (2 * pairs.len()) as f64);
            let mean = misses.iter().sum::<f64>() / pairs.len() as f64 / spare / scale;
            lens.error = median(misses) / scale;
            if mean < best.0 * if free > PHYSICAL { 0.7 } else { 0.9 } {
                best = (mean, lens.clone());
            }
        }
        best.1
    }

    /// The place in the photograph of a place on the panel.
    pub fn at(&self, place: Point) -> Point {
        let seen = self.model(&self.parameters, place);
        [0, 1].map(|axis| self.middle[axis] + self.radius * seen[axis])
    }

    pub fn near(&self, [x, y]: Point) -> Local {
        const STEP: f64 = 1.0 / 64.0;
        let centre = self.at([x, y]);
        let step = |to: Point| [(to[0] - centre[0]) / STEP, (to[1] - centre[1]) / STEP];
        Local { centre, steps: [step(self.at([x + STEP, y])), step(self.at([x, y + STEP]))] }
    }

    /// The middle of the panel.
    pub fn centre(&self) -> Point {
        self.sides.map(|side| (side - 1) as f64 / 2.0)
    }

    /// Places all round the edge of the panel, from its top left corner to the right.
    pub fn outline(&self, per_side: usize) -> impl Iterator<Item = Point> + use<> {
        let [width, height] = self.sides.map(|side| side as f64);
        (0..4 * per_side).map(move |index| {
            let part = (index % per_side) as f64 / per_side as f64;
            let [x, y] = [[part, 0.0], [1.0, part], [1.0 - part, 1.0], [0.0, 1.0 - part]][index / per_side];
            [x * width - 0.5, y * height - 0.5]
        })
    }

    /// The fewest pixels that the camera has from one emitter to the next.
    pub fn least_scale(&self) -> f64 {
        self.outline(4).flat_map(|place| self.near(place).scales()).fold(f64::INFINITY, f64::min)
    }

    fn model(&self, parameters: &[f64], place: Point) -> Point {
        let [u, v] = [0, 1].map(|axis| (2.0 * place[axis] + 1.0) / self.sides[axis] as f64 - 1.0);
        let (p, polynomial) = parameters.split_at(PHYSICAL);
        let depth = 1.0 + p[6] * u + p[7] * v;
        let flat = [(p[0] * u + p[1] * v + p[2]) / depth, (p[3] * u + p[4] * v + p[5]) / depth];
        let off = [flat[0] - p[10], flat[1] - p[11]];
        let square = off[0] * off[0] + off[1] * off[1];
        let bend = square * (p[8] + square * (p[9] + square * p[12]));
        let mut seen = [flat[0] + off[0] * bend, flat[1] + off[1] * bend];
        for (factors, [across, down]) in polynomial.chunks(2).zip(terms(usize::MAX)) {
            let term = u.powi(across) * v.powi(down);
            seen = [seen[0] + factors[0] * term, seen[1] + factors[1] * term];
        }
        seen
    }

    fn misses(&self, pairs: &[(Point, Point)]) -> Vec<f64> {
        pairs.iter().map(|&(place, seen)| distance(self.at(place), seen)).collect()
    }

    fn improve(&mut self, free: usize, pairs: &[(Point, Point)], weights: &[f64]) {
        let mut parameters = self.parameters.clone();
        least_squares(&mut parameters, free, &|parameters| {
            let residual = |(&(place, seen), weight): (&(Point, Point), &f64)| {
                let own = self.model(parameters, place);
                [0, 1].map(|axis| weight * (own[axis] - (seen[axis] - self.middle[axis]) / self.radius))
            };
            pairs.iter().zip(weights).flat_map(residual).collect()
        });
        self.parameters = parameters;
    }
}

/// The powers of x and y in each term of a polynomial, from the squares up to this `degree`.
fn terms(degree: usize) -> impl Iterator<Item = [i32; 2]> {
    (2..=degree).flat_map(|sum| (0..=sum as i32).map(move |down| [sum as i32 - down, down]))
}
