//! Takes a band's bits to their place in each plane.

use crc32fast::Hasher;

use super::simd::BLOCK;
use crate::lanes::Lanes;

/// CRC-32's polynomial, and the polynomial 1, with the lowest power in the top bit.
const POLYNOMIAL: u32 = 0xedb8_8320;
const ONE: u32 = 1 << 31;

/// One slab of one channel of one plane.
pub(super) struct Part<'a> {
    /// The bytes that are still to be written.
    pub rest: &'a mut [u8],
    pub checksum: Option<Hasher>,
}

/// A plane's CRC-32 is the exclusive or of its parts' shares. `after` bytes follow each part.
///
/// This is `Hasher::combine`, with the costly power of x worked out once for all planes.
pub(super) fn shares_of_checksums(parts: Vec<Part>, after: usize) -> Vec<u32> {
    let mut power = Hasher::new_with_initial(ONE);
    power.combine(&Hasher::new_with_initial_len(0, after as u64));
    let mut term = power.finalize();
    let terms: [u32; 32] = std::array::from_fn(|_| {
        let next = (term >> 1) ^ ((term & 1) * POLYNOMIAL);
        std::mem::replace(&mut term, next)
    });
    let share = |sum: u32| (0..32).fold(0, |share, bit| share ^ ((sum << bit >> 31) * terms[bit]));
    parts.into_iter().filter_map(|part| Some(share(part.checksum?.finalize()))).collect()
}

pub(super) struct Sink<'a, 'b> {
    /// One for each plane of the job.
    pub parts: &'a mut [Part<'b>],
    pub row_bytes: usize,
    pub rows: usize,
    /// Whether the planes would not stay in the cache anyway, and so are written past it.
    pub streaming: bool,
    /// Room for rows without their padding.
    pub spare: &'a mut Lanes<u8>,
}

impl Sink<'_, '_> {
    /// `bits` starts with the band's padded rows, each with its leftmost pixel in the top bit of
    /// its first byte.
    pub fn put(&mut self, plane: usize, bits: &[u64]) {
        let (row_bytes, padded) = (self.row_bytes, self.row_bytes.next_multiple_of(BLOCK / 8));
        let mut bytes = &bytemuck::cast_slice::<_, u8>(bits)[..self.rows * padded];
        if padded != row_bytes {
            let tight = self.spare.take(self.rows * row_bytes);
            let rows = tight.chunks_exact_mut(row_bytes).zip(bytes.chunks_exact(padded));
            rows.for_each(|(tight, row)| tight.copy_from_slice(&row[..row_bytes]));
            bytes = tight;
        }
        let part = &mut self.parts[plane];
        part.write(bytes, self.streaming);
        if let Some(checksum) = &mut part.checksum {
            checksum.update(bytes);
        }
    }

    /// Makes the band dark in `planes`, which are dark in every band and so have one checksum.
    pub fn put_dark(&mut self, planes: &[usize]) {
        let Some(&first) = planes.first() else { return };
        let black = self.spare.take(self.rows * self.row_bytes);
        black.fill(0);
        let mut checksum = self.parts[first].checksum.take();
        checksum.iter_mut().for_each(|checksum| checksum.update(black));
        for &plane in planes {
            self.parts[plane].write(black, self.streaming);
            self.parts[plane].checksum.clone_from(&checksum);
        }
    }
}

impl Part<'_> {
    fn write(&mut self, bytes: &[u8], streaming: bool) {
        let (target, rest) = std::mem::take(&mut self.rest).split_at_mut(bytes.len());
        self.rest = rest;
        if streaming {
            stream(bytes, target);
        } else {
            target.copy_from_slice(bytes);
        }
    }
}

/// Makes streamed bytes visible to other threads. Until then the sink's borrow keeps them unread.
impl Drop for Sink<'_, '_> {
    fn drop(&mut self) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has SSE.
        unsafe {
            std::arch::x86_64::_mm_sfence();
        }
    }
}

/// Copies without first reading the target into the cache, which halves the traffic to memory.
#[cfg(target_arch = "x86_64")]
fn stream(source: &[u8], target: &mut [u8]) {
    use std::arch::x86_64::{__m128i, _mm_stream_si128};

    // Only whole cache lines gain from it.
    let head = target.as_ptr().align_offset(64).min(target.len());
    let ((source_head, source), (target_head, target)) = (source.split_at(head), target.split_at_mut(head));
    let ((sources, source_tail), (lines, target_tail)) = (source.as_chunks::<64>(), target.as_chunks_mut::<64>());
    target_head.copy_from_slice(source_head);
    target_tail.copy_from_slice(source_tail);
    for (line, &source) in lines.iter_mut().zip(sources) {
        for (quarter, value) in line.as_chunks_mut::<16>().0.iter_mut().zip(bytemuck::cast::<_, [__m128i; 4]>(source)) {
            // SAFETY: the 16 bytes are ours and aligned, and the sink fences before anyone reads them.
            unsafe { _mm_stream_si128(quarter.as_mut_ptr().cast(), value) };
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn stream(source: &[u8], target: &mut [u8]) {
    target.copy_from_slice(source);
}
