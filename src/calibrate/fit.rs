//! From the photographs to the faults. Each photograph is checked against the others, so that a bad one is named.

use super::gains::{Lattice, coarsen, sharpen, window_blur};
use super::image::Image;
use super::lens::Lens;
use super::locate::{Located, locate};
use super::patterns::{Channel, Fields, LATTICES};
use super::report::Sketch;
use super::survey::{Blur, Edges, LEAST_SCALE, Placing};
use super::{Pattern, Patterns, Photos, deviation, median, moire, quantile, white};
use crate::{About, Error, Geometry, Result, Size};

/// Up to this blur, in emitters, [`sharpen`] can tell those of a lattice apart.
const MOST_BLUR: f64 = 1.0;
/// Photographs that should have the same light may differ by this factor. Sag and glare stay below it.
const MOST_RATIO: f64 = 1.15;
/// An emitter with less than this share of the usual light is dead.
const DEAD: f32 = 0.08;
/// Noise below this share of a gain is never a reason for a coarser map.
const HARMLESS_NOISE: f64 = 0.01;
const NO_PANEL: &str = "it shows no panel; take it again while the pattern plays";
const MOVED: &str = "the panel has moved, or shows another pattern; take it again, with the camera as for the others";

/// What the photographs show.
pub(crate) struct Calibration {
    /// The panel's size and channels.
    pub panel: Geometry,
    /// The gains of each channel, with a mean of 1 over the live ones. It may be coarser than the panel.
    pub(super) maps: Vec<Image>,
    /// Each of these is `None` if the photographs cannot tell it.
    pub strengths: Option<[f64; 3]>,
    pub delay_ns: Option<f64>,
    pub sag: Option<f64>,
    /// The standard deviation that the photographs' noise gives a gain.
    pub noise: Option<f64>,
    /// The fewest pixels that the camera has from one emitter to the next.
    pub scale: f64,
    /// As a standard deviation, and the median distance of a dot from where the lens has it. Both are in emitters.
    pub blur: f64,
    pub lens_error: f64,
    /// What the user should know.
    pub notes: Vec<String>,
    pub(super) sketch: Sketch,
}

/// What the photographs of one channel show.
struct Measurement {
    located: Located,
    /// The camera's channels: how it sees this one, and how they were added up.
    colour: [f64; 3],
    weights: [f64; 3],
    /// The light of each emitter, before it is sharpened, and its mean.
    map: Image,
    mean: f64,
    blur: Blur,
}

impl Measurement {
    /// The camera's channels for a `light` in the map.
    fn seen(&self, light: f64) -> [f64; 3] {
        self.colour.map(|part| part * light / dot(self.colour, self.weights))
    }
}

