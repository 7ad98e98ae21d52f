//! Placing in compute shaders.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::Placer;
use super::taps::Taps;
use crate::color::linearize::Linearizer;
use crate::gpu::{Gpu, Storage, kernel, padded_width};
use crate::{Frame, Result};

/// Invocations in a workgroup. Each makes two pixels.
const GROUP: usize = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Params {
    background: [u32; 4],
    bars: [u32; 2],
    shown: [u32; 2],
    counts: [u32; 2],
    top: u32,
    rows: u32,
    sum_words: u32,
    light_words: u32,
    light_top: u32,
    light_rows: u32,
    adds: u32,
    phases: u32,
    unused: [u32; 2],
}

impl Placer {
    /// Records all that fills `placed` with the panel's `rows`.
    ///
    /// The frame may be far larger than a buffer, and one row of the panel may need all of it. So the rows are made in
    /// parts, and each part's vertical pass accumulates one band of the frame at a time.
    pub(in crate::color) fn place_band(
        &self,
        gpu: &Gpu,
        (linearizer, frame): (&Linearizer, &Frame),
        rows: Range<usize>,
        placed: &Storage,
    ) -> Result<()> {
        let [across, down] = [0, 1].map(|axis| self.on_gpu[axis].get(gpu, || for_shader(&self.taps[axis])));
        let (across, down, channels) = (across?, down?, self.panel.channels());
        let [frame_words, panel_words] = [linearizer.geometry(), self.panel].map(|it| padded_width(it) / 2);
        let (row_bytes, on_panel) = (4 * frame_words * channels, self.axes[1].on_panel());
        for part in gpu.bands(rows.len(), 2 * row_bytes).map(|part| rows.start + part.start..rows.start + part.end) {
            let sums = &gpu.storage(2 * row_bytes * part.len())?;
            let params = |words: usize, light: &Range<usize>, adds: bool| Params {
                background: [0, 1, 2, 0].map(|channel| self.background[channel].into()),
                bars: self.axes.map(|axis| axis.on_panel().start as u32),
                shown: self.axes.map(|axis| axis.on_panel().len() as u32),
                counts: [0, 1].map(|axis| self.taps[axis].count as u32),
                top: part.start as u32,
                rows: part.len() as u32,
                sum_words: frame_words as u32,
                light_words: words as u32,
                light_top: light.start as u32,
                light_rows: light.len() as u32,
                adds: adds.into(),
                phases: self.taps[0].phases() as u32,
                unused: [0; 2],
            };
            let groups = |words: usize| [words.div_ceil(GROUP), part.len(), channels];
            let [first, end] = [part.start, part.end].map(|y| y.clamp(on_panel.start, on_panel.end) - on_panel.start);
            if first < end {
                let reach = self.taps[1].reach(first..end);
                for band in gpu.bands(reach.len(), row_bytes) {
                    let (adds, band) = (band.start > 0, reach.start + band.start..reach.start + band.end);
                    let light = &gpu.storage(row_bytes * band.len())?;
                    linearizer.convert_band(gpu, frame, band.clone(), light)?;
                    let params = params(frame_words, &band, adds);
                    gpu.dispatch(&kernel!("place", "down"), &params, &[down, sums, light], groups(frame_words))?;
                }
            }
            let params = params(panel_words, &rows, false);
            gpu.dispatch(&kernel!("place", "across"), &params, &[across, sums, placed], groups(panel_words))?;
        }
        Ok(())
    }
}

/// Laid out as `shaders/place.wgsl` says.
fn for_shader(taps: &Taps) -> Vec<i32> {
    let weights = |phase, tap| (0..taps.starts.len()).map(move |shown| i32::from(taps.weights(phase, shown)[tap]));
    let starts = taps.starts.iter().map(|&start| start as i32);
    let phase = |phase| starts.clone().chain((0..taps.count).flat_map(move |tap| weights(phase, tap)));
    (0..taps.phases()).flat_map(phase).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parameters_are_laid_out_as_in_the_shader() {
        crate::gpu::assert_layout!(
            kernel!("place"),
            Params {
                background,
                bars,
                shown,
                counts,
                top,
                rows,
                sum_words,
                light_words,
                light_top,
                light_rows,
                adds,
                phases
            }
        );
    }
}
