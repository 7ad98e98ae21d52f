//! Crops, rotates and fits a picture to the panel. Scaling is in linear light.
//!
//! The scaler is a separable polyphase FIR filter: a vertical pass, then a horizontal one, each rounded to 16 bits.
//! Cropping and `nearest` are filters with one tap. Where every other row is shifted, the horizontal filter has two sets
//! of weights, called phases, which the panel's rows take in turn.

mod across;
mod fitting;
mod gpu;
mod grid;
mod simd;
mod taps;
mod turn;

use self::across::Strip;
use self::fitting::Axis;
pub(crate) use self::fitting::Fitting;
pub(crate) use self::grid::Grid;
pub(super) use self::simd::Scratch;
use self::taps::Taps;
pub(crate) use self::turn::Turn;
use crate::gpu::Resident;
use crate::{Color, Geometry, Light, Placing, Scaling, Transfer};

/// Puts the pictures of one size on the panel, once they are turned.
pub(crate) struct Placer {
    panel: Geometry,
    /// Across and down.
    axes: [Axis; 2],
    taps: [Taps; 2],
    smooths: bool,
    /// The light of the bars, in each channel.
    background: [u16; 3],
    /// The horizontal taps laid out for SIMD, and the taps of both axes for the GPU.
    strips: Vec<Strip>,
    on_gpu: [Resident; 2],
}

impl Placer {
    /// `None` if the turned picture is already what the panel shows. `transfer` gives the background its light.
    pub fn new(fitting: &Fitting, color: Color, placing: &Placing, transfer: &Transfer) -> Option<Self> {
        let (panel, axes, scaling) =
            (Geometry::new(fitting.panel, color), fitting.axes, placing.scale.unwrap_or_default());
        let is_scaled = axes.iter().any(|axis| axis.is_scaled());
        if !is_scaled && axes.iter().all(|axis| axis.whole == axis.panel && axis.picture == axis.panel) {
            return None;
        }
        // Even and odd rows lie half the shift to either side of their columns. An unscaled picture stays as it is.
        let half = fitting.row_shift / 2.0;
        let offsets: &[f64] = if is_scaled && half != 0.0 { &[-half, half] } else { &[0.0] };
        let taps = [(axes[0], offsets), (axes[1], &[0.0])].map(|(axis, offsets)| match scaling {
            Scaling::Smooth if axis.is_scaled() || offsets.len() > 1 => Taps::smooth(axis, offsets),
            _ => Taps::nearest(axis, offsets),
        });
        let code = |channel| f64::from(placing.background.unwrap_or_default().code(channel, panel.channels()));
        Some(Self {
            panel,
            axes,
            smooths: is_scaled && scaling == Scaling::Smooth,
            background: [0, 1, 2].map(|channel| (transfer.to_light(code(channel) / 65535.0) * 65535.0).round() as u16),
            strips: Strip::all(&taps[0]),
            taps,
            on_gpu: Default::default(),
        })
    }

    pub fn geometry(&self) -> Geometry {
        self.panel
    }

    /// Whether it mixes pixels, and so makes new greys.
    pub fn smooths(&self) -> bool {
        self.smooths
    }

    /// The scalar reference.
    pub(super) fn place(&self, picture: &Light, placed: &mut Light) {
        let ([across, down], height) = (&self.taps, self.panel.height());
        for (index, row) in placed.samples_mut().chunks_mut(self.panel.width()).enumerate() {
            let channel = index / height;
            row.fill(self.background[channel]);
            if let Some(shown) = self.axes[1].shown_at(index % height) {
                let column = |x| down.sum(0, shown, |y| picture.row(channel, y)[x]);
                let columns: Vec<_> = (0..picture.geometry().width()).map(column).collect();
                for (shown, light) in row[self.axes[0].on_panel()].iter_mut().enumerate() {
                    *light = across.sum(index % height % across.phases(), shown, |x| columns[x]);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests;
