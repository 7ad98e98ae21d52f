//! The Verilog in `rtl/`: linted and synthesized here, and simulated in the submodules.

mod ports;
mod receiver;
mod xdma;

use std::path::{Path, PathBuf};
use std::process::Command;

fn rtl(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("rtl").join(name)
}

fn sources() -> Vec<PathBuf> {
    let files = rtl("").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = files.filter(|file| file.extension().is_some_and(|ending| ending == "v")).collect();
    files.sort();
    files
}

/// The options that set `NAME=VALUE NAME=VALUE`.
fn options(parameters: &str) -> impl Iterator<Item = String> {
    parameters.split_whitespace().map(|parameter| format!("-G{parameter}"))
}

/// Whether the command succeeds, and all that it prints.
fn outcome(command: &mut Command) -> (bool, String) {
    let output = command.output().unwrap_or_else(|error| panic!("{:?}: {error}", command.get_program()));
    (output.status.success(), String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned())
}

fn succeeds(command: &mut Command) {
    let (success, printed) = outcome(command);
    assert!(success, "{printed}");
}

/// Builds a simulator in a folder of that `name`, with every warning an error, and gives its path.
fn verilate(name: &str, top: &str, parameters: &str, files: &[PathBuf]) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let mut command = Command::new("verilator");
    command.args("--cc --exe --build -Wall -MAKEFLAGS OPT_GLOBAL=-O0 --top-module".split(' ')).arg(top);
    succeeds(command.arg("--Mdir").arg(&folder).args(options(parameters)).args(files));
    folder.join(format!("V{top}"))
}

fn lint(top: &str, parameters: &str) -> Command {
    let mut command = Command::new("verilator");
    command.args(["--lint-only", "-Wall", "--top-module", top]).args(options(parameters)).args(sources());
    command
}

/// Synthesizes `top` with a Yosys command, without latches, loops or undriven wires, and with a cell `ram`.
fn synthesize(top: &str, command: &str, ram: &str) {
    let script = format!(
        "hierarchy -check -top {top} -chparam GATING 1; proc; select -assert-none t:$dlatch; \
         {command} -top {top}; check -assert; select -assert-any t:{ram}"
    );
    succeeds(Command::new("yosys").args(["-q", "-p", &script]).args(sources()));
}

#[test]
fn every_top_level_passes_the_linter_with_narrow_and_wide_words() {
    for parameters in ["", "WORD_BYTES=1 BURST_BYTES=256", "WORD_BYTES=64 STRIDE=64 CHANNELS=3 GATING=1"] {
        succeeds(&mut lint("pulseframe_receiver_axi", parameters));
    }
    for parameters in ["", "WORD_BYTES=128 LAYOUT=3", "WIDTH=8 HEIGHT=16 WORD_BYTES=1 COLUMN_BITS=1 GATING=0"] {
        succeeds(&mut lint("pulseframe_xdma", parameters));
    }
}

#[test]
fn a_panel_timing_that_cannot_work_does_not_compile_and_says_why() {
    for (parameters, words) in [
        ("ROW_CLOCKS=90", "ROW_CLOCKS_must_exceed"),
        ("COLUMN_BITS=96", "COLUMN_BITS_must_divide"),
        ("GAP_CLOCKS=48", "GAP_CLOCKS_must"),
        ("HEIGHT=15", "LEAD_ROWS_must"),
    ] {
        let (success, printed) = outcome(&mut lint("pulseframe_xdma", parameters));
        assert!(!success && printed.contains(words), "{parameters}: {printed}");
    }
}

#[test]
fn yosys_synthesizes_the_receiver_for_an_ice40() {
    synthesize("pulseframe_receiver_axi", "synth_ice40", "SB_RAM40_4K");
}

#[test]
fn yosys_synthesizes_the_1080p_design_for_a_xilinx_fpga() {
    synthesize("pulseframe_xdma", "synth_xilinx -flatten -noiopad", "RAMB36E1");
}
