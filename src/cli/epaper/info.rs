//! `pulseframe info` on a file of drive planes.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use serde_json::json;

use crate::cli::console::{Console, table};
use crate::epaper::drive::{Reader, Record};
use crate::job::words::bytes;
use crate::{About, Result};

/// Whether `path` is a regular file that starts as an `.epd` file does.
pub fn is_drive_planes(path: &Path) -> bool {
    let mut head = [0; 4];
    path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok() && head == *b"\x89EPD"
}

pub fn run(path: &Path, console: Console) -> Result<()> {
    let name = path.display();
    let file = File::open(path).about(&name)?;
    let file_bytes = file.metadata().about(&name)?.len();
    let mut reader = Reader::new(BufReader::new(file)).about(&name)?;
    let mut planes = 0u64;
    let end = loop {
        match reader.read().about(&name)? {
            Record::End(end) => break end,
            _ => planes += 1,
        }
    };
    let header = reader.header();
    let (size, rate, celsius) = (header.size(), header.rate(), header.temperatures());
    let [busy, total] = [planes, end.length].map(|planes| planes as f64 * 1e3 / f64::from(rate));
    let modes = Vec::from_iter(header.modes().map(|mode| mode.0));
    let report = json!({
        "format": "epd",
        "width": size.width(),
        "height": size.height(),
        "rate": rate,
        "greys": header.greys().count(),
        "modes": modes,
        "temperatures": [celsius.start, celsius.end],
        "planes": planes,
        "busy_ms": busy,
        "total_ms": total,
        "bytes": file_bytes,
        "last_picture_crc32": format!("{:08x}", end.checksum),
    });
    let fast = modes.get(1).map_or(String::new(), |mode| format!(", and {mode} for fast updates"));
    let rows = [
        ("panel", format!("{size} e-paper, {} greys", header.greys())),
        ("rate", format!("{rate} Hz")),
        ("waveform", format!("mode {}{fast}, for {} to {} °C", modes[0], celsius.start, celsius.end)),
        ("planes", planes.to_string()),
        ("length", format!("{total:.0} ms, busy for {busy:.0}")),
        ("size", bytes(file_bytes as f64)),
        ("checksum", format!("{:08x}, of the last picture", end.checksum)),
    ];
    console.report(&report, table(&rows))
}
