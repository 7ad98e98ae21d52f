//! The memory of a result, which becomes a NumPy array without a copy. One that is too large is refused.

use std::path::Path;
use std::{fs, io};

use ndarray::ArrayRef3;
use pulseframe::cli::binding::prefer_huge_pages;
use pulseframe::job::words::bytes;
use pulseframe::{Error, ErrorKind, Geometry, Result};
use pyo3::prelude::*;
use rayon::prelude::*;

/// Up to this size nobody asks how much memory is free.
const SMALL: usize = 32 << 20;
/// Fewer bytes are not worth handing to another thread.
const BYTES_IN_A_TASK: usize = 1 << 18;

/// The eight pixels of each byte, from its top bit.
static PIXELS: [[u8; 8]; 256] = {
    let (mut table, mut at) = ([[0; 8]; 256], 0);
    while at < 256 * 8 {
        table[at / 8][at % 8] = ((at / 8) >> (7 - at % 8)) as u8 & 1;
        at += 1;
    }
    table
};

/// The owner of an array's memory, its address, and its shape.
pub type Lent = (Owner, usize, [usize; 4]);

#[pyclass(frozen)]
pub struct Owner {
    _memory: Vec<u8>,
}

/// Planes or pictures of one shape, back to back.
pub struct Collected {
    memory: Vec<u8>,
    /// Items, channels, rows, and the numbers in a row.
    shape: [usize; 4],
    item_bytes: usize,
    is_packed: bool,
    /// What the user can do about a result that is too large.
    way_out: &'static str,
}

impl Collected {
    /// For planes, with 8 pixels in a byte if it `is_packed`.
    pub fn planes(geometry: Geometry, is_packed: bool, way_out: &'static str) -> Self {
        let row = if is_packed { geometry.row_bytes() } else { geometry.width() };
        Self { is_packed, ..Self::new(geometry, row, 1, way_out) }
    }

    /// For pictures of `f32`.
    pub fn pictures(geometry: Geometry, way_out: &'static str) -> Self {
        Self::new(geometry, geometry.width(), size_of::<f32>(), way_out)
    }

    fn new(geometry: Geometry, row: usize, number_bytes: usize, way_out: &'static str) -> Self {
        let shape = [0, geometry.channels(), geometry.height(), row];
        let item_bytes = shape[1] * shape[2] * row * number_bytes;
        Self { memory: Vec::new(), shape, item_bytes, is_packed: false, way_out }
    }

    /// Makes room for `count` items before any is added. More or fewer may come.
    pub fn expect(&mut self, count: u64) -> Result<()> {
        let size = usize::try_from(count).unwrap_or(usize::MAX).saturating_mul(self.item_bytes);
        let memory = (size <= SMALL || size <= free_memory()).then(|| bytemuck::try_zeroed_vec(size).ok()).flatten();
        self.memory = memory.ok_or_else(|| self.too_large(&bytes(count as f64 * self.item_bytes as f64)))?;
        prefer_huge_pages(&mut self.memory);
        Ok(())
    }

    /// Adds planes that lie back to back, as in [`Planes::bytes`](pulseframe::Planes::bytes).
    pub fn add_planes(&mut self, geometry: Geometry, bits: &[u8]) -> Result<()> {
        let (row_bytes, width, is_packed) = (geometry.row_bytes(), geometry.width(), self.is_packed);
        let out = self.add(bits.len() / geometry.plane_bytes())?;
        if is_packed {
            let tasks = out.par_chunks_mut(BYTES_IN_A_TASK).zip(bits.par_chunks(BYTES_IN_A_TASK));
            tasks.for_each(|(out, bits)| out.copy_from_slice(bits));
            return Ok(());
        }
        let rows = out.par_chunks_mut(width).zip(bits.par_chunks(row_bytes));
        rows.with_min_len(BYTES_IN_A_TASK.div_ceil(width)).for_each(|(out, bits)| {
            let (eights, rest) = out.as_chunks_mut();
            eights.iter_mut().zip(bits).for_each(|(eight, &byte)| *eight = PIXELS[usize::from(byte)]);
            rest.copy_from_slice(&PIXELS[usize::from(bits[row_bytes - 1])][..rest.len()]);
        });
        Ok(())
    }

    pub fn add_picture(&mut self, picture: &ArrayRef3<f32>) -> Result<()> {
        let picture = picture.as_standard_layout();
        self.add(1)?.copy_from_slice(bytemuck::cast_slice(picture.as_slice().unwrap_or_default()));
        Ok(())
    }

    pub fn lend(mut self) -> Lent {
        self.memory.truncate(self.shape[0] * self.item_bytes);
        self.memory.shrink_to_fit();
        let address = self.memory.as_mut_ptr().expose_provenance();
        (Owner { _memory: self.memory }, address, self.shape)
    }

    fn add(&mut self, count: usize) -> Result<&mut [u8]> {
        let [start, end] = [self.shape[0], self.shape[0] + count].map(|items| items * self.item_bytes);
        if end > self.memory.capacity() {
            // The input may be endless, so it must be stopped while other programs still have memory.
            let more = (end - self.memory.len()).max(self.memory.len() / 4);
            let fits = end <= SMALL || end + more <= free_memory();
            if !fits || self.memory.try_reserve_exact(more).is_err() {
                return Err(self.too_large(&format!("more than {}", bytes(start as f64))));
            }
        }
        self.memory.resize(end.max(self.memory.len()), 0);
        self.shape[0] += count;
        Ok(&mut self.memory[start..end])
    }

    fn too_large(&self, size: &str) -> Error {
        let problem = format_args!("the result takes {size}, which is too large for the free memory; {}", self.way_out);
        Error::new(ErrorKind::Io(io::ErrorKind::OutOfMemory), problem)
    }
}

/// Linux and macOS grant more memory than they have, and end the process when it is used. Windows
/// refuses it, so there nothing need be known.
fn free_memory() -> usize {
    let read = |path: &Path| fs::read_to_string(path).unwrap_or_default();
    let after = |path: &str, key: &str| {
        read(Path::new(path)).lines().find_map(|line| Some(line.strip_prefix(key)?.trim().to_owned()))
    };
    let kilobytes = after("/proc/meminfo", "MemAvailable:").and_then(|text| text.strip_suffix(" kB")?.parse().ok());
    let group = after("/proc/self/cgroup", "0::/").map(|group| Path::new("/sys/fs/cgroup").join(group));
    let groups = group.iter().flat_map(|group| group.ancestors());
    let limits = groups.filter_map(|group| read(&group.join("memory.max")).trim().parse().ok());
    limits.chain(kilobytes.map(|count: usize| count.saturating_mul(1024))).fold(all_memory(), usize::min)
}

#[cfg(unix)]
fn all_memory() -> usize {
    // SAFETY: it only reads a figure.
    let figures = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    figures.map(|figure| usize::try_from(figure).unwrap_or(usize::MAX)).into_iter().fold(1, usize::saturating_mul)
}

#[cfg(not(unix))]
fn all_memory() -> usize {
    usize::MAX
}
