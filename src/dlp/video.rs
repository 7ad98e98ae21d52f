//! Video-pattern mode, in which a controller shows the 24 bits of each video frame as 24 planes.

use std::fmt;
use std::time::Duration;

use super::connection::{Connection, MAIN_STATUS, VIDEO_MODE};
use super::{Options, dlpc350, dlpc900};
use crate::export::PlaneOrder;
use crate::export::erle::{Edge, PLANES, Pattern, Timing, TriggerIn};
use crate::panel::{Controller, Profile, VideoInput};
use crate::stream::{Header, Pulse};
use crate::{About, Error, ErrorKind, FrameRate, Rate, Result};

/// The pattern table that shows a stream's `rgb24` pictures, each of which must start at a plane whose
/// number is a multiple of 24. It prints as one line with the settings to enter in TI's own program.
///
/// ```no_run
/// use pulseframe::dlp::{Options, VideoBoard, VideoPatterns};
/// use pulseframe::panel::Profile;
/// use pulseframe::stream::Reader;
///
/// let panel = Profile::load("dlp6500")?;
/// let patterns = VideoPatterns::new(&panel, Reader::open("clip.pdm")?.header(), Default::default())?;
/// match VideoBoard::connect(&panel, &Options::default())? {
///     Some(mut board) => {
///         // Put a black window on the board's screen first.
///         board.start(&patterns, || false)?;
///         // Show the pictures here.
///         board.stop()?;
///     }
///     None => println!("{patterns}"),
/// }
/// # Ok::<(), pulseframe::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct VideoPatterns {
    controller: Controller,
    input: VideoInput,
    timing: Timing,
    /// Each with its bit position: 0 to 7 in green, 8 to 15 in red, and 16 to 23 in blue.
    patterns: Vec<(u8, Pattern)>,
}

impl VideoPatterns {
    /// The table for planes with this header, packed in `order`. The panel must name its controller,
    /// and the light and the LED of each plane must repeat from picture to picture.
    pub fn new(panel: &Profile, header: &Header, order: PlaneOrder) -> Result<Self> {
        Self::timed(panel, header, order, None, &Timing::default())
    }

    /// As [`new`](Self::new), for a screen whose `refresh` may be known, and with chosen exposures and triggers.
    pub fn timed(
        panel: &Profile,
        header: &Header,
        order: PlaneOrder,
        refresh: Option<FrameRate>,
        timing: &Timing,
    ) -> Result<Self> {
        let controller = controller_of(panel)?;
        panel.check(header)?;
        check_repeats(header).about(&panel.name)?;
        Self::check_timing(panel, timing)?;
        // The table must not outlast the frame. Either rate may be a little off, so the faster one counts.
        let carried = |(frames, seconds): (u32, u32)| Rate::new(PLANES as u64 * u64::from(frames), seconds.into());
        let rate = refresh.map(FrameRate::fraction).map_or(Ok(header.rate), carried)?.max(header.rate);
        let timing = fitted(timing, rate, controller)?;
        let pattern = |(plane, bit): (usize, u8)| {
            let pulse = match &header.dim {
                Some(dim) => {
                    Pulse::dim(dim.dimming, dim.light.get(plane % dim.light.len().max(1)).map_or(1.0, |it| *it))
                }
                None => Pulse { length: header.length_by_weight(plane as u64), gate: 1.0 },
            };
            // An order counts its channels as red, green, blue.
            let position = if bit < 16 { bit ^ 8 } else { bit };
            let pattern = Pattern::new(pulse, rate, header.led(plane as u64), &timing)?;
            pattern.check_exposure(panel.shortest_pulse_ns)?;
            Ok((position, Pattern { waits: plane == 0, is_marked: timing.marks(plane == 0), ..pattern }))
        };
        let patterns = order.bits().into_iter().enumerate().map(pattern).collect::<Result<_>>()?;
        Ok(Self { controller, input: panel.video_input, timing, patterns })
    }

    /// Refuses what the panel's controller cannot do behind a screen, at any rate.
    pub(crate) fn check_timing(panel: &Profile, timing: &Timing) -> Result<()> {
        timing.check()?;
        match controller_of(panel)? {
            Controller::Dlpc350 => dlpc350::check_timing(timing),
            _ if matches!(timing.trigger_in, TriggerIn::Off | TriggerIn::Gate) => Ok(()),
            _ => Err(Error::settings(
                "behind a screen the patterns wait for its refresh; take `trigger_in = gate`, or play with `to = dlp`",
            )),
        }
    }

    /// One value if all patterns have it, and otherwise the shortest list that goes round.
    fn listed(&self, word: impl Fn(u8, Pattern) -> String) -> String {
        let words: Vec<_> = self.patterns.iter().map(|&(bit, pattern)| word(bit, pattern)).collect();
        let period = (1..PLANES).find(|&period| repeats_after(&words, period)).unwrap_or(PLANES);
        let list = words[..period].join(" ");
        if period == 1 || period == PLANES { list } else { format!("{list} and so on") }
    }
}

/// Refuses an exposure that the planes of a video frame have no time for. Without a dark time it gets the one that
/// spaces them evenly, if the mirrors can be dark for so short a time.
fn fitted(timing: &Timing, rate: Rate, controller: Controller) -> Result<Timing> {
    let Some(exposure) = timing.exposure else { return Ok(*timing) };
    let slot = Duration::from_micros((1e6 / rate.as_f64() + 1e-6) as u64);
    let Some(spare) = slot.checked_sub(exposure + timing.dark()) else {
        return Err(Error::settings(format_args!(
            "on this screen a plane has {} µs for `exposure` and `dark_time`; for longer ones, play with `to = dlp`",
            slot.as_micros()
        )));
    };
    let least = if controller == Controller::Dlpc350 { dlpc350::LEAST_DARK_US } else { dlpc900::LEAST_DARK_US };
    Ok(Timing { dark_time: timing.dark_time.or((spare.as_micros() >= least.into()).then_some(spare)), ..*timing })
}

