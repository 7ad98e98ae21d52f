//! The commands of the DLPC900, after TI's programmer's guide DLPU018.

use std::time::Duration;

use super::Options;
use super::connection::{Command, Connection, GREEN_FIRST, MODE, PARALLEL_24_BITS, SOURCE, SWAP, VIDEO_MODE, absent};
use crate::export::erle::{PLANES, Pattern, compress};
use crate::panel::{Controller, VideoInput};
use crate::{Geometry, Result, Size};

const DEVICE_TYPE: Command = Command(0x0206, "the type of the mirror device");
const RECEIVER: Command = Command(0x1a01, "the video receiver");
const PORT: Command = Command(0x1a03, "the video port");
const HARDWARE_STATUS: Command = Command(0x1a0a, "the hardware's status");
const MAIN_STATUS: Command = Command(0x1a0c, "the status");
const TABLE: Command = Command(0x1a31, "the pattern table");
const ENTRY: Command = Command(0x1a34, "a pattern");
/// For each controller: the start of an image, and its bytes.
const IMAGE: [[Command; 2]; 2] = [
    [Command(0x1a2a, "an image's size"), Command(0x1a2b, "an image")],
    [Command(0x1a2c, "the size of an image's right half"), Command(0x1a2d, "an image's right half")],
];

const VIDEO_PATTERN_MODE: u8 = 2;
const ON_THE_FLY_MODE: u8 = 3;
/// In [`MAIN_STATUS`].
const RUNNING: u8 = 1 << 1;
const SOURCE_LOCKED: u8 = 1 << 3;
/// A message has at most 512 bytes.
const CHUNK: usize = 504;
/// The controller takes no command for this long after it enters video-pattern mode.
const SETTLING: Duration = Duration::from_millis(300);

/// By [`DEVICE_TYPE`]: the name and the mirrors.
const DEVICES: [(u8, &str, [usize; 2]); 3] =
    [(1, "DLP6500", [1920, 1080]), (2, "DLP9000", [2560, 1600]), (3, "DLP670S", [2716, 1600])];

/// The name and the mirrors of the controller's device, if it is a known one.
fn device(connection: &mut Connection) -> Result<Option<(&'static str, [usize; 2])>> {
    let code = connection.read(DEVICE_TYPE)?;
    Ok(DEVICES.iter().find(|device| device.0 == code).map(|&(_, name, sides)| (name, sides)))
}

fn check_size(connection: &mut Connection, size: Size) -> Result<()> {
    match device(connection)? {
        Some((name, [width, height])) if [width, height] != [size.width(), size.height()] => Err(connection
            .problem(format_args!("drives a {name} of {width}x{height}, but the planes are {size}; correct `panel`"))),
        _ => Ok(()),
    }
}

/// Turns the receiver on and shows plain video, so that the computer finds a screen.
pub(super) fn wake_receiver(connection: &mut Connection, size: Size, input: VideoInput) -> Result<()> {
    check_size(connection, size)?;
    connection.stop_if_in_patterns()?;
    // DisplayPort brings two pixels to a clock, one on each port.
    let (receiver, port_mode, ports) = if input == VideoInput::Hdmi { (1, 0, 1) } else { (2, 2, 2) };
    connection.write(PORT, &[port_mode])?;
    connection.write(RECEIVER, &[receiver])?;
    connection.write(MODE, &[VIDEO_MODE])?;
    connection.write(SOURCE, &[PARALLEL_24_BITS])?;
    (0..ports).try_for_each(|port| connection.write(SWAP, &[GREEN_FIRST << 1 | port]))
}

/// Shows each video frame as `patterns`, each of which has its bit position.
pub(super) fn start_video(
    connection: &mut Connection,
    patterns: &[(u8, Pattern)],
    go_on: &mut dyn FnMut() -> Result<()>,
) -> Result<()> {
    // Video-pattern mode can be entered only from plain video.
    if connection.read(MODE)? != VIDEO_MODE {
        connection.write(MODE, &[VIDEO_MODE])?;
    }
    if connection.wait_for(MAIN_STATUS, |status| status & SOURCE_LOCKED != 0, go_on)?.is_none() {
        return Err(connection
            .problem("gets no video signal; check that the window is on its screen, and the profile's video_input"));
    }
    connection.write(MODE, &[VIDEO_PATTERN_MODE])?;
    std::thread::sleep(SETTLING);
    connection.stop()?;
    for (index, &(bit, pattern)) in patterns.iter().enumerate() {
        connection.write(ENTRY, &entry(index, pattern, 0, bit.into(), index == 0))?;
    }
    connection.write(TABLE, &table(patterns.len(), 0))?;
    connection.start()?;
    confirm_running(connection, go_on)
}

fn confirm_running(connection: &mut Connection, go_on: &mut dyn FnMut() -> Result<()>) -> Result<()> {
    if connection.wait_for(MAIN_STATUS, |status| status & RUNNING != 0, go_on)?.is_some() {
        return Ok(());
    }
    let status = connection.read(HARDWARE_STATUS)?;
    Err(connection.problem(format_args!("took the patterns but does not run them (hardware status {status:#04x})")))
}

