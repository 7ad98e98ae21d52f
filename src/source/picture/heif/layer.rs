//! The colour or the alpha of a HEIF picture: one coded tile, or a grid of them.

use std::io::{Read, Seek, Write};
use std::ops::Range;

use super::items::Items;
use crate::source::boxes::{Fields, damaged};
use crate::source::video::tiles::{self, Codec, Tiles};
use crate::support::buffer::Buffer;
use crate::{Error, Result, Size};

/// Marks the start of a unit in a bare HEVC stream.
const START_CODE: [u8; 4] = [0, 0, 0, 1];
/// Marks the start of a frame in a bare AV1 stream.
const TEMPORAL_DELIMITER: [u8; 2] = [0x12, 0];

/// The part of a layer that is shown.
#[derive(Clone)]
pub(super) struct Window {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

pub(super) struct Layer {
    pub size: Size,
    /// The items of the tiles, row by row.
    pub tiles: Vec<u64>,
    columns: usize,
    /// How they are coded, and what to make of them.
    pub coding: Tiles,
}

impl Layer {
    pub fn of(items: &Items, file: &mut (impl Read + Seek), id: u64) -> Result<Self> {
        if items.kind(id) != Some(*b"grid") {
            let coding = coding(items, id)?;
            return Ok(Self { size: coding.size, tiles: vec![id], columns: 1, coding });
        }
        let data = items.data(file, id)?;
        let mut fields = Fields(&data);
        let side_bytes = 2 << (fields.number(2)? & 1);
        let (rows, columns) = (fields.number(1)? as usize + 1, fields.number(1)? as usize + 1);
        let size = Size::new(fields.number(side_bytes)? as usize, fields.number(side_bytes)? as usize)?;
        let parts = items.references.iter().filter(|&&(kind, from, _)| (&kind, from) == (b"dimg", id));
        let tiles: Vec<_> = parts.map(|&(.., tile)| tile).collect();
        let coding = coding(items, *tiles.first().ok_or_else(damaged)?)?;
        let needed = (size.height().div_ceil(coding.size.height()), size.width().div_ceil(coding.size.width()));
        if tiles.len() != rows * columns || needed.0 > rows || needed.1 > columns {
            return Err(damaged());
        }
        Ok(Self { size, tiles, columns, coding })
    }

    /// Decodes `window` into `out`, whose pixels have `stride` bytes. The layer's samples start each of them.
    pub fn decode(
        &self,
        items: &Items,
        file: &mut (impl Read + Seek),
        window: &Window,
        (out, stride): (&mut [u8], usize),
    ) -> Result<()> {
        let (tile, pixel) = (self.coding.size, self.coding.pixel_bytes());
        let mut samples = Buffer::zeroed(tile.pixels() * pixel)?;
        let feed = |stream: &mut dyn Write| {
            self.tiles
                .iter()
                .try_for_each(|&id| Ok(stream.write_all(&self.bare_stream(items, id, &items.data(file, id)?)?)?))
        };
        let stitch = |decoded: &mut dyn Read| {
            for at in 0..self.tiles.len() {
                decoded.read_exact(&mut samples)?;
                let (left, top) = (at % self.columns * tile.width(), at / self.columns * tile.height());
                for y in top.max(window.rows.start)..(top + tile.height()).min(window.rows.end) {
                    for x in left.max(window.columns.start)..(left + tile.width()).min(window.columns.end) {
                        let from = (y - top) * tile.width() + x - left;
                        let to = (y - window.rows.start) * window.columns.len() + x - window.columns.start;
                        out[to * stride..][..pixel].copy_from_slice(&samples[from * pixel..][..pixel]);
                    }
                }
            }
            Ok(())
        };
        tiles::decode(&self.coding, feed, stitch)
    }

    /// A tile as a frame of a video without a container, with the decoder's settings in front.
    fn bare_stream(&self, items: &Items, id: u64, data: &[u8]) -> Result<Vec<u8>> {
        if self.coding.codec == Codec::Av1 {
            return Ok([&TEMPORAL_DELIMITER, data.strip_prefix(&TEMPORAL_DELIMITER).unwrap_or(data)].concat());
        }
        let (mut settings, mut data) = (items.property(id, b"hvcC").ok_or_else(damaged)?, Fields(data));
        let length_bytes = u64::from(settings.bytes(22)?[21] & 3) + 1;
        let mut stream = Vec::new();
        let mut copy_unit = |fields: &mut Fields, length_bytes| {
            let length = fields.number(length_bytes)?;
            fields.bytes(length).map(|unit| stream.extend(START_CODE.iter().chain(unit)))
        };
        for _ in 0..settings.number(1)? {
            let (_kind, count) = (settings.number(1)?, settings.number(2)?);
            (0..count).try_for_each(|_| copy_unit(&mut settings, 2))?;
        }
        while !data.0.is_empty() {
            copy_unit(&mut data, length_bytes)?;
        }
        Ok(stream)
    }
}

fn coding(items: &Items, id: u64) -> Result<Tiles> {
    let property = |name| items.property(id, name).ok_or_else(damaged);
    let (codec, grey, depth) = match &items.kind(id).ok_or_else(|| Error::input("it lists no picture"))? {
        b"hvc1" => {
            property(b"hvcC")?.bytes(18).map(|settings| (Codec::Hevc, settings[16] & 3 == 0, 8 + (settings[17] & 7)))?
        }
        b"av01" => property(b"av1C")?
            .bytes(3)
            .map(|settings| (Codec::Av1, settings[2] & 0x10 != 0, [8, 8, 10, 12][usize::from(settings[2] >> 5 & 3)]))?,
        kind => return Err(Error::input(format_args!("pictures of the kind '{}' are not read", kind.escape_ascii()))),
    };
    let mut extent = property(b"ispe")?;
    extent.bytes(4)?;
    let size = Size::new(extent.number(4)? as usize, extent.number(4)? as usize)?;
    Ok(Tiles { codec, size, grey, depth, matrix: None, range: None })
}
