//! What a panel draws and how bright it is, found by encoding flat greys for it.

use serde_json::{Value, json};

use crate::panel::Profile;
use crate::stream::Loads;
use crate::{
    Clip, Dim, Encoder, Frame, FrameRate, Layout, PixelFormat, Placing, Rate, Result, Settings, Size, Transfer,
};

/// In rising order, so that no grey waits for the load limit to let go of the one before.
const GREYS: [f64; 4] = [0.02, 0.2, 0.5, 1.0];
/// A larger panel is tried at this size.
const LONGEST_SIDE: usize = 2048;

pub struct LoadEstimate {
    /// The most that any picture draws.
    pub peak: f64,
    /// For each of [`GREYS`].
    greys: Vec<Loads>,
    limit: Option<f64>,
    staggers: bool,
    /// The light of white that correction leaves, if there is any to do.
    corrected: Option<f64>,
}

impl LoadEstimate {
    pub fn new(profile: &Profile, rate: Rate, dim: &Dim) -> Result<Self> {
        let mut settings = Settings { rate, dim: dim.clone(), ..Settings::default() };
        profile.apply(&mut settings)?;
        let own = profile.geometry();
        let size = Size::new(own.width().min(LONGEST_SIDE), own.height().min(LONGEST_SIDE))?;
        let settings = Settings { size: None, placing: Placing::default(), transfer: Some(Transfer::None), ..settings };
        let format = PixelFormat { depth: 16, ..PixelFormat::new(size, Layout::Mono) };
        let (planes, seconds) = rate.fraction();
        let fps = FrameRate::new(planes.into(), u64::from(seconds) * u64::from(rate.cycle()))?;
        let mut encoder = Encoder::new(&Clip::new(format, fps), &settings)?;
        let flat = |grey: f64| Frame::new(format, &((65_535.0 * grey) as u16).to_le_bytes().repeat(size.pixels()));
        let (header, mut greys) = (encoder.header().clone(), vec![Loads::default(); GREYS.len()]);
        for planes in encoder.encode(GREYS.into_iter().map(flat)) {
            planes.map(|planes| greys[planes.frame() as usize].add(&header, &planes))?;
        }
        let corrected = (!profile.faults.is_none()).then(|| header.white());
        // Without a limit no picture draws more than white. With one, a picture that is not flat may come nearer to it.
        let gate = header.dim.as_ref().map_or(1.0, |dim| dim.light.iter().copied().fold(0.0, f64::max).min(1.0));
        let peak = header.settings.load_limit.map_or(greys[GREYS.len() - 1].peak, |limit| limit.min(gate));
        Ok(Self { peak, greys, limit: profile.load_limit, staggers: header.settings.stagger.is_some(), corrected })
    }

    pub fn json(&self) -> Value {
        let grey = |(light, loads): (f64, &Loads)| json!({ "light": light, "peak": loads.peak, "mean": loads.mean() });
        let greys: Value = GREYS.into_iter().zip(&self.greys).map(grey).collect();
        json!({ "limit": self.limit, "staggered": self.staggers, "greys": greys, "corrected_white": self.corrected })
    }

    pub fn text(&self) -> String {
        let percent = |share: f64| format!("{:.1}%", 100.0 * share);
        let grey = |(light, loads): (f64, &Loads)| {
            format!("\n{:<12}{:>12}{:>12}", format!("{}%", 100.0 * light), percent(loads.peak), percent(loads.mean()))
        };
        let limit =
            self.limit.map_or("the profile has no load_limit".to_owned(), |it| format!("the limit is {}", percent(it)));
        let mut text = format!("peak load: {} of the current of full white; {limit}", percent(self.peak));
        text += &format!("\n{:<12}{:>12}{:>12}", "flat grey", "peak load", "mean load");
        text.extend(GREYS.into_iter().zip(&self.greys).map(grey));
        text.extend(self.corrected.map(|white| format!("\n\ncorrection: white keeps {} of its light", percent(white))));
        text
    }
}
