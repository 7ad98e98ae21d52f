//! A DLPC900 that shows planes from its own memory, which TI calls pattern on-the-fly mode.

use std::ops::Range;
use std::time::Instant;

use super::Options;
use super::connection::{Command, Connection, MAIN_STATUS, RUNNING, absent};
use super::dlpc900::{ENTRY, HARDWARE_STATUS, TABLE, check_size, device, entry, set_triggers, table};
use crate::export::erle::{PLANES, Pattern, Timing, compress};
use crate::panel::Controller;
use crate::{Geometry, Result};

const REORDER: Command = Command(0x1a32, "the order of the patterns, which needs firmware 5");
/// For each controller: the start of an image, and its bytes.
const IMAGE: [[Command; 2]; 2] = [
    [Command(0x1a2a, "an image's size"), Command(0x1a2b, "an image")],
    [Command(0x1a2c, "the size of an image's right half"), Command(0x1a2d, "an image's right half")],
];
/// A message has at most 512 bytes.
const CHUNK: usize = 504;

pub(crate) struct Memory {
    connection: Connection,
    is_taken_over: bool,
}

impl Memory {
    /// As many patterns as the message of [`select`](Self::select) can list.
    pub const MOST_SELECTED: usize = 250;

    /// It sends nothing yet, so whatever runs goes on.
    pub fn open(options: &Options) -> Result<Self> {
        let connection = Connection::open(Controller::Dlpc900, options)?;
        let connection = connection.ok_or_else(|| absent(&options.usb, Controller::Dlpc900.name()))?;
        Ok(Self { connection, is_taken_over: false })
    }

    /// The name of the mirror device, such as `DLP6500`, if it is a known one. Asking stops the patterns.
    pub fn device(&mut self) -> Result<Option<&'static str>> {
        self.stop()?;
        Ok(device(&mut self.connection)?.map(|(name, _)| name))
    }

    /// Uploads mono planes with their patterns, and leaves them stopped. Once started, they stop after `shown`
    /// patterns, or never if that is 0. `progress` hears the bytes sent and their total, which is returned.
    pub fn load(
        &mut self,
        geometry: Geometry,
        planes: &[&[u8]],
        patterns: &[Pattern],
        shown: u32,
        timing: &Timing,
        mut progress: impl FnMut(u64, u64) -> Result<()>,
    ) -> Result<u64> {
        let images = planes.chunks(PLANES).map(|planes| compress(geometry, planes)).collect::<Result<Vec<_>>>()?;
        let (mut sent, total) = (0, images.iter().flatten().map(|part| part.len() as u64).sum());
        progress(sent, total)?;

        self.stop()?;
        let connection = &mut self.connection;
        check_size(connection, geometry.size())?;
        for (index, &pattern) in patterns.iter().enumerate() {
            connection.write(ENTRY, &entry(index, pattern, index / PLANES, index % PLANES))?;
        }
        connection.write(TABLE, &table(patterns.len(), shown))?;
        set_triggers(connection, timing)?;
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
        Ok(total)
    }

    /// Chooses the loaded `patterns` that the next start shows, `shown` in all. The controller must be stopped.
    pub fn select(&mut self, patterns: Range<usize>, shown: u32) -> Result<()> {
        let mut data = table(patterns.len(), shown);
        data.extend(patterns.flat_map(|index| (index as u16).to_le_bytes()));
        self.connection.write(REORDER, &data)
    }

    /// Gives the time from sending the command to its answer.
    pub fn start(&mut self) -> Result<Range<Instant>> {
        let sent = Instant::now();
        self.connection.start().map(|()| sent..Instant::now())
    }

    /// Fails unless the patterns that were started run. `go_on` can end the wait.
    pub fn confirm_running(&mut self, go_on: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        let connection = &mut self.connection;
        if connection.wait_for(MAIN_STATUS, |status| status & RUNNING != 0, go_on)?.is_some() {
            return Ok(());
        }
        let status = connection.read(HARDWARE_STATUS)?;
        Err(connection.problem(format_args!("took the patterns but does not run them (hardware status {status:#04x})")))
    }

    pub fn is_running(&mut self) -> Result<bool> {
        Ok(self.connection.read(MAIN_STATUS)? & RUNNING != 0)
    }

    /// Makes the mirrors dark.
    pub fn stop(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.is_taken_over, true) {
            self.connection.stop()
        } else {
            self.connection.take_over()
        }
    }
}

fn image_start(index: usize, bytes: usize) -> Vec<u8> {
    [&(index as u16).to_le_bytes()[..], &(bytes as u32).to_le_bytes()].concat()
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_images_size_is_sent_as_in_the_programmers_guide() {
        assert_eq!(super::image_start(0, 6057), [0x00, 0x00, 0xa9, 0x17, 0x00, 0x00]);
    }
}
