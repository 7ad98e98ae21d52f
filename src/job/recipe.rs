//! An input and its settings, opened as a source and an encoder.

use std::collections::BTreeSet;
use std::io::Read;
use std::ops::Range;
use std::path::PathBuf;

use super::Observer;
use super::input::{advise_on_color, advise_on_input, open_input};
use super::words::input_name;
use crate::compensate::MAX_SPEED;
use crate::flicker::rate;
use crate::modulate::LedOrder;
use crate::panel::Profile;
use crate::source::memory::Memory;
use crate::source::{Source, SourceOptions};
use crate::stream::Header;
use crate::support::fields::Fields;
use crate::{
    About, Color, Compensation, Dim, Encoder, Error, Frame, FrameRate, Led, Motion, Rate, Result, Scheme, Settings,
    Size,
};

/// What to encode and how, wherever the planes go.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recipe {
    /// A video, a picture, a numbered sequence or a pattern, as [`Source::open`] takes it.
    pub input: PathBuf,
    /// How the input is read. Its `rate` and `pattern_size` are taken from the settings, and so is what
    /// [`Settings::source_options`] sets.
    pub source: SourceOptions,
    /// The frames to take: all.
    pub frames: Range<u64>,
    /// How frames become planes.
    pub settings: Settings,
    /// The panel, which supplies the size, the colour, the transfer, the placing and the table of an
    /// adaptive rate. Planes that it cannot show are refused.
    pub panel: Option<Profile>,
    /// The names of settings that the user chose although they have their default value, such as
    /// `"rate"`. A chosen setting brings advice if it has no effect, and a chosen rate is kept.
    /// Otherwise the rate follows the panel's table, a high frame rate, and the shares of sequential colour.
    pub(crate) chosen: Vec<&'static str>,
    /// Frames that take the place of `input`, which then only names them.
    pub(crate) memory: Option<Memory>,
    /// The size and the rate of the screen that takes the planes, if one does.
    screen: Option<(Size, Rate)>,
    /// The rate that the exposure of a DLP controller sets, if one does.
    exposed: Option<Rate>,
}

impl Recipe {
    /// All of `input`, with the default settings.
    pub fn new(input: impl Into<PathBuf>) -> Self {
        Self {
            input: input.into(),
            source: SourceOptions::default(),
            frames: 0..u64::MAX,
            settings: Settings::default(),
            panel: None,
            chosen: Vec::new(),
            memory: None,
            screen: None,
            exposed: None,
        }
    }

    /// The frames that take the place of `input`, if any.
    #[cfg(feature = "internals")]
    pub fn memory(&mut self) -> &mut Option<Memory> {
        &mut self.memory
    }

    /// Opens the input at its first frame, and an encoder for the chosen frames of it. The observer
    /// hears how the input is read, and of settings that will not do what the user may expect.
    ///
    /// To skip frames without decoding them, seek the source to the start of [`Encoder::context`].
    pub fn open(&self, observer: &Observer) -> Result<(Source, Encoder)> {
        self.open_unwarned(observer).inspect(|(_, encoder)| observer.warn_of_flash(encoder.header()))
    }

    /// As [`open`](Self::open), for a job that deals with flashes itself.
    pub(super) fn open_unwarned(&self, observer: &Observer) -> Result<(Source, Encoder)> {
        let settings = self.full_settings()?;
        self.with_encoder(self.open_source(&settings, observer)?, settings, observer)
    }

    /// As [`open_unwarned`](Self::open_unwarned), for Y4M from an input that is open already.
    pub(super) fn open_y4m(&self, y4m: impl Read + Send + 'static, observer: &Observer) -> Result<(Source, Encoder)> {
        let settings = self.full_settings()?;
        let source = Source::from_y4m(y4m, &input_name(&self.input), &self.source_options(&settings))?;
        self.with_encoder(advise_on_input(source, observer), settings, observer)
    }

    /// Makes the planes for a screen: at `rate`, in mono at `size` unless the settings or the panel say
    /// otherwise, and left on the GPU. The settings stay those of the user, less the rate.
    #[cfg(feature = "screen")]
    pub(super) fn fit_screen(&mut self, size: Size, rate: Rate) {
        (self.screen, self.settings.rate) = (Some((size, rate)), Rate::default());
    }

    /// Makes planes at `rate`, equal unless the settings ask for dim ones. Each picture of an untimed stack gets one.
    pub(super) fn fit_exposure(&mut self, rate: Rate) {
        self.exposed = Some(rate);
    }