/// `step` is called after each photograph.
pub(crate) fn fit(patterns: &Patterns, photos: &Photos, step: &mut dyn FnMut() -> Result<()>) -> Result<Calibration> {
    let mut fit = Fit { patterns, photos, step, notes: Vec::new(), sketch: None };
    let channels = patterns.channels.iter().map(|channel| fit.channel(channel)).collect::<Result<Vec<_>>>()?;
    let timing = patterns.fields.as_ref().map(|fields| fit.fields(fields, &channels)).transpose()?;
    let (mut notes, panel) = (fit.notes, patterns.geometry);
    let (sag, delay_ns, noise) =
        timing.map_or((None, None, None), |(sag, delay, noise)| (Some(sag), delay, Some(noise)));
    match (sag, delay_ns) {
        (None, _) => notes.push(
            "the profile's limits allow no patterns for the sag and the delay, so those stay as they were".into(),
        ),
        (_, None) => notes.push("the profile allows only one length of pulse, so the delay stays as it was".into()),
        _ => {}
    }

    let worst = |of: &dyn Fn(&Measurement) -> f64| channels.iter().map(of).fold(f64::MIN, f64::max);
    let (scale, blur) = (-worst(&|own| -own.located.lens.least_scale()), worst(&|own| own.blur.usual()));
    let lens_error = worst(&|own| own.located.lens.error);
    let all_blur = blur.hypot(window_blur(scale)).hypot(2.0 * lens_error);
    let grain = worst(&|own| grain(&own.map));
    let (cell, reason) = match noise {
        _ if scale < LEAST_SCALE => {
            (2.5 * all_blur, format!("the camera has {scale:.2} pixels from one emitter to the next"))
        }
        _ if all_blur > MOST_BLUR => (2.5 * all_blur, "the photographs are too blurred to tell emitters apart".into()),
        // Correcting by such gains would add more grain than it takes away.
        Some(noise) if noise > HARMLESS_NOISE && 2.0 * noise * noise > grain * grain => (
            (2.0 * noise / HARMLESS_NOISE).min(8.0),
            format!("the photographs' noise of {:.1}% hides single emitters", 100.0 * noise),
        ),
        _ => (1.0, String::new()),
    };
    let [width, height] = [panel.width(), panel.height()].map(|side| ((side as f64 / cell) as usize).max(1));
    if cell > 1.0 {
        notes.push(format!(
            "{reason}, so the map is {width}x{height}, and evens out only what is as wide as {cell:.1} emitters"
        ));
    }

    let (mut maps, mut seen) = (Vec::new(), Vec::new());
    for own in &channels {
        let mut map = if cell > 1.0 {
            coarsen(&own.map, width, height)
        } else {
            moire::remove(&sharpened(own), &own.located.lens, patterns.row_shift)
        };
        let least = DEAD * quantile(map.samples.iter().map(|&light| light.into()), 0.75) as f32;
        let mean = mean(map.samples.iter().filter(|&&light| light > least));
        map.samples.iter_mut().for_each(|light| *light = if *light > least { *light / mean as f32 } else { 0.0 });
        maps.push(map);
        seen.push(own.seen(mean));
    }
    let colours = <[_; 3]>::try_from(seen).ok();
    let strengths = colours.and_then(|seen| white::strengths(seen, photos.camera.neutral));
    if let Some(seen) = colours.filter(|_| strengths.is_none()) {
        notes.push(match white::sees_colour(seen) || photos.camera.neutral.is_some() {
            true => "no drive makes the panel read as neutral, so the channels' strengths stay as they were; check `neutral`".into(),
            false => "a mono camera cannot see the white, so the channels' strengths stay as they were; `neutral` tells it".into(),
        });
    }
    let corners = maps.iter().map(corners_over_middle).fold(0.0, f64::max);
    if corners < 0.9 && photos.flat_path().is_none() {
        let lost = 100.0 * (1.0 - corners);
        notes.push(format!(
            "the corners are {lost:.0}% darker than the middle; if that is the lens's doing, add its `flat` field"
        ));
    }
    let (noise, sketch) = (noise.filter(|_| cell == 1.0), fit.sketch.expect("a panel has a channel"));
    Ok(Calibration { panel, maps, strengths, delay_ns, sag, noise, scale, blur, lens_error, notes, sketch })
}

struct Fit<'a> {
    patterns: &'a Patterns,
    photos: &'a Photos,
    step: &'a mut dyn FnMut() -> Result<()>,
    notes: Vec<String>,
    sketch: Option<Sketch>,
}

