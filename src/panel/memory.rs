//! How a plane lies in a board's memory.

use std::fmt;

use crate::support::names::named;
use crate::{Color, Error, Geometry, Result};

/// Slots start on multiples of this, and no burst crosses one.
pub(crate) const PAGE: usize = 4096;
/// The most bytes in a plane's image.
const MOST_IMAGE: u64 = 1 << 28;

/// Which bit of a byte holds its first pixel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum BitOrder {
    #[default]
    MsbFirst,
    LsbFirst,
}

named!(BitOrder, "bit order", { MsbFirst => "msb-first" | "msb", LsbFirst => "lsb-first" | "lsb" });

/// The order in which the channels are stored. The numbers are those of the protocol.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum ChannelOrder {
    #[default]
    Rgb = 0,
    Rbg = 1,
    Grb = 2,
    Gbr = 3,
    Brg = 4,
    Bgr = 5,
}

named!(ChannelOrder, "channel order", {
    Rgb => "rgb", Rbg => "rbg", Grb => "grb", Gbr => "gbr", Brg => "brg", Bgr => "bgr",
});

impl ChannelOrder {
    pub const ALL: [Self; 6] = [Self::Rgb, Self::Rbg, Self::Grb, Self::Gbr, Self::Brg, Self::Bgr];

    /// Which of the stream's channels is stored first, second and third.
    fn channels(self) -> [usize; 3] {
        [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]][self as usize]
    }
}

/// The order of a plane's bits. The default is that of a stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Arrangement {
    /// Whether a row holds the three subpixels of each pixel side by side.
    pub interleaved: bool,
    pub channel_order: ChannelOrder,
    pub bit_order: BitOrder,
    pub flip_x: bool,
    pub flip_y: bool,
}

/// How a plane lies in a board's memory: its *image*, which is rows of one stride at the start of a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MemoryLayout {
    geometry: Geometry,
    arrangement: Arrangement,
    stride: usize,
    word: usize,
    burst: usize,
}

impl MemoryLayout {
    pub(crate) const MOST_WORD: u32 = 128;

    /// The layout of a stream's own planes, in words of one byte.
    pub fn plain(geometry: Geometry) -> Self {
        Self { geometry, arrangement: Arrangement::default(), stride: geometry.row_bytes(), word: 1, burst: PAGE }
    }

    /// Without a stride, a row takes as few whole words as it can.
    pub(crate) fn new(
        geometry: Geometry,
        mut arrangement: Arrangement,
        stride: Option<u32>,
        word: u32,
        burst: u32,
    ) -> Result<Self> {
        if !word.is_power_of_two()
            || !burst.is_power_of_two()
            || word > burst.min(Self::MOST_WORD)
            || burst > PAGE as u32
        {
            return Err(Error::input(format_args!(
                "words of {word} bytes and bursts of {burst} will not do: both are powers of two, \
                 a word up to {} and a burst from a word to {PAGE}",
                Self::MOST_WORD
            )));
        }
        if geometry.color() == Color::Mono {
            (arrangement.interleaved, arrangement.channel_order) = (false, ChannelOrder::Rgb);
        }
        let mut layout = Self { geometry, arrangement, stride: 0, word: word as usize, burst: burst as usize };
        let least = layout.row_bytes().next_multiple_of(layout.word);
        let stride = stride.map_or(least, |stride| stride as usize);
        if stride < least || !stride.is_multiple_of(layout.word) {
            return Err(Error::input(format_args!(
                "a stride of {stride} bytes will not do: it must be at least {least}, in whole words of {word}"
            )));
        } else if stride as u64 * layout.rows() as u64 > MOST_IMAGE {
            return Err(Error::input(format_args!(
                "with a stride of {stride} bytes a plane is past the limit of {MOST_IMAGE} bytes"
            )));
        }
        layout.stride = stride;
        Ok(layout)
    }

    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// Bytes from the start of one row to that of the next.
    pub fn stride(&self) -> usize {
        self.stride
    }

    pub fn word_bytes(&self) -> usize {
        self.word
    }

    /// Bytes in the longest burst.
    pub fn burst_bytes(&self) -> usize {
        self.burst
    }

    /// Bytes in a plane's image, the padding of its rows included.
    pub fn image_bytes(&self) -> usize {
        self.stride * self.rows()
    }

    /// Bytes from the start of one slot to that of the next: the image in whole pages of 4,096.
    pub fn slot_bytes(&self) -> usize {
        self.image_bytes().next_multiple_of(PAGE)
    }

    pub(crate) fn arrangement(&self) -> Arrangement {
        self.arrangement
    }

    /// Whether a plane is its own image.
    pub(crate) fn is_plain(&self) -> bool {
        self.arrangement == Arrangement::default() && self.stride == self.geometry.row_bytes()
    }

    /// Writes a plane's image, with zeros for padding.
    pub(crate) fn pack(&self, plane: &[u8], image: &mut [u8]) {
        let (bytes, used) = (self.geometry.row_bytes(), self.row_bytes());
        let mut parts = vec![0; bytes * self.channels_in_row()];
        for (at, row) in image.chunks_exact_mut(self.stride).enumerate() {
            for (part, start) in parts.chunks_exact_mut(bytes).zip(self.sources(at)) {
                part.copy_from_slice(&plane[start..][..bytes]);
                self.mirror(part);
            }
            let (row, padding) = row.split_at_mut(used);
            if self.arrangement.interleaved {
                interleave(&parts, row);
            } else {
                row.copy_from_slice(&parts);
            }
            self.order_bits(row);
            padding.fill(0);
        }
    }

