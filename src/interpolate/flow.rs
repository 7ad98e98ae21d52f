//! The estimator's vectors in pixels.

use bytemuck::{Pod, Zeroable};

use crate::Size;
use crate::motion::{self, BLOCK, FINE, Grid};

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Match {
    pub vector: [f32; 2],
    /// Mean absolute differences, in 8-bit codes.
    pub residual: f32,
    pub contrast: f32,
}

pub(super) struct Flow {
    pub size: Size,
    pub grid: Grid,
    pub matches: Vec<Match>,
}

impl Flow {
    pub fn new(flow: &motion::Flow) -> Self {
        let in_pixels = |found: &motion::Match| {
            let [residual, contrast] = [found.residual, found.contrast].map(|sad| sad as f32 / (BLOCK * BLOCK) as f32);
            Match { vector: found.vector.map(|part| part as f32 / FINE as f32), residual, contrast }
        };
        Self { size: flow.size, grid: flow.grid, matches: flow.matches.iter().map(in_pixels).collect() }
    }
}
