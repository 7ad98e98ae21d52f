//! Predicts the load of each plane from a picture's histogram.
//!
//! A scheme fills *groups* of planes one after another as its input, the *drive*, rises. A group gives less light the
//! more its planes are loaded, so light is a function of drive with a straight piece for each group. The slopes of its
//! inverse decide the loads, and the loads the slopes, so the two are found in turns.

/// Each turn leaves at most the sag's share of the error.
const TURNS: usize = 4;
const BINS: usize = 256;

/// The bands down a panel, each of which shows its cycle one plane later than the one above. Between the middles of
/// two bands the mask blends them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bands {
    pub count: usize,
    pub height: usize,
}

impl Bands {
    /// Half a row, in 2⁻²⁴ bands.
    pub fn half_row(self) -> u32 {
        ((self.count << 23) / self.height) as u32
    }

    /// The band of row `y`, and the part of its pixels that belong to the next, in 1/65,536.
    pub fn at(self, y: usize) -> (usize, u16) {
        let place = ((2 * y as u32 + 1) * self.half_row()) >> 8;
        let place = place.saturating_sub(1 << 15).min((self.count as u32 - 1) << 16);
        (place as usize >> 16, place as u16)
    }

    /// The part of the panel that each band has.
    pub(super) fn shares(self) -> Vec<f64> {
        let mut shares = vec![0.0; self.count + 1];
        for (band, part) in (0..self.height).map(|y| self.at(y)) {
            shares[band] += (1.0 - f64::from(part) / 65_536.0) / self.height as f64;
            shares[band + 1] += f64::from(part) / 65_536.0 / self.height as f64;
        }
        shares.truncate(self.count);
        shares
    }
}

/// How a scheme spreads light over the planes of a cycle.
pub(crate) struct Cycle {
    pub bands: Bands,
    /// The drive at which each group is full, from 0 to 1.
    pub ends: Vec<f64>,
    pub planes: Vec<CyclePlane>,
}

pub(crate) struct CyclePlane {
    /// Its group in each band.
    pub groups: Vec<usize>,
    /// The load that it may have.
    pub most: f64,
}

/// The samples of one band.
#[derive(Clone)]
pub(super) struct Histogram {
    /// How many lie in each bin, and their sum. After [`accumulate`](Self::accumulate), in all bins before it.
    bins: [[u32; 2]; BINS + 1],
}

impl Default for Histogram {
    fn default() -> Self {
        Self { bins: [[0; 2]; BINS + 1] }
    }
}

impl Histogram {
    /// At most 65,536 samples fit.
    #[inline]
    pub fn add(&mut self, sample: u16) {
        let [count, sum] = &mut self.bins[1 + usize::from(sample) * BINS / 65_536];
        (*count, *sum) = (*count + 1, *sum + u32::from(sample));
    }

    pub fn accumulate(&mut self) {
        for bin in 1..=BINS {
            self.bins[bin] = [0, 1].map(|part| self.bins[bin][part] + self.bins[bin - 1][part]);
        }
    }

    /// The mean of the samples, from 0 to 1, if each is cut off at `light`. Those in its own bin count as their mean.
    fn mean_below(&self, light: f64) -> f64 {
        let (cut, bin) = (65_535.0 * light, ((light * BINS as f64) as usize).min(BINS - 1));
        let [[before, below], [reached, sum], [all, _]] = [bin, bin + 1, BINS].map(|bin| self.bins[bin].map(f64::from));
        (below + (sum - below).min(cut * (reached - before)) + cut * (all - reached)) / (65_535.0 * all.max(1.0))
    }
}

/// What a picture comes to at one gain.
pub(super) struct Loads {
    /// For each band and group: the drive that a unit of light needs. It is at most 1.
    pub slopes: Vec<Vec<f64>>,
    /// The highest load of a plane, over the one that it may have. A plane that may have any does not count.
    pub worst: f64,
}

impl Cycle {
    /// For a picture with a histogram for each band, which has these `shares` of the panel. Its white is to give `gain`
    /// times the light of a fully lit panel.
    pub(super) fn loads(&self, histograms: &[Histogram], shares: &[f64], gain: f64, sag: f64) -> Loads {
        let slope = |load: f64| gain * (1.0 - sag) / (1.0 - sag * load);
        let mut found = Loads { slopes: vec![vec![slope(0.5); self.ends.len()]; self.bands.count], worst: 0.0 };
        for _ in 0..if sag > 0.0 { TURNS } else { 1 } {
            let fills: Vec<_> =
                found.slopes.iter().zip(histograms).map(|(slopes, of)| self.fills(slopes, of)).collect();
            // For each band and group: the sum of its planes' loads, and their number.
            let mut met = vec![vec![[0.0; 2]; self.ends.len()]; self.bands.count];
            found.worst = 0.0;
            for CyclePlane { groups, most } in &self.planes {
                let load: f64 =
                    groups.iter().zip(&fills).zip(shares).map(|((&at, fills), part)| fills[at] * part).sum();
                found.worst = found.worst.max(if *most < 1.0 { load / most } else { 0.0 });
                groups.iter().zip(&mut met).for_each(|(&at, met)| met[at] = [met[at][0] + load, met[at][1] + 1.0]);
            }
            let pairs = found.slopes.iter_mut().flatten().zip(met.iter().flatten());
            pairs.for_each(|(own, [loads, planes])| *own = slope((loads / planes.max(1.0)).min(1.0)));
        }
        found
    }

    /// The light at which each group is full.
    pub(super) fn knots(&self, slopes: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
        self.ends.iter().zip(slopes).scan([0.0; 2], |[drive, light], (&end, slope)| {
            *light += (end - std::mem::replace(drive, end)) / slope;
            Some(*light)
        })
    }

    /// The part of a band's pixels that is lit in a plane of each group.
    fn fills(&self, slopes: &[f64], histogram: &Histogram) -> Vec<f64> {
        let fills = self.knots(slopes.iter().copied()).scan([0.0; 2], |before, knot| {
            let [start, below] = std::mem::replace(before, [knot, histogram.mean_below(knot)]);
            Some((before[1] - below) / (knot - start))
        });
        fills.collect()
    }
}
