//! The TI controller in front of a micromirror device.

/// A DLP controller that pulseframe can [set up over USB](crate::dlp).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Controller {
    /// One DLPC900, or the pair in front of a device that is wider than 1,920 mirrors.
    Dlpc900,
    /// The controller of the LightCrafter 4500.
    Dlpc350,
}

crate::support::names::named!(Controller, "controller", { Dlpc900 => "dlpc900", Dlpc350 => "dlpc350" });

/// The socket through which a DLPC900 board takes video.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum VideoInput {
    /// HDMI, with one pixel to a clock.
    #[default]
    Hdmi,
    /// DisplayPort, with two pixels to a clock.
    DisplayPort,
}

crate::support::names::named!(VideoInput, "video input", { Hdmi => "hdmi", DisplayPort => "displayport" | "dp" });

impl Controller {
    /// The most pixels that its video input takes: the pixel clock of TI's data sheets, less 5% for blanking.
    pub(super) fn pixels_per_second(self, input: VideoInput) -> f64 {
        0.95 * match (self, input) {
            (Self::Dlpc900, VideoInput::Hdmi) => 175e6,
            (Self::Dlpc900, VideoInput::DisplayPort) => 2.0 * 141e6,
            (Self::Dlpc350, _) => 150e6,
        }
    }

    /// As TI writes it.
    pub(crate) fn name(self) -> String {
        self.to_string().to_uppercase()
    }
}