    /// The inverse of [`pack`](Self::pack). Padding and spare bits are ignored.
    pub(crate) fn unpack(&self, image: &[u8], plane: &mut [u8]) {
        let bytes = self.geometry.row_bytes();
        let (mut row, mut parts) = (vec![0; self.row_bytes()], vec![0; bytes * self.channels_in_row()]);
        for (at, stored) in image.chunks_exact(self.stride).enumerate() {
            row.copy_from_slice(&stored[..self.row_bytes()]);
            self.order_bits(&mut row);
            if self.arrangement.interleaved {
                separate(&row, &mut parts);
            } else {
                parts.copy_from_slice(&row);
            }
            for (part, start) in parts.chunks_exact_mut(bytes).zip(self.sources(at)) {
                part[bytes - 1] &= 0xff << self.spare_bits();
                self.mirror(part);
                plane[start..][..bytes].copy_from_slice(part);
            }
        }
    }

    fn channels_in_row(&self) -> usize {
        if self.arrangement.interleaved { 3 } else { 1 }
    }

    fn rows(&self) -> usize {
        self.geometry.height() * self.geometry.channels() / self.channels_in_row()
    }

    fn row_bytes(&self) -> usize {
        (self.geometry.width() * self.channels_in_row()).div_ceil(8)
    }

    fn spare_bits(&self) -> usize {
        self.geometry.row_bytes() * 8 - self.geometry.width()
    }

    /// Where the plane holds the rows that make up row `at` of the image.
    fn sources(&self, at: usize) -> impl Iterator<Item = usize> + use<> {
        let (geometry, height) = (self.geometry, self.geometry.height());
        let y = if self.arrangement.flip_y { height - 1 - at % height } else { at % height };
        let channels = self.arrangement.channel_order.channels().into_iter().skip(at / height);
        channels.take(self.channels_in_row()).map(move |channel| (channel * height + y) * geometry.row_bytes())
    }

    /// Flips a row of one channel, if the layout does, and keeps its spare bits at the end.
    fn mirror(&self, row: &mut [u8]) {
        if !self.arrangement.flip_x {
            return;
        }
        row.reverse();
        reverse_bits(row);
        let spare = self.spare_bits();
        if spare > 0 {
            for at in 0..row.len() {
                row[at] = row[at] << spare | row.get(at + 1).map_or(0, |next| next >> (8 - spare));
            }
        }
    }

    fn order_bits(&self, row: &mut [u8]) {
        if self.arrangement.bit_order == BitOrder::LsbFirst {
            reverse_bits(row);
        }
    }
}

impl fmt::Display for MemoryLayout {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Arrangement { interleaved, channel_order, bit_order, flip_x, flip_y } = self.arrangement;
        if self.geometry.color() != Color::Mono {
            write!(f, "{} {channel_order}, ", if interleaved { "interleaved" } else { "planar" })?;
        }
        let [x, y] =
            [(flip_x, ", flipped in x"), (flip_y, ", flipped in y")].map(|(on, words)| if on { words } else { "" });
        write!(f, "{bit_order}{x}{y}, stride {}, {}-byte words, {}-byte bursts", self.stride, self.word, self.burst)
    }
}

fn reverse_bits(bytes: &mut [u8]) {
    bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
}

/// Bit n of the index, at bit 3n.
const SPREAD: [u32; 256] = {
    let (mut table, mut byte) = ([0; 256], 1);
    while byte < 256 {
        table[byte] = table[byte >> 1] << 3 | byte as u32 & 1;
        byte += 1;
    }
    table
};

/// Weaves three rows, which lie one after another in `parts`, bit by bit.
fn interleave(parts: &[u8], row: &mut [u8]) {
    let bytes = parts.len() / 3;
    let woven = |at: usize| {
        let [_, bytes @ ..] =
            (0..3).fold(0, |bits, part| bits << 1 | SPREAD[usize::from(parts[part * bytes + at])]).to_be_bytes();
        bytes
    };
    let (triples, rest) = row.as_chunks_mut();
    triples.iter_mut().enumerate().for_each(|(at, triple)| *triple = woven(at));
    if !rest.is_empty() {
        rest.copy_from_slice(&woven(bytes - 1)[..rest.len()]);
    }
}

/// The inverse of [`interleave`].
fn separate(row: &[u8], parts: &mut [u8]) {
    let bytes = parts.len() / 3;
    for (at, triple) in row.chunks(3).enumerate() {
        let woven = triple.iter().fold(0, |bits, &byte| bits << 8 | u32::from(byte)) << (8 * (3 - triple.len()));
        for part in 0..3 {
            // Each step closes the gaps between neighbouring groups of 1, 2 and 4 bits.
            let ones = woven >> (2 - part) & 0x24_9249;
            let twos = (ones | ones >> 2) & 0x0c_30c3;
            let fours = (twos | twos >> 4) & 0x00_f00f;
            parts[part * bytes + at] = (fours | fours >> 8) as u8;
        }
    }
}
