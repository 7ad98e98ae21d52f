//! Writes a slab's bytes into one plane, and takes their checksum on the way.

#[cfg(target_arch = "x86_64")]
mod fold;

use crc32fast::Hasher;
use fearless_simd::Level;

#[cfg(target_arch = "x86_64")]
use self::fold::Folder;

/// CRC-32's polynomial, and the polynomial 1, with the lowest power in the top bit.
const POLYNOMIAL: u32 = 0xedb8_8320;
const ONE: u32 = 1 << 31;
/// The bytes of a cache line.
const LINE: usize = 64;

/// Fills the rows that a slab has in one channel of one plane.
pub(super) struct PlaneWriter<'a> {
    /// The bytes that are still to be written.
    pub rest: &'a mut [u8],
    pub checksum: Option<Checksum>,
    /// The bits that are set so far, if its sink counts them.
    pub lit: u64,
}

/// The CRC-32 of what has been written.
#[derive(Clone, Default)]
pub(super) struct Checksum {
    hasher: Hasher,
    /// Folding keeps the checksum in another form: one cache line that leaves the same CRC remainder
    /// as all the bytes so far. While that is set, the hasher is out of date.
    folded: Option<[u8; LINE]>,
}

impl Checksum {
    fn hasher(&mut self) -> &mut Hasher {
        if let Some(line) = self.folded.take() {
            self.hasher = Hasher::new_with_initial(u32::MAX);
            self.hasher.update(&line);
        }
        &mut self.hasher
    }
}

impl<'a> PlaneWriter<'a> {
    pub fn new(rest: &'a mut [u8], checksum: Option<Checksum>) -> Self {
        Self { rest, checksum, lit: 0 }
    }

    /// With an instruction set in `streaming`, the bytes go past the cache. [`fence`] must follow.
    pub fn write(&mut self, bytes: &[u8], streaming: Option<Level>) {
        #[cfg(target_arch = "x86_64")]
        if let Some(level) = streaming {
            // Only whole cache lines gain from it.
            let (head, bytes) = bytes.split_at(self.rest.as_ptr().align_offset(LINE).min(bytes.len()));
            let (lines, tail) = bytes.as_chunks();
            self.copy(head);
            self.stream(level, lines);
            return self.copy(tail);
        }
        let _ = streaming;
        self.copy(bytes);
    }

    /// As [`PlaneWriter::write`] for the bytes `a | (b & c)`, if that can be done in one pass.
    pub fn try_write_mixed(&mut self, sources: [&[u8]; 3], streaming: Option<Level>) -> bool {
        #[cfg(target_arch = "x86_64")]
        if let Some(folder) = streaming.and_then(Folder::of)
            && (self.rest.as_ptr().addr() | sources[0].len()).is_multiple_of(LINE)
        {
            self.stream_mixed(folder, sources.map(|bytes| bytes.as_chunks().0));
            return true;
        }
        let _ = (sources, streaming);
        false
    }

    fn copy(&mut self, bytes: &[u8]) {
        if !bytes.is_empty() {
            take(&mut self.rest, bytes.len()).copy_from_slice(bytes);
            self.checksum.iter_mut().for_each(|checksum| checksum.hasher().update(bytes));
        }
    }

    /// Copies without first reading the target into the cache, which halves the traffic to memory.
    #[cfg(target_arch = "x86_64")]
    fn stream(&mut self, level: Level, lines: &[[u8; LINE]]) {
        match Folder::of(level) {
            _ if lines.is_empty() => {}
            Some(folder) => self.stream_mixed(folder, [lines; 3]),
            None => {
                stream(lines, take(&mut self.rest, size_of_val(lines)).as_chunks_mut().0);
                self.checksum.iter_mut().for_each(|checksum| checksum.hasher().update(lines.as_flattened()));
            }
        }
    }

