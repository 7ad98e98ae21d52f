//! From the photographs to the faults.

use super::channel::{Fit, Measurement, grain, sharpened};
use super::gains::{coarsen, window_blur};
use super::image::Image;
use super::report::Sketch;
use super::survey::LEAST_SCALE;
use super::{Patterns, Photos, mean, moire, quantile, white};
use crate::{Geometry, Result, Size};

/// Up to this blur, in emitters, sharpening can tell those of a lattice apart.
const MOST_BLUR: f64 = 1.0;
/// An emitter with less than this share of the usual light is dead.
const DEAD: f32 = 0.08;
/// Noise below this share of a gain is never a reason for a coarser map.
const HARMLESS_NOISE: f64 = 0.01;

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

/// `step` is called after each photograph.
pub(crate) fn fit(patterns: &Patterns, photos: &Photos, step: &mut dyn FnMut() -> Result<()>) -> Result<Calibration> {
    let mut fit = Fit { patterns, photos, step, notes: Vec::new(), sketch: None };
    let channels = patterns.channels.iter().map(|channel| fit.channel(channel)).collect::<Result<Vec<_>>>()?;
    let colours = <[_; 3]>::try_from(channels.iter().map(|own| own.seen(own.mean)).collect::<Vec<_>>()).ok();
    let sees_colour = colours.is_some_and(white::sees_colour);
    let greys = patterns.fields.as_ref().map(|fields| fit.greys(fields, &channels, sees_colour)).transpose()?;
    let (mut notes, panel) = (fit.notes, patterns.geometry);
    let (sag, delay_ns, noise) =
        greys.as_ref().map_or((None, None, None), |it| (Some(it.sag), it.delay_ns, Some(it.noise)));
    // A camera's demosaicing and JPEG are hard on small spots of one colour, so a flat white has the last word.
    let trims = colours.zip(greys.and_then(|greys| greys.white)).and_then(|(seen, white)| white::mix(seen, white));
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
    for (own, trim) in channels.iter().zip(trims.unwrap_or([1.0; 3])) {
        let mut map = if cell > 1.0 {
            coarsen(&own.map, width, height)
        } else {
            moire::remove(&sharpened(own), &own.located.lens, patterns.row_shift)
        };
        let least = DEAD * quantile(map.samples.iter().map(|&light| light.into()), 0.75) as f32;
        let mean = mean(map.samples.iter().filter(|&&light| light > least));
        map.samples.iter_mut().for_each(|light| *light = if *light > least { *light / mean as f32 } else { 0.0 });
        maps.push(map);
        seen.push(own.seen(mean * trim));
    }
    let colours = <[_; 3]>::try_from(seen).ok();
    let strengths = colours.and_then(|seen| white::strengths(seen, photos.camera.neutral));
    if colours.is_some() && strengths.is_none() {
        notes.push(match sees_colour || photos.camera.neutral.is_some() {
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

/// The light of a map's brightest corner against that of its middle.
fn corners_over_middle(map: &Image) -> f64 {
    let parts = coarsen(map, 5, 5).samples;
    f64::from([0, 4, 20, 24].map(|corner| parts[corner]).into_iter().fold(0.0, f32::max) / parts[12])
}
