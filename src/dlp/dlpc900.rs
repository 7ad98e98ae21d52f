//! The commands of the DLPC900, after TI's programmer's guide DLPU018.

use std::time::Duration;

use super::connection::{
    Command, Connection, GREEN_FIRST, MAIN_STATUS, PARALLEL_24_BITS, SOURCE, SWAP, VIDEO_MODE, VIDEO_PATTERN_MODE,
};
use crate::export::erle::{Edge, Pattern, Timing, TriggerIn};
use crate::panel::VideoInput;
use crate::{Result, Size};

const DEVICE_TYPE: Command = Command(0x0206, "the type of the mirror device");
const RECEIVER: Command = Command(0x1a01, "the video receiver");
const PORT: Command = Command(0x1a03, "the video port");
pub(super) const HARDWARE_STATUS: Command = Command(0x1a0a, "the hardware's status");
const TRIGGER_OUT_2: Command = Command(0x1a1e, "the pulse of trigger output 2");
pub(super) const TABLE: Command = Command(0x1a31, "the pattern table");
pub(super) const ENTRY: Command = Command(0x1a34, "a pattern");
const TRIGGER_IN_1: Command = Command(0x1a35, "trigger input 1");
const TRIGGER_IN_2: Command = Command(0x1a36, "trigger input 2");

/// In [`MAIN_STATUS`].
pub(super) const SOURCE_LOCKED: u8 = 1 << 3;
/// The time to load the black pattern of a dark time, in microseconds.
pub(super) const LEAST_DARK_US: u32 = 105;
/// The shortest time from an edge on input 1 to its pattern, in microseconds.
const TRIGGER_IN_DELAY: u16 = 105;
/// A change of port takes effect only if the receiver has been off for this long (robinhenry/dlpc900).
const RECEIVER_REST: Duration = Duration::from_millis(500);
/// The guide gives the change to video-pattern mode about 300 ms, and programs that work wait for up to this long.
const SETTLING: Duration = Duration::from_secs(2);

/// By [`DEVICE_TYPE`]: the name and the mirrors.
const DEVICES: [(u8, &str, [usize; 2]); 3] =
    [(1, "DLP6500", [1920, 1080]), (2, "DLP9000", [2560, 1600]), (3, "DLP670S", [2716, 1600])];

/// The name and the mirrors of the controller's device, if it is a known one.
pub(super) fn device(connection: &mut Connection) -> Result<Option<(&'static str, [usize; 2])>> {
    let code = connection.read(DEVICE_TYPE)?;
    Ok(DEVICES.iter().find(|device| device.0 == code).map(|&(_, name, sides)| (name, sides)))
}

pub(super) fn check_size(connection: &mut Connection, size: Size) -> Result<()> {
    match device(connection)? {
        Some((name, [width, height])) if [width, height] != [size.width(), size.height()] => Err(connection
            .problem(format_args!("drives a {name} of {width}x{height}, but the planes are {size}; correct `panel`"))),
        _ => Ok(()),
    }
}

/// Turns the receiver on and shows plain video, so that the computer finds a screen.
pub(super) fn wake_receiver(connection: &mut Connection, size: Size, input: VideoInput) -> Result<()> {
    check_size(connection, size)?;
    // DisplayPort brings two pixels to a clock, one on each port.
    let (receiver, port_mode, ports) = if input == VideoInput::Hdmi { (1, 0, 1) } else { (2, 2, 2) };
    let mut is_set =
        |command, wanted| connection.query(command).map(|value| value.is_some_and(|value| value[0] == wanted));
    // To the computer this is a screen that is unplugged, so a receiver that is right is left on.
    if !(is_set(RECEIVER, receiver)? && is_set(PORT, port_mode)?) {
        connection.write(RECEIVER, &[0])?;
        std::thread::sleep(RECEIVER_REST);
        connection.write(PORT, &[port_mode])?;
        connection.write(RECEIVER, &[receiver])?;
    }
    connection.set_mode(VIDEO_MODE)?;
    connection.write(SOURCE, &[PARALLEL_24_BITS])?;
    (0..ports).try_for_each(|port| connection.write(SWAP, &[GREEN_FIRST << 1 | port]))
}

