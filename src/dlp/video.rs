//! Video-pattern mode, in which a controller shows the 24 bits of each video frame as 24 planes.

use std::fmt;

use super::connection::Connection;
use super::{Options, dlpc350, dlpc900};
use crate::export::PlaneOrder;
use crate::export::erle::{PLANES, Pattern};
use crate::panel::{Controller, Profile, VideoInput};
use crate::stream::{Header, Pulse};
use crate::{About, Error, ErrorKind, Result};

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
    /// Each with its bit position: 0 to 7 in green, 8 to 15 in red, and 16 to 23 in blue.
    patterns: Vec<(u8, Pattern)>,
}

impl VideoPatterns {
    /// The table for planes with this header, packed in `order`. The panel must name its controller,
    /// and the light and the LED of each plane must repeat from picture to picture.
    pub fn new(panel: &Profile, header: &Header, order: PlaneOrder) -> Result<Self> {
        let controller = controller_of(panel)?;
        panel.check(header)?;
        check_repeats(header).about(&panel.name)?;
        let pattern = |(plane, bit): (usize, u8)| {
            let pulse = match &header.dim {
                Some(dim) => {
                    Pulse::dim(dim.dimming, dim.light.get(plane % dim.light.len().max(1)).map_or(1.0, |it| *it))
                }
                None => Pulse { length: header.length_by_weight(plane as u64), gate: 1.0 },
            };
            // An order counts its channels as red, green, blue.
            let position = if bit < 16 { bit ^ 8 } else { bit };
            Ok((position, Pattern::new(pulse, header.rate, header.led(plane as u64))?))
        };
        let patterns = order.bits().into_iter().enumerate().map(pattern).collect::<Result<_>>()?;
        Ok(Self { controller, input: panel.video_input, patterns })
    }

    /// One value if all patterns have it, and otherwise the shortest list that goes round.
    fn listed(&self, word: impl Fn(u8, Pattern) -> String) -> String {
        let words: Vec<_> = self.patterns.iter().map(|&(bit, pattern)| word(bit, pattern)).collect();
        let period = (1..PLANES).find(|&period| repeats_after(&words, period)).unwrap_or(PLANES);
        let list = words[..period].join(" ");
        if period == 1 || period == PLANES { list } else { format!("{list} and so on") }
    }
}

fn controller_of(panel: &Profile) -> Result<Controller> {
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
        )
    }
}

/// A controller whose video input is on. Dropping it stops the patterns.
pub struct VideoBoard {
    connection: Connection,
    running: bool,
}

impl VideoBoard {
    /// Opens the panel's controller, stops any patterns, and turns its video input on, so that the
    /// computer finds its screen. `None` if no such controller is attached.
    pub fn connect(panel: &Profile, options: &Options) -> Result<Option<Self>> {
        let Some(mut connection) = Connection::open(controller_of(panel)?, options)? else { return Ok(None) };
        match connection.controller {
            Controller::Dlpc900 => dlpc900::wake_receiver(&mut connection, panel.geometry().size(), panel.video_input)?,
            Controller::Dlpc350 => dlpc350::select_input(&mut connection)?,
        }
        Ok(Some(Self { connection, running: false }))
    }

    /// Writes the table and starts it. The video signal must be there, or come within four times the
    /// [`timeout`](Options::timeout); `cancelled` is asked during such waits.
    pub fn start(&mut self, patterns: &VideoPatterns, mut cancelled: impl FnMut() -> bool) -> Result<()> {
        self.stop()?;
        let go_on = &mut || if cancelled() { Err(Error::new(ErrorKind::Cancelled, "cancelled")) } else { Ok(()) };
        self.running = true;
        match self.connection.controller {
            Controller::Dlpc900 => dlpc900::start_video(&mut self.connection, &patterns.patterns, go_on),
            Controller::Dlpc350 => dlpc350::start_video(&mut self.connection, &patterns.patterns, go_on),
        }
    }

    /// Fails if the USB cable is pulled. It sends nothing and does not wait, so it can be called for each picture.
    pub fn check(&mut self) -> Result<()> {
        self.connection.check()
    }

    /// Stops the patterns, if they were started.
    pub fn stop(&mut self) -> Result<()> {
        if std::mem::take(&mut self.running) { self.connection.stop_if_in_patterns() } else { Ok(()) }
    }
}

impl Drop for VideoBoard {
    fn drop(&mut self) {
        // A caller who wants the error calls `stop`.
        let _ = self.stop();
    }
}
