//! Each emitter's gain, from the photographs of the lattices.
//!
//! The windows around a lattice's emitters add up to 1 everywhere, and those at the edge reach outwards. So all light is
//! counted once, and an even panel reads as even whatever the focus. Blur only trades light between neighbours, which
//! [`sharpen`] gives back.

use std::f64::consts::SQRT_2;

use super::Point;
use super::image::Image;
use super::lens::{Lens, Local};
use super::survey::Blur;

/// A window's edge is this many of the camera's pixels wide. A harder edge would beat with them.
const EDGE_PIXELS: f64 = 3.6;
/// Each step of [`sharpen`] can add the noise once more.
const SHARPENING_STEPS: usize = 6;

/// How far a window reaches before and behind its centre, in emitters, along x and along y.
pub(super) struct Window([[f64; 2]; 2]);

impl Window {
    pub fn around(reach: f64) -> Self {
        Self([[reach; 2]; 2])
    }
}

/// The blur that the windows' soft edges add, as a standard deviation in emitters, at so many pixels for one.
pub(super) fn window_blur(scale: f64) -> f64 {
    EDGE_PIXELS / 28_f64.sqrt() / scale
}

/// Gives `take` each pixel under a window, with its light times the window's weight.
#[inline(always)]
pub(super) fn gather(image: &Image, local: &Local, Window(reach): &Window, mut take: impl FnMut([usize; 2], f32)) {
    let (scales, gradients) = (local.scales(), local.gradients());
    let [columns, rows] = [(0, image.width), (1, image.height)].map(|(part, length)| {
        let (mut low, mut high) = (local.centre[part], local.centre[part]);
        for axis in 0..2 {
            let (soft, step) = (EDGE_PIXELS / 2.0 / scales[axis], local.steps[axis][part]);
            let ends = [-(reach[axis][0] + soft) * step, (reach[axis][1] + soft) * step];
            (low, high) = (low + ends[0].min(ends[1]), high + ends[0].max(ends[1]));
        }
        (low.ceil() as usize).min(length)..((high + 1.0) as usize).min(length)
    });
    // Along each axis, in units of the edge's width.
    let units = scales.map(|scale| scale / EDGE_PIXELS);
    let ends = [0, 1]
        .map(|axis| [0.5 + reach[axis][0] * units[axis], 0.5 - reach[axis][1] * units[axis]].map(|end| end as f32));
    let rise = |at: f32| {
        let at = at.clamp(0.0, 1.0);
        at * at * at * (10.0 + at * (6.0 * at - 15.0))
    };
    let slopes = [0, 1].map(|axis| (gradients[axis][0] * units[axis]) as f32);
    for y in rows.filter(|_| !columns.is_empty()) {
        let off = [columns.start as f64 - local.centre[0], y as f64 - local.centre[1]];
        let starts =
            [0, 1].map(|axis| ((gradients[axis][0] * off[0] + gradients[axis][1] * off[1]) * units[axis]) as f32);
        for (step, &sample) in (0_i32..).zip(&image.row(y)[columns.clone()]) {
            let weight = |axis: usize| {
                let at = starts[axis] + step as f32 * slopes[axis];
                rise(at + ends[axis][0]) - rise(at + ends[axis][1])
            };
            take([columns.start + step as usize, y], sample * weight(0) * weight(1));
        }
    }
}

/// The emitters that one lattice lights.
#[derive(Clone, Copy)]
pub(super) struct Lattice {
    /// The column and row of the first.
    pub first: [usize; 2],
    /// How far the panel's odd rows lie to the right.
    pub row_shift: f64,
}

impl Lattice {
    pub fn counts(&self, lens: &Lens) -> [usize; 2] {
        [0, 1].map(|axis| (lens.sides[axis] - self.first[axis]).div_ceil(2))
    }

    /// The place on the panel of its emitter in this column and row.
    pub fn place(&self, [column, row]: [usize; 2]) -> Point {
        [(self.first[0] + 2 * column) as f64 + self.row_shift * self.first[1] as f64, (self.first[1] + 2 * row) as f64]
    }

    /// The light of each of its emitters: what the camera would read if the whole panel were like it.
    pub fn measure(&self, image: &Image, lens: &Lens, blur: &Blur) -> Image {
        let counts = self.counts(lens);
        let outwards = (3.0 * blur.usual().hypot(window_blur(lens.least_scale()))).max(1.0);
        Image::from_rows(counts[0], counts[1], &|row, lights| {
            for (column, light) in lights.iter_mut().enumerate() {
                let (index, mut sum) = ([column, row], 0.0);
                let reach =
                    |axis: usize| [0, counts[axis] - 1].map(|end| if index[axis] == end { outwards } else { 1.0 });
                let local = lens.near(self.place(index));
                gather(image, &local, &Window([reach(0), reach(1)]), |_, light| sum += light);
                *light = sum / local.area().abs() as f32;
            }
        })
    }
}

/// Undoes the leak between the windows of a lattice, by Van Cittert's iteration. The blur is taken for a Gaussian.
pub(super) fn sharpen(mut lights: Image, blur: &Blur) -> Image {
    let (width, height) = (lights.width, lights.height);
    for axis in 0..2 {
        // The share of an emitter's light that falls into the next window, and into those beyond it.
        let leaks = blur.map(|patch| {
            let sigma = patch.sigmas[axis].hypot(window_blur(patch.scales[axis]));
            let beyond = |reach: f64| libm::erfc(reach / sigma / SQRT_2) as f32 / 2.0;
            [beyond(1.0) - beyond(3.0), beyond(3.0)]
        });
        let (measured, length, stride) = (lights.clone(), [width, height][axis], [1, width][axis]);
        for _ in 0..SHARPENING_STEPS {
            lights = Image::from_rows(width, height, &|y, row| {
                for (x, out) in row.iter_mut().enumerate() {
                    let (at, along, [near, far]) =
                        (y * width + x, [x, y][axis], leaks[blur.patch_at([x, y], [width, height])]);
                    let own = lights.samples[at];
                    let traded = |away: usize| {
                        let before = if along >= away { lights.samples[at - away * stride] } else { own };
                        let behind = if along + away < length { lights.samples[at + away * stride] } else { own };
                        before + behind - 2.0 * own
                    };
                    *out = measured.samples[at] - near * traded(1) - far * traded(2);
                }
            });
        }
    }
    lights
}

/// The means over `width` × `height` equal parts of a map.
pub(super) fn coarsen(map: &Image, width: usize, height: usize) -> Image {
    let overlaps = |cell: usize, cells: usize, length: usize| {
        let [from, to] = [cell, cell + 1].map(|edge| (edge * length) as f64 / cells as f64);
        let share = move |at: usize| ((to.min(at as f64 + 1.0) - from.max(at as f64)) / (to - from)) as f32;
        (from as usize..(to.ceil() as usize).min(length)).map(move |at| (at, share(at)))
    };
    Image::from_rows(width, height, &|row, means| {
        for (y, down) in overlaps(row, height, map.height) {
            for (column, mean) in means.iter_mut().enumerate() {
                *mean +=
                    down * overlaps(column, width, map.width).map(|(x, across)| across * map.row(y)[x]).sum::<f32>();
            }
        }
    })
}
