//! The GPU: finding an adapter, running compute shaders on it, and reading back or showing their results.
//!
//! All of it stays within wgpu's default limits, so what runs on one adapter runs on any.

mod adapter;
mod device;
mod drawing;
mod kernel;
mod light;
mod list;
mod memory;
mod program;
mod queue;
mod resident;
#[cfg(feature = "screen")]
mod surface;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::Ordering;
use std::sync::{Arc, MutexGuard};
use std::time::Duration;

pub(crate) use self::adapter::hardware_is_possible;
#[cfg_attr(feature = "internals", visibility::make(pub))]
pub(crate) use self::adapter::{Adapter, AdapterKind, adapters};
use self::device::Device;
pub(crate) use self::drawing::{Drawing, DrawnLight, tiles};
#[cfg(test)]
pub(crate) use self::kernel::assert_layout;
pub(crate) use self::kernel::{Kernel, kernel};
pub(crate) use self::light::{GpuLight, padded_width, upload_band};
use self::memory::{Memory, Usage};
pub(crate) use self::memory::{Rows, Storage};
use self::queue::Queue;
pub(crate) use self::queue::{Fence, Readback};
pub(crate) use self::resident::Resident;
#[cfg(feature = "screen")]
pub(crate) use self::surface::{Canvas, QUEUED, Surface};
use crate::Result;
use crate::support::lock;

/// Where a GPU's time went. The three phases overlap, so their sum may exceed the time that passed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Times {
    /// Copying to staging memory, and from there to the device.
    pub upload: Duration,
    /// Running shaders.
    pub compute: Duration,
    /// Copying from the device to staging memory, and out of that.
    pub readback: Duration,
    /// Whether the device timed its own share. If not, `compute` is the time spent waiting for
    /// the device, and the other two hold the host's copies alone.
    pub timestamps: bool,
    /// `compute` by the shader's name, with `copies` for those on the device. Empty without timestamps.
    pub stages: BTreeMap<&'static str, Duration>,
    /// Sent to the device, and asked back.
    pub(crate) bytes: [usize; 2],
    pub(crate) submissions: usize,
}

impl Times {
    fn add(&mut self, stage: &'static str, time: Duration) {
        match stage {
            "upload" => self.upload += time,
            "readback" => self.readback += time,
            _ => {
                self.compute += time;
                *self.stages.entry(stage).or_default() += time;
            }
        }
    }
}

/// Planes that stay in the device's memory, on their way to a screen: a batch as the modulator's shaders leave it.
#[cfg_attr(not(feature = "screen"), expect(dead_code))]
pub(crate) struct GpuPlanes {
    /// The planes of the batch that are stored, in the order in which they are. The others are dark.
    pub lit: Vec<usize>,
    /// Some rows of each lit plane in turn, padded to whole words.
    pub bands: Vec<(Range<usize>, Storage)>,
}

/// One user's handle on the process's device, with buffers and times of its own.
///
/// Uploads, dispatches and reads are only recorded in a list. An encoder submits that once for each input frame.
pub(crate) struct Gpu {
    device: Arc<Device>,
    queue: Arc<Queue>,
    band_bytes: usize,
    /// What the device had read back when this handle was made.
    #[cfg(feature = "screen")]
    read_before: u64,
}

impl Gpu {
    /// The most bytes in a [`Storage`].
    pub const MOST_BYTES: usize = memory::MOST_BYTES;

    /// The best adapter, which may be a software one.
    pub fn any() -> Result<Arc<Self>> {
        Device::shared(|_| true).map(|device| Arc::new(Self::on(device)))
    }

    /// The best hardware adapter.
    pub fn hardware() -> Option<Arc<Self>> {
        let device = hardware_is_possible().then(|| Device::shared(Adapter::is_hardware))?;
        device.ok().map(|device| Arc::new(Self::on(device)))
    }

    fn on(device: Arc<Device>) -> Self {
        Self {
            #[cfg(feature = "screen")]
            read_before: device.read_back.load(Ordering::Relaxed),
            queue: Arc::new(Queue::new(Memory::new(device.clone()))),
            device,
            band_bytes: 64 << 20,
        }
    }

    pub fn name(&self) -> &str {
        &self.device.adapter.name
    }

    /// Cuts `height` rows of `row_bytes` into bands of nearly equal size that start on whole tiles.
    /// They are well under [`Gpu::MOST_BYTES`].
    pub fn bands(&self, height: usize, row_bytes: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let rows = height.div_ceil((height * row_bytes).div_ceil(self.band_bytes)).next_multiple_of(drawing::TILE[1]);
        (0..height).step_by(rows).map(move |top| top..height.min(top + rows))
    }

    /// Device memory that holds whatever its last user left. It is reused once dropped, so asking
    /// for the same sizes for every frame allocates nothing.
    pub fn storage(&self, bytes: usize) -> Result<Storage> {
        Storage::new(&self.queue.memory, Usage::Device, bytes)
    }

    /// Starts all that is recorded.
    pub fn submit(&self) -> Result<()> {
        self.queue.submit(&mut lock(&self.queue.recorder))
    }

    /// Says that another input frame begins, which brings the results of earlier ones nearer to being due.
    pub fn begin_frame(&self) -> Result<()> {
        self.queue.frames.fetch_add(1, Ordering::Relaxed);
        self.submit()
    }

    /// The end of all that is recorded so far.
    pub fn fence(&self) -> Fence {
        Fence::new(&self.queue, lock(&self.queue.recorder).number)
    }

    /// The times of all work that has been waited for.
    pub fn times(&self) -> MutexGuard<'_, Times> {
        lock(&self.queue.times)
    }

    /// The bytes of results that have come back from the device, through any handle, since this one was made.
    #[cfg(feature = "screen")]
    pub fn readback_bytes(&self) -> u64 {
        self.device.read_back.load(Ordering::Relaxed) - self.read_before
    }
}

#[cfg(test)]
impl Gpu {
    /// A handle that cuts pictures into small bands.
    pub fn with_bands_of(band_bytes: usize) -> Arc<Self> {
        Arc::new(Self { band_bytes, ..Self::on(Device::shared(|_| true).unwrap()) })
    }

    /// A handle on a device that no other test uses, and a function that loses that device.
    pub fn doomed() -> (Arc<Self>, impl Fn()) {
        let device = Arc::new(Device::open(|_| true).unwrap());
        (Arc::new(Self::on(device.clone())), move || device.raw.destroy())
    }

    /// How many buffers and bind groups this handle has made.
    pub fn allocations(&self) -> usize {
        self.queue.memory.allocations.load(Ordering::Relaxed)
    }
}
