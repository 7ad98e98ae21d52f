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
    /// For each phase, those of all pixels. A pixel's weights add up to exactly 1, so a flat area keeps its light.
    weights: Vec<Vec<i16>>,
}

impl Taps {
    /// Takes the picture's pixel under each centre. There is a phase for each of the `offsets`, which move the centres
    /// by under half a shown pixel.
    pub fn nearest(axis: Axis, offsets: &[f64]) -> Self {
        let under = |at: u64, offset: f64| {
            let centre = u128::from(at) * 4096 + (4096.0 * (0.5 + offset)) as u128;
            (centre * axis.picture as u128 / (4096 * u128::from(axis.scaled))) as usize
        };
        let margin = offsets[0].abs();
        let reach = |at| under(at, -margin)..under(at, margin) + 1;
        Self::new(axis, offsets, reach, |at, offset, from| f64::from(from == under(at, offset)))
    }

    /// Mitchell's filter, because in linear light a sharper one rings darkly round highlights. It is stretched when
    /// downscaling, against aliasing, and is truncated and renormalised at the picture's edges.
    pub fn smooth(axis: Axis, offsets: &[f64]) -> Self {
        let step = axis.picture as f64 / axis.scaled as f64;
        let (width, margin) = (step.max(1.0), offsets[0].abs());
        let centre = |at: u64, offset: f64| (at as f64 + 0.5 + offset) * step - 0.5;
        let reach = |at| {
            let (left, right) = (centre(at, -margin) - 2.0 * width, centre(at, margin) + 2.0 * width);
            (left.floor() + 1.0) as usize..(right.ceil() as usize).min(axis.picture)
        };
        Self::new(axis, offsets, reach, |at, offset, from| mitchell((from as f64 - centre(at, offset)) / width))
    }

    /// For a pixel of the scaled picture, `reach` gives the picture's pixels that any phase needs, and `weight` what
    /// one of those counts at an offset.
    fn new(
        axis: Axis,
        offsets: &[f64],
        reach: impl Fn(u64) -> Range<usize>,
        weight: impl Fn(u64, f64, usize) -> f64,
    ) -> Self {
        let count = axis.in_scaled().map(|at| reach(at).len()).max().unwrap_or(1);
        let mut taps = Self { count, starts: Vec::new(), weights: vec![Vec::new(); offsets.len()] };
        for at in axis.in_scaled() {
            let start = reach(at).start.min(axis.picture - count);
            for (phase, &offset) in taps.weights.iter_mut().zip(offsets) {
                let weights = (start..start + count).map(|from| weight(at, offset, from));
                // It is the running total that is rounded, so the errors of the weights do not add up.
                let (total, mut so_far, mut given) = (weights.clone().sum::<f64>(), 0.0, 0);
                for weight in weights {
                    so_far += weight;
                    let due = (so_far / total * f64::from(1 << WEIGHT_BITS)).round() as i16;
                    phase.push(due - std::mem::replace(&mut given, due));
                }
            }
            taps.starts.push(axis.start + start);
        }
        taps
    }

    #[inline]
    pub fn phases(&self) -> usize {
        self.weights.len()
    }

    #[inline]
    pub fn weights(&self, phase: usize, shown: usize) -> &[i16] {
        &self.weights[phase][shown * self.count..][..self.count]
    }

    /// The frame's pixels that a range of `shown` ones reads. It starts on an even one, to align with chroma.
    #[inline]
    pub fn reach(&self, shown: Range<usize>) -> Range<usize> {
        self.starts[shown.start] / 2 * 2..self.starts[shown.end - 1] + self.count
    }

    /// The light of a shown pixel, from that of the frame's.
    pub fn sum(&self, phase: usize, shown: usize, light: impl Fn(usize) -> u16) -> u16 {
        let terms = (self.starts[shown]..).zip(self.weights(phase, shown));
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