    /// Checks the recipe, and gives its settings with all that the panel and the screen supply.
    pub(super) fn full_settings(&self) -> Result<Settings> {
        if self.frames.is_empty() {
            return Err(Error::settings(format_args!("`frames` is {:?}, which holds no frame", self.frames)));
        }
        let mut settings = Settings { rate: self.exposed.unwrap_or(self.settings.rate), ..self.settings.clone() };
        if let Some((size, rate)) = self.screen {
            settings.rate = rate;
            if self.panel.is_none() {
                (settings.size, settings.color) = (settings.size.or(Some(size)), settings.color.or(Some(Color::Mono)));
            }
        }
        let Some(panel) = &self.panel else { return Ok(settings) };
        panel.apply(&mut settings)?;
        // Behind a screen, only a controller can give each plane its own light.
        settings.panel_dims &= self.screen.is_none() || panel.controller.is_some();
        settings.panel_dims &= self.exposed.is_none();
        if let Some(adaptive) = settings.adaptive.as_mut().filter(|adaptive| adaptive.table.is_empty()) {
            adaptive.table.clone_from(&panel.rate_table);
            let highest = adaptive.table.iter().map(|row| row.1).max();
            settings.rate = highest.filter(|_| !self.rate_is_chosen()).unwrap_or(settings.rate);
        }
        Ok(settings)
    }

    pub(super) fn open_source(&self, settings: &Settings, observer: &Observer) -> Result<Source> {
        let mut options = self.source_options(settings);
        if let Some((top, bottom)) = self.exposed.map(Rate::fraction).filter(|_| self.is_untimed(&options)) {
            options.fps = Some(FrameRate::new(top.into(), bottom.into())?);
        }
        let source = match &self.memory {
            Some(memory) => advise_on_input(memory.open(input_name(&self.input), &options)?, observer),
            None => open_input(&self.input, &options, observer)?,
        };
        // A lone picture lasts one cycle, which for a frame-locked scheme is one frame, or all cycles of a dither in time.
        let (fps, rate) = (source.clip().fps, settings.rate);
        let duration = match settings.resolved(fps).temporal_dither {
            _ if settings.properties().is_frame_locked() => Some(fps.time_of(1)),
            cycles @ (2 | 4) => Some(rate.time_of(u64::from(cycles * rate.cycle()))),
            _ => None,
        };
        let is_other = duration.is_some() && options.duration.is_none();
        let Some(picture) = source.picture().filter(|_| is_other) else { return Ok(source) };
        options.duration = duration;
        Source::from_picture(picture.clone(), source.clip().transfer.clone(), &options)
            .map(|short| short.with_colorimetry(source.clip().colorimetry))
    }

    /// Whether the input is pictures for which nothing says how fast they follow each other.
    fn is_untimed(&self, options: &SourceOptions) -> bool {
        let is_stack = || Source::open(&self.input, options).is_ok_and(|source| source.is_untimed());
        options.fps.is_none() && options.duration.is_none() && (self.memory.is_some() || is_stack())
    }

    /// Says so if the filter will do little or nothing.
    pub(super) fn advise_on_filter(&self, source: &Source, observer: &Observer) {
        match self.settings.motion.unwrap_or(Motion::Auto) {
            _ if self.settings.compensation == Compensation::Off => {}
            Motion::Off => observer.note("with `motion = off` the filter changes nothing"),
            Motion::Auto if source.picture().is_some() && self.source.scroll.is_none() => {
                observer.note("a lone picture does not move, so the filter changes nothing; add `motion = DX,DY`");
            }
            Motion::Fixed(speed) if speed.dx().hypot(speed.dy()).round() > MAX_SPEED.into() => {
                observer.note(format_args!("the filter fades out above {MAX_SPEED} pixels per frame"));
            }
            _ => {}
        }
    }

    /// A pattern is drawn at the panel's size, so that it is not scaled.
    fn source_options(&self, settings: &Settings) -> SourceOptions {
        let rate = if settings.properties().is_frame_locked() { Rate::default() } else { settings.rate };
        let pattern_size = settings.size.map(|size| settings.placing.rotate.unwrap_or_default().size(size));
        SourceOptions { rate, pattern_size, ..settings.source_options(&self.source) }
    }

    fn with_encoder(&self, source: Source, mut settings: Settings, observer: &Observer) -> Result<(Source, Encoder)> {
        if settings.adaptive.is_some() && self.frames.start > 0 {
            return Err(Error::settings(
                "an adaptive rate depends on all earlier frames, so it cannot be sharded; start `frames` at 0",
            ));
        }
        settings = settings.resolved(source.clip().fps);
        if !self.rate_is_chosen() && !settings.properties().is_frame_locked() {
            let (fps, name) = (settings.interpolate.unwrap_or(source.clip().fps), input_name(&self.input));
            let highest = self.panel.as_ref().map_or(Rate::MAX, |panel| panel.highest_rate().0);
            match self.screen {
                Some(_) => rate::check_screen(&settings, fps).about(name)?,
                None => settings.rate = rate::suited(&settings, fps, highest).about(name)?,
            }
        }
        let mut encoder = Encoder::new(source.clip(), &settings)?.only(self.frames.clone());
        if self.screen.is_some() {
            encoder.keep_planes_on_gpu()?;
        }
        let header = encoder.header();
        self.panel.as_ref().map_or(Ok(()), |panel| panel.check(header))?;
        advise_on_color(encoder.color(), observer);
        self.advise_on_unused(&settings, header, observer);
        self.advise_on_dim(&settings, header, observer);
        advise_on_correction(&settings, header, observer);
        let shares = settings.led_shares;
        if LedOrder::of(&settings)?.is_some_and(|order| order.tint(shares) > rate::MOST_TINT) {
            let planes = Led::counts(&header.leds);
            observer.note(format_args!(
                "red, green and blue share whole planes as {planes:?}, not {shares:?}, which tints white; another \
                 `rate` may divide better, or the LEDs' currents can make up for it"
            ));
        }
        if header.duty() < 1.0 {
            let (emission, percent) = (settings.emission, 100.0 * header.duty());
            observer.note(format_args!("the emission {emission} gives {percent:.1}% of the brightness of hold"));
        }
        self.advise_on_filter(&source, observer);
        Ok((source, encoder))
    }