pub(super) fn controller_of(panel: &Profile) -> Result<Controller> {
    panel.controller.ok_or_else(|| Error::settings("the profile names no DLP controller").about(&panel.name))
}

fn check_repeats(header: &Header) -> Result<()> {
    let light_repeats = header.dim.as_ref().is_none_or(|dim| dim.repeats && repeats_after(&dim.light, PLANES));
    if light_repeats && repeats_after(&header.leds, PLANES) && repeats_after(&header.weights, PLANES) {
        return Ok(());
    }
    Err(Error::input(format_args!(
        "one table serves all video frames, but at {} Hz the planes' light or LEDs do not repeat every {PLANES}; \
         use `rate = 1440` or 2880 with `emission = hold`",
        header.rate
    )))
}

/// Whether `list`, going round for ever, is the same `period` places later.
fn repeats_after<T: PartialEq>(list: &[T], period: usize) -> bool {
    list.iter().zip(list.iter().cycle().skip(period)).all(|(now, later)| now == later)
}

impl fmt::Display for VideoPatterns {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match (self.controller, self.input) {
            (Controller::Dlpc900, VideoInput::Hdmi) => "Video Pattern Mode, HDMI with single pixels",
            (Controller::Dlpc900, VideoInput::DisplayPort) => "Video Pattern Mode, DisplayPort with dual pixels",
            (Controller::Dlpc350, _) => "Pattern Sequence from the Video Port",
        })?;
        write!(
            f,
            ", 24-bit parallel input, channel swap ABC->BAC; {PLANES} repeating patterns of 1 bit, the first triggered by \
             VSYNC; bits {}; exposure {} µs; dark time {} µs; LEDs {}",
            self.listed(|bit, _| format!("{}{}", ["G", "R", "B"][usize::from(bit / 8)], bit % 8)),
            self.listed(|_, pattern| pattern.exposure_us.to_string()),
            self.listed(|_, pattern| pattern.dark_us.to_string()),
            self.listed(|_, pattern| pattern.led_name()),
        )?;
        let Timing { trigger_in, trigger_out, trigger_edge, .. } = self.timing;
        if let Some(marked) = trigger_out {
            write!(f, "; Trigger 2 Out: {marked}")?;
        }
        if self.timing.first_of_signal().is_some() {
            let [start, end] = self.timing.pulse_us();
            write!(f, "; its pulse from {start} to {end} µs, {} first", trigger_edge.unwrap_or(Edge::Rising))?;
        }
        f.write_str(if trigger_in == TriggerIn::Gate { "; started by Trigger 2 In" } else { "" })
    }
}

/// A controller whose video input is on. Dropping it leaves the mirrors dark.
pub struct VideoBoard {
    connection: Connection,
    /// Whether the mirrors may show the video.
    is_lit: bool,
}

impl VideoBoard {
    /// Opens the panel's controller, wakes it, stops any patterns, and turns its video input on, so that the
    /// computer finds its screen. `None` if no such controller is attached.
    pub fn connect(panel: &Profile, options: &Options) -> Result<Option<Self>> {
        let Some(mut connection) = Connection::open(controller_of(panel)?, options)? else { return Ok(None) };
        connection.take_over()?;
        let mut board = Self { is_lit: connection.controller == Controller::Dlpc900, connection };
        match board.connection.controller {
            Controller::Dlpc900 => {
                dlpc900::wake_receiver(&mut board.connection, panel.geometry().size(), panel.video_input)?
            }
            Controller::Dlpc350 => dlpc350::select_input(&mut board.connection)?,
        }
        Ok(Some(board))
    }

    /// Whether a video signal comes in. Only a DLPC900 tells, until its patterns are started; otherwise this is true.
    pub(crate) fn has_signal(&mut self) -> Result<bool> {
        Ok(self.connection.mode != Some(VIDEO_MODE) || self.connection.read(MAIN_STATUS)? & dlpc900::SOURCE_LOCKED != 0)
    }

    /// Writes the table and starts it. The video signal must be there, or come within four times the
    /// [`timeout`](Options::timeout); `cancelled` is asked during such waits.
    pub fn start(&mut self, patterns: &VideoPatterns, mut cancelled: impl FnMut() -> bool) -> Result<()> {
        if self.connection.mode != Some(VIDEO_MODE) {
            self.stop()?;
        }
        let go_on = &mut || if cancelled() { Err(Error::new(ErrorKind::Cancelled, "cancelled")) } else { Ok(()) };
        self.is_lit = true;
        let VideoPatterns { patterns, timing, .. } = patterns;
        match self.connection.controller {
            Controller::Dlpc900 => dlpc900::start_video(&mut self.connection, patterns, timing, go_on),
            Controller::Dlpc350 => dlpc350::start_video(&mut self.connection, patterns, timing, go_on),
        }
    }

    /// Fails if the USB cable is pulled. It sends nothing and does not wait, so it can be called for each picture.
    pub fn check(&mut self) -> Result<()> {
        self.connection.check()
    }

    /// Makes the mirrors dark, whatever the screen shows from then on.
    pub fn stop(&mut self) -> Result<()> {
        if std::mem::take(&mut self.is_lit) { self.connection.darken() } else { Ok(()) }
    }
}

impl Drop for VideoBoard {
    fn drop(&mut self) {
        // A caller who wants the error calls `stop`.
        let _ = self.stop();
    }
}
