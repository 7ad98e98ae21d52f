//! Makes a slab of a job's rows with vector instructions.
//!
//! A thread walks its slab in bands that fit the cache. It converts a band's colour, has the rule
//! make the band's part of every plane, and takes checksums on the way out.

use std::cell::RefCell;
use std::ops::Range;

use fearless_simd::{Level, Simd, prelude::*, u8x64};

use super::part::{Checksum, Part, shares_of_checksums};
use super::sink::Sink;
use super::{Job, Picture};
use crate::compensate::Deferred;
use crate::support::lanes::Lanes;
use crate::{Light, color};

/// Pixels in a word of bits. Rows are padded to it with black.
pub(super) const BLOCK: usize = 64;
/// About this many bytes of each plane are made at a time.
const BAND_BYTES: usize = 4096;
/// A job of more bytes than this does not stay in the cache.
pub(crate) const CACHED_BYTES: usize = 8 << 20;

/// Some rows of one channel.
pub(super) struct Band<'a> {
    pub channel: usize,
    pub top: usize,
    /// Samples from one row to the next: the width, padded.
    pub stride: usize,
    pub light: &'a [u16],
    /// Laid out as the light; empty unless the scheme has accumulators.
    pub carry: &'a [u16],
}

impl Band<'_> {
    /// Each row's y and light.
    #[inline(always)]
    pub fn rows(&self) -> impl Iterator<Item = (usize, &[u16])> {
        (self.top..).zip(self.light.chunks_exact(self.stride))
    }

    pub fn row_words(&self) -> usize {
        self.stride / BLOCK
    }

    /// The words of one bitmap of the band, with some to spare so that it is whole vectors.
    pub fn words(&self) -> usize {
        (self.light.len() / BLOCK).next_multiple_of(8)
    }
}

/// Memory that a rule may use as it likes.
#[derive(Default)]
pub(super) struct Scratch {
    pub bytes: Lanes<u8>,
    pub shorts: Lanes<u16>,
    pub bits: Lanes<u64>,
    pub plane: Lanes<u64>,
}

/// The first row from `y` on at which a band ends.
pub(super) fn band_edge(job: &Job, y: usize) -> usize {
    let edge = match job.picture {
        Picture::Filtered(..) => Deferred::band_edge(y),
        _ => y.next_multiple_of((BAND_BYTES / job.geometry.row_bytes() / 4 * 4).max(4)),
    };
    edge.min(job.geometry.height())
}

/// Fills `slab`, which is `rows` for each channel and plane, and is whole bands. Planes that the
/// emission leaves dark are written only if they are among `to_clear`.
///
/// With `checksums`, gives the rows' share of each lit plane's CRC-32.
pub(super) fn run(
    level: Level,
    job: &Job,
    rows: Range<usize>,
    slab: Vec<Vec<&mut [u8]>>,
    to_clear: &[usize],
    checksums: bool,
) -> Vec<u32> {
    let (geometry, mut top, dark) = (job.geometry, rows.start, job.dark_planes());
    let checksum = checksums.then(Checksum::default);
    let part = |(plane, rest)| Part { rest, checksum: checksum.clone().filter(|_| dark >> plane & 1u64 == 0) };
    let parts = |planes: Vec<_>| (0usize..).zip(planes).map(part).collect();
    let mut slab: Vec<Vec<_>> = slab.into_iter().map(parts).collect();
    while top < rows.end {
        let band = top..band_edge(job, top + 1);
        top = band.end;
        WORKER.with_borrow_mut(|worker| worker.band(level, job, to_clear, band, &mut slab));
    }
    let mut sums = vec![0; job.count()];
    for (channel, parts) in slab.into_iter().enumerate().filter(|_| checksums) {
        let end = channel * geometry.channel_bytes() + rows.end * geometry.row_bytes();
        let shares = shares_of_checksums(parts, geometry.plane_bytes() - end);
        sums.iter_mut().zip(shares).for_each(|(sum, share)| *sum ^= share);
    }
    sums
}

thread_local! {
    static WORKER: RefCell<Worker> = RefCell::default();
}

#[derive(Default)]
struct Worker {
    light: Lanes<u16>,
    carry: Lanes<u16>,
    color: color::Scratch,
    scratch: Scratch,
    spare: Lanes<u8>,
}

impl Worker {
    fn band(&mut self, level: Level, job: &Job, to_clear: &[usize], rows: Range<usize>, slab: &mut [Vec<Part>]) {
        let (geometry, width, top, rows) = (job.geometry, job.geometry.width(), rows.start, rows.len());
        let stride = width.next_multiple_of(BLOCK);
        let samples = rows * stride;
        let copy = |picture: &Light, padded: &mut [u16]| {
            for (index, row) in padded.chunks_mut(stride).enumerate() {
                row[..width].copy_from_slice(picture.row(index / rows, top + index % rows));
                row[width..].fill(0);
            }
        };
        let light = self.light.take(samples * geometry.channels());
        match &job.picture {
            // Rows that need no padding are read where they are.
            Picture::Light(_) if stride == width => {}
            Picture::Light(picture) => copy(picture, light),
            Picture::Coded(frame, converter) => {
                let mut channels: Vec<_> = light.chunks_mut(samples).collect();
                converter.convert_rows(level, frame, top, &mut channels, stride, &mut self.color);
            }
            Picture::Filtered(picture, filter) => {
                filter.filter_rows(level, picture, top, light.chunks_mut(samples).collect(), stride);
            }
        }
        light.chunks_mut(stride).for_each(|row| row[width..].fill(0));
        let carry = self.carry.take(if job.carry.is_some() { light.len() } else { 0 });
        if let Some(picture) = &job.carry {
            copy(picture, carry);
        }

        let streaming = (job.bytes() > CACHED_BYTES).then_some(level);
        for (channel, parts) in slab.iter_mut().enumerate() {
            let light = match &job.picture {
                Picture::Light(picture) if stride == width => &picture.channel(channel)[top * width..],
                _ => &light[channel * samples..],
            };
            let carry = carry.chunks(samples).nth(channel).unwrap_or_default();
            let band = Band { channel, top, stride, light: &light[..samples], carry };
            let mut sink = Sink { parts, row_bytes: geometry.row_bytes(), rows, streaming, spare: &mut self.spare };
            job.rule.band(level, &band, &job.steps, &mut self.scratch, &mut sink);
            sink.put_dark(to_clear);
        }
    }
}

/// Sets a bit, lowest first, for each value that is not 0.
#[inline(always)]
pub(super) fn pack<S: Simd>(simd: S, values: &[u8], bits: &mut [u64]) {
    for (word, values) in bits.iter_mut().zip(values.as_chunks().0) {
        *word = u8x64::load_array_ref(simd, values).simd_ne(0).to_bitmask().to_le();
    }
}

/// Turns bitmaps whose bytes have the leftmost pixel in the lowest bit into the bytes of a plane.
#[inline(always)]
pub(super) fn leftmost_on_top<S: Simd>(simd: S, bits: &mut [u64]) {
    for block in bytemuck::cast_slice_mut::<_, u8>(bits).as_chunks_mut().0 {
        u8x64::load_array_ref(simd, block).reverse_bits().store_array(block);
    }
}
