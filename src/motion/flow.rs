//! The estimator's result: where each block of a frame lies in a neighbouring frame.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::{BLOCK, Blocks, Grid, LazyField, Matchable, Pending, Verdict, gpu};
use crate::gpu::{Gpu, Storage};
use crate::{Result, Size};

/// A match's vector has this many steps to a pixel.
pub(crate) const FINE: i32 = 64;
/// 1 in Q4: the highest confidence, and the mask weight of a patch that certainly moves with its block.
pub(crate) const FULL_WEIGHT: u8 = 16;
/// A block with less contrast than this, two codes per pixel, is too flat to tell of a cut or of an object.
pub(super) const LEAST_CONTRAST: u32 = 2 * (BLOCK * BLOCK) as u32;

/// How one block moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Match {
    /// In 1/[`FINE`] pixels, and forward in time.
    pub vector: [i32; 2],
    /// The SAD of the block's detail with the integer vector.
    pub residual: u32,
    /// The SAD with a vector that is a few pixels wrong: a measure of how much texture there is to match.
    pub contrast: u32,
}

impl Match {
    /// Up to [`FULL_WEIGHT`]: full while the residual is at most half the contrast, and 0 from three quarters.
    #[inline(always)]
    pub(super) fn confidence(&self) -> u32 {
        let full = u32::from(FULL_WEIGHT);
        (full * (3 * self.contrast).saturating_sub(4 * self.residual) / self.contrast.max(1)).min(full)
    }

    /// Whether the confidence is at least a half.
    #[inline(always)]
    pub(super) fn is_confident(&self) -> bool {
        self.contrast > 0 && 8 * self.residual <= 5 * self.contrast
    }

    /// How far a filter may rely on the vector. An exact match is trusted even on a flat block: it has no noise to
    /// amplify, and in a pan the filter's response to a nearby edge extends into it.
    #[inline(always)]
    pub(super) fn trust(&self) -> u32 {
        if self.residual == 0 { FULL_WEIGHT.into() } else { self.confidence() }
    }
}

/// Rounds a match's vector to Q4.
#[inline(always)]
pub(super) fn sixteenths(vector: [i32; 2]) -> [i32; 2] {
    const STEP: i32 = FINE / 16;
    vector.map(|part| (part + part.signum() * STEP / 2) / STEP)
}

/// Whether two vectors are within a `pixel` of each other.
#[inline(always)]
pub(super) fn agree(a: [i32; 2], b: [i32; 2], pixel: i32) -> bool {
    (a[0] - b[0]).abs().max((a[1] - b[1]).abs()) <= pixel
}

/// The matches of one frame's blocks, in raster order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Flow {
    pub size: Size,
    pub grid: Grid,
    pub matches: Vec<Match>,
}

/// The motion between two frames, in the memory of its back end.
#[derive(Clone)]
pub(crate) enum Flows {
    Host(Arc<HostFlows>),
    Gpu(Arc<GpuFlows>),
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct HostFlows {
    /// For the blocks of the first frame, and of the second.
    pub flows: [Flow; 2],
    pub verdict: Verdict,
}

pub(crate) struct GpuFlows {
    pub gpu: Arc<Gpu>,
    pub size: Size,
    /// The verdict, and then the matches of both frames: `Flows` in `shaders/shared/luma.wgsl`.
    pub matches: Storage,
}

impl Flows {
    /// A motion that the user gave, for frames `like` this: every block moves by `vector`, with full confidence.
    pub fn uniform(like: &Matchable, vector: [i32; 2]) -> Result<Self> {
        let (size, grid) = (like.size(), Grid::new(like.size(), BLOCK));
        let found = Match { vector, residual: 0, contrast: 255 * (BLOCK * BLOCK) as u32 };
        let (matches, verdict) = (vec![found; grid.blocks()], Verdict { main: vector, ..Verdict::zeroed() });
        Ok(match like {
            Matchable::Host(_) => {
                let flow = Flow { size, grid, matches };
                Self::Host(Arc::new(HostFlows { flows: [flow.clone(), flow], verdict }))
            }
            Matchable::Gpu(luma) => {
                let matches = luma.gpu.upload(&[&[bytemuck::cast(verdict)][..], &matches, &matches].concat())?;
                Self::Gpu(Arc::new(GpuFlows { gpu: luma.gpu.clone(), size, matches }))
            }
        })
    }

    /// For frames that are known to lie on a GPU.
    pub fn gpu(&self) -> &GpuFlows {
        let Self::Gpu(flows) = self else { unreachable!("flows lie where their frames do") };
        flows
    }

    /// Asks for the verdict, and does not wait for it.
    pub fn verdict(&self) -> Result<Pending> {
        Ok(match self {
            Self::Host(flows) => Pending::Known(flows.verdict),
            Self::Gpu(flows) => {
                let verdict = flows.gpu.storage(size_of::<Verdict>())?;
                flows.gpu.copy(&flows.matches, 0..verdict.bytes(), &verdict, 0);
                Pending::Asked(flows.gpu.read(&verdict)?)
            }
        })
    }

    /// From a GPU this waits, and reads back all matches.
    pub fn on_host(&self) -> Result<Arc<HostFlows>> {
        match self {
            Self::Host(flows) => Ok(flows.clone()),
            Self::Gpu(flows) => {
                let (size, all) = (flows.size, flows.gpu.read(&flows.matches)?.values::<Match>()?);
                let grid = Grid::new(size, BLOCK);
                let flow =
                    |side| Flow { size, grid, matches: all[1 + side * grid.blocks()..][..grid.blocks()].to_vec() };
                Ok(Arc::new(HostFlows { flows: [flow(0), flow(1)], verdict: bytemuck::cast(all[0]) }))
            }
        }
    }

    /// The motion of one `side`'s blocks during a `part` of the time between the frames, which is in Q16 and at most 1.
    pub fn field(&self, side: usize, part: i32) -> Result<LazyField> {
        match self {
            Self::Host(flows) => Ok(LazyField::Host(Blocks::scaled(&flows.flows[side], flows.verdict.is_cut(), part))),
            Self::Gpu(flows) => gpu::scaled(flows, side, part),
        }
    }
}