    fn advise_on_unused(&self, settings: &Settings, header: &Header, observer: &Observer) {
        let (scheme, rate) = (settings.scheme, self.settings.rate);
        for setting in self.stated() {
            if setting == "sf" && scheme.takes(setting) && header.settings.sf.is_none() {
                observer.note("with `target_ssim` the search chooses the unit, so `sf` is not used");
            } else if !settings.takes(setting) && setting != "dim" {
                observer.note(format_args!("`{setting}` does not apply to the {scheme} scheme"));
            }
        }
        if settings.properties().is_frame_locked() && self.rate_is_chosen() && rate != header.rate {
            observer.note(format_args!(
                "`rate` does not apply to {scheme}, which runs at {} times the frame rate: {} Hz",
                header.cycle, header.rate
            ));
        }
    }

    fn advise_on_dim(&self, settings: &Settings, header: &Header, observer: &Observer) {
        if let (Some(dim), Some(weights)) = (&header.dim, &header.settings.dim) {
            let (dimming, percent) = (dim.dimming, 100.0 * dim.brightness);
            observer.info(format_args!("dim planes: {weights} by {dimming}, at {percent:.1}% of full brightness"));
            if settings.scheme == Scheme::Segmented && header.cycle % 2 == 1 {
                observer.note(format_args!(
                    "segmented needs pairs of planes, and a cycle at {} Hz has {}, so the dim planes serve only the \
                     shadows; a `rate` that is a multiple of 120 is cleaner",
                    header.rate, header.cycle
                ));
            }
        } else if self.settings.dim == Dim::Auto || self.settings.scheme == Scheme::Segmented {
            observer.note(format_args!(
                "`dim = auto` dims no plane at {} Hz: a dim plane would flicker, be shorter than the panel can \
                 show, or pass the load limit; try a multiple of 120 Hz that the panel has time for",
                header.rate
            ));
        }
    }

    pub(super) fn rate_is_chosen(&self) -> bool {
        self.exposed.is_some() || self.stated().contains("rate")
    }

    /// The names of the options that are `chosen`, or that do not have their default.
    pub(super) fn stated(&self) -> BTreeSet<&'static str> {
        fn changed(options: &impl Fields) -> impl Iterator<Item = &'static str> {
            options.changed().map(|(field, _)| field.name)
        }
        let (settings, adaptive) = (&self.settings, self.settings.adaptive.as_ref().map(|_| "adaptive"));
        let all = changed(settings).chain(changed(&settings.placing)).chain(changed(&self.source));
        all.chain(adaptive).chain(self.chosen.iter().copied()).collect()
    }
}

/// Says what correction costs, and where it is not what the user may expect.
fn advise_on_correction(settings: &Settings, header: &Header, observer: &Observer) {
    let (faults, recorded) = (settings.faults_to_correct(), &header.settings);
    if !faults.is_none() {
        let all = [
            (faults.map.is_some(), "gains"),
            (faults.has_tint(), "white"),
            (recorded.turn_on_delay.is_some(), "delay"),
            (recorded.sag.is_some(), "sag"),
        ];
        let names: Vec<_> = all.into_iter().filter_map(|(has, name)| has.then_some(name)).collect();
        let (names, percent) = (names.join(", "), 100.0 * header.brightness * header.white());
        observer.info(format_args!("corrected: {names}; white has {percent:.1}% of the light of a perfect panel"));
    }
    if faults.map.as_ref().is_some_and(|map| map.is_made_up()) {
        observer.note(
            "the gains of gain_spread_percent are made up, so these planes suit only a simulation; for a real panel, \
             measure a gain_map or add `no_correct`",
        );
    }
    if recorded.load_limit.is_some() && settings.stagger == Some(false) {
        observer.note("without staggering, the load limit dims even dark pictures");
    }
}

/// The frames of `source` within `context`, the range that an encoder or a compensator asks for.
pub(super) fn frames_in(
    mut source: Source,
    context: Range<u64>,
) -> Result<impl Iterator<Item = Result<Frame>> + use<>> {
    source.seek(context.start)?;
    Ok(source.take(usize::try_from(context.end - context.start).unwrap_or(usize::MAX)))
}
