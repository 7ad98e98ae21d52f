//! Measures one channel. Each photograph is checked against the others, so that a bad one is named.

use super::gains::{Lattice, sharpen};
use super::image::Image;
use super::lens::Lens;
use super::locate::{Located, locate};
use super::patterns::{Channel, LATTICES};
use super::report::Sketch;
use super::survey::{Blur, Edges, Placing};
use super::{Pattern, Patterns, Photos, deviation, dot, mean, median, quantile};
use crate::{About, Error, Result};

/// Photographs that should have the same light may differ by this factor. Sag and glare stay below it.
const MOST_RATIO: f64 = 1.15;
pub(super) const NO_PANEL: &str = "it shows no panel; take it again while the pattern plays";
pub(super) const MOVED: &str =
    "the panel has moved, or shows another pattern; take it again, with the camera as for the others";

/// What the photographs of one channel show.
pub(super) struct Measurement {
    pub located: Located,
    /// The camera's channels: how it sees this one, and how they were added up.
    pub colour: [f64; 3],
    pub weights: [f64; 3],
    /// The light of each emitter, before it is sharpened, and its mean.
    pub map: Image,
    pub mean: f64,
    pub blur: Blur,
}

impl Measurement {
    /// The camera's channels for a `light` in the map.
    pub fn seen(&self, light: f64) -> [f64; 3] {
        self.colour.map(|part| part * light / dot(self.colour, self.weights))
    }
}

/// The work in progress.
pub(super) struct Fit<'a> {
    pub patterns: &'a Patterns,
    pub photos: &'a Photos,
    pub step: &'a mut dyn FnMut() -> Result<()>,
    pub notes: Vec<String>,
    pub sketch: Option<Sketch>,
}

