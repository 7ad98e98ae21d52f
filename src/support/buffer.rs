//! Page-aligned memory that goes back to its pool when dropped.
//!
//! A fresh 37 MB allocation costs more in page faults than the planes in it cost to compute, so
//! every stage reuses its buffers.

use std::cell::Cell;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, Weak};

use crate::support::huge_pages::prefer_huge_pages;
use crate::support::lock;
use crate::{Error, Result};

/// DMA engines want buffers on a page boundary.
const ALIGN: usize = 4096;
/// A pool keeps no more idle buffers than a pipeline has in flight.
const MOST_IDLE: usize = 8;

type Idle = Mutex<Vec<(Vec<u8>, Zeros)>>;

/// The parts of a buffer that are known to hold only zeros, and so need no clearing.
#[derive(Clone, Copy, Default)]
pub(crate) struct Zeros {
    /// The bytes of each part.
    pub size: usize,
    /// A bit for each such part, the first lowest.
    pub parts: u64,
}

impl Zeros {
    pub fn of_size(self, size: usize) -> u64 {
        if size == self.size { self.parts } else { 0 }
    }
}

/// Hands out [`Buffer`]s and takes them back.
#[derive(Clone, Default)]
pub(crate) struct Pool(Arc<Idle>);

impl Pool {
    /// A buffer of `len` bytes, which holds whatever its last user left.
    pub fn take(&self, len: usize) -> Result<Buffer> {
        // The newest idle buffer is the likeliest to be in the cache. One that is too small is freed.
        let idle = lock(&self.0).pop();
        let (memory, zeros) = match idle.filter(|(memory, _)| memory.len() >= len.saturating_add(ALIGN)) {
            Some(idle) => idle,
            None => (allocate(len)?, Zeros::default()),
        };
        let start = memory.as_ptr().addr().wrapping_neg() % ALIGN;
        Ok(Buffer { memory, start, len, zeros, home: Arc::downgrade(&self.0) })
    }
}

thread_local! {
    static MAY_FAIL: Cell<bool> = const { Cell::new(false) };
}

/// Whether a failure of the allocation that this thread is making becomes an [`Error`]. A global
/// allocator that ends the program when memory runs out should let such a one fail.
pub fn allocation_may_fail() -> bool {
    MAY_FAIL.get()
}

fn allocate(len: usize) -> Result<Vec<u8>> {
    // Some slack lets one buffer serve frames of 38 planes and of 39.
    MAY_FAIL.set(true);
    let memory = bytemuck::try_zeroed_vec(len.saturating_add(len / 8 + ALIGN));
    MAY_FAIL.set(false);
    let mut memory = memory.map_err(|()| {
        let error = std::io::Error::from(std::io::ErrorKind::OutOfMemory);
        Error::from(error).about(format_args!("cannot allocate {} MB", len.div_ceil(1_000_000)))
    })?;
    prefer_huge_pages(&mut memory);
    Ok(memory)
}

/// Bytes that start on a page boundary.
pub(crate) struct Buffer {
    memory: Vec<u8>,
    start: usize,
    len: usize,
    zeros: Zeros,
    home: Weak<Idle>,
}

impl Buffer {
    /// `len` zero bytes that belong to no pool.
    pub fn zeroed(len: usize) -> Result<Self> {
        Pool::default().take(len)
    }

    /// A copy of `bytes` that belongs to no pool.
    pub fn copy_of(bytes: &[u8]) -> Result<Self> {
        let mut buffer = Self::zeroed(bytes.len())?;
        buffer.copy_from_slice(bytes);
        Ok(buffer)
    }

    /// Leaves up to `count` idle buffers of this size in its pool, with all their pages present.
    pub fn stock_pool(&self, count: usize) {
        let Some(pool) = self.home.upgrade().map(Pool) else { return };
        let mut buffers: Vec<_> = (0..count.min(MOST_IDLE)).map_while(|_| pool.take(self.len).ok()).collect();
        buffers.iter_mut().for_each(|buffer| buffer.fill(u8::MAX));
    }

    /// What was last [noted](Self::note_zeros), here or by the memory's last user, unless the bytes
    /// have been lent for writing since.
    pub fn zeros(&self) -> Zeros {
        self.zeros
    }

    pub fn note_zeros(&mut self, zeros: Zeros) {
        self.zeros = zeros;
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.memory[self.start..][..self.len]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        self.zeros = Zeros::default();
        &mut self.memory[self.start..][..self.len]
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if let Some(home) = self.home.upgrade() {
            let mut idle = lock(&home);
            if idle.len() < MOST_IDLE {
                idle.push((std::mem::take(&mut self.memory), self.zeros));
            }
        }
    }
}

impl fmt::Debug for Buffer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "[{} bytes]", self.len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dropped_buffer_is_handed_out_again_aligned() {
        let pool = Pool::default();
        pool.take(1000).unwrap().fill(7);
        let again = pool.take(900).unwrap();
        assert_eq!((again[0], again.len(), again.as_ptr().addr() % ALIGN), (7, 900, 0));
    }

    #[test]
    fn an_impossible_size_is_an_error() {
        assert!(Buffer::zeroed(usize::MAX / 2).is_err());
    }
}