impl Fit<'_> {
    fn channel(&mut self, channel: &Channel) -> Result<Measurement> {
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

    /// The sag, the delay in nanoseconds, and the noise of a gain.
    fn fields(&mut self, fields: &Fields, channels: &[Measurement]) -> Result<(f64, Option<f64>, f64)> {
        let (own, lattices) = (&channels[channels.len() / 2], self.patterns.channels[0].lattices[0].duty());
        let (lens, lattice) = (&own.located.lens, self.lattice([0, 0]));
        let white: f64 = channels.iter().map(|channel| dot(channel.seen(channel.mean), own.weights)).sum();
        // The other channels' emitters may lie beside this one's.
        let beyond = if channels.len() > 1 { 1.0 } else { 0.5 };
        let shift = [self.patterns.row_shift, 0.0];
        let bounds = [0, 1]
            .map(|axis| [shift[axis].min(0.0) - beyond, shift[axis].max(0.0) + (lens.sides[axis] - 1) as f64 + beyond]);
        let mut measure = |pattern: &Pattern| {
            let image = self.photos.image(&self.photos.read(pattern)?, own.weights);
            let lights = lattice.measure(&image, lens, &own.blur);
            let expected = white / lattices * pattern.duty() * pattern.loads().sum::<f64>();
            let level = lights.samples.iter().map(|&light| f64::from(light)).sum::<f64>()
                / own.map.samples.len() as f64
                / expected;
            match Edges::new(&image, lens, bounds, self.reach()).placing() {
                _ if level < 0.05 => Err(self.fault(pattern, NO_PANEL)),
                Placing::NoPanel => Err(self.fault(pattern, NO_PANEL)),
                Placing::Moved => Err(self.fault(pattern, MOVED)),
                Placing::InPlace => (self.step)().map(|()| (lights, level)),
            }
        };
        let (low, high) = (measure(&fields.low_load)?, measure(&fields.high_load)?);
        let pulses =
            fields.pulses.as_ref().map(|pattern| measure(pattern).map(|(_, level)| (pattern, level))).transpose()?;
        self.check_ratio(&fields.low_load, low.1)?;

        // Each ratio is (1 − fault · b) / (1 − fault · a). Noise may take it a little past that of a perfect panel.
        let solve = |pattern: &Pattern, ratio: f64, [a, b]: [f64; 2], most: f64, what: &str| {
            let fault = (1.0 - ratio) / (b - ratio * a);
            if (-0.03..=most).contains(&(fault * a.max(b))) {
                return Ok(fault.max(0.0));
            }
            let problem = format!(
                "it has {ratio:.2} times the light of the pattern before it, which no {what} explains; take both again at one exposure"
            );
            Err(self.fault(pattern, &problem))
        };
        let load =
            |pattern: &Pattern| pattern.loads().map(|load| load * load).sum::<f64>() / pattern.loads().sum::<f64>();
        let loads = [&fields.low_load, &fields.high_load].map(load);
        let sag = solve(&fields.high_load, high.1 / low.1, loads, 0.5 * loads[1], "sag")?;
        let delay = pulses.map(|(pattern, level)| {
            let per_lit_ns = [&fields.high_load, pattern].map(|pattern| 1e-9 * pattern.pulse_hz() / pattern.duty());
            solve(pattern, level / high.1, per_lit_ns, 0.9, "delay")
        });

        // The two fields differ by their noise alone, and a window holds about as much of their light as of a lattice's.
        let mut difference = low.0.clone();
        let ratio = (low.1 / high.1) as f32;
        difference.samples.iter_mut().zip(&high.0.samples).for_each(|(low, high)| *low -= ratio * high);
        let noise = deviation(sharpen(difference, &own.blur).samples.into_iter().map(f64::from)) / 2_f64.sqrt();
        Ok((sag, delay.transpose()?, noise / (own.mean * mean(&low.0.samples)).sqrt()))
    }

    fn lattice(&self, first: [usize; 2]) -> Lattice {
        Lattice { first, row_shift: self.patterns.row_shift }
    }

    /// How far to look on both sides of the panel's edge, in emitters.
    fn reach(&self) -> f64 {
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
    fn check_ratio(&self, pattern: &Pattern, ratio: f64) -> Result<()> {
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

    fn fault(&self, pattern: &Pattern, problem: &str) -> Error {
        Error::input(problem).about(self.photos.path(pattern).display())
    }
}

impl Calibration {
    /// The size and channels of the map.
    pub fn map_geometry(&self) -> Result<Geometry> {
        Ok(Geometry::new(Size::new(self.maps[0].width, self.maps[0].height)?, self.panel.color()))
    }

    /// The gains, channel after channel.
    pub fn gains(&self) -> impl Iterator<Item = &[f32]> {
        self.maps.iter().map(|map| &map.samples[..])
    }

    /// The standard deviation of the live gains of each channel.
    pub fn spreads(&self) -> Vec<f64> {
        let spread = |gains: &[f32]| {
            let squares: Vec<_> = gains.iter().filter(|&&gain| gain > 0.0).map(|gain| (gain - 1.0).powi(2)).collect();
            mean(&squares).sqrt()
        };
        self.gains().map(spread).collect()
    }

    /// How many of each channel's gains are 0.
    pub fn dead(&self) -> Vec<usize> {
        self.gains().map(|gains| gains.iter().filter(|&&gain| gain == 0.0).count()).collect()
    }
}

/// The map of a channel, with each of its lattices sharpened.
fn sharpened(own: &Measurement) -> Image {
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
fn grain(map: &Image) -> f64 {
    let diagonal = map.samples.iter().zip(&map.samples[map.width + 1..]).step_by(1 + map.samples.len() / 100_000);
    let lit = diagonal.filter(|&(a, b)| a + b > 0.0);
    deviation(lit.map(|(a, b)| f64::from((a - b) / (a + b)))) * 2_f64.sqrt()
}

/// The light of a map's brightest corner against that of its middle.
fn corners_over_middle(map: &Image) -> f64 {
    let parts = coarsen(map, 5, 5).samples;
    f64::from([0, 4, 20, 24].map(|corner| parts[corner]).into_iter().fold(0.0, f32::max) / parts[12])
}

pub(super) fn mean<'a>(values: impl IntoIterator<Item = &'a f32>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), &value| (sum + f64::from(value), count + 1.0));
    sum / count
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a.into_iter().zip(b).map(|(a, b)| a * b).sum()
}
