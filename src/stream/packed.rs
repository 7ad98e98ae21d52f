//! The payload of a compressed record: one zstd frame for each plane.
//!
//! The frames are independent. So all cores can work on one record, the bytes do not depend on
//! their number, and damage costs only the plane that it hits.

use std::io;
use std::ops::RangeInclusive;
use std::sync::Mutex;

use rayon::prelude::*;
use zstd::bulk::{Compressor, Decompressor};
use zstd::zstd_safe::{CParameter, get_frame_content_size};

use crate::support::buffer::{Buffer, Pool};
use crate::support::lock;
use crate::{Error, Result};

/// Planes are long solid runs between stretches of noise. A search for matches in the noise only
/// costs time, so a tiny hash table and long matches are both faster and smaller than plain level 1.
const PARAMETERS: [CParameter; 3] = [CParameter::CompressionLevel(1), CParameter::HashLog(8), CParameter::MinMatch(7)];

/// What a record's head says of one compressed plane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Part {
    pub length: u32,
    /// Of the compressed bytes.
    pub checksum: u32,
}

impl Part {
    /// The lengths that a plane can compress to. A zstd block takes at least 4 bytes for 128 KiB, so
    /// a few bytes cannot make a reader allocate much. Noise grows by less than the upper bound.
    pub fn lengths(plane_bytes: usize) -> RangeInclusive<usize> {
        plane_bytes.div_ceil(32_768)..=plane_bytes + plane_bytes / 128 + 128
    }
}

/// Compressed planes, back to back.
pub(super) struct Packed {
    pub parts: Vec<Part>,
    /// It may be longer than the parts.
    pub buffer: Buffer,
}

impl Packed {
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[..self.parts.iter().map(|part| part.length as usize).sum()]
    }

    /// The bytes of each plane; `None` if they are damaged.
    fn frames(&self) -> Vec<Option<&[u8]>> {
        let mut rest = self.bytes();
        let frame = |part: &Part| {
            rest.split_off(..part.length as usize).filter(|frame| crc32fast::hash(frame) == part.checksum)
        };
        self.parts.iter().map(frame).collect()
    }
}

/// Compresses planes on all cores.
#[derive(Default)]
pub(super) struct Packer {
    contexts: Contexts<Compressor<'static>>,
    pool: Pool,
}

impl Packer {
    pub fn pack(&self, planes: &[u8], plane_bytes: usize) -> Result<Packed> {
        let room = *Part::lengths(plane_bytes).end();
        let mut buffer = self.pool.take(planes.len() / plane_bytes * room)?;
        let new_context = || {
            let mut context = Compressor::new(1)?;
            PARAMETERS.into_iter().try_for_each(|parameter| context.set_parameter(parameter)).map(|()| context)
        };
        let pack = |(plane, frame): (&[u8], &mut [u8])| {
            let length =
                with_context(&self.contexts, new_context, |context| context.compress_to_buffer(plane, frame))??;
            Ok(Part { length: length as u32, checksum: crc32fast::hash(&frame[..length]) })
        };
        // Planes differ widely in their cost, so each is a task of its own.
        let tasks = planes.par_chunks_exact(plane_bytes).zip(buffer.par_chunks_exact_mut(room)).with_max_len(1);
        let parts = tasks.map(pack).collect::<Result<Vec<_>>>()?;
        let mut end = 0;
        for (nth, part) in parts.iter().enumerate() {
            buffer.copy_within(nth * room..nth * room + part.length as usize, end);
            end += part.length as usize;
        }
        Ok(Packed { parts, buffer })
    }
}

/// Decompresses planes on all cores.
#[derive(Default)]
pub(super) struct Unpacker {
    contexts: Contexts<Decompressor<'static>>,
    pool: Pool,
}

impl Unpacker {
    /// The planes, and the checksum of each that is not damaged. A frame that is not damaged and
    /// yet holds no plane is an error, whose text completes "the record …".
    pub fn unpack(&self, packed: &Packed, plane_bytes: usize) -> Result<(Buffer, Vec<Option<u32>>)> {
        let frames = packed.frames();
        let wrong =
            || Error::input(format_args!("does not unpack to the {plane_bytes} bytes a plane that it declares"));
        let states_size = |frame: &&[u8]| get_frame_content_size(frame).ok().flatten() == Some(plane_bytes as u64);
        if !frames.iter().flatten().all(states_size) {
            return Err(wrong());
        }
        // A frame is unpacked straight into its plane, so one that lies about its size can take no more room.
        let mut planes = self.pool.take(frames.len() * plane_bytes)?;
        let unpack = |(frame, plane): (Option<&[u8]>, &mut [u8])| {
            let Some(frame) = frame else { return Ok(None) };
            match with_context(&self.contexts, Decompressor::new, |context| context.decompress_to_buffer(frame, plane))?
            {
                Ok(length) if length == plane_bytes => Ok(Some(crc32fast::hash(plane))),
                Ok(_) => Err(wrong()),
                Err(cause) => Err(wrong().caused_by(cause)),
            }
        };
        let tasks = frames.into_par_iter().zip(planes.par_chunks_exact_mut(plane_bytes)).with_max_len(1);
        let checksums = tasks.map(unpack).collect::<Result<_>>()?;
        Ok((planes, checksums))
    }
}

/// zstd's working memory, kept from plane to plane. There is as much as threads have needed at once.
type Contexts<T> = Mutex<Vec<T>>;

fn with_context<T, R>(
    idle: &Contexts<T>,
    new: impl FnOnce() -> io::Result<T>,
    work: impl FnOnce(&mut T) -> R,
) -> Result<R> {
    let context = lock(idle).pop();
    let mut context = context.map_or_else(new, Ok)?;
    let result = work(&mut context);
    lock(idle).push(context);
    Ok(result)
}
