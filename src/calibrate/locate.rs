//! From a photograph of the dots to the lens.

use super::find::find;
use super::gains::{Window, gather};
use super::image::Image;
use super::lens::Lens;
use super::{Patterns, Point, median};
use crate::{Error, Result};

/// A dot with less than this share of the usual light is dead or hidden.
const LEAST_LIGHT: f64 = 0.2;

pub(super) struct Located {
    pub lens: Lens,
    pub dots: Vec<Dot>,
}

pub(super) struct Dot {
    /// Its column and row in the grid.
    pub index: [usize; 2],
    /// Its centre in the photograph.
    pub seen: Point,
    /// The mean light of its emitters.
    pub light: f64,
}

pub(super) fn locate(image: &Image, patterns: &Patterns) -> Result<Located> {
    let (grid, size) = (&patterns.dots, patterns.geometry.size());
    let no_panel =
        || Error::input("it shows no panel with a grid of dots; the whole panel must be in view and in focus");
    let pair = |index, seen| (grid.centre(index, patterns.row_shift), seen);
    let pairs: Vec<_> =
        find(image, grid).ok_or_else(no_panel)?.into_iter().map(|(dot, seen)| pair(dot, seen)).collect();
    let mut located = Located { lens: Lens::fit(size, image, &pairs), dots: Vec::new() };
    // A wrong grid gives a lens whose windows could be of any size.
    let is_sound = |lens: &Lens| lens.error < grid.step as f64 / 5.0 && lens.least_scale() * grid.step as f64 > 1.0;
    // Glare draws a centroid towards the middle of its window, so the windows are placed twice.
    for _ in 0..2 {
        if !is_sound(&located.lens) {
            return Err(no_panel());
        }
        let measure = |index| {
            let local = located.lens.near(grid.centre(index, patterns.row_shift));
            let (mut sum, mut moments) = (0.0, [0.0; 2]);
            gather(image, &local, &Window::around(grid.step as f64 / 2.0), |[x, y], light| {
                let light = f64::from(light);
                (sum, moments) = (sum + light, [moments[0] + light * x as f64, moments[1] + light * y as f64]);
            });
            let light = sum / local.area().abs() / grid.side.pow(2) as f64;
            Dot { index, seen: moments.map(|moment| moment / sum), light }
        };
        let mut dots: Vec<_> = grid.all().map(measure).collect();
        let (count, usual) = (dots.len(), median(dots.iter().map(|dot| dot.light)));
        dots.retain(|dot| dot.light > LEAST_LIGHT * usual.abs());
        if 2 * dots.len() < count {
            return Err(no_panel());
        }
        let pairs: Vec<_> = dots.iter().map(|dot| pair(dot.index, dot.seen)).collect();
        located = Located { lens: Lens::fit(size, image, &pairs), dots };
    }
    if !located.lens.outline(16).all(|place| image.holds(located.lens.at(place))) {
        return Err(Error::input("a part of the panel is outside the photograph; leave a margin all round it"));
    }
    if is_sound(&located.lens) { Ok(located) } else { Err(no_panel()) }
}
