//! Wakes a controller and makes it dark, whatever it is doing.
//!
//! One lab has seen a read hang a DLPC900 in video-pattern mode (robinhenry/dlpc900), and no write tells the mode.
//! So all of this only writes, until the controller has left that mode.

use std::time::Instant;

use super::connection::{Command, Connection, MODE, ON_THE_FLY_MODE, POLL_EVERY, RUN, STOP};
use crate::Result;
use crate::panel::Controller;

pub(super) const POWER: Command = Command(0x0200, "the power mode");
/// For [`POWER`].
const AWAKE: u8 = 0;
pub(super) const IDLE: Command = Command(0x0201, "the idle mode");
/// A DLPC350's only mode besides video.
const PATTERN_MODE: u8 = 1;

impl Connection {
    /// Ends standby, in which a controller takes no other command, and leaves the mirrors dark.
    pub(super) fn take_over(&mut self) -> Result<()> {
        self.offer(POWER, &[AWAKE])?;
        // TI does not say how soon after waking it takes commands.
        let start = Instant::now();
        loop {
            match self.leave_idle().and_then(|()| self.darken()) {
                Err(_) if !self.is_lost() && start.elapsed() < self.timeout => std::thread::sleep(POLL_EVERY),
                result => return result,
            }
        }
    }

    pub(super) fn leave_idle(&mut self) -> Result<()> {
        if self.controller == Controller::Dlpc900 { self.offer(IDLE, &[0]).map(drop) } else { Ok(()) }
    }

    /// Leaves the controller stopped in a pattern mode. In plain video it would show the desktop.
    pub(super) fn darken(&mut self) -> Result<()> {
        // Plain video has no patterns to stop, and may refuse this.
        self.offer(RUN, &[STOP])?;
        match self.controller {
            Controller::Dlpc900 => self.set_mode(ON_THE_FLY_MODE)?,
            Controller::Dlpc350 => {
                self.set_mode(PATTERN_MODE)?;
                if self.wait_for(MODE, |mode| mode == PATTERN_MODE, &mut || Ok(()))?.is_none() {
                    return Err(self.problem("stays in video mode; press its reset button"));
                }
            }
        }
        self.stop()
    }
}
