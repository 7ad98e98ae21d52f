//! `dram`, `memh` and `coe`: a board's memory, with one plane in each slot.

use std::io::Write;

use super::{Format, Options, Packer, Sink};
use crate::panel::MemoryLayout;
use crate::{Error, Geometry, Result};

pub(super) const DRAM: Format = Format {
    name: "dram",
    about: "The memory image of a panel's board",
    takes: &["rgb", "uneven", "panel"],
    open: |geometry, options| Board::open(geometry, options, None),
};

pub(super) const MEMH: Format = Format {
    name: "memh",
    about: "That image as hex words, for Verilog's $readmemh",
    open: |geometry, options| Board::open(geometry, options, Some(Text { start: "", between: "\n", end: "\n" })),
    ..DRAM
};

pub(super) const COE: Format = Format {
    name: "coe",
    about: "That image as a Xilinx coefficient file",
    open: |geometry, options| {
        let start = "memory_initialization_radix=16;\nmemory_initialization_vector=\n";
        Board::open(geometry, options, Some(Text { start, between: ",\n", end: ";\n" }))
    },
    ..DRAM
};

/// The text before, between and after the hex words.
#[derive(Clone, Copy)]
struct Text {
    start: &'static str,
    between: &'static str,
    end: &'static str,
}

struct Board {
    layout: MemoryLayout,
    ring_slots: Option<u32>,
    text: Option<Text>,
    /// One slot, whose end stays 0.
    slot: Vec<u8>,
    planes: u64,
}

impl Board {
    fn open(geometry: Geometry, options: &Options, text: Option<Text>) -> Result<Box<dyn Packer>> {
        let panel = options.panel.as_ref();
        let layout = panel.map_or(MemoryLayout::plain(geometry), |panel| panel.memory);
        if layout.geometry() != geometry {
            return Err(Error::input(format_args!(
                "the planes are {geometry}, but the panel is {}; encode them with the same `panel`",
                layout.geometry()
            )));
        }
        let ring_slots = panel.and_then(|panel| panel.ring_slots);
        Ok(Box::new(Self { layout, ring_slots, text, slot: vec![0; layout.slot_bytes()], planes: 0 }))
    }

    /// The slot as words, each with the byte of the lowest address in its lowest bits.
    fn hex(&self, between: &str) -> Vec<u8> {
        let mut hex = Vec::new();
        for (at, word) in self.slot.chunks_exact(self.layout.word_bytes()).enumerate() {
            if at > 0 || self.planes > 0 {
                hex.extend(between.as_bytes());
            }
            let digits = word.iter().rev().flat_map(|byte| [byte >> 4, byte & 15]);
            hex.extend(digits.map(|digit| b"0123456789abcdef"[usize::from(digit)]));
        }
        hex
    }
}

impl Packer for Board {
    fn plane_bytes(&self) -> Option<usize> {
        let (bytes, words) = (self.slot.len(), self.slot.len() / self.layout.word_bytes());
        Some(self.text.map_or(bytes, |text| 2 * bytes + words * text.between.len()))
    }

    fn start(&mut self, sink: &mut Sink) -> Result<()> {
        Ok(sink.write_all(self.text.map_or("", |text| text.start).as_bytes())?)
    }

    fn pack(&mut self, _: u64, planes: &[&[u8]], sink: &mut Sink) -> Result<()> {
        for plane in planes {
            self.layout.pack(plane, &mut self.slot[..self.layout.image_bytes()]);
            match self.text {
                Some(text) => sink.write_all(&self.hex(text.between))?,
                None => sink.write_all(&self.slot)?,
            }
            self.planes += 1;
        }
        Ok(())
    }

    fn finish(&mut self, sink: &mut Sink) -> Result<()> {
        if let Some(slots) = self.ring_slots.filter(|&slots| self.planes > slots.into()) {
            let note =
                format!("the image has {} slots and the panel's ring {slots}; `planes` takes fewer", self.planes);
            sink.report.notes.push(note);
        }
        Ok(sink.write_all(self.text.map_or("", |text| text.end).as_bytes())?)
    }
}
