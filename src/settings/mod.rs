//! Everything that a user can choose about an encoding.
//!
//! To add an option, add a field to [`Settings`]. With `#[option]` it is a flag of the command and a keyword of
//! Python. With `#[recorded]` a header keeps it, as it must if it changes the planes.

mod adaptive;
mod dim;
mod recorded;
mod scheme;

use std::ffi::OsStr;
use std::num::NonZeroU16;
use std::ops::RangeInclusive;
use std::time::Duration;

pub use self::adaptive::{Adaptive, Sampling};
pub use self::dim::Dim;
use self::recorded::{Keep, settings};
pub(crate) use self::recorded::{Nanoseconds, On, RateTable};
pub use self::scheme::{Effort, Noise, Scheme};
use crate::color::Grid;
use crate::compensate::Compensation;
use crate::correct::Faults;
use crate::motion::Motion;
use crate::source::SourceOptions;
use crate::support::fields::Value;
use crate::{
    Backend, Color, Dimming, Emission, Error, Fit, FrameRate, Hdr, Placing, Primaries, Rate, Result, Size, Transfer,
    Viewing,
};

settings! {
    /// How frames become planes. Start from `Settings::default()` and set the fields that differ.
    pub struct Settings {
        /// Planes per second, up to 100000. Unless it is given, it rises to show every frame, and to suit sequential
        /// colour.
        #[option("Modulation", "rate HZ")]
        rate: Rate,
        /// The rule that turns light into planes. Keep auto, which takes segmented where planes can dim, and otherwise
        /// balanced. Without dim planes diffuse has less noise, and is slower. The rest are baselines.
        #[option("Modulation", "scheme SCHEME", choices = Scheme::NAMES)]
        #[recorded("scheme", Scheme, Always)]
        scheme: Scheme,
        /// Planes per unit for the split scheme, up to 65535; 1 means no splitting.
        #[option("Modulation", "sf N", read = |all, text| NonZeroU16::read(text).map(|sf| all.sf = sf.get().into()))]
        #[recorded("sf", u32, Always)]
        sf: u32 = 4,
        /// How hard the diffuse scheme works: best, or fast for live video.
        #[option("Modulation", "effort EFFORT")]
        #[recorded("effort", Effort, IfChanged)]
        effort: Effort,
        /// Dimmer planes, which give finer greys at some cost in brightness: off, auto, or their weights, such
        /// as 1/9,1/3.
        #[option("Modulation", "dim off|auto|W,W", is_signed = true, unset = "auto for segmented, otherwise off",
            text = |all| (all.dim != Dim::Unset).then(|| all.dim.to_string()))]
        #[recorded("dim", Dim, AsResolved)]
        dim: Dim,
        /// Spread the last rounding over so many cycles: 1, 2 or 4. It gives finer greys, and some noise at 30 or 15 Hz.
        #[option("Modulation", "temporal-dither 1|2|4")]
        #[recorded("temporal-dither", u32, IfChanged)]
        temporal_dither: u32 = 1,
        /// The bits of the pwm scheme, up to 16. It then runs at any rate, and splits its highest bits to fill the planes.
        #[option("Modulation", "bits N", unset = "8, in eight planes a frame")]
        #[recorded("bits", u32, IfChanged)]
        bits: Option<u32>,
        /// Dither the level of pwm with so many bits, which is otherwise rounded.
        #[option("Modulation", "dither")]
        #[recorded("dither", bool, IfChanged)]
        dither: bool,
        /// The thresholds: blue, white, or a grey PNG.
        #[option("Modulation", "mask MASK", is_path = true)]
        #[recorded("mask", String, Always)]
        noise: Noise,
        /// Picks the mask offsets and the white noise.
        #[option("Modulation", "seed N")]
        #[recorded("seed", u64, Always)]
        seed: u64,
        /// Whether the panel is known to dim planes, so that [`Scheme::Auto`] does so unasked: no.
        panel_dims: bool,
        /// How the panel is seen, by which [`Scheme::Segmented`] chooses its levels: at 60 pixels per degree.
        viewing: Option<Viewing>,
        /// How the panel shows a dim plane: by gating.
        dimming: Dimming,
        /// The shortest time for which the panel can light a dim plane: any.
        #[recorded("shortest-pulse", Nanoseconds, AsResolved)]
        shortest_pulse: Duration,
        /// The parts of the time that red, green and blue get under [`Color::Sequential`]: equal.
        led_shares: [u32; 3] = [1; 3],

        /// The curve from code values to light: auto, srgb, bt1886, gamma:G, or none if they are light.
        #[option("Picture", "transfer CURVE", unset = "auto, which is srgb for pictures and bt1886 for video",
            read = |all, text| {
                all.transfer = if text.eq_ignore_ascii_case("auto") { None } else { Value::read(text)? };
                Ok(())
            })]
        transfer: Option<Transfer>,
        /// The panel's channels: rgb, mono, or sequential for mono planes that each name their LED.
        #[option("Picture", "color MODE", unset = "as the input", alias = Some("colour"))]
        color: Option<Color>,
        /// The panel's size, to which the picture is fitted.
        #[option("Picture", "size WxH", unset = "as the input")]
        size: Option<Size>,
        /// The distance between the columns of a panel of that `size`, over that between its rows: 1.
        #[recorded("pixel-aspect", f64, AsResolved)]
        pixel_aspect: f64 = 1.0,
        /// How far its rows 1, 3, 5 … lie to the right of the others, in columns: 0.
        #[recorded("row-shift", f64, AsResolved)]
        row_shift: f64,
        /// How the picture is cropped, turned and fitted.
        placing: Placing,
        /// The light of the panel's white in cd/m², to which HDR is tone-mapped; a lower one gives a brighter picture.
        #[option("Picture", "peak NITS", unset = "203",
            read = |all, text| f64::read(text).map(|peak| all.peak = Some(peak.round() as u32)))]
        #[recorded("peak", u32, AsResolved)]
        peak: Option<u32>,
        /// The panel's primaries: bt709, display-p3, dci-p3, bt2020, or x,y of red, green, blue and perhaps white.
        #[option("Picture", "panel-primaries PRIMARIES", unset = "bt709")]
        #[recorded("panel-primaries", Primaries, AsResolved)]
        panel_primaries: Option<Primaries>,

        /// Whether the faults that the panel's profile states are corrected: yes.
        #[option("Correction", "no-correct",
            help = "Leave the faults that the panel's profile states as they are. Its load limit still holds",
            read = |all, text| bool::read(text).map(|leaves| all.correct = !leaves),
            text = |all| Some((!all.correct).to_string()))]
        correct: bool = true,
        /// The faults of the panel: none.
        faults: Faults,
        /// Lower the light to this share, such as 0.25 or 25%. A panel that gates keeps all its levels, as far as its
        /// shortest pulse allows.
        #[option("Correction", "brightness F",
            read = |all, text| share(text, Settings::BRIGHTNESSES).map(|share| all.brightness = share))]
        #[recorded("master-brightness", f64, AsResolved)]
        brightness: f64 = 1.0,
        /// The most current in any plane's period, as a share of that of full white. A picture that needs more is
        /// dimmed. Of this and the profile's, the lower holds.
        #[option("Correction", "load-limit F", unset = "the profile's",
            read = |all, text| share(text, Settings::LOAD_LIMITS).map(|share| all.load_limit = Some(share)))]
        #[recorded("load-limit", f64, AsResolved)]
        load_limit: Option<f64>,
        /// Stagger the pulses down the panel, so that all planes draw about the same current. A load limit turns
        /// this on.
        #[option("Correction", "stagger", opposite = Some(["no-stagger", "Do not stagger, even under a load limit"]))]
        #[recorded("stagger", On, AsResolved)]
        stagger: Option<bool>,

        /// Show so many pictures a second, drawn between the frames along their motion, such as 480. It sharpens
        /// motion at no cost in brightness.
        #[option("Motion", "interpolate FPS")]
        #[recorded("interpolate", FrameRate, IfChanged)]
        interpolate: Option<FrameRate>,
        /// How light is spread over a frame: hold, twe (a rising ramp) or duty:F (the first part F).
        #[option("Motion", "emission EMISSION")]
        #[recorded("emission", Emission, Always)]
        emission: Emission,
        /// The filter against motion blur: off, inverse, bounded or unsharp.
        #[option("Motion", "compensate FILTER")]
        #[recorded("compensate", Compensation, AsResolved)]
        compensation: Compensation,
        /// The motion that the encoder assumes: off, auto, or DX,DY in pixels per frame, right and down positive.
        #[option("Motion", "motion MOTION", is_signed = true,
            unset = "auto with a filter or interpolation, otherwise off")]
        #[recorded("motion", Motion, AsResolved)]
        motion: Option<Motion>,
        /// For a live source: `bounded` does without the next frame, and `interpolate` waits for just one, also
        /// where frames are repeated.
        #[recorded("low-latency", On, AsResolved)]
        low_latency: bool,

        /// Lets the rate follow the content, up to `rate`.
        #[recorded("adaptive", On, AsResolved)]
        adaptive: Option<Adaptive>,
        /// What computes: auto, gpu, simd or scalar. All give the same bytes, and auto lets a long job time a
        /// hardware GPU against simd.
        #[option("General", "backend BACKEND")]
        backend: Backend,
    }

    // What a header keeps besides: facts about the input, and the parts of `adaptive`.
    pub struct Recorded {
        /// `variable` if the input's frame rate is.
        "timing" => timing: String,
        /// Set if the pictures of a sequence differ in size or colour space.
        "pictures" => pictures: String,
        /// The input's primaries.
        "primaries" => primaries: Primaries,
        /// The input's HDR curve.
        "hdr" => hdr: Hdr,
        /// The brightest light in HDR input, in cd/m².
        "content-peak" => content_peak: u32,
        /// Set if a segmented code takes the nearest level, because its dither would show.
        "rounding" => rounding: On,
        /// The SSIM that an adaptive rate keeps.
        "target-ssim" => target_ssim: f64,
        /// The pixels per degree at which that is scored.
        "ppd" => ppd: f64,
        /// An adaptive rate for each share of picture.
        "rate-table" => rate_table: RateTable,
        /// The monitor that measures that share. Without one, it is the share of pixels that need dither.
        "monitor" => monitor: Sampling,
        /// A checksum of the factors that even out the panel's emitters and its white.
        "gains" => gains: String,
        /// The turn-on delay that the pulses make up for.
        "turn-on-delay" => turn_on_delay: Nanoseconds,
        /// The sag that the planes make up for.
        "sag" => sag: f64,
        /// The light of white on the panel that it is corrected for, over the header's brightness.
        "corrected-white" => white: f64,
        /// The number of the last change to the planes that these settings give.
        "revision" => revision: u32,
    }
}

