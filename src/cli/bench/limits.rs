//! What no job can beat: copying memory, and moving it over the bus to a GPU and back.

use std::hint::black_box;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::gpu::Gpu;
use crate::support::huge_pages::prefer_huge_pages;
use crate::{Error, Result};

/// How often a thread copies its part in one go.
const COPIES: usize = 8;

/// Copies `bytes` a few times on each call, and says how many. Like the encoder it has huge pages, and its threads
/// do not meet after each frame.
pub fn copier(bytes: usize) -> Result<impl FnMut() -> usize> {
    let buffer = || {
        let mut buffer = bytemuck::try_zeroed_vec(bytes).map_err(|()| Error::input("there is not enough memory"))?;
        prefer_huge_pages(&mut buffer);
        // Untouched pages would all be one page of zeros.
        buffer.fill(1u8);
        Ok::<_, Error>(buffer)
    };
    let (source, mut target, part) = (buffer()?, buffer()?, bytes.div_ceil(rayon::current_num_threads()));
    Ok(move || {
        let parts = target.par_chunks_mut(part).zip(source.par_chunks(part));
        parts.for_each(|(to, from)| (0..COPIES).for_each(|_| black_box(&mut *to).copy_from_slice(from)));
        COPIES
    })
}

/// In bytes a second.
pub fn copy(bytes: usize) -> Result<f64> {
    let mut copier = copier(bytes)?;
    fastest(|| Ok(copier() * bytes))
}

/// The bytes a second of an upload, and of a readback.
pub fn bus() -> Result<[f64; 2]> {
    let (gpu, mut bytes) = (Gpu::any()?, vec![1u8; 32 << 20]);
    let storage = gpu.storage(bytes.len())?;
    let upload = fastest(|| gpu.upload(&bytes).and_then(|_| gpu.fence().wait()).map(|()| bytes.len()))?;
    Ok([upload, fastest(|| gpu.read(&storage)?.wait(|read| bytes.copy_from_slice(read)).map(|()| storage.bytes()))?])
}

/// The best speed of a few turns of `step`, which says how many bytes it has moved.
fn fastest(mut step: impl FnMut() -> Result<usize>) -> Result<f64> {
    (0..4).try_fold(0.0, |best: f64, _| {
        let (start, mut bytes) = (Instant::now(), 0);
        while start.elapsed() < Duration::from_millis(20) {
            bytes += step()?;
        }
        Ok(best.max(bytes as f64 / start.elapsed().as_secs_f64()))
    })
}

pub fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2]
}
