//! Planes that stay in the device's memory, on their way to a screen.

use std::ops::Range;

use super::Storage;

/// A batch as the modulator's shaders leave it.
#[cfg_attr(not(feature = "screen"), expect(dead_code))]
pub(crate) struct GpuPlanes {
    /// The planes of the batch that are stored, in the order in which they are. The others are dark.
    pub lit: Vec<usize>,
    /// Some rows of each lit plane in turn, padded to whole words.
    pub bands: Vec<(Range<usize>, Storage)>,
}
