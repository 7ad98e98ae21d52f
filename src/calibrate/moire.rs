//! Takes the camera's moiré out of a map.
//!
//! A pixel is not equally sensitive all over, so a sharp camera reads an emitter a little high or low according to
//! where in a pixel it lands. The lens tells that place, and no real gain depends on it. So whatever part of the map
//! follows it is the camera's, and is divided out.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::gains::coarsen;
use super::image::Image;
use super::lens::Lens;
use super::{deviation, solve};

/// The waves over one pixel of the camera, by their cycles along its x and y.
const WAVES: [[f64; 2]; 10] =
    [[1., 0.], [0., 1.], [2., 0.], [0., 2.], [1., 1.], [1., -1.], [3., 0.], [0., 3.], [4., 0.], [0., 4.]];
/// A wave's cosine and sine are each weighted by a polynomial over the panel. Those of degree 0 to 3 have so many terms.
const TERMS: [usize; 4] = [2, 6, 12, MOST_TERMS];
const MOST_TERMS: usize = 20;
/// The fit takes about so many emitters at most.
const MOST_SAMPLES: usize = 100_000;
/// What is wider than so many emitters is left out of the fit.
const SMOOTH: usize = 16;

/// An emitter's place on the panel from -1 to 1, and in the photograph.
type Place = [[f64; 2]; 2];

pub(super) fn remove(map: &Image, lens: &Lens, row_shift: f64) -> Image {
    let place = |x: usize, y: usize| -> Place {
        let on_panel = [(2 * x + 1) as f64 / map.width as f64 - 1.0, (2 * y + 1) as f64 / map.height as f64 - 1.0];
        [on_panel, lens.at([x as f64 + row_shift * (y % 2) as f64, y as f64])]
    };
    let sampled = detail(map).into_iter().enumerate().step_by((map.samples.len() / MOST_SAMPLES) | 1);
    let live = sampled.filter(|(_, detail)| detail.is_finite());
    let mut samples: Vec<_> =
        live.map(|(at, detail)| (place(at % map.width, at / map.width), f64::from(detail))).collect();
    let mut found = Vec::new();
    for wave in WAVES {
        if let Some(factors) = fit(wave, &samples) {
            samples.iter_mut().for_each(|(place, detail)| *detail -= value(wave, &factors, *place));
            found.push((wave, factors));
        }
    }
    Image::from_rows(map.width, map.height, &|y, row| {
        for (x, (out, &light)) in row.iter_mut().zip(map.row(y)).enumerate() {
            let place = place(x, y);
            let moire: f64 = found.iter().map(|(wave, factors)| value(*wave, factors, place)).sum();
            *out = light / (1.0 + moire.clamp(-0.5, 0.5)) as f32;
        }
    })
}

/// The factors of a wave's terms, if it explains clearly more of the samples than chance would.
fn fit(wave: [f64; 2], samples: &[(Place, f64)]) -> Option<Vec<f64>> {
    type Equations = [[f64; MOST_TERMS + 1]; MOST_TERMS];
    let of_chunk = |chunk: &[(Place, f64)]| {
        let mut equations: Equations = [[0.0; _]; _];
        for &(place, detail) in chunk {
            let terms = terms(wave, place);
            for (equation, own) in equations.iter_mut().zip(terms) {
                (0..MOST_TERMS).for_each(|other| equation[other] += own * terms[other]);
                equation[MOST_TERMS] += own * detail;
            }
        }
        equations
    };
    let parts: Vec<_> = samples.par_chunks(4096).map(of_chunk).collect();
    let sum = |row: usize, column: usize| parts.iter().map(|part| part[row][column]).sum::<f64>();
    let variance = samples.iter().map(|(_, detail)| detail * detail).sum::<f64>() / samples.len() as f64;
    let solved = |count: usize| {
        // The 1 keeps a wave in check whose phase hardly changes.
        let row = |row: usize| (0..count).chain([MOST_TERMS]).map(|at| sum(row, at) + f64::from(at == row)).collect();
        let factors = solve::linear((0..count).map(row).collect())?;
        let explained: f64 = factors.iter().enumerate().map(|(row, factor)| factor * sum(row, MOST_TERMS)).sum();
        // By chance each term explains one variance.
        Some((explained / variance - 3.0 * count as f64 - 12.0, factors)).filter(|(gain, _)| *gain > 0.0)
    };
    TERMS.into_iter().filter_map(solved).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, factors)| factors)
}

fn terms(wave: [f64; 2], [[u, v], [x, y]]: Place) -> [f64; MOST_TERMS] {
    let (sine, cosine) = (TAU * (wave[0] * x + wave[1] * y).fract()).sin_cos();
    let powers = [1.0, u, v, u * u, u * v, v * v, u * u * u, u * u * v, u * v * v, v * v * v];
    std::array::from_fn(|term| powers[term / 2] * if term % 2 == 0 { cosine } else { sine })
}

fn value(wave: [f64; 2], factors: &[f64], place: Place) -> f64 {
    factors.iter().zip(terms(wave, place)).map(|(factor, term)| factor * term).sum()
}

/// Each gain over those around it, less 1, and less the means of its column and its row: the stripes of a panel's
/// drivers must not pass for moiré. It is NaN for an emitter that is far from the others.
fn detail(map: &Image) -> Vec<f32> {
    let smooth = coarsen(map, map.width.div_ceil(SMOOTH), map.height.div_ceil(SMOOTH));
    let around = |at: usize, own: usize, cells: usize| (at as f64 + 0.5) * cells as f64 / own as f64 - 0.5;
    let mut detail = Image::from_rows(map.width, map.height, &|y, row| {
        for (x, (out, light)) in row.iter_mut().zip(map.row(y)).enumerate() {
            *out = light / smooth.at([around(x, map.width, smooth.width), around(y, map.height, smooth.height)]) as f32
                - 1.0;
        }
    })
    .samples;
    let most = 4.0 * deviation(detail.iter().step_by(7).map(|&detail| detail.into())) as f32;
    detail.iter_mut().filter(|detail| detail.abs() > most).for_each(|detail| *detail = f32::NAN);
    let lines: [&dyn Fn(usize) -> usize; 2] = [&|at| at % map.width, &|at| at / map.width];
    for line_of in lines {
        let mut sums = vec![(0.0, 0.0); map.width.max(map.height)];
        for (at, detail) in detail.iter().enumerate().filter(|(_, detail)| detail.is_finite()) {
            let (sum, count) = &mut sums[line_of(at)];
            (*sum, *count) = (*sum + detail, *count + 1.0);
        }
        detail.iter_mut().enumerate().for_each(|(at, detail)| *detail -= sums[line_of(at)].0 / sums[line_of(at)].1);
    }
    detail
}
