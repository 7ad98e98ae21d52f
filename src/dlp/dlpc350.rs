//! The commands of the DLPC350, after TI's API for the LightCrafter 4500. Some codes are the
//! DLPC900's too, but carry other data.

use super::connection::{Command, Connection, GREEN_FIRST, PARALLEL_24_BITS, SOURCE, SWAP};
use crate::export::erle::{Pattern, Timing, TriggerIn, TriggerOut};
use crate::{Error, Result};

const VALIDATION: Command = Command(0x1a1a, "the check of the pattern table");
const PATTERN_SOURCE: Command = Command(0x1a22, "the source of the patterns");
const TRIGGER: Command = Command(0x1a23, "the trigger mode");
const EXPOSURE: Command = Command(0x1a29, "the exposure");
const TABLE: Command = Command(0x1a31, "the pattern table");
const ADDRESS: Command = Command(0x1a32, "a pattern's number");
const MAILBOX: Command = Command(0x1a33, "the access to the pattern table");
const ENTRY: Command = Command(0x1a34, "a pattern");
/// Their twins for a table in which each pattern has its own exposure.
const TIMED_TABLE: Command = Command(0x1a40, "a table with several exposures");
const TIMED_ADDRESS: Command = Command(0x1a3f, ADDRESS.1);
const TIMED_ENTRY: Command = Command(0x1a3e, ENTRY.1);

/// A dark time is 0 or at least this, in microseconds.
pub(super) const LEAST_DARK_US: u32 = 230;

const FROM_VIDEO: u8 = 0;
/// For [`TRIGGER`].
const AT_VSYNC: u8 = 0;
const TIMED_AT_VSYNC: u8 = 4;
/// For [`MAILBOX`].
const CLOSED: u8 = 0;
const PATTERNS: u8 = 2;
const TIMED_PATTERNS: u8 = 3;
/// In [`VALIDATION`]. The other bits are warnings.
const BAD_EXPOSURE: u8 = 1;
const BAD_PATTERN_NUMBER: u8 = 1 << 1;
const BUSY: u8 = 1 << 7;

/// Refuses what it cannot do with patterns from video.
pub(super) fn check_timing(timing: &Timing) -> Result<()> {
    let problem = if timing.trigger_in != TriggerIn::Off {
        "a DLPC350 starts its video patterns at the screen's refresh; leave out `trigger_in`".to_owned()
    } else if timing.trigger_out == Some(TriggerOut::Off) {
        "a DLPC350 cannot silence its trigger output; set `trigger_out` to pattern or frame".to_owned()
    } else if let Some(name) = timing.first_of_signal() {
        format!("`{name}` is for a DLPC900, not a DLPC350; leave it out")
    } else if (1..LEAST_DARK_US.into()).contains(&timing.dark().as_micros()) {
        format!("on a DLPC350, `dark_time` must be 0 or at least {LEAST_DARK_US} µs")
    } else {
        return Ok(());
    };
    Err(Error::settings(problem))
}

/// Takes video from the HDMI socket, which is always on.
pub(super) fn select_input(connection: &mut Connection) -> Result<()> {
    connection.write(SOURCE, &[PARALLEL_24_BITS])?;
    connection.write(SWAP, &[GREEN_FIRST])
}

/// Shows each video frame as `patterns`, each of which has its bit position.
pub(super) fn start_video(
    connection: &mut Connection,
    patterns: &[(u8, Pattern)],
    timing: &Timing,
    go_on: &mut dyn FnMut() -> Result<()>,
) -> Result<()> {
    connection.write(PATTERN_SOURCE, &[FROM_VIDEO])?;
    write_table(connection, patterns, timing)?;
    connection.write(VALIDATION, &[0])?;
    match connection.wait_for(VALIDATION, |status| status & BUSY == 0, go_on)? {
        None => Err(connection.problem("does not finish checking the pattern table; press its reset button")),
        Some(status) if status & BAD_EXPOSURE != 0 => {
            Err(connection.problem("finds an exposure invalid; lower `rate`"))
        }
        Some(status) if status & BAD_PATTERN_NUMBER != 0 => Err(connection.problem("finds a bit position invalid")),
        // On its way out of video mode the controller is reported to miss the first start.
        Some(_) => connection.start().and_then(|()| connection.start()),
    }
}

/// Equal planes take the plain table, which all firmware has.
fn write_table(connection: &mut Connection, patterns: &[(u8, Pattern)], timing: &Timing) -> Result<()> {
    // Counts are sent less 1. The table repeats, and trigger output 2 marks one of every so many patterns.
    let (last, first_times) = (patterns.len() as u8 - 1, times(patterns[0].1));
    let unmarked = if timing.trigger_out == Some(TriggerOut::Pattern) { 0 } else { last };
    let entries = (0..).zip(patterns).map(|(index, &(bit, pattern))| (index, entry(bit, pattern), pattern));
    if patterns.iter().all(|&(_, pattern)| times(pattern) == first_times) {
        connection.write(TABLE, &[last, 1, unmarked, 0])?;
        connection.write(TRIGGER, &[AT_VSYNC])?;
        connection.write(EXPOSURE, &first_times)?;
        connection.write(MAILBOX, &[PATTERNS])?;
        for (index, entry, _) in entries {
            connection.write(ADDRESS, &[index])?;
            connection.write(ENTRY, &entry)?;
        }
    } else {
        connection.write(TRIGGER, &[TIMED_AT_VSYNC])?;
        connection.write(TIMED_TABLE, &[last, 0, unmarked, 0, 0, 1])?;
        connection.write(MAILBOX, &[TIMED_PATTERNS])?;
        for (index, entry, pattern) in entries {
            connection.write(TIMED_ADDRESS, &[index, 0])?;
            connection.write(TIMED_ENTRY, &[&entry[..], &[0], &times(pattern)].concat())?;
        }
    }
    connection.write(MAILBOX, &[CLOSED])
}

/// The exposure and the period.
fn times(pattern: Pattern) -> Vec<u8> {
    [pattern.exposure_us, pattern.exposure_us + pattern.dark_us].map(u32::to_le_bytes).concat()
}

/// A 1-bit pattern. The first waits for the frame's start, and takes the new frame's buffer.
fn entry(bit: u8, pattern: Pattern) -> [u8; 3] {
    let (trigger, clears) = (if pattern.waits { 1 } else { 3 }, pattern.dark_us > 0);
    [trigger | bit << 2, 1 | pattern.led_bits() << 4, u8::from(clears) << 1 | u8::from(pattern.waits) << 2]
}
