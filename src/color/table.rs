//! A curve from 16 bits to 16 bits.

use rayon::prelude::*;

const ENTRIES: usize = 1 << 16;

/// It has an entry for every `u16`, so a lookup needs no bounds check.
#[derive(Debug)]
pub(super) struct Table(Box<[u16; ENTRIES]>);

impl Table {
    /// Samples a curve from 0..=1 to 0..=1.
    pub fn of(curve: impl Fn(f64) -> f64 + Sync) -> Self {
        Self::from_fn(|at| (curve(at as f64 / 65535.0) * 65535.0).round() as u16)
    }

    pub fn from_fn(entry: impl Fn(usize) -> u16 + Sync) -> Self {
        let entries: Vec<_> = (0..ENTRIES).into_par_iter().map(&entry).collect();
        Self(entries.try_into().expect("there is an entry for every value"))
    }

    pub fn entries(&self) -> &[u16] {
        &self.0[..]
    }

    pub fn at(&self, value: u16) -> u16 {
        self.0[usize::from(value)]
    }

    /// Kept out of the vector code, where the compiler would use gathers, which are slower.
    #[inline(never)]
    pub fn apply(&self, values: &mut [u16]) {
        let (groups, rest) = values.as_chunks_mut::<8>();
        groups.iter_mut().for_each(|group| group.iter_mut().for_each(|value| *value = self.at(*value)));
        rest.iter_mut().for_each(|value| *value = self.at(*value));
    }
}
