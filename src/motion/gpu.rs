//! Records the estimator's passes for a GPU. Nothing here waits for it, and all results stay there.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::alias::{self, Probe};
use super::clip::Neighbour;
use super::measure::Measured;
use super::pyramid::PAD;
use super::search::{self, SMALL_BLOCK};
use super::{BLOCK, Block, GpuFlows, GpuLuma, Grid, LazyField, Match, Matchable, Verdict, background, refine};
use crate::gpu::{GpuLight, Kernel, Storage, kernel};
use crate::{Result, Size};

const LUMA: Kernel = kernel!("pyramid", "luma");
const HALVE: Kernel = kernel!("pyramid", "halve");
const DETAIL: Kernel = kernel!("pyramid", "detail");
const SEARCH: Kernel = kernel!("search");
const PROBE: Kernel = kernel!("alias", "probe");
const OFFER: Kernel = kernel!("alias", "offer");
const MEASURE: Kernel = kernel!("measure");
const REFINE: Kernel = kernel!("refine");
const JUDGE: Kernel = kernel!("verdict", "judge");
const SETTLE: Kernel = kernel!("verdict", "settle");
const ASSESS: Kernel = kernel!("assess", "assess");
const EXCLUDE: Kernel = kernel!("assess", "exclude");
const SCALE: Kernel = kernel!("assess", "scale");
/// The pixels that a workgroup of the pyramid's kernels makes, across and down.
const TILE: [usize; 2] = [64, 16];
/// The side of a workgroup that has an invocation for each block.
const GROUP: usize = 8;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Sizes {
    source: [i32; 2],
    level: [i32; 2],
}

/// For all passes from the search to the verdict; see `shaders/shared/compare.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Params {
    size: [i32; 2],
    grid: [i32; 2],
    prior_grid: [i32; 2],
    sides: [i32; 2],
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
    sides: [i32; 2],
    main: [i32; 2],
    slowest: i32,
    part: i32,
}

fn level_size(size: Size, level: usize) -> [i32; 2] {
    [size.width(), size.height()].map(|side| side.div_ceil(1 << level) as i32)
}

/// The workgroups for an invocation for each block, of so many sides.
fn groups(grid: Grid, sides: usize) -> [usize; 3] {
    [grid.columns.div_ceil(GROUP), grid.rows.div_ceil(GROUP), sides]
}

pub(super) fn luma(light: &GpuLight) -> Result<Matchable> {
    let (gpu, size, mut levels) = (&light.gpu, light.geometry.size(), Vec::<Storage>::new());
    for level in 0..search::levels(size) {
        let sizes = Sizes { source: level_size(size, level.saturating_sub(1)), level: level_size(size, level) };
        let [width, height] = sizes.level.map(|side| side as usize);
        let made = gpu.storage(2 * (width + 2 * PAD).next_multiple_of(16) * (height + 2 * PAD))?;
        let tiles = [width.div_ceil(TILE[0]), height.div_ceil(TILE[1]), 1];
        let [red, green, blue] = [0, 1, 2].map(|channel| &light.channels[channel % light.channels.len()]);
        match levels.last() {
            None => gpu.dispatch(&LUMA, &sizes, &[&made, red, green, blue], tiles)?,
            Some(below) => gpu.dispatch(&HALVE, &sizes, &[&made, below], tiles)?,
        }
        gpu.dispatch(&DETAIL, &sizes, &[&made], tiles)?;
        levels.push(made);
    }
    Ok(Matchable::Gpu(Arc::new(GpuLuma { gpu: gpu.clone(), size, pixels: levels.remove(0), coarser: levels })))
}