impl Fit<'_> {
    pub fn channel(&mut self, channel: &Channel) -> Result<Measurement> {
        let (photos, size) = (self.photos, self.patterns.geometry.size());
        let photo = photos.read(&channel.dots)?;
        let colour = photos.colour(&photo)?;
        // A channel of the camera that sees little of the panel's adds mostly noise.
        let weights = colour.map(|part| if part > 0.15 { part } else { 0.0 });
        let image = photos.image(&photo, weights);
        drop(photo);
        let located = locate(&image, self.patterns).about(photos.path(&channel.dots).display())?;
        self.check_flat(&located.lens)?;
        self.sketch.get_or_insert_with(|| Sketch::new(&image, &located));
        drop(image);
        (self.step)()?;

        let (lens, of_dots) = (&located.lens, median(located.dots.iter().map(|dot| dot.light)));
        let mut map = Image { width: size.width(), height: size.height(), samples: vec![0.0; size.pixels()] };
        let (mut levels, mut moved, mut blurs) = (Vec::new(), Vec::new(), Vec::new());
        for (pattern, first) in channel.lattices.iter().zip(LATTICES) {
            let (image, lattice) = (photos.image(&photos.read(pattern)?, weights), self.lattice(first));
            let (counts, start) = (lattice.counts(lens), lattice.place([0, 0]));
            let bounds = [0, 1].map(|axis| [start[axis] - 1.0, start[axis] + 2.0 * counts[axis] as f64 - 1.0]);
            let edges = Edges::new(&image, lens, bounds, self.reach());
            let blur = Blur::new(&image, lens, lattice, &edges);
            let lights = lattice.measure(&image, lens, &blur);
            let level = self.level(&lights, &located);
            match edges.placing() {
                _ if level < 0.05 * of_dots => return Err(self.fault(pattern, NO_PANEL)),
                Placing::NoPanel => return Err(self.fault(pattern, NO_PANEL)),
                Placing::InPlace if !blur.is_shifted => {}
                _ => moved.push(pattern),
            }
            put(&mut map, first, &lights);
            levels.push((level, grain(&lights) / (lights.samples.len() as f64).sqrt()));
            blurs.push(blur);
            (self.step)()?;
        }
        if let Some(&first) = moved.first() {
            return Err(self.fault(if moved.len() == LATTICES.len() { &channel.dots } else { first }, MOVED));
        }
        self.check_levels(channel, &levels)?;
        let under = |index| mean(self.patterns.dots.emitters(index).map(|[x, y]| &map.row(y)[x]));
        self.check_ratio(&channel.dots, median(located.dots.iter().map(|dot| dot.light / under(dot.index))))?;
        blurs.sort_by(|a, b| a.usual().total_cmp(&b.usual()));
        Ok(Measurement { located, colour, weights, mean: mean(&map.samples), map, blur: blurs.swap_remove(2) })
    }

    pub fn lattice(&self, first: [usize; 2]) -> Lattice {
        Lattice { first, row_shift: self.patterns.row_shift }
    }

    /// How far to look on both sides of the panel's edge, in emitters.
    pub fn reach(&self) -> f64 {
        (self.patterns.dots.step as f64 / 2.0).max(4.0)
    }

    /// The median light of a lattice where there are dots, and so where the panel is alive.
    fn level(&self, lights: &Image, located: &Located) -> f64 {
        let share = located.dots.len() as f64 / self.patterns.dots.all().count() as f64;
        quantile(lights.samples.iter().map(|&light| light.into()), 1.0 - share / 2.0)
    }

    /// The four lattices of a channel should be equally bright. Each has its level, and that level's relative error.
    fn check_levels(&mut self, channel: &Channel, levels: &[(f64, f64)]) -> Result<()> {
        let against_others = |index: usize| {
            let others = levels.iter().enumerate().filter(|&(other, _)| other != index).map(|(_, level)| level.0);
            (index, levels[index].0 / median(others))
        };
        let by_excess = |a: &(usize, f64), b: &(usize, f64)| a.1.ln().abs().total_cmp(&b.1.ln().abs());
        let (index, ratio) = (0..levels.len()).map(against_others).max_by(by_excess).expect("there are lattices");
        let (pattern, excess) = (&channel.lattices[index], ratio.ln().abs() - 6.0 * levels[index].1);
        let problem = format!("it has {ratio:.2} times the light of the other lattices");
        if excess > MOST_RATIO.ln() {
            return Err(self.fault(pattern, &format!("{problem}; take it again at the same exposure")));
        } else if excess > 0.02 {
            let name = self.photos.path(pattern).display();
            self.notes.push(format!("{name}: {problem}; unless the panel's odd and even lines differ, take it again"));
        }
        Ok(())
    }

    /// `ratio` is a photograph's light over what the lattices let one expect.
    pub fn check_ratio(&self, pattern: &Pattern, ratio: f64) -> Result<()> {
        if (1.0 / MOST_RATIO..=MOST_RATIO).contains(&ratio) {
            return Ok(());
        }
        let problem = format!(
            "it has {ratio:.2} times the light that the lattices predict; use one exposure for all, and if the photographs \
             are not linear, state their curve with `transfer`"
        );
        Err(self.fault(pattern, &problem))
    }

    fn check_flat(&self, lens: &Lens) -> Result<()> {
        let Some(path) = self.photos.flat_path() else { return Ok(()) };
        if lens.outline(4).chain([lens.centre()]).all(|place| self.photos.has_flat_at(lens.at(place))) {
            return Ok(());
        }
        Err(Error::input("the flat field is dark where the panel is; it must fill the whole view")
            .about(path.display()))
    }

    pub fn fault(&self, pattern: &Pattern, problem: &str) -> Error {
        Error::input(problem).about(self.photos.path(pattern).display())
    }
}

/// The map of a channel, with each of its lattices sharpened.
pub(super) fn sharpened(own: &Measurement) -> Image {
    let mut map = own.map.clone();
    for first @ [left, top] in LATTICES {
        let lights = Image::from_rows((map.width - left).div_ceil(2), (map.height - top).div_ceil(2), &|y, row| {
            row.iter_mut()
                .zip(own.map.row(top + 2 * y)[left..].iter().step_by(2))
                .for_each(|(out, light)| *out = *light);
        });
        put(&mut map, first, &sharpen(lights, &own.blur));
    }
    map
}

/// Puts the `lights` of a lattice into the panel's map.
fn put(map: &mut Image, [left, top]: [usize; 2], lights: &Image) {
    for (y, row) in map.samples.chunks_mut(map.width).skip(top).step_by(2).enumerate() {
        row[left..].iter_mut().step_by(2).zip(lights.row(y)).for_each(|(out, light)| *out = *light);
    }
}

/// How much an emitter differs from its neighbours, as a relative standard deviation.
pub(super) fn grain(map: &Image) -> f64 {
    let diagonal = map.samples.iter().zip(&map.samples[map.width + 1..]).step_by(1 + map.samples.len() / 100_000);
    let lit = diagonal.filter(|&(a, b)| a + b > 0.0);
    deviation(lit.map(|(a, b)| f64::from((a - b) / (a + b)))) * 2_f64.sqrt()
}
