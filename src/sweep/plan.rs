//! What a sweep tries.

use std::fmt;

use crate::eye::{RealPanel, Shutter};
use crate::flicker::Field;
use crate::panel::{Faults, Profile};
use crate::{
    Color, Compensation, Dim, Emission, Error, FrameRate, Geometry, Noise, Rate, Result, Scheme, Settings, Velocity,
    Viewing,
};

const RATES: [u32; 16] =
    [240, 300, 360, 480, 600, 720, 960, 1440, 1920, 2880, 3840, 6000, 7680, 12_000, 15_300, 18_000];
/// Crops, and the comparison of emissions, are made at the rates nearest to these.
const FEATURED: [f64; 4] = [480.0, 960.0, 2880.0, 7680.0];
/// LED drivers repeat the cycle of PWM against its flicker. Most frame rates divide this one.
const REPEATED_FPS: u32 = 120;
const EMISSIONS: [Emission; 3] = [Emission::Hold, Emission::Twe, Emission::Duty(0.5)];
const FILTERS: [Compensation; 4] =
    [Compensation::Off, Compensation::Inverse, Compensation::Bounded, Compensation::Unsharp];

/// A scheme with its options: one curve of a sweep.
#[derive(Clone, Debug)]
pub struct Method {
    scheme: Scheme,
    sf: u32,
    mask: String,
    pub(super) noise: Noise,
    dim: Dim,
    bits: Option<u32>,
    dither: bool,
    repeats: bool,
}

impl Method {
    /// A scheme with the blue mask, dim planes only for `segmented` and, for `split`, units of 4.
    pub fn new(scheme: Scheme) -> Self {
        let (sf, dim) = (Settings::default().sf, if scheme == Scheme::Segmented { Dim::Auto } else { Dim::Off });
        Self { scheme, sf, mask: "blue".to_owned(), noise: Noise::Blue, dim, bits: None, dither: false, repeats: false }
    }

    /// The baseline: white noise with no splitting.
    pub fn white_noise() -> Self {
        Self::new(Scheme::Split).with_sf(1).with_mask("white", Noise::White)
    }

    /// Sets the depth and the dither, which only `pwm` has.
    pub fn with_bits(self, bits: Option<u32>, dither: bool) -> Self {
        Self { bits, dither, ..self }
    }

    /// Sets whether frames are [repeated](Self::repeated_to).
    pub(super) fn with_repeats(self, repeats: bool) -> Self {
        Self { repeats, ..self }
    }

    /// Sets the planes in a unit, which only `split` has.
    pub fn with_sf(self, sf: u32) -> Self {
        Self { sf, ..self }
    }

    /// Sets the thresholds, and their name in the results.
    pub fn with_mask(self, name: impl Into<String>, noise: Noise) -> Self {
        Self { mask: name.into(), noise, ..self }
    }

    /// Sets the dim planes, which only `segmented`, `balanced` and `diffuse` have.
    pub fn with_dim(self, dim: Dim) -> Self {
        Self { dim, ..self }
    }

    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// Whether the rate is free to choose. That of plain `pwm` follows from the frame rate.
    pub fn takes_rate(&self) -> bool {
        !self.settings(&Settings::default()).properties().is_frame_locked()
    }

    /// The planes in a unit, if the scheme has units.
    pub fn sf(&self) -> Option<u32> {
        self.scheme.takes("sf").then_some(self.sf)
    }

    /// The name of the mask, if the scheme has one.
    pub fn mask(&self) -> Option<&str> {
        self.settings(&Settings::default()).takes("noise").then_some(&self.mask)
    }

    /// The dim planes, if the scheme can have them.
    pub fn dim(&self) -> Option<&Dim> {
        self.scheme.takes("dim").then_some(&self.dim)
    }

    /// The depth, for PWM with split bits.
    pub fn bits(&self) -> Option<u32> {
        self.bits.filter(|_| self.scheme.takes("bits"))
    }

    /// Whether PWM dithers its level.
    pub fn dithers(&self) -> bool {
        self.dither && self.scheme.takes("dither")
    }

