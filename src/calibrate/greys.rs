//! Measures the sag, the delay and the white, from flat fields that have the same light in theory.

use super::channel::{Fit, MOVED, Measurement, NO_PANEL};
use super::gains::sharpen;
use super::patterns::Fields;
use super::survey::{Edges, Placing};
use super::{Pattern, deviation, dot, mean};
use crate::Result;

pub(super) struct Greys {
    pub sag: f64,
    pub delay_ns: Option<f64>,
    /// The standard deviation that the photographs' noise gives a gain.
    pub noise: f64,
    /// What each of the camera's channels reads of the panel's white, if they tell its channels apart.
    pub white: Option<[f64; 3]>,
}

impl Fit<'_> {
    pub fn greys(&mut self, fields: &Fields, channels: &[Measurement], sees_colour: bool) -> Result<Greys> {
        let (own, lattices) = (&channels[channels.len() / 2], self.patterns.channels[0].lattices[0].duty());
        let (lens, lattice) = (&own.located.lens, self.lattice([0, 0]));
        let all_lit: f64 = channels.iter().map(|channel| dot(channel.seen(channel.mean), own.weights)).sum();
        // The other channels' emitters may lie beside this one's.
        let beyond = if channels.len() > 1 { 1.0 } else { 0.5 };
        let shift = [self.patterns.row_shift, 0.0];
        let bounds = [0, 1]
            .map(|axis| [shift[axis].min(0.0) - beyond, shift[axis].max(0.0) + (lens.sides[axis] - 1) as f64 + beyond]);
        let mut white = None;
        let mut measure = |pattern: &Pattern| {
            let photo = self.photos.read(pattern)?;
            if sees_colour && white.is_none() {
                let alone = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
                white = Some(alone.map(|weights| {
                    mean(&lattice.measure(&self.photos.image(&photo, weights), lens, &own.blur).samples)
                }));
            }
            let image = self.photos.image(&photo, own.weights);
            let lights = lattice.measure(&image, lens, &own.blur);
            let expected = all_lit / lattices * pattern.duty() * pattern.loads().sum::<f64>();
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
        Ok(Greys { sag, delay_ns: delay.transpose()?, noise: noise / (own.mean * mean(&low.0.samples)).sqrt(), white })
    }
}