/// The flows of those of two `frames` that `sides` numbers. A dispatch works on all of these sides.
pub(super) fn flows(frames: [&GpuLuma; 2], sides: Range<usize>) -> Result<GpuFlows> {
    let (gpu, size, grid) = (&frames[0].gpu, frames[0].size, Grid::new(frames[0].size, BLOCK));
    let for_both = |grid: Grid, bytes: usize| gpu.storage(2 * grid.blocks() * bytes);
    let each = |grid: Grid| [grid.columns, grid.rows, sides.len()];
    let (mut found, mut prior) = (for_both(grid, size_of::<[i32; 2]>())?, for_both(grid, size_of::<[i32; 2]>())?);
    let mut params = Params::zeroed();
    for (nth, pass) in search::passes(size).iter().enumerate() {
        params = Params {
            size: level_size(size, pass.level),
            grid: pass.grid.extent(),
            prior_grid: pass.prior_grid.extent(),
            sides: [sides.start as i32, sides.end as i32],
            side: if pass.level == 0 { BLOCK } else { SMALL_BLOCK } as i32,
            // The first pass has zero vectors as its predictors, whatever the buffer holds.
            scale: if nth == 0 { 0 } else { pass.scale },
            radius: pass.radius,
            steps: pass.steps,
        };
        std::mem::swap(&mut found, &mut prior);
        let [first, second] = frames.map(|frame| frame.level(pass.level));
        gpu.dispatch(&SEARCH, &params, &[first, second, &prior, &found], each(pass.grid))?;
    }

    let ([first, second], areas) = (frames.map(|frame| &frame.pixels), alias::areas(grid));
    let (probes, offers) = (for_both(areas, size_of::<Probe>())?, for_both(areas, size_of::<Probe>())?);
    gpu.dispatch(&PROBE, &params, &[first, second, &prior, &probes], each(areas))?;
    gpu.dispatch(&OFFER, &params, &[&probes, &offers], groups(areas, sides.len()))?;
    let measured = for_both(grid, size_of::<Measured>())?;
    gpu.dispatch(&MEASURE, &params, &[first, second, &offers, &found, &measured], each(grid))?;
    for _ in 0..refine::STEPS {
        std::mem::swap(&mut found, &mut prior);
        gpu.dispatch(&REFINE, &params, &[&measured, &prior, &found], groups(grid, sides.len()))?;
    }

    let matches = gpu.storage(size_of::<Verdict>() + 2 * grid.blocks() * size_of::<Match>())?;
    gpu.dispatch(&JUDGE, &params, &[&measured, &found, &matches], [1; 3])?;
    gpu.dispatch(&SETTLE, &params, &[&measured, &found, &matches], groups(grid, sides.len()))?;
    Ok(GpuFlows { gpu: gpu.clone(), size, matches })
}

/// [Assesses](super::assess) a `frame` against one or two `neighbours`, and takes out the still [`background`].
pub(super) fn assessed(frame: &GpuLuma, neighbours: &[Neighbour], slowest: i32, main: [i32; 2]) -> Result<LazyField> {
    let (gpu, grid, ends) =
        (&frame.gpu, Grid::new(frame.size, BLOCK), [&neighbours[0], &neighbours[neighbours.len() - 1]]);
    let (size, sides) = (level_size(frame.size, 0), ends.map(|neighbour| neighbour.side as i32));
    let params = AssessParams { size, grid: grid.extent(), sides, main, slowest, part: 0 };
    let [[first, first_flows], [last, last_flows]] =
        ends.map(|neighbour| [&neighbour.picture.gpu().pixels, &neighbour.flows.gpu().matches]);
    let blocks = gpu.storage(grid.blocks() * size_of::<Block>())?;
    let census = gpu.upload(&[0u32; 1 + background::SIDE * background::SIDE])?;
    let buffers = [&blocks, first_flows, last_flows, &census, &frame.pixels, first, last];
    gpu.dispatch(&ASSESS, &params, &buffers, [grid.columns, grid.rows, 1])?;
    gpu.dispatch(&EXCLUDE, &params, &[&blocks, &census], [grid.columns.div_ceil(4), grid.rows, 1])?;
    Ok(LazyField::Gpu(blocks))
}

/// [`Flows::field`](super::Flows::field).
pub(super) fn scaled(flows: &GpuFlows, side: usize, part: i32) -> Result<LazyField> {
    let grid = Grid::new(flows.size, BLOCK);
    let params = AssessParams { grid: grid.extent(), sides: [side as i32; 2], part, ..AssessParams::zeroed() };
    let blocks = flows.gpu.storage(grid.blocks() * size_of::<Block>())?;
    flows.gpu.dispatch(&SCALE, &params, &[&blocks, &flows.matches], [grid.columns.div_ceil(4), grid.rows, 1])?;
    Ok(LazyField::Gpu(blocks))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::assert_layout;

    #[test]
    fn the_structs_are_laid_out_as_in_the_shaders() {
        assert_layout!(LUMA, Sizes { source, level });
        assert_layout!(SEARCH, Params { size, grid, prior_grid, sides, side, scale, radius, steps });
        assert_layout!(PROBE, Probe { found, short, kind, unused });
        assert_layout!(MEASURE, Measured { vector, residual, contrast, still, kind, moments, smoothness });
        assert_layout!(JUDGE, Match { vector, residual, contrast });
        assert_layout!(ASSESS, AssessParams { size, grid, sides, main, slowest, part });
        assert_layout!(ASSESS, Block { vector, confidence, unused, mask });
    }
}
