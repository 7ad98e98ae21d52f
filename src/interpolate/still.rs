//! A frame as interpolation keeps it, and how it differs from another. `shaders/differ.wgsl` is the GPU twin.

use rayon::prelude::*;

use crate::Result;
use crate::backend::LazyLight;
use crate::gpu::{GpuLight, Kernel, Readback, Storage, kernel, tiles};
use crate::motion::{BLOCK, Grid, Matchable};

const LUMA: Kernel = kernel!("differ", "luma");
const LIGHT: Kernel = kernel!("differ", "light");
/// The blocks side by side that a workgroup of [`LUMA`] takes.
const GROUP_BLOCKS: usize = 16;

/// A frame with the luma pyramids that motion estimation needs.
pub(crate) struct Still {
    pub light: LazyLight,
    pub(super) matchable: Matchable,
}

/// The largest SAD of any block of luma between two frames, which may still be on its way from a GPU.
pub(crate) enum Change {
    Known(u32),
    Asked(Readback),
}

impl Change {
    /// All larger changes count as this.
    pub const LARGE: u32 = 12 * (BLOCK * BLOCK) as u32 + 1;

    /// Whether [`wait`](Self::wait) would stall nothing.
    pub fn is_due(&self) -> bool {
        !matches!(self, Self::Asked(readback) if !readback.is_due())
    }

    pub fn wait(self) -> Result<u32> {
        match self {
            Self::Known(change) => Ok(change),
            Self::Asked(readback) => Ok(readback.values::<u32>()?[0].min(Self::LARGE)),
        }
    }
}

impl Still {
    pub(super) fn change_from(&self, other: &Self) -> Result<Change> {
        let (size, grid) = (self.matchable.size(), Grid::new(self.matchable.size(), BLOCK));
        if let Matchable::Gpu(luma) = &self.matchable {
            let (gpu, change) = (&luma.gpu, luma.gpu.storage(size_of::<u32>())?);
            gpu.clear(&change);
            let (size, groups) =
                ([size.width() as i32, size.height() as i32], [grid.columns.div_ceil(GROUP_BLOCKS), grid.rows, 1]);
            gpu.dispatch(&LUMA, &size, &[&luma.pixels, &other.matchable.gpu().pixels, &change], groups)?;
            return gpu.read(&change).map(Change::Asked);
        }
        // It stops at the first large change, which for most frames takes only a few blocks.
        let (luma, other) = (self.matchable.host().plain(), other.matchable.host().plain());
        let change =
            |at: usize| Some(luma.sad(grid.corner(at), other, grid.corner(at))).filter(|&sad| sad < Change::LARGE);
        let changes = (0..grid.blocks()).into_par_iter().with_min_len(1024).map(change);
        Ok(Change::Known(changes.try_reduce(|| 0, |a, b| Some(a.max(b))).unwrap_or(Change::LARGE)))
    }
}

/// Sets the first word of `differs` to 1 if any sample of the `frames` differs. It must start as 0.
pub(super) fn compare_on_gpu([first, second]: [&GpuLight; 2], differs: &Storage) -> Result<()> {
    let groups = tiles(first.geometry, first.geometry.height());
    let mut channels = first.channels.iter().zip(&second.channels);
    channels.try_for_each(|(a, b)| first.gpu.dispatch(&LIGHT, &first.size(), &[a, b, differs], groups))
}
