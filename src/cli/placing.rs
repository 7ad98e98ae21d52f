//! The options that put a picture on the panel, which every command that takes frames shares.

use pulseframe::{Background, Crop, Fit, Primaries, Rotation, Scaling, Settings};

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Picture", about = None, long_about = None)]
pub struct PlacingOptions {
    /// How the picture meets the panel's size: contain (all of it, between bars), cover (fill the
    /// panel and cut off the rest), stretch, or none (centre it, pixel for pixel) [default: contain]
    #[arg(long)]
    fit: Option<Fit>,

    /// The scaling filter: smooth, or nearest, which keeps a 1-bit pattern free of greys [default: smooth]
    #[arg(long, value_name = "FILTER")]
    scale: Option<Scaling>,

    /// Turn the picture clockwise by 0, 90, 180 or 270 degrees
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    rotate: Option<Rotation>,

    /// Show only this part of the input, before it is turned: WxH+X+Y, X,Y,W,H, WxH for the middle, or none
    #[arg(long, value_name = "WxH+X+Y")]
    crop: Option<Crop>,

    /// Show the picture's negative; the background stays as it is
    #[arg(long, overrides_with = "no_invert")]
    invert: bool,

    /// Do not invert, whatever the panel's profile says
    #[arg(long)]
    no_invert: bool,

    /// What fills the bars and lies behind transparency: black, white, a grey from 0 to 255, R,G,B or
    /// '#RRGGBB' [default: black, but white on e-paper]
    #[arg(long, value_name = "COLOUR")]
    background: Option<Background>,

    /// The light of the panel's white in cd/m², to which HDR is tone-mapped; a lower one gives a
    /// brighter picture [default: 203]
    #[arg(long, value_name = "NITS")]
    peak: Option<u32>,

    /// The panel's primaries: bt709, display-p3, dci-p3, bt2020, or x,y of red, green, blue and
    /// perhaps white [default: bt709]
    #[arg(long, value_name = "PRIMARIES")]
    panel_primaries: Option<Primaries>,
}

impl PlacingOptions {
    pub fn apply(&self, settings: &mut Settings) {
        let placing = &mut settings.placing;
        (placing.fit, placing.scale, placing.rotate) = (self.fit, self.scale, self.rotate);
        (placing.crop, placing.background) = (self.crop, self.background);
        placing.invert = (self.invert || self.no_invert).then_some(self.invert);
        (settings.peak, settings.panel_primaries) = (self.peak, self.panel_primaries);
    }
}
