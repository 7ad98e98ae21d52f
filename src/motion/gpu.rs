//! Runs the passes in compute shaders. A pyramid stays on the device, and only blocks come back.

use bytemuck::{Pod, Zeroable};

use super::pyramid::Plane;
use super::search::{self, Found, Pass, SMALL_BLOCK};
use super::{BLOCK, Block};
use crate::gpu::{Gpu, Kernel, Storage, Work, kernel};
use crate::{Light, Result, Size};

const LUMA: Kernel = kernel!("pyramid", "luma");
const HALVE: Kernel = kernel!("pyramid", "halve");
const SEARCH: Kernel = kernel!("search", "search");
const ASSESS: Kernel = kernel!("search", "assess");
/// A workgroup is a square of this side.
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
    guess_grid: [i32; 2],
    side: i32,
    scale: i32,
    radius: i32,
    steps: i32,
}

fn level_size(size: Size, level: usize) -> [usize; 2] {
    [size.width(), size.height()].map(|side| side.div_ceil(1 << level))
}

fn groups(columns: usize, rows: usize) -> [usize; 3] {
    [columns.div_ceil(GROUP), rows.div_ceil(GROUP), 1]
}

/// Each level has four pixels in a word, and rows of whole words. A channel of 8K light is half of
/// the largest buffer.
pub(super) fn pyramid(gpu: &Gpu, light: &Light, levels: usize) -> Result<Vec<Storage>> {
    let (size, mut work) = (light.geometry().size(), gpu.work());
    let channels = (0..light.geometry().channels()).map(|channel| work.upload(light.channel(channel)));
    let channels = channels.collect::<Result<Vec<_>>>()?;
    let mut planes: Vec<Storage> = Vec::new();
    for level in 0..levels {
        let [width, height] = level_size(size, level);
        let source = level_size(size, level.saturating_sub(1)).map(|side| side as u32);
        let sizes = Sizes { source, level: [width as u32, height as u32] };
        let (plane, groups) = (gpu.storage(width.next_multiple_of(4) * height)?, groups(width.div_ceil(4), height));
        let [red, green, blue] = [0, 1, 2].map(|channel| &channels[channel % channels.len()]);
        match planes.last() {
            None => work.dispatch(&LUMA, &sizes, &[&plane, red, green, blue], groups)?,
            Some(below) => work.dispatch(&HALVE, &sizes, &[&plane, below], groups)?,
        }
        planes.push(plane);
    }
    work.submit()?.wait(|_| planes)
}

/// Levels that the host made, laid out as [`pyramid`] lays them.
pub(super) fn upload(gpu: &Gpu, planes: &[Plane]) -> Result<Vec<Storage>> {
    let mut work = gpu.work();
    let level = |plane: &Plane| {
        let (view, [width, height]) = (plane.view(), plane.view().size());
        let row = |y| view.window([0, y as i32])[..width.next_multiple_of(4)].iter().copied();
        work.upload(&(0..height).flat_map(row).collect::<Vec<u8>>())
    };
    let levels = planes.iter().map(level).collect::<Result<Vec<_>>>()?;
    work.submit()?.wait(|_| levels)
}

pub(super) fn blocks(gpu: &Gpu, size: Size, from: &[Storage], to: &[Storage]) -> Result<Vec<Block>> {
    let mut work = gpu.work();
    let (vectors, last) = search(gpu, &mut work, size, from, to)?;
    let mut blocks = vec![Block::zeroed(); last.grid.blocks()];
    let assessed = gpu.storage(size_of_val(&blocks[..]))?;
    let buffers = [&from[0], &to[0], &vectors, &assessed];
    work.dispatch(&ASSESS, &params(size, &last), &buffers, groups(last.grid.columns, last.grid.rows))?;
    work.finish(&assessed, &mut blocks)?;
    Ok(blocks)
}

/// The whole-pixel vectors alone.
pub(super) fn vectors(gpu: &Gpu, size: Size, from: &[Storage], to: &[Storage]) -> Result<Vec<Found>> {
    let mut work = gpu.work();
    let (vectors, last) = search(gpu, &mut work, size, from, to)?;
    let mut found = vec![[0i32; 2]; last.grid.blocks()];
    work.finish(&vectors, &mut found)?;
    Ok(found.into_iter().map(|vector| vector.map(|part| part as i16)).collect())
}

/// Runs all passes, and gives their vectors and the last pass.
fn search(gpu: &Gpu, work: &mut Work, size: Size, from: &[Storage], to: &[Storage]) -> Result<(Storage, Pass)> {
    let passes = search::passes(size);
    let mut vectors = work.upload(&vec![[0i32; 2]; passes[0].grid.blocks()])?;
    for pass in &passes {
        let found = gpu.storage(pass.grid.blocks() * size_of::<[i32; 2]>())?;
        let buffers = [&from[pass.level], &to[pass.level], &vectors, &found];
        work.dispatch(&SEARCH, &params(size, pass), &buffers, groups(pass.grid.columns, pass.grid.rows))?;
        vectors = found;
    }
    Ok((vectors, passes[passes.len() - 1]))
}

fn params(size: Size, pass: &Pass) -> Params {
    Params {
        size: level_size(size, pass.level).map(|side| side as i32),
        grid: [pass.grid.columns as i32, pass.grid.rows as i32],
        guess_grid: [pass.guess_grid.columns as i32, pass.guess_grid.rows as i32],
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
        assert_layout!(SEARCH, Params { size, grid, guess_grid, side, scale, radius, steps });
        assert_layout!(ASSESS, Block { vector, confidence, contrast, shares });
    }
}
