//! Makes a slab of a batch's rows with vector instructions.
//!
//! A thread walks its slab in bands that fit the cache. It converts a band's colour, has the rule
//! make the band's part of every plane, and takes checksums on the way out.

use std::cell::RefCell;
use std::ops::Range;

use fearless_simd::Level;

use super::band::{BLOCK, Band, Scratch};
use super::sink::Sink;
use super::writer::{Checksum, PlaneWriter, shares_of_checksums};
use crate::backend::LazyLight;
use crate::modulate::batch::Batch;
use crate::modulate::picture::Picture;
use crate::modulate::stagger;
use crate::support::lanes::Lanes;
use crate::{Geometry, Light, color};

/// About this many bytes of each plane are made at a time.
const BAND_BYTES: usize = 4096;
/// A batch of more bytes than this does not stay in the cache.
pub(crate) const CACHED_BYTES: usize = 8 << 20;

/// The first row from `y` on at which a band of all `batches` ends. Pictures in bands all have the same edges.
pub(super) fn band_edge<'a>(geometry: Geometry, mut batches: impl Iterator<Item = &'a Batch>, y: usize) -> usize {
    let edge = batches.find_map(|batch| match &batch.picture {
        Picture::Light(LazyLight::InBands(picture)) => Some(picture.band_edge(y)),
        _ => None,
    });
    edge.unwrap_or_else(|| y.next_multiple_of((BAND_BYTES / geometry.row_bytes() / 4 * 4).max(4)))
        .min(geometry.height())
}

/// Some whole bands of a batch's planes, which are filled from the top down.
pub(super) struct Slab<'a> {
    batch: &'a Batch,
    /// Planes that the emission leaves dark are written only if they are among these.
    to_clear: &'a [usize],
    /// For each channel and plane.
    writers: Vec<Vec<PlaneWriter<'a>>>,
}

impl<'a> Slab<'a> {
    /// `rows` has its bytes in each channel and plane.
    pub fn new(batch: &'a Batch, to_clear: &'a [usize], rows: Vec<Vec<&'a mut [u8]>>, checksums: bool) -> Self {
        let (dark, checksum) = (batch.dark_planes(), checksums.then(Checksum::default));
        let writer = |(plane, rest)| PlaneWriter::new(rest, checksum.clone().filter(|_| dark >> plane & 1u64 == 0));
        let writers = |planes: Vec<_>| (0usize..).zip(planes).map(writer).collect();
        Self { batch, to_clear, writers: rows.into_iter().map(writers).collect() }
    }

    /// Fills the next `band`.
    pub fn fill(&mut self, level: Level, band: Range<usize>) {
        BUFFERS.with_borrow_mut(|buffers| buffers.band(level, self.batch, self.to_clear, band, &mut self.writers));
    }

    /// The bits that it has set in a `plane`, if the batch counts them.
    pub fn lit(&self, plane: usize) -> u64 {
        self.writers.iter().map(|writers| writers[plane].lit).sum()
    }

    /// Its share of each lit plane's CRC-32, once it is filled down to the row `end`.
    pub fn checksums(self, end: usize) -> Vec<u32> {
        let (geometry, mut sums) = (self.batch.geometry, vec![0; self.batch.count()]);
        for (channel, writers) in self.writers.into_iter().enumerate() {
            let end = channel * geometry.channel_bytes() + end * geometry.row_bytes();
            let shares = shares_of_checksums(writers, geometry.plane_bytes() - end);
            sums.iter_mut().zip(shares).for_each(|(sum, share)| *sum ^= share);
        }
        sums
    }
}

thread_local! {
    static BUFFERS: RefCell<Buffers> = RefCell::default();
}

/// The memory that a thread reuses from band to band.
#[derive(Default)]
struct Buffers {
    light: Lanes<u16>,
    carry: Lanes<u16>,
    color: color::Scratch,
    scratch: Scratch,
    spare: Lanes<u8>,
    stagger: stagger::Spare,
}

impl Buffers {
    fn band(
        &mut self,
        level: Level,
        batch: &Batch,
        to_clear: &[usize],
        rows: Range<usize>,
        slab: &mut [Vec<PlaneWriter>],
    ) {
        let (geometry, width, top, rows) = (batch.geometry, batch.geometry.width(), rows.start, rows.len());
        let stride = width.next_multiple_of(BLOCK);
        let samples = rows * stride;
        let copy = |picture: &Light, padded: &mut [u16]| {
            for (index, row) in padded.chunks_mut(stride).enumerate() {
                row[..width].copy_from_slice(picture.row(index / rows, top + index % rows));
                row[width..].fill(0);
            }
        };
        let light = self.light.take(samples * batch.picture.geometry().channels());
        // Rows that need no padding and no correction are read where they are.
        let is_in_place = stride == width && batch.correction.is_none();
        match &batch.picture {
            Picture::Light(LazyLight::Whole(_)) if is_in_place => {}
            Picture::Light(LazyLight::Whole(picture)) => copy(picture, light),
            Picture::Coded(coded) => {
                let mut channels: Vec<_> = light.chunks_mut(samples).collect();
                coded.converter.convert_rows(level, &coded.frame, top, &mut channels, stride, &mut self.color);
            }
            Picture::Light(LazyLight::OnGpu(_) | LazyLight::Drawn(_)) => unreachable!("a GPU modulates its own light"),
            Picture::Light(LazyLight::InBands(picture)) => {
                picture.fill_band(level, top, light.chunks_mut(samples).collect(), stride);
            }
        }
        // Even an empty fill is a call, and there would be one for each row.
        if stride > width {
            light.chunks_mut(stride).for_each(|row| row[width..].fill(0));
        }
        if let Some(correction) = &batch.correction {
            for (index, row) in light.chunks_mut(stride).enumerate() {
                correction.correct_row(level, index / rows, top + index % rows, &mut row[..width]);
            }
        }
        let carry = self.carry.take(if batch.carry.is_some() { light.len() } else { 0 });
        if let Some(picture) = &batch.carry {
            copy(picture, carry);
        }

        // A picture in bands is made from whole ones, which pass through the cache too.
        let made_from = match &batch.picture {
            Picture::Light(LazyLight::InBands(_)) => geometry.size().pixels() * geometry.channels() * size_of::<u16>(),
            _ => 0,
        };
        let streaming = (batch.bytes() + made_from > CACHED_BYTES).then_some(level);
        for (nth, pass) in batch.passes.iter().enumerate() {
            let (channel, writers) = (pass.channel, &mut slab[pass.target]);
            let light = match &batch.picture {
                Picture::Light(LazyLight::Whole(picture)) if is_in_place => &picture.channel(channel)[top * width..],
                _ => &light[channel * samples..],
            };
            let carry = carry.chunks(samples).nth(channel).unwrap_or_default();
            let band = Band { channel, top, stride, light: &light[..samples], carry };
            let (row_bytes, counting) = (geometry.row_bytes(), batch.guard.map(|_| level));
            let mut sink = Sink { writers, row_bytes, rows, streaming, counting, spare: &mut self.spare };
            match &pass.stagger {
                None => pass.rule.band(level, &band, batch.steps_of(pass), &mut self.scratch, &mut sink),
                Some(stagger) => {
                    let (how, memory) =
                        ((level, &*pass.rule, geometry.height()), (&mut self.scratch, &mut self.stagger));
                    stagger.band(how, &band, batch.steps_of(pass), memory, &mut sink);
                    sink.set_rows(rows);
                }
            }
            if batch.passes[..nth].iter().all(|earlier| earlier.target != pass.target) {
                sink.put_dark(to_clear);
            }
        }
    }
}
