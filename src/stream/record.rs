//! The head of a record, to and from bytes.

use std::ops::Range;
use std::sync::Arc;

use super::bytes::{MOST_CYCLE, seal, u32_at, u64_at};
use super::packed::Part;
use super::{Header, Origin};
use crate::types::Place;
use crate::{Error, Geometry, Rate, Result};

/// The part of a head that every kind of record has.
pub(super) const FIXED: usize = 64;
/// A payload of plain planes starts on a multiple of this, for DMA.
pub(super) const ALIGN: u64 = 4096;
pub(super) const MOST_PLANES: usize = 64;
/// The most bytes of planes in a record. If they are noise, compressing them adds a little.
const MOST_PAYLOAD: u64 = 1 << 30;
const MOST_PACKED_PAYLOAD: u64 = MOST_PAYLOAD + MOST_PAYLOAD / 64;
const MOST_HEAD: usize = 65_536;
/// Plane and frame numbers stay below this: 89 years at the highest rate.
const MOST_INDEX: u64 = 1 << 48;

const PLANES: [u8; 4] = *b"PLNS";
const PACKED: [u8; 4] = *b"PLNZ";
const REPEAT: [u8; 4] = *b"REPT";
pub(super) const END: [u8; 4] = *b"DONE";

const ENDS_FRAME: u32 = 1;
/// Flags that a reader must understand. It ignores the others.
const BINDING_FLAGS: u32 = 0xffff;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Record {
    Planes {
        place: Place,
        checksums: Vec<u32>,
        /// Each plane's, in a stream with dim planes.
        light: Option<Arc<[f64]>>,
        /// Each plane's, in a compressed stream.
        parts: Option<Vec<Part>>,
    },
    Repeat(Place),
    End {
        planes: Range<u64>,
        frames: Range<u64>,
        checksum: u32,
        origin: Origin,
    },
    /// A kind that a later version added and marked as safe to skip, with the checksum of its payload.
    Optional {
        checksum: u32,
    },
}

/// The first [`FIXED`] bytes of a head, with their checksum right.
pub(super) struct FixedHead([u8; FIXED]);

impl FixedHead {
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let bytes: [u8; FIXED] = bytes.try_into().ok()?;
        (crc32fast::hash(&bytes[..60]) == u32_at(&bytes, 60)).then_some(Self(bytes))
    }

    /// Whether `bytes` are the fixed part of a kind that this version writes. Fast when they are not.
    pub fn is_known(bytes: &[u8]) -> bool {
        matches!(bytes.first_chunk(), Some(&(PLANES | PACKED | REPEAT | END))) && Self::new(bytes).is_some()
    }

    /// The length of the rest of the head, and of the payload.
    pub fn lengths(&self) -> Result<(usize, u64)> {
        let (head, payload) = (u32_at(&self.0, 4) as usize, u64_at(&self.0, 8));
        let most = if self.0.starts_with(&PACKED) { MOST_PACKED_PAYLOAD } else { MOST_PAYLOAD };
        if !(FIXED..=MOST_HEAD).contains(&head) || payload > most {
            return Err(Error::input(format_args!(
                "has a head of {head} bytes and a payload of {payload}; the limits are {MOST_HEAD} and {most}"
            )));
        }
        Ok((head - FIXED, payload))
    }

    /// The record whose head goes on with `rest`. An error's text completes "the record …".
    pub fn parse(&self, rest: &[u8], header: &Header) -> Result<Record> {
        let (bytes, geometry) = (&self.0, header.geometry);
        if crc32fast::hash(rest) != u32_at(bytes, 56) {
            return Err(Error::input("is damaged"));
        }
        let tag = [bytes[0], bytes[1], bytes[2], bytes[3]];
        let [payload, first, count, frame] = [8, 16, 24, 32].map(|at| u64_at(bytes, at));
        let flags = u32_at(bytes, 52);
        let invalid = || Error::input("has lengths or numbers that the format does not allow");
        if tag[0].is_ascii_lowercase() {
            return rest.get(..4).map(|_| Record::Optional { checksum: u32_at(rest, 0) }).ok_or_else(invalid);
        }
        if ![PLANES, PACKED, REPEAT, END].contains(&tag) || flags & BINDING_FLAGS & !ENDS_FRAME != 0 {
            return Err(Error::input(format_args!(
                "is of a kind ({}, flags {flags:#x}) that needs a newer pulseframe",
                tag.escape_ascii()
            )));
        }
        let span = |start: u64, count| start.checked_add(count).map(|end| start..end).ok_or_else(invalid);
        let place = || -> Result<_> {
            let rate = Rate::new(u32_at(bytes, 40).into(), u32_at(bytes, 44).into()).map_err(|_| invalid())?;
            let count = usize::try_from(count).map_err(|_| invalid())?;
            Ok(Place { first, count, frame, ends_frame: flags & ENDS_FRAME != 0, rate, cycle: u32_at(bytes, 48) })
        };
        let record = match tag {
            PLANES | PACKED if (tag == PACKED) == header.compressed => {
                Record::planes(place()?, rest, header).ok_or_else(invalid)?
            }
            REPEAT => Record::Repeat(place()?),
            END if rest.len() >= 12 => Record::End {
                planes: span(first, count)?,
                frames: span(frame, u64_at(rest, 0))?,
                checksum: u32_at(rest, 8),
                origin: serde_json::from_slice(&rest[12..]).unwrap_or_default(),
            },
            _ => return Err(invalid()),
        };
        if record.is_within_limits() && payload == record.payload(geometry) { Ok(record) } else { Err(invalid()) }
    }
}