/// Shows each video frame as `patterns`, each of which has its bit position.
///
/// Nothing is read in video-pattern mode, so only the answers to the commands tell that the patterns run.
pub(super) fn start_video(
    connection: &mut Connection,
    patterns: &[(u8, Pattern)],
    timing: &Timing,
    go_on: &mut dyn FnMut() -> Result<()>,
) -> Result<()> {
    // Video-pattern mode can be entered only from plain video.
    if connection.mode != Some(VIDEO_MODE) {
        connection.set_mode(VIDEO_MODE)?;
    }
    if connection.wait_for(MAIN_STATUS, |status| status & SOURCE_LOCKED != 0, go_on)?.is_none() {
        return Err(connection
            .problem("gets no video signal; check that the window is on its screen, and the profile's video_input"));
    }
    connection.set_mode(VIDEO_PATTERN_MODE)?;
    // Not even the stop that follows a cancelling may come sooner.
    std::thread::sleep(SETTLING);
    go_on()?;
    connection.stop()?;
    for (index, &(bit, pattern)) in patterns.iter().enumerate() {
        connection.write(ENTRY, &entry(index, pattern, 0, bit.into()))?;
    }
    connection.write(TABLE, &table(patterns.len(), 0))?;
    set_triggers(connection, timing)?;
    // Input 2 starts only patterns that no command has started.
    if timing.trigger_in == TriggerIn::Gate { Ok(()) } else { connection.start() }
}

/// Sets up the triggers that are asked for. The others stay as TI's program may have set them.
pub(super) fn set_triggers(connection: &mut Connection, timing: &Timing) -> Result<()> {
    let falls = timing.trigger_edge == Some(Edge::Falling);
    if timing.trigger_out.is_some() || timing.first_of_signal().is_some() {
        // The delays are those of the rising and of the falling edge, so an inverted pulse has them the other way round.
        let [start, end] = timing.pulse_us().map(|us| (us as u16).to_le_bytes());
        let [rising, falling] = if falls { [end, start] } else { [start, end] };
        connection.write(TRIGGER_OUT_2, &[&[falls.into()][..], &rising, &falling].concat())?;
    }
    match timing.trigger_in {
        TriggerIn::Off => Ok(()),
        TriggerIn::Gate => connection.write(TRIGGER_IN_2, &[falls.into()]),
        _ => connection.write(TRIGGER_IN_1, &[&TRIGGER_IN_DELAY.to_le_bytes()[..], &[falls.into()]].concat()),
    }
}

/// A 1-bit entry of the table.
pub(super) fn entry(index: usize, pattern: Pattern, image: usize, bit: usize) -> Vec<u8> {
    let options =
        u8::from(pattern.clears || pattern.dark_us > 0) | pattern.led_bits() << 4 | u8::from(pattern.waits) << 7;
    let [exposure, dark] = [pattern.exposure_us, pattern.dark_us].map(u32::to_le_bytes);
    let [index, place] = [index, image | bit << 11].map(|number| (number as u16).to_le_bytes());
    [&index[..], &exposure[..3], &[options], &dark[..3], &[u8::from(!pattern.is_marked)], &place].concat()
}

/// Commits so many entries. The controller stops after `shown` patterns in all, or never if that is 0.
pub(super) fn table(entries: usize, shown: u32) -> Vec<u8> {
    [&(entries as u16).to_le_bytes()[..], &shown.to_le_bytes()].concat()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Led;

    #[test]
    fn entries_and_tables_are_those_of_the_programmers_guide() {
        let pattern = |exposure_us, led| Pattern {
            exposure_us,
            dark_us: 0,
            led: Some(led),
            waits: false,
            clears: true,
            is_marked: true,
        };
        let [first, mut second] = [entry(0, pattern(200, Led::Red), 0, 0), entry(1, pattern(400, Led::Green), 0, 1)];
        // The guide's second pattern has two bits.
        second[5] |= 2;
        assert_eq!(first, [0x00, 0x00, 0xc8, 0x00, 0x00, 0x11, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00]);
        assert_eq!(second, [0x01, 0x00, 0x90, 0x01, 0x00, 0x23, 0x00, 0x00, 0x00, 0x00, 0x00, 0x08]);
        assert_eq!(table(2, 0), [0x02, 0x00, 0x00, 0x00, 0x00, 0x00]);
    }
}
