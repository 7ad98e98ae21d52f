//! A controller by itself, with nothing to play: what it is doing, and how to stop, rest and wake it.

use super::connection::{
    Command, Connection, MAIN_STATUS, MODE, RUN, RUNNING, STOP, VIDEO_MODE, VIDEO_PATTERN_MODE, absent,
};
use super::dlpc900::{self, HARDWARE_STATUS, SOURCE_LOCKED};
use super::state::{IDLE, POWER};
use super::video::controller_of;
use super::{Options, Usb};
use crate::panel::{Controller, Profile};
use crate::{Error, Result};

const VERSION: Command = Command(0x0205, "the firmware's version");
/// For [`POWER`].
const STANDBY: u8 = 1;
/// In [`MAIN_STATUS`].
const PARKED: u8 = 1;
/// By their bits in [`HARDWARE_STATUS`].
const FAULTS: [(u8, &str); 5] = [
    (1, "wrong mirror device"),
    (2, "mirror reset fault"),
    (3, "forced swap"),
    (6, "sequence aborted"),
    (7, "sequencer fault"),
];

/// What a controller is doing. What it does not tell, or is not asked, is `None`.
#[derive(Default)]
pub(crate) struct Status {
    pub standby: bool,
    pub mode: Option<&'static str>,
    pub device: Option<&'static str>,
    pub firmware: Option<String>,
    pub running: Option<bool>,
    pub idle: Option<bool>,
    pub parked: Option<bool>,
    pub video_locked: Option<bool>,
    pub faults: Option<Vec<&'static str>>,
}

pub(crate) struct Control(Connection);

impl Control {
    /// Opens the controller of `panel`, or else the one that is attached. Behind a socket that is taken for a DLPC900.
    pub fn open(panel: Option<&Profile>, options: &Options) -> Result<Self> {
        if let Some(controller) = panel.map(controller_of).transpose()? {
            return Connection::open(controller, options)?
                .map(Self)
                .ok_or_else(|| absent(&options.usb, controller.name()));
        }
        let [large, small] =
            [Controller::Dlpc900, Controller::Dlpc350].map(|kind| move || Connection::open(kind, options));
        let found = match options.usb {
            Usb::Auto => match (large()?, small()?) {
                (Some(_), Some(_)) => {
                    return Err(Error::device("there is a DLPC900 and a DLPC350; name one with `panel`"));
                }
                (large, small) => large.or(small),
            },
            Usb::Device(_) => large().or_else(|error| small().map_err(|_| error))?,
            _ => large()?,
        };
        found.map(Self).ok_or_else(|| absent(&options.usb, "DLP controller"))
    }

    /// As TI writes it.
    pub fn name(&self) -> String {
        self.0.controller.name()
    }

    pub fn is_dlpc900(&self) -> bool {
        self.0.controller == Controller::Dlpc900
    }

    /// A DLPC900 in video-pattern mode is asked nothing more once it has said so, since a read may hang it.
    pub fn status(&mut self) -> Result<Status> {
        let (is_dlpc900, connection) = (self.is_dlpc900(), &mut self.0);
        let mut byte = |command| Ok::<_, Error>(connection.query(command).map_err(may_sleep)?.map(|value| value[0]));
        // In standby it may refuse even to say so.
        let mode = if byte(POWER)? == Some(STANDBY) { None } else { byte(MODE)? };
        let names: &[_] =
            if is_dlpc900 { &["video", "pre-stored", "video-pattern", "on-the-fly"] } else { &["video", "pattern"] };
        let name = mode.and_then(|mode| names.get(usize::from(mode)).copied());
        let brief = Status { standby: mode.is_none(), mode: name, ..Status::default() };
        if brief.standby || (is_dlpc900 && mode == Some(VIDEO_PATTERN_MODE)) {
            return Ok(brief);
        }
        let (main, hardware) = (byte(MAIN_STATUS)?, byte(HARDWARE_STATUS)?);
        let idle = if is_dlpc900 { byte(IDLE)?.map(|idle| idle & 1 != 0) } else { None };
        let has = |bit| main.map(|main| main & bit != 0);
        let faults = |bits: u8| FAULTS.iter().filter(|(bit, _)| bits >> bit & 1 != 0).map(|fault| fault.1).collect();
        let version =
            |value: [u8; 4]| format!("{}.{}.{}", value[3], value[2], u16::from_le_bytes([value[0], value[1]]));
        Ok(Status {
            device: if is_dlpc900 { dlpc900::device(connection)?.map(|device| device.0) } else { None },
            firmware: connection.query(VERSION)?.map(version),
            running: has(RUNNING),
            idle,
            parked: has(PARKED),
            // Only plain video tells.
            video_locked: has(SOURCE_LOCKED).filter(|_| is_dlpc900 && mode == Some(VIDEO_MODE)),
            faults: hardware.map(faults),
            ..brief
        })
    }

    /// Makes the mirrors dark.
    pub fn stop(&mut self) -> Result<()> {
        self.0.leave_idle().and_then(|()| self.0.darken()).map_err(may_sleep)
    }

    /// Lets a DLPC900 flip all mirrors back and forth, which spares them. They then pass half of the light.
    pub fn idle(&mut self) -> Result<()> {
        if !self.is_dlpc900() {
            return Err(Error::settings("only a DLPC900 has an idle mode; put a DLPC350 in standby"));
        }
        self.stop().and_then(|()| self.0.write(IDLE, &[1]))
    }

    /// Parks the mirrors.
    pub fn standby(&mut self) -> Result<()> {
        self.0.offer(RUN, &[STOP]).and_then(|_| self.0.write(POWER, &[STANDBY])).map_err(may_sleep)
    }

    /// Ends standby, and leaves the mirrors dark.
    pub fn wake(&mut self) -> Result<()> {
        self.0.take_over()
    }
}

fn may_sleep(error: Error) -> Error {
    error.advising("if it is in standby, it takes only the command to wake")
}
