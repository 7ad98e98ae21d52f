//! The scaler's FIR taps along one axis.

use std::ops::Range;

use super::fitting::Axis;

/// Taps are in Q14. At an edge one can exceed 1, but their magnitudes sum to under 1.3, so a tap fits an `i16` and a
/// weighted sum an `i32`.
pub(super) const WEIGHT_BITS: u32 = 14;
/// What is added to a sum to round it.
pub(super) const HALF: i32 = 1 << (WEIGHT_BITS - 1);

/// XOR with this adds or removes the bias of 32,768 that makes a sample signed.
pub(super) const SIGN: i16 = i16::MIN;

/// Each shown pixel is a weighted sum of `count` neighbouring pixels of the frame.
pub(super) struct Taps {
    pub count: usize,
    /// The first of them, for each shown pixel, in non-decreasing order.
    pub starts: Vec<usize>,
    /// A pixel's weights add up to exactly 1, so a flat area keeps its light.
    weights: Vec<i16>,
}

impl Taps {
    /// Takes the picture's pixel under each centre.
    pub fn nearest(axis: Axis) -> Self {
        let under = |at: u64| (u128::from(2 * at + 1) * axis.picture as u128 / u128::from(2 * axis.scaled)) as usize;
        let starts: Vec<_> = axis.in_scaled().map(|at| axis.start + under(at)).collect();
        Self { count: 1, weights: vec![1 << WEIGHT_BITS; starts.len()], starts }
    }

    /// Mitchell's filter, because in linear light a sharper one rings darkly round highlights. It is stretched when
    /// downscaling, against aliasing, and is truncated and renormalised at the picture's edges.
    pub fn smooth(axis: Axis) -> Self {
        let step = axis.picture as f64 / axis.scaled as f64;
        let width = step.max(1.0);
        let centres = axis.in_scaled().map(|at| (at as f64 + 0.5) * step - 0.5);
        let reach = |centre: f64| {
            ((centre - 2.0 * width).floor() + 1.0) as usize..((centre + 2.0 * width).ceil() as usize).min(axis.picture)
        };
        let count = centres.clone().map(|centre| reach(centre).len()).max().unwrap_or(1);
        let mut taps = Self { count, starts: Vec::new(), weights: Vec::new() };
        for centre in centres {
            let start = reach(centre).start.min(axis.picture - count);
            let weights = (start..start + count).map(|at| mitchell((at as f64 - centre) / width));
            // It is the running total that is rounded, so the errors of the weights do not add up.
            let (total, mut so_far, mut given) = (weights.clone().sum::<f64>(), 0.0, 0);
            for weight in weights {
                so_far += weight;
                let due = (so_far / total * f64::from(1 << WEIGHT_BITS)).round() as i16;
                taps.weights.push(due - std::mem::replace(&mut given, due));
            }
            taps.starts.push(axis.start + start);
        }
        taps
    }

    #[inline]
    pub fn weights(&self, shown: usize) -> &[i16] {
        &self.weights[shown * self.count..][..self.count]
    }

    /// The frame's pixels that a range of `shown` ones reads. It starts on an even one, to align with chroma.
    #[inline]
    pub fn reach(&self, shown: Range<usize>) -> Range<usize> {
        self.starts[shown.start] / 2 * 2..self.starts[shown.end - 1] + self.count
    }

    /// The light of a shown pixel, from that of the frame's.
    pub fn sum(&self, shown: usize, light: impl Fn(usize) -> u16) -> u16 {
        let terms = (self.starts[shown]..).zip(self.weights(shown));
        let sum: i32 = terms.map(|(at, &weight)| i32::from(weight) * i32::from(light(at))).sum();
        ((sum + HALF) >> WEIGHT_BITS).clamp(0, 65535) as u16
    }
}

/// The cubic of Mitchell and Netravali with B = C = 1/3.
fn mitchell(distance: f64) -> f64 {
    match distance.abs() {
        x if x < 1.0 => ((21.0 * x - 36.0) * x * x + 16.0) / 18.0,
        x if x < 2.0 => (2.0 - x) * (2.0 - x) * (8.0 - 7.0 * x) / 18.0,
        _ => 0.0,
    }
}