    /// The frame rate to which frames are repeated, so that PWM shows two cycles in 1/60 s.
    pub fn repeated_to(&self) -> Option<FrameRate> {
        FrameRate::hz(REPEATED_FPS).ok().filter(|_| self.repeats)
    }

    /// `others`, with this scheme and its options.
    pub(super) fn settings(&self, others: &Settings) -> Settings {
        Settings {
            scheme: self.scheme,
            sf: self.sf().unwrap_or(1),
            noise: self.noise.clone(),
            dim: self.dim().cloned().unwrap_or(Dim::Off),
            bits: self.bits(),
            dither: self.dithers(),
            ..others.clone()
        }
    }

    /// A trial for each shape at each rate, without interpolation.
    fn trials(&self, shapes: &[(Emission, Compensation)], rates: &[Rate], reference: Reference) -> Vec<Trial> {
        let rates = if self.takes_rate() { rates } else { &rates[..1] };
        let mut trials = Vec::new();
        for &(emission, compensation) in shapes {
            for &rate in rates {
                trials.push(Trial { method: self.clone(), rate, emission, compensation, interpolate: None, reference });
            }
        }
        trials
    }

    pub(super) fn is_dimmed(&self) -> bool {
        self.dim().is_some_and(|dim| *dim != Dim::Off)
    }
}

/// Methods are equal if the results spell them alike.
impl PartialEq for Method {
    fn eq(&self, other: &Self) -> bool {
        (self.scheme, self.sf(), self.mask(), self.dim()) == (other.scheme, other.sf(), other.mask(), other.dim())
            && (self.bits(), self.dithers(), self.repeats) == (other.bits(), other.dithers(), other.repeats)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.sf(), self.mask()) {
            (Some(sf), Some(mask)) => write!(f, "split, {mask}, {sf} SF"),
            (_, None | Some("blue")) => self.scheme.fmt(f),
            (_, Some(mask)) => write!(f, "{}, {mask}", self.scheme),
        }?;
        let options = [
            self.is_dimmed().then(|| format!("dim {}", self.dim)),
            self.bits().map(|bits| format!("{bits} bits")),
            self.dithers().then(|| "dithered".to_owned()),
            self.repeated_to().map(|fps| format!("{fps} fps")),
        ];
        options.into_iter().flatten().try_for_each(|option| write!(f, ", {option}"))
    }
}

/// What the picture that an eye sees is compared with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reference {
    /// What the same eye sees on an analog hold-type panel, which leaves only the modulator's
    /// noise. For a resting eye that is the picture itself.
    Analog,
    /// The sharp picture, so that the blur of a following eye counts too.
    Sharp,
}

crate::support::names::named!(Reference, "reference", { Analog => "analog", Sharp => "sharp" });

/// What a sweep tries. Start from `Plan::default()` and set the fields that differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The drive frequencies: sixteen from 240 to 18,000 Hz.
    pub rates: Vec<Rate>,
    /// White noise, `grid2x2`, `split` with 1, 2, 4 and 8 SF, `balanced` and `diffuse`, and then the
    /// last two with `dim = auto`, and `segmented`.
    pub methods: Vec<Method>,
    /// The emissions to compare. Empty means `hold`, and with a pursuit also `twe` and `duty:0.5`.
    pub emissions: Vec<Emission>,
    /// The filters to compare. Empty means none, and with a pursuit all.
    pub filters: Vec<Compensation>,
    /// The velocity of a following eye. Lone pictures scroll with it.
    pub pursuit: Option<Velocity>,
    /// In place of `pursuit`, the eye follows the main moving object of each moment of a clip.
    pub follow: bool,
    /// The frame rate of lone pictures: one frame a cycle at rest, and 60 with a pursuit.
    pub fps: Option<FrameRate>,
    /// How many moments of a clip are scored: 3.
    pub moments: u32,
    /// The SSIM that counts as good: 0.98.
    pub target: f64,
    /// The conditions of `ssim_eye`, on which the recommendation rests.
    pub viewing: Viewing,
    /// The conditions under which flicker is judged.
    pub field: Field,
    /// The camera whose bands are measured.
    pub shutter: Shutter,
    /// The panel, which supplies the size, the colour, the way of dimming and the faults. Only what it can show is
    /// recommended, and its best rate is added if it can run at none of `rates`.
    pub panel: Option<Profile>,
    /// The transfer of real light, and the colour, size, motion, interpolation, effort, seed and back end.
    pub settings: Settings,
    /// The light of the `panel`, worked out once for all trials.
    pub(crate) real: RealPanel,
}