impl Record {
    /// A record of planes, from the rest of its head; `None` if the format does not allow it.
    fn planes(place: Place, mut rest: &[u8], header: &Header) -> Option<Self> {
        let plane_bytes = header.geometry.plane_bytes();
        if place.count > most_planes(header.geometry) {
            return None;
        }
        let mut column = |width: usize| Some(rest.split_off(..width * place.count)?.chunks_exact(width));
        let checksums = column(4)?.map(|entry| u32_at(entry, 0)).collect();
        let light = match &header.dim {
            Some(dim) => {
                let light = column(8)?.map(|entry| f64::from_bits(u64_at(entry, 0)));
                Some(light.map(|light| dim.allows(light).then_some(light)).collect::<Option<_>>()?)
            }
            None => None,
        };
        let parts = if header.compressed {
            let parts = column(8)?.map(|entry| Part { length: u32_at(entry, 0), checksum: u32_at(entry, 4) });
            let allowed = |part: Part| Part::lengths(plane_bytes).contains(&(part.length as usize)).then_some(part);
            Some(parts.map(allowed).collect::<Option<_>>()?)
        } else {
            None
        };
        Some(Self::Planes { place, checksums, light, parts })
    }

    pub fn is_within_limits(&self) -> bool {
        match self {
            Self::Planes { place, .. } | Self::Repeat(place) => {
                place.count > 0
                    && place.first.saturating_add(place.count as u64) <= MOST_INDEX
                    && place.frame < MOST_INDEX
                    && (1..=MOST_CYCLE).contains(&place.cycle)
            }
            Self::End { frames, .. } => frames.start <= frames.end && frames.end <= MOST_INDEX,
            Self::Optional { .. } => true,
        }
    }

    fn payload(&self, geometry: Geometry) -> u64 {
        match self {
            Self::Planes { parts: Some(parts), .. } => parts.iter().map(|part| u64::from(part.length)).sum(),
            Self::Planes { place, .. } => place.count as u64 * geometry.plane_bytes() as u64,
            _ => 0,
        }
    }

    /// The head, for a record that starts `offset` bytes into its stream.
    pub fn head(&self, geometry: Geometry, offset: u64) -> Vec<u8> {
        let fields = |place: &Place| {
            let (top, bottom) = place.rate.fraction();
            ([place.first, place.count as u64, place.frame], [top, bottom, place.cycle, u32::from(place.ends_frame)])
        };
        let (tag, (wide, narrow), rest) = match self {
            Self::Planes { place, checksums, light, parts } => {
                let mut rest: Vec<_> = checksums.iter().flat_map(|checksum| checksum.to_le_bytes()).collect();
                rest.extend(light.as_deref().unwrap_or_default().iter().flat_map(|light| light.to_le_bytes()));
                if let Some(parts) = parts {
                    rest.extend(parts.iter().flat_map(|part| [part.length, part.checksum]).flat_map(u32::to_le_bytes));
                    (PACKED, fields(place), rest)
                } else {
                    let start = offset + FIXED as u64;
                    rest.resize(((start + rest.len() as u64).next_multiple_of(ALIGN) - start) as usize, 0);
                    (PLANES, fields(place), rest)
                }
            }
            Self::Repeat(place) => (REPEAT, fields(place), Vec::new()),
            Self::End { planes, frames, checksum, origin } => {
                let mut rest = [&(frames.end - frames.start).to_le_bytes()[..], &checksum.to_le_bytes()].concat();
                if *origin != Origin::default() {
                    rest.extend(serde_json::json!(origin).to_string().bytes());
                }
                (END, ([planes.start, planes.end - planes.start, frames.start], [0; 4]), rest)
            }
            Self::Optional { .. } => unreachable!("optional records are only read"),
        };
        let mut head = tag.to_vec();
        head.extend(((FIXED + rest.len()) as u32).to_le_bytes());
        head.extend(self.payload(geometry).to_le_bytes());
        head.extend(wide.map(u64::to_le_bytes).as_flattened());
        head.extend(narrow.map(u32::to_le_bytes).as_flattened());
        head.extend(crc32fast::hash(&rest).to_le_bytes());
        seal(&mut head);
        head.extend(rest);
        head
    }
}

/// The most planes of this geometry in a record.
pub(super) fn most_planes(geometry: Geometry) -> usize {
    (MOST_PAYLOAD as usize / geometry.plane_bytes()).min(MOST_PLANES)
}
