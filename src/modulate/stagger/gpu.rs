//! Staggering in a compute shader.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::Stagger;
use crate::gpu::{Gpu, Kernel, kernel, padded_width};
use crate::modulate::gpu::{Target, mask_rows};
use crate::modulate::rule::Step;
use crate::{Geometry, Result};

const STAGGER: Kernel = kernel!("stagger");
/// The words of a row that a workgroup makes.
const GROUP: usize = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Params {
    top: u32,
    row_words: u32,
    channel_words: u32,
    plane_words: u32,
    first_word: u32,
    step_count: u32,
    bands: u32,
    half_row: u32,
    mask_size: [u32; 2],
    origin: [u32; 2],
}

impl Stagger {
    /// Fills the `target` with some `rows` of a `run` of steps in one channel. `make` has the rule make other steps.
    pub(in crate::modulate) fn record(
        &self,
        gpu: &Gpu,
        (geometry, channel, rows): (Geometry, usize, Range<usize>),
        run: &[Step],
        target: Target,
        make: impl FnOnce(&[Step], Target) -> Result<()>,
    ) -> Result<()> {
        let (bands, row_words) = (self.bands(geometry.height()), padded_width(geometry) / 32);
        let ((steps, picks), channel_words) = (self.sources(run, 0..bands.count), row_words * rows.len());
        let sources = gpu.storage(4 * channel_words * steps.len())?;
        make(&steps, Target { planes: &sources, first_word: 0, plane_words: channel_words })?;

        let mask = &self.thresholds.mask;
        let params = Params {
            top: rows.start as u32,
            row_words: row_words as u32,
            channel_words: channel_words as u32,
            plane_words: target.plane_words as u32,
            first_word: target.first_word as u32,
            step_count: run.len() as u32,
            bands: bands.count as u32,
            half_row: bands.half_row(),
            mask_size: [mask.width() as u32, mask.height() as u32],
            origin: self.thresholds.origin(channel, &run[0]).map(u32::from),
        };
        let picks = gpu.upload(&picks.into_iter().map(|pick| pick as u32).collect::<Vec<_>>())?;
        let buffers = [target.planes, &sources, &picks, self.mask_on_gpu.get(gpu, || mask_rows(mask))?];
        gpu.dispatch(&STAGGER, &params, &buffers, [row_words.div_ceil(GROUP), rows.len(), 1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parameters_are_laid_out_as_in_the_shader() {
        crate::gpu::assert_layout!(
            STAGGER,
            Params {
                top,
                row_words,
                channel_words,
                plane_words,
                first_word,
                step_count,
                bands,
                half_row,
                mask_size,
                origin
            }
        );
    }
}