impl Default for Plan {
    fn default() -> Self {
        let mut schemes: Vec<_> =
            Scheme::ALL.iter().filter(|scheme| scheme.properties().sweep_place.is_some()).collect();
        schemes.sort_by_key(|scheme| scheme.properties().sweep_place);
        let variants = |&scheme: &Scheme| {
            let units = if scheme.takes("sf") { vec![1, 2, 4, 8] } else { vec![Settings::default().sf] };
            units.into_iter().map(move |sf| Method::new(scheme).with_sf(sf))
        };
        let mut methods = vec![Method::white_noise()];
        methods.extend(schemes.into_iter().flat_map(variants));
        let dimmed = methods.iter().map(|method| method.clone().with_dim(Dim::Auto)).filter(Method::is_dimmed);
        methods.extend(dimmed.chain([Method::new(Scheme::Segmented)]).collect::<Vec<_>>());
        Self {
            rates: RATES.into_iter().flat_map(Rate::hz).collect(),
            methods,
            emissions: Vec::new(),
            filters: Vec::new(),
            pursuit: None,
            follow: false,
            fps: None,
            moments: 3,
            target: 0.98,
            viewing: Viewing::default(),
            field: Field::default(),
            shutter: Shutter::default(),
            panel: None,
            settings: Settings::default(),
            real: RealPanel::default(),
        }
    }
}

/// One encoding of a picture, and how it is judged.
#[derive(Clone, Debug, PartialEq)]
pub struct Trial {
    pub method: Method,
    pub rate: Rate,
    pub emission: Emission,
    pub compensation: Compensation,
    /// The rate of the pictures that are made between frames, if any are.
    pub interpolate: Option<FrameRate>,
    pub reference: Reference,
}

impl Trial {
    /// Names the curve that the trial lies on.
    pub(super) fn curve(&self) -> String {
        let name = match (self.reference, self.emission, self.compensation) {
            (Reference::Sharp, emission, Compensation::Off) => format!("{emission}, no filter"),
            (Reference::Sharp, emission, filter) => format!("{emission}, {filter}"),
            (_, Emission::Hold, Compensation::Off) => self.method.to_string(),
            (_, emission, Compensation::Off) => format!("{}, {emission}", self.method),
            (_, emission, filter) => format!("{}, {emission}, {filter}", self.method),
        };
        if self.interpolate.is_some() { name + ", interpolated" } else { name }
    }
}

impl Plan {
    /// The plan with its rates in order and nothing twice.
    pub(super) fn checked(mut self) -> Result<Self> {
        if !(self.target > 0.0 && self.target <= 1.0) {
            let target = self.target;
            return Err(Error::settings(format_args!(
                "the target {target} is no SSIM: it must be above 0 and at most 1"
            )));
        }
        if self.rates.is_empty() || self.methods.is_empty() || self.moments == 0 {
            return Err(Error::settings("a sweep needs at least one rate, one scheme and one moment"));
        }
        self.settings.viewing = Some(self.viewing);
        if let Some(panel) = &self.panel {
            self.settings.color.take_if(|color| *color != Color::Sequential);
            panel.apply(&mut self.settings)?;
            let color =
                if self.settings.color == Some(Color::Sequential) { Color::Rgb } else { panel.geometry().color() };
            self.real = RealPanel::new(&panel.faults, Geometry::new(panel.geometry().size(), color));
            if self.rates.iter().all(|rate| rate.as_f64() > panel.highest_rate().0.into()) {
                self.rates.extend(panel.recommended_rate());
            }
        }
        self.rates.sort();
        self.rates.dedup();
        (self.methods, self.emissions) = (distinct(&self.methods), distinct(&self.emissions));
        self.filters = distinct(&self.filters);
        Ok(self)
    }

