//! DLP controllers. Each test names its own fake, so none looks for a real board.

#![cfg(unix)]

mod control;
pub mod fake;
mod faults;
mod image;
mod timing;
mod trials;
mod upload;
mod video;

use crate::support::Sandbox;

/// A DLPC900's codes for its mirror device. The last is one whose size pulseframe does not know.
pub const DLP6500: Option<u8> = Some(1);
pub const DLP9000: Option<u8> = Some(2);
const OTHER: Option<u8> = Some(5);

/// The bytes of all planes of a stream.
fn planes_of(sandbox: &Sandbox, stream: &str) -> Vec<u8> {
    sandbox.run(&format!("export {stream} --format raw -o -"))
}

/// Writes `wide.toml`, for a device that has two controllers but few mirrors.
fn write_wide_profile(sandbox: &Sandbox) {
    let dimming = "dimming = 'shortening'\nshortest_pulse_ns = 105000\nled_shares = [2, 3, 1]";
    sandbox.write("wide.toml", format!("width = 2716\nheight = 6\ncontroller = 'dlpc900'\n{dimming}"));
}
