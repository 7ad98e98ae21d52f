//! Every port against cocotbext-axi's models, under Icarus Verilog. The cases are in `ports/`.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::{options, sources, succeeds};
use crate::support::Sandbox;

const SMALL_PANEL: &str = "WIDTH=77 HEIGHT=14 WORD_BYTES=4 SLOT_BITS=3 CLOCK_HZ=100000000 LEAD_ROWS=3";

fn beside(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/it/rtl/ports").join(name)
}

fn passes(module: &str, top: &str, parameters: &str, files: &[PathBuf]) {
    let (sandbox, mut command) = (Sandbox::new(), Command::new("python3"));
    command.current_dir(sandbox.path("")).env("PYTHONDONTWRITEBYTECODE", "1").arg(beside("run.py"));
    succeeds(command.args([module, top]).args(options(parameters)).args(files));
}

#[test]
fn the_receiver_keeps_the_rules_of_axi() {
    let parameters = "WIDTH=77 HEIGHT=4 CHANNELS=3 STRIDE=12 BURST_BYTES=32 SLOT_BITS=3 RING_BASE=8192 ROW_CLOCKS=20";
    passes("receiver_ports", "pulseframe_receiver_axi", parameters, &sources());
}

/// Some rows of a slot cross from one page to the next, and each part of a row ends within a word.
#[test]
fn the_xdma_design_drives_a_gated_panel_on_a_slower_clock() {
    let memory = "STRIDE=132 BURST_BYTES=16 RING_BASE=1048576";
    let panel = "PANEL_HZ=62500000 COLUMN_BITS=16 ROW_CLOCKS=16 MIN_GATE=1";
    passes("xdma_ports", "pulseframe_xdma", &format!("{SMALL_PANEL} {memory} {panel}"), &sources());
}

#[test]
fn the_xdma_design_drives_an_interleaved_panel_without_a_gate_on_a_faster_clock() {
    let panel = "LAYOUT=3 PANEL_HZ=156250000 COLUMN_BITS=32 ROW_CLOCKS=30 GATING=0";
    passes("xdma_ports", "pulseframe_xdma", &format!("{SMALL_PANEL} {panel}"), &sources());
}