    /// The same plan, which corrects the panel's faults or does not.
    pub(super) fn correcting(&self, correct: bool) -> Self {
        Self { settings: Settings { correct, ..self.settings.clone() }, ..self.clone() }
    }

    pub(super) fn without_faults(&self) -> Self {
        let settings = Settings { faults: Faults::default(), ..self.settings.clone() };
        Self { settings, real: RealPanel::default(), ..self.clone() }
    }

    /// The plan for a test picture or a crop, which the panel's map does not fit. The delay and the sag stay.
    pub(super) fn without_gains(&self) -> Self {
        let faults = Faults { map: None, strengths: [1.0; 3], ..self.settings.faults.clone() };
        let real = RealPanel::even(&faults);
        Self { settings: Settings { faults, ..self.settings.clone() }, real, ..self.clone() }
    }

    /// Whether the eye follows a motion, given or found.
    pub(super) fn follows(&self) -> bool {
        self.pursuit.is_some() || self.follow
    }

    /// A few rates that stand for all.
    pub(super) fn featured_rates(&self) -> Vec<Rate> {
        if self.rates.len() <= FEATURED.len() {
            return self.rates.clone();
        }
        let nearest = |hz: f64| {
            let distance = |rate: &&Rate| (rate.as_f64() / hz).max(hz / rate.as_f64());
            self.rates.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).copied()
        };
        distinct(&FEATURED.into_iter().filter_map(nearest).collect::<Vec<_>>())
    }

    /// The method with which a pursuit compares emissions and filters.
    pub(super) fn main_method(&self) -> &Method {
        self.methods.iter().find(|method| method.scheme == Scheme::Balanced).unwrap_or(&self.methods[0])
    }

    /// Every method at every rate. A pursuit adds every emission with every filter, and
    /// interpolation, for one method.
    pub(super) fn trials(&self) -> Vec<Trial> {
        let plain = [(Emission::Hold, Compensation::Off)];
        if !self.follows() {
            let shapes = self.shapes(&EMISSIONS[..1], &FILTERS[..1]);
            let trials = self.methods.iter().flat_map(|method| method.trials(&shapes, &self.rates, Reference::Analog));
            return trials.map(|trial| Trial { interpolate: self.settings.interpolate, ..trial }).collect();
        }
        let mut trials: Vec<_> =
            self.methods.iter().flat_map(|method| method.trials(&plain, &self.rates, Reference::Analog)).collect();
        let (method, rates) = (self.main_method(), self.featured_rates());
        trials.extend(method.trials(&self.shapes(&EMISSIONS, &FILTERS), &rates, Reference::Sharp));
        let remedies_are_named = !self.emissions.is_empty() || !self.filters.is_empty();
        if self.settings.interpolate.is_some() || !remedies_are_named {
            for trial in method.trials(&plain, &rates, Reference::Sharp) {
                // Two planes for each picture are enough, and more than 480 pictures gain little.
                let usual = FrameRate::hz((trial.rate.as_f64() / 2.0).clamp(1.0, 480.0) as u32).ok();
                trials.push(Trial { interpolate: self.settings.interpolate.or(usual), ..trial });
            }
        }
        trials
    }

    /// Each of the plan's emissions with each of its filters. Those given stand in where it names none.
    fn shapes(&self, emissions: &[Emission], filters: &[Compensation]) -> Vec<(Emission, Compensation)> {
        let emissions = if self.emissions.is_empty() { emissions } else { &self.emissions };
        let filters = if self.filters.is_empty() { filters } else { &self.filters };
        let pairs = emissions.iter().flat_map(|&emission| filters.iter().map(move |&filter| (emission, filter)));
        // Only twe has an inverse filter. If the plan names it anyway, the encoder's refusal becomes a note.
        let keeps = |emission, filter| emission == Emission::Twe || filter != Compensation::Inverse;
        pairs.filter(|&(emission, filter)| keeps(emission, filter) || !self.filters.is_empty()).collect()
    }
}

/// The first of each value, in order.
pub(super) fn distinct<T: Clone + PartialEq>(values: &[T]) -> Vec<T> {
    let mut kept = Vec::new();
    for value in values {
        if !kept.contains(value) {
            kept.push(value.clone());
        }
    }
    kept
}