    #[cfg(target_arch = "x86_64")]
    fn stream_mixed(&mut self, folder: Folder, sources: [&[[u8; LINE]]; 3]) {
        let targets = take(&mut self.rest, size_of_val(sources[0])).as_chunks_mut().0;
        folder.stream(sources, targets, self.checksum.as_mut());
    }
}

fn take<'a>(rest: &mut &'a mut [u8], len: usize) -> &'a mut [u8] {
    let taken;
    (taken, *rest) = std::mem::take(rest).split_at_mut(len);
    taken
}

/// Makes streamed bytes visible to other threads.
pub(super) fn fence() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE.
    unsafe {
        std::arch::x86_64::_mm_sfence();
    }
}

#[cfg(target_arch = "x86_64")]
fn stream(lines: &[[u8; LINE]], targets: &mut [[u8; LINE]]) {
    use std::arch::x86_64::{__m128i, _mm_stream_si128};

    assert!(targets.as_ptr().addr().is_multiple_of(LINE));
    for (target, &line) in targets.iter_mut().zip(lines) {
        for (quarter, value) in target.as_chunks_mut::<16>().0.iter_mut().zip(bytemuck::cast::<_, [__m128i; 4]>(line)) {
            // SAFETY: the 16 bytes are ours and aligned, and a fence comes before anyone reads them.
            unsafe { _mm_stream_si128(quarter.as_mut_ptr().cast(), value) };
        }
    }
}

const fn times_x(term: u32) -> u32 {
    (term >> 1) ^ ((term & 1) * POLYNOMIAL)
}

/// The CRC-32 of `len` zeros.
pub(super) fn checksum_of_zeros(len: usize) -> u32 {
    let mut ones = Hasher::new_with_initial(u32::MAX);
    ones.combine(&Hasher::new_with_initial_len(u32::MAX, len as u64));
    ones.finalize()
}

/// What each writer's bytes contribute to the CRC-32 of their plane, in which `after` bytes follow
/// them. The plane's CRC-32 is the exclusive or of all such shares.
///
/// This is `Hasher::combine`, with the costly power of x worked out once for all planes.
pub(super) fn shares_of_checksums(writers: Vec<PlaneWriter>, after: usize) -> Vec<u32> {
    let mut power = Hasher::new_with_initial(ONE);
    power.combine(&Hasher::new_with_initial_len(0, after as u64));
    let mut term = power.finalize();
    let terms: [u32; 32] = std::array::from_fn(|_| {
        let next = times_x(term);
        std::mem::replace(&mut term, next)
    });
    let share = |sum: u32| (0..32).fold(0, |share, bit| share ^ ((sum << bit >> 31) * terms[bit]));
    writers
        .into_iter()
        .map(|writer| writer.checksum.map_or(0, |mut sum| share(sum.hasher().clone().finalize())))
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::backend::simd_levels;
    use crate::support::buffer::Buffer;

    proptest! {
        #[test]
        fn streamed_bytes_and_their_checksum_are_those_of_a_plain_copy(
            start in prop_oneof![Just(0), 0..LINE],
            lengths in proptest::collection::vec(prop_oneof![0..400usize, (0..5usize).prop_map(|lines| lines * LINE)], 1..8),
        ) {
            let bytes: Vec<_> = (0..lengths.iter().sum()).map(|at| crate::support::random::noise(1, at) as u8).collect();
            for (name, level) in simd_levels() {
                let (mut target, mut rest) = (Buffer::zeroed(start + bytes.len()).unwrap(), &bytes[..]);
                let mut writer = PlaneWriter::new(&mut target[start..], Some(Checksum::default()));
                lengths.iter().for_each(|&length| writer.write(rest.split_off(..length).unwrap(), Some(level)));
                fence();
                prop_assert_eq!(shares_of_checksums(vec![writer], 0), [crc32fast::hash(&bytes)], "{}", name);
                prop_assert_eq!(&target[start..], &bytes[..], "{}", name);
            }
        }
    }
}