fn share(text: &OsStr, range: RangeInclusive<f64>) -> Result<f64> {
    crate::support::text::share(&text.to_string_lossy(), range).map_err(Error::settings)
}

impl Settings {
    pub(crate) const LOAD_LIMITS: RangeInclusive<f64> = 0.01..=1.0;
    pub(crate) const BRIGHTNESSES: RangeInclusive<f64> = 0.001..=1.0;

    /// Without a size there is no panel, and the pixels are square.
    pub(crate) fn grid(&self) -> Result<Grid> {
        self.size.map_or(Ok(Grid::SQUARE), |_| Grid::new(self.pixel_aspect, self.row_shift))
    }

    /// `options`, with all that a [`Source`](crate::source::Source) must know to serve these settings:
    /// its `background`, `mixed_sizes` and `keep_primaries`. The jobs call this themselves.
    pub fn source_options(&self, options: &SourceOptions) -> SourceOptions {
        let background = self.placing.background.unwrap_or_default();
        let is_scaled_whole = self.placing.crop.is_none() && self.placing.fit != Some(Fit::None);
        // On another grid a drawing is made larger than the panel, so that it cannot pass for a pattern of that size.
        let larger = |size: Size| {
            let square = self.grid().ok().filter(|&grid| grid != Grid::SQUARE)?.square_size(size).ok()?;
            Size::new(2 * square.width(), 2 * square.height()).ok()
        };
        let upright_size =
            self.size.map(|size| self.placing.rotate.unwrap_or_default().size(larger(size).unwrap_or(size)));
        SourceOptions {
            drawing_size: options.drawing_size.or(upright_size.filter(|_| is_scaled_whole)),
            // The negative is taken after transparency is filled, and brings this back to the background.
            background: if self.placing.invert == Some(true) { background.inverted() } else { background },
            mixed_sizes: options.mixed_sizes || self.size.is_some(),
            keep_primaries: options.keep_primaries || self.panel_primaries.is_some_and(|own| own != Primaries::BT709),
            ..options.clone()
        }
    }
}
