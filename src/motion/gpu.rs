//! Runs motion estimation in compute shaders. Pyramids stay on the GPU, and only per-block results are read back.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::measure::Measured;
use super::pyramid::Plane;
use super::search::{self, Found, Pass, SMALL_BLOCK};
use super::{BLOCK, Block, Field, Grid};
use crate::gpu::{Gpu, GpuLight, Kernel, Storage, kernel};
use crate::support::buffer::Pool;
use crate::{Result, Size};

const LUMA: Kernel = kernel!("pyramid", "luma");
const HALVE: Kernel = kernel!("pyramid", "halve");
const DETAIL: Kernel = kernel!("pyramid", "detail");
const SEARCH: Kernel = kernel!("search");
const ASSESS: Kernel = kernel!("assess");
const MEASURE: Kernel = kernel!("measure");
/// The side of a workgroup of the pyramid kernels.
const GROUP: usize = 8;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Sizes {
    source: [u32; 2],
    level: [u32; 2],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Params {
    size: [i32; 2],
    grid: [i32; 2],
    prior_grid: [i32; 2],
    side: i32,
    scale: i32,
    radius: i32,
    steps: i32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct AssessParams {
    size: [i32; 2],
    grid: [i32; 2],
    signs: [i32; 2],
    sides: i32,
    finds_fractions: i32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct MeasureParams {
    size: [i32; 2],
    grid: [i32; 2],
}

fn level_size(size: Size, level: usize) -> [usize; 2] {
    [size.width(), size.height()].map(|side| side.div_ceil(1 << level))
}

/// A pyramid on the device. Each level has four pixels in a word, and rows of whole words.
pub(super) struct Levels {
    gpu: Arc<Gpu>,
    pub size: Size,
    levels: Vec<Storage>,
}

/// A picture's luma and its [`detail`](super::detail) on the device.
pub(crate) struct GpuLuma {
    pub(super) plain: Levels,
    pub(super) detail: Levels,
}

impl Levels {
    pub fn luma(light: &GpuLight) -> Result<Self> {
        let mut pyramid = Self { gpu: light.gpu.clone(), size: light.geometry.size(), levels: Vec::new() };
        let colours = [0, 1, 2].map(|channel| &light.channels[channel % light.channels.len()]);
        for level in 0..search::levels(pyramid.size) {
            let made = match pyramid.levels.last() {
                None => pyramid.make(&LUMA, level, &colours)?,
                Some(below) => pyramid.make(&HALVE, level, &[below])?,
            };
            pyramid.levels.push(made);
        }
        Ok(pyramid)
    }

    /// The [`detail`](super::detail) of each level.
    pub fn detail(&self) -> Result<Self> {
        let levels = self.levels.iter().enumerate().map(|(level, luma)| self.make(&DETAIL, level, &[luma]));
        let levels = levels.collect::<Result<_>>()?;
        Ok(Self { gpu: self.gpu.clone(), size: self.size, levels })
    }

    /// Reads back the finest levels, at most one for each of `pools`.
    pub fn download(&self, pools: &[Pool]) -> Result<Vec<Plane>> {
        let plane = |(level, (stored, pool)): (usize, (&Storage, &Pool))| {
            let bytes = self.gpu.read(stored)?.values::<u8>()?;
            let [width, height] = level_size(self.size, level);
            Plane::new(None, [width, height], pool, |y, row| {
                row.copy_from_slice(&bytes[y * width.next_multiple_of(4)..][..width])
            })
        };
        self.levels.iter().zip(pools).enumerate().map(plane).collect()
    }

    /// The picture's size in pixels and in blocks.
    fn extent(&self) -> [[i32; 2]; 2] {
        let grid = Grid::new(self.size, BLOCK);
        [level_size(self.size, 0), [grid.columns, grid.rows]].map(|sides| sides.map(|side| side as i32))
    }

    /// Runs `kernel`, one workgroup per block, and reads back its output, which is bound after `inputs`.
    fn for_blocks<T: Pod>(&self, kernel: &Kernel, params: &impl Pod, inputs: &[&Storage]) -> Result<Vec<T>> {
        let grid = Grid::new(self.size, BLOCK);
        let written = self.gpu.storage(grid.blocks() * size_of::<T>())?;
        self.gpu.dispatch(kernel, params, &[inputs, &[&written]].concat(), [grid.columns, grid.rows, 1])?;
        self.gpu.read(&written)?.values()
    }

    fn make(&self, kernel: &Kernel, level: usize, sources: &[&Storage]) -> Result<Storage> {
        let [width, height] = level_size(self.size, level);
        let source = level_size(self.size, level.saturating_sub(1)).map(|side| side as u32);
        let (sizes, made) = (
            Sizes { source, level: [width as u32, height as u32] },
            self.gpu.storage(width.next_multiple_of(4) * height)?,
        );
        self.gpu.dispatch(
            kernel,
            &sizes,
            &[&[&made], sources].concat(),
            [width.div_ceil(4 * GROUP), height.div_ceil(GROUP), 1],
        )?;
        Ok(made)
    }
}

/// Searches for each block of `from` in `to`, and assesses its vector.
pub(super) fn blocks(from: &Levels, to: &Levels) -> Result<Vec<Block>> {
    let [size, grid] = from.extent();
    let vectors = search(&search::passes(from.size), from, to)?;
    let params = AssessParams { size, grid, signs: [1; 2], sides: 1, finds_fractions: 1 };
    let pictures = [from, to, to].map(|picture| &picture.levels[0]);
    from.for_blocks(&ASSESS, &params, &[&pictures[..], &pictures, &[&vectors]].concat())
}

/// Only searches, and reads back the integer vectors.
pub(super) fn vectors(passes: &[Pass], from: &Levels, to: &Levels) -> Result<Vec<Found>> {
    let found = from.gpu.read(&search(passes, from, to)?)?.values::<[i32; 2]>()?;
    Ok(found.into_iter().map(|vector| vector.map(|part| part as i16)).collect())
}

/// Searches in the pictures' detail, and [measures](super::measure) the vectors.
pub(super) fn measured(passes: &[Pass], from: &GpuLuma, to: &GpuLuma) -> Result<Vec<Measured>> {
    let [size, grid] = from.plain.extent();
    let vectors = search(passes, &from.detail, &to.detail)?;
    let pictures = [&from.detail, &to.detail, &from.plain, &to.plain].map(|picture| &picture.levels[0]);
    from.plain.for_blocks(&MEASURE, &MeasureParams { size, grid }, &[&pictures[..], &[&vectors]].concat())
}

/// Assesses the vectors of one or two `sides`, each a sign and a field. The `pictures` are the frame, the first side's
/// reference and the last side's.
pub(super) fn combined(pictures: [&GpuLuma; 3], sides: &[(i32, &Field)]) -> Result<Vec<Block>> {
    let frame = &pictures[0].plain;
    let [size, grid] = frame.extent();
    let vectors: Vec<_> = sides.iter().flat_map(|(_, field)| &field.blocks).map(|block| block.vector).collect();
    let (vectors, signs) = (frame.gpu.upload(&vectors)?, [sides[0].0, sides[sides.len() - 1].0]);
    let params = AssessParams { size, grid, signs, sides: sides.len() as i32, finds_fractions: 0 };
    let (details, lumas) = (pictures.map(|luma| &luma.detail.levels[0]), pictures.map(|luma| &luma.plain.levels[0]));
    frame.for_blocks(&ASSESS, &params, &[&details[..], &lumas, &[&vectors]].concat())
}

/// Records all passes, one workgroup per block, and returns the buffer of the final vectors.
fn search(passes: &[Pass], from: &Levels, to: &Levels) -> Result<Storage> {
    let mut vectors = from.gpu.upload(&vec![[0i32; 2]; passes[0].grid.blocks()])?;
    for pass in passes {
        let found = from.gpu.storage(pass.grid.blocks() * size_of::<[i32; 2]>())?;
        let buffers = [&from.levels[pass.level], &to.levels[pass.level], &vectors, &found];
        from.gpu.dispatch(&SEARCH, &params(from.size, pass), &buffers, [pass.grid.columns, pass.grid.rows, 1])?;
        vectors = found;
    }
    Ok(vectors)
}

fn params(size: Size, pass: &Pass) -> Params {
    Params {
        size: level_size(size, pass.level).map(|side| side as i32),
        grid: [pass.grid.columns as i32, pass.grid.rows as i32],
        prior_grid: [pass.prior_grid.columns as i32, pass.prior_grid.rows as i32],
        side: if pass.level == 0 { BLOCK } else { SMALL_BLOCK } as i32,
        scale: pass.scale,
        radius: pass.radius,
        steps: pass.steps,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::assert_layout;

    #[test]
    fn the_structs_are_laid_out_as_in_the_shaders() {
        assert_layout!(LUMA, Sizes { source, level });
        assert_layout!(SEARCH, Params { size, grid, prior_grid, side, scale, radius, steps });
        assert_layout!(ASSESS, AssessParams { size, grid, signs, sides, finds_fractions });
        assert_layout!(ASSESS, Block { vector, confidence, contrast, mask });
        assert_layout!(MEASURE, MeasureParams { size, grid });
        assert_layout!(MEASURE, Measured { vector, residual, contrast, moments });
    }
}