/// A 1-bit entry of the table. One that `waits` starts at a trigger, which for video is the frame's start.
fn entry(index: usize, pattern: Pattern, image: usize, bit: usize, waits: bool) -> Vec<u8> {
    let clears = pattern.dark_us > 0;
    let options = u8::from(clears) | pattern.led_bits() << 4 | u8::from(waits) << 7;
    let [exposure, dark] = [pattern.exposure_us, pattern.dark_us].map(u32::to_le_bytes);
    let [index, place] = [index, image | bit << 11].map(|number| (number as u16).to_le_bytes());
    // The 0 leaves trigger output 2 on, so that it marks each plane.
    [&index[..], &exposure[..3], &[options], &dark[..3], &[0], &place].concat()
}

/// Commits so many entries. The controller stops after `shown` patterns in all, or never if that is 0.
fn table(entries: usize, shown: u32) -> Vec<u8> {
    [&(entries as u16).to_le_bytes()[..], &shown.to_le_bytes()].concat()
}

fn image_start(index: usize, bytes: usize) -> Vec<u8> {
    [&(index as u16).to_le_bytes()[..], &(bytes as u32).to_le_bytes()].concat()
}

/// A DLPC900 that is to show planes from its own memory, which TI calls pattern on-the-fly mode.
pub(crate) struct Memory(Connection);

impl Memory {
    pub fn open(options: &Options) -> Result<Self> {
        let connection = Connection::open(Controller::Dlpc900, options)?;
        connection.map(Self).ok_or_else(|| absent(&options.usb, Controller::Dlpc900))
    }

    /// The name of the mirror device, such as `DLP6500`, if it is a known one.
    pub fn device(&mut self) -> Result<Option<&'static str>> {
        Ok(device(&mut self.0)?.map(|(name, _)| name))
    }

    /// Uploads mono planes with their patterns, and starts them. The controller stops after `shown`
    /// patterns, or never if that is 0. `progress` hears the bytes sent and their total, which is returned.
    pub fn show(
        &mut self,
        geometry: Geometry,
        planes: &[&[u8]],
        patterns: &[Pattern],
        shown: u32,
        mut progress: impl FnMut(u64, u64) -> Result<()>,
    ) -> Result<u64> {
        let connection = &mut self.0;
        check_size(connection, geometry.size())?;
        let images = planes.chunks(PLANES).map(|planes| compress(geometry, planes)).collect::<Result<Vec<_>>>()?;
        let (mut sent, total) = (0, images.iter().flatten().map(|part| part.len() as u64).sum());
        progress(sent, total)?;

        connection.stop_if_in_patterns()?;
        connection.write(MODE, &[ON_THE_FLY_MODE])?;
        connection.stop()?;
        for (index, &pattern) in patterns.iter().enumerate() {
            connection.write(ENTRY, &entry(index, pattern, index / PLANES, index % PLANES, false))?;
        }
        connection.write(TABLE, &table(patterns.len(), shown))?;
        // The guide asks for the last image first.
        for (index, parts) in images.iter().enumerate().rev() {
            for (part, [start, bytes]) in parts.iter().zip(IMAGE) {
                connection.write(start, &image_start(index, part.len()))?;
                for chunk in part.chunks(CHUNK) {
                    connection.post(bytes, &[&(chunk.len() as u16).to_le_bytes(), chunk].concat())?;
                    sent += chunk.len() as u64;
                    progress(sent, total)?;
                }
                connection.confirm(bytes)?;
            }
        }
        connection.start()?;
        // A counted run may be over before its status can be read.
        if shown == 0 {
            confirm_running(connection, &mut || progress(sent, total))?;
        }
        Ok(total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Led;

    #[test]
    fn entries_tables_and_image_sizes_are_those_of_the_programmers_guide() {
        let pattern = |exposure_us, led| Pattern { exposure_us, dark_us: 0, led: Some(led) };
        // The guide's patterns clear the mirrors afterwards, and its second has two bits: byte 5 holds both.
        let with = |mut entry: Vec<u8>, options: u8| {
            entry[5] |= options;
            entry
        };
        let [first, second] =
            [entry(0, pattern(200, Led::Red), 0, 0, false), entry(1, pattern(400, Led::Green), 0, 1, false)];
        assert_eq!(with(first, 1), [0x00, 0x00, 0xc8, 0x00, 0x00, 0x11, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00]);
        assert_eq!(with(second, 3), [0x01, 0x00, 0x90, 0x01, 0x00, 0x23, 0x00, 0x00, 0x00, 0x00, 0x00, 0x08]);
        assert_eq!(table(2, 0), [0x02, 0x00, 0x00, 0x00, 0x00, 0x00]);
        assert_eq!(image_start(0, 6057), [0x00, 0x00, 0xa9, 0x17, 0x00, 0x00]);
    }
}
