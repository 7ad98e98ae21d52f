//! Lookup tables (LUTs) from 16 bits to 16 bits.

use fearless_simd::Level;
use rayon::prelude::*;

const ENTRIES: usize = 1 << 16;

/// It has an entry for every `u16`, so a lookup needs no bounds check.
pub(super) struct Table(Box<[u16; ENTRIES]>);

impl Table {
    /// Samples a curve from 0..=1 to 0..=1.
    pub fn of(curve: impl Fn(f64) -> f64 + Sync) -> Self {
        let entry = |at: usize| (curve(at as f64 / 65535.0) * 65535.0).round() as u16;
        Self::starting_with(&(0..ENTRIES).into_par_iter().map(entry).collect::<Vec<_>>())
    }

    /// A LUT of which only the `first` entries are used. The rest are 0.
    pub fn starting_with(first: &[u16]) -> Self {
        let mut entries = bytemuck::zeroed_box::<[u16; ENTRIES]>();
        entries[..first.len()].copy_from_slice(first);
        Self(entries)
    }

    pub fn entries(&self) -> &[u16] {
        &self.0[..]
    }

    #[inline(always)]
    pub fn at(&self, value: u16) -> u16 {
        self.0[usize::from(value)]
    }

    /// Looks up `values` in place. It is never inlined into SIMD code, where the compiler would use slower gathers.
    #[inline(never)]
    pub fn apply(&self, #[allow(unused_variables)] level: Level, values: &mut [u16]) {
        #[cfg(target_arch = "x86_64")]
        let done = level.as_avx2().map_or(0, |avx2| into_vectors(avx2, self, values));
        #[cfg(not(target_arch = "x86_64"))]
        let done = 0;
        let (groups, rest) = values[done..].as_chunks_mut::<8>();
        groups.iter_mut().for_each(|group| group.iter_mut().for_each(|value| *value = self.at(*value)));
        rest.iter_mut().for_each(|value| *value = self.at(*value));
    }
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    /// Looks up whole blocks of 32 values, and returns how many it has done. Loads and stores are the bottleneck, so it
    /// reads four indices at once, and loads each entry straight into its lane of a vector.
    fn into_vectors(_simd: Avx2, table: &Table, values: &mut [u16]) -> usize {
        use std::arch::x86_64::_mm_setr_epi16;

        for block in values.as_chunks_mut::<32>().0 {
            for eight in block.as_chunks_mut::<8>().0 {
                let fours: [u64; 2] = bytemuck::cast(*eight);
                let entry = |at: usize| table.at((fours[at / 4] >> (at % 4 * 16)) as u16) as i16;
                let entries =
                    _mm_setr_epi16(entry(0), entry(1), entry(2), entry(3), entry(4), entry(5), entry(6), entry(7));
                *eight = bytemuck::cast(entries);
            }
        }
        values.len() / 32 * 32
    }
);
