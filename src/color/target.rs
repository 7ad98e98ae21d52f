//! What a clip is converted to, and the curves that lead there.

use super::gamut::Gamut;
use super::table::Table;
use super::tone::{ToneMap, hlg_scene_light};
use crate::{Clip, Color, Hdr, Layout, Primaries, Result, Transfer};

/// The panel, as far as colour conversion is concerned.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub color: Color,
    /// The curve from code values to light; `None` takes the clip's.
    pub transfer: Option<Transfer>,
    pub primaries: Primaries,
    /// The light of white in cd/m², if it is known.
    pub peak: Option<u32>,
    pub invert: bool,
}

impl Target {
    /// A panel that shows an sRGB clip as it is.
    #[cfg(test)]
    pub fn plain(color: Color) -> Self {
        Self { color, transfer: None, primaries: Primaries::BT709, peak: None, invert: false }
    }

    pub fn transfer<'a>(&'a self, clip: &'a Clip) -> &'a Transfer {
        self.transfer.as_ref().unwrap_or(&clip.transfer)
    }

    pub fn tone_map(&self, clip: &Clip) -> Result<Option<ToneMap>> {
        ToneMap::new(&clip.colorimetry, self.peak)
    }

    /// Whether both the clip and the panel have colour, so that primaries matter.
    pub fn shows_color(&self, clip: &Clip) -> bool {
        self.color == Color::Rgb && clip.format.layout != Layout::Mono
    }

    /// The LUT entry for each of the `span + 1` sample values from black to white, and the steps that must follow if
    /// the entries are not yet the panel's light.
    pub(super) fn curves(&self, clip: &Clip, span: i32) -> Result<(Vec<u16>, Option<Gamut>)> {
        let (transfer, map, primaries) = (self.transfer(clip), self.tone_map(clip)?, clip.colorimetry.primaries);
        let hlg = map.filter(|map| map.hdr == Hdr::Hlg);
        let mixes = self.shows_color(clip) && (hlg.is_some() || primaries != self.primaries);

        // Tone mapping gives light. For another curve or a negative, that is taken back to the clip's codes.
        let recodes = map.is_some() && (self.invert || *transfer != clip.transfer);
        let recode = |light: f64| {
            let code = clip.transfer.to_code(light);
            transfer.to_light(if self.invert { 1.0 - code } else { code })
        };
        let value = |sample: i32| {
            let signal = |sample| f64::from(sample) / f64::from(span);
            match map {
                None => transfer.to_light(signal(if self.invert { span - sample } else { sample })),
                Some(_) if mixes && hlg.is_some() => hlg_scene_light(signal(sample)),
                Some(map) if recodes && !mixes => recode(map.grey(signal(sample))),
                Some(map) => map.grey(signal(sample)),
            }
        };
        let gamut = mixes.then(|| Gamut::new(primaries, self.primaries, hlg, recodes.then(|| Table::of(recode))));
        Ok(((0..=span).map(|sample| (value(sample) * 65535.0).round() as u16).collect(), gamut.transpose()?))
    }
}
