//! Interpolation on a GPU. The host learns only whether two frames differ, and whether they have an overlay.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::layers::MOST_LAYERS;
use super::moment::Moment;
use super::still::{Still, compare_on_gpu};
use crate::Result;
use crate::backend::LazyLight;
use crate::gpu::{Drawing, DrawnLight, Gpu, GpuLight, Kernel, Readback, Storage, kernel};
use crate::motion::cell::{Cell, cells};
use crate::motion::{BLOCK, Flows, Grid};

const FIND: Kernel = kernel!("overlay", "find");
const MARK: Kernel = kernel!("overlay", "mark");
const LIFT: Kernel = kernel!("lift");
const PREPARE: Kernel = kernel!("layers", "prepare");
const STAY: Kernel = kernel!("layers", "stay");
const LAND: Kernel = kernel!("layers", "land");
const WEIGH: Kernel = kernel!("layers", "weigh");
const DRAW: Kernel = kernel!("interpolate", "light_of");

/// As in `shaders/layers.wgsl` and `shaders/shared/layer.wgsl`.
const CANDIDATE_BYTES: usize = 16;
const LAYER_BYTES: usize = 36;
// If a channel of light fits a buffer then so do the layers, with room for the cells on the picture's edge.
const _: () =
    assert!(MOST_LAYERS * LAYER_BYTES * (Gpu::MOST_BYTES / size_of::<Cell<u16>>()) < Gpu::MOST_BYTES / 16 * 15);

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Findings {
    differs: u32,
    has_overlay: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Lift {
    size: [i32; 2],
    frame: i32,
    unused: i32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Params {
    size: [i32; 2],
    moment: i32,
    unused: i32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Warp {
    size: [i32; 2],
    moment: i32,
    has_overlay: u32,
}

/// Two frames on the device.
#[derive(Clone)]
struct Frames {
    light: [Arc<GpuLight>; 2],
    luma: [Storage; 2],
    grid: Grid,
}

impl Frames {
    /// The workgroups of so many invocations across and down that have one for each block of both frames.
    fn for_blocks(&self, [across, down]: [usize; 2]) -> [usize; 3] {
        [self.grid.columns.div_ceil(across), self.grid.rows.div_ceil(down), 2]
    }
}

/// The comparison of two frames, while its findings are on their way.
pub(super) struct Inspection {
    frames: Frames,
    /// For each block, whether it holds an overlay.
    holds: Storage,
    findings: Readback,
}

/// What all pictures of a pair share.
pub(super) struct GpuScene {
    frames: Frames,
    candidates: Storage,
    overlay: Option<GpuOverlay>,
}

struct GpuOverlay {
    mask: Storage,
    /// The frames with the overlay inpainted.
    lifted: [GpuLight; 2],
}

impl Inspection {
    pub fn record(stills: &[Arc<Still>; 2], flows: &Flows) -> Result<Self> {
        let on_gpu = |still: &Arc<Still>| match &still.light {
            LazyLight::OnGpu(light) => light.clone(),
            _ => unreachable!("a frame lies where its luma does"),
        };
        let (light, luma) =
            (stills.each_ref().map(on_gpu), stills.each_ref().map(|it| it.matchable.gpu().pixels.clone()));
        let (gpu, grid) = (&flows.gpu().gpu, Grid::new(flows.gpu().size, BLOCK));
        let (holds, findings) = (gpu.storage(grid.blocks() * size_of::<u32>())?, gpu.storage(size_of::<Findings>())?);
        gpu.clear(&findings);
        compare_on_gpu([&light[0], &light[1]], &findings)?;
        let buffers = [&luma[0], &luma[1], &holds, &flows.gpu().matches, &findings];
        gpu.dispatch(&FIND, &light[0].size(), &buffers, [grid.columns, grid.rows, 1])?;
        Ok(Self { findings: gpu.read(&findings)?, frames: Frames { light, luma, grid }, holds })
    }

    pub fn is_due(&self) -> bool {
        self.findings.is_due()
    }

    /// Waits for the findings. Gives `None` if the frames are equal, or if there `is_cut` between them.
    pub fn scene(self, flows: &Flows, is_cut: bool) -> Result<Option<GpuScene>> {
        let (Self { frames, holds, findings }, matches) = (self, &flows.gpu().matches);
        let Findings { differs, has_overlay } = findings.values()?[0];
        if differs == 0 || is_cut {
            return Ok(None);
        }
        let overlay = (has_overlay != 0).then(|| GpuOverlay::lift(&frames, &holds, matches)).transpose()?;
        let (gpu, size) = (&frames.light[0].gpu, frames.light[0].size());
        let candidates = gpu.storage(2 * frames.grid.blocks() * CANDIDATE_BYTES)?;
        gpu.dispatch(
            &PREPARE,
            &Params { size, moment: 0, unused: 0 },
            &[&candidates, matches],
            frames.for_blocks([16, 4]),
        )?;
        Ok(Some(GpuScene { frames, candidates, overlay }))
    }
}

impl GpuOverlay {
    fn lift(Frames { light, luma, grid }: &Frames, holds: &Storage, matches: &Storage) -> Result<Self> {
        let (GpuLight { gpu, geometry, .. }, size) = (&*light[0], light[0].size());
        let mask = gpu.storage(grid.columns * geometry.height() * size_of::<u32>())?;
        // `mark` uses neither the matches nor the findings.
        let buffers = [&luma[0], &luma[1], holds, matches, matches, &mask];
        gpu.dispatch(&MARK, &size, &buffers, [grid.columns.div_ceil(16), grid.rows, 1])?;
        let lifted = |frame: usize| -> Result<_> {
            let (lifted, params) = (GpuLight::blank(gpu, *geometry)?, Lift { size, frame: frame as i32, unused: 0 });
            let groups = [geometry.width().div_ceil(128), geometry.height().div_ceil(4), 1];
            for (channel, out) in lifted.channels.iter().enumerate() {
                let (own, other) = (&light[frame].channels[channel], &light[1 - frame].channels[channel]);
                gpu.dispatch(&LIFT, &params, &[own, other, matches, &mask, out], groups)?;
            }
            Ok(lifted)
        };
        Ok(Self { lifted: [lifted(0)?, lifted(1)?], mask })
    }
}

impl GpuScene {
    /// A drawing for each channel, at its own one of `moments`.
    pub fn picture(&self, moments: &[Moment]) -> Result<DrawnLight> {
        let (first, mut channels) = (&self.frames.light[0], Vec::new());
        for same in moments.chunk_by(Moment::eq) {
            let (moment, own) = (same[0], channels.len()..channels.len() + same.len());
            if moment == Moment::START {
                channels.extend_from_slice(&first.drawings()[own]);
            } else {
                let layers = self.layers(moment)?;
                channels.extend(own.map(|channel| self.drawing(channel, moment, &layers)));
            }
        }
        Ok(DrawnLight { gpu: first.gpu.clone(), geometry: first.geometry, channels })
    }

    fn layers(&self, moment: Moment) -> Result<Storage> {
        let Frames { light: [first, _], luma, grid } = &self.frames;
        let (gpu, [columns, rows]) = (&first.gpu, [first.geometry.width(), first.geometry.height()].map(cells));
        let bids = gpu.storage(2 * grid.blocks() * size_of::<u32>())?;
        let layers = gpu.storage(MOST_LAYERS * columns * rows * LAYER_BYTES)?;
        // None of these uses the matches.
        let buffers = [&self.candidates, &self.candidates, &bids, &luma[0], &luma[1], &layers];
        let (params, blocks) =
            (Params { size: first.size(), moment: moment.0.into(), unused: 0 }, self.frames.for_blocks([16, 4]));
        for (kernel, groups) in [(STAY, blocks), (LAND, blocks), (WEIGH, [columns, rows, 1])] {
            gpu.dispatch(&kernel, &params, &buffers, groups)?;
        }
        Ok(layers)
    }

    fn drawing(&self, channel: usize, moment: Moment, layers: &Storage) -> Drawing {
        let [first, second] = self.frames.light.each_ref().map(|light| &light.channels[channel]);
        let ([a, b], mask) = match &self.overlay {
            Some(overlay) => (overlay.lifted.each_ref().map(|light| &light.channels[channel]), &overlay.mask),
            None => ([first, second], layers),
        };
        let (size, has_overlay) = (self.frames.light[0].size(), self.overlay.is_some().into());
        Drawing::new(DRAW, &Warp { size, moment: moment.0.into(), has_overlay }, &[a, b, layers, first, second, mask])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::assert_layout;

    #[test]
    fn the_structs_are_laid_out_as_in_the_shaders() {
        assert_layout!(FIND, Findings { differs, has_overlay });
        assert_layout!(LIFT, Lift { size, frame, unused });
        assert_layout!(WEIGH, Params { size, moment, unused });
        assert_layout!(DRAW, Warp { size, moment, has_overlay });
        assert_eq!(WEIGH.layout_of("Candidate").0, CANDIDATE_BYTES);
    }
}
