//! The first stage of an encoder: from a frame's code values to light at the panel's size.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::backend::Device;
use crate::color::{Converter, Placer, Target, ToneMap};
use crate::modulate::Picture;
use crate::support::buffer::Pool;
use crate::{Clip, Color, Frame, Geometry, Layout, Light, Placing, Primaries, Result, Settings, Size, Transfer};

pub(crate) struct ColorStage {
    device: Device,
    clip: Clip,
    target: Target,
    placing: Placing,
    tone_map: Option<ToneMap>,
    geometry: Geometry,
    /// For the last frame. In a mixed clip the next may need others.
    steps: Steps,
    pools: [Pool; 2],
    /// The frames of a still share their samples, and so their light.
    last: Option<(Frame, Arc<Light>)>,
    blurred_pattern: Arc<AtomicBool>,
}

/// What converts and places the frames that `clip` describes.
struct Steps {
    clip: Clip,
    converter: Arc<Converter>,
    placer: Option<Placer>,
}

impl Steps {
    fn new(clip: Clip, target: &Target, placing: &Placing, size: Option<Size>, transfer: &Transfer) -> Result<Self> {
        let converter = Arc::new(Converter::new(&clip, target)?);
        let placer = Placer::new(converter.geometry(), clip.pixel_aspect, size, placing, transfer)?;
        Ok(Self { clip, converter, placer })
    }
}

impl ColorStage {
    pub fn new(device: &Device, clip: &Clip, settings: &Settings) -> Result<Self> {
        let placing = settings.placing;
        let target = Target {
            color: match settings.color {
                Some(Color::Sequential) => Color::Rgb,
                color => color.unwrap_or(if clip.format.layout == Layout::Mono { Color::Mono } else { Color::Rgb }),
            },
            transfer: settings.transfer.clone(),
            primaries: settings.panel_primaries.unwrap_or(Primaries::BT709),
            peak: settings.peak,
            invert: placing.invert == Some(true),
        };
        let transfer = target.transfer(clip).clone().checked()?;
        let steps = Steps::new(clip.clone(), &target, &placing, settings.size, &transfer)?;
        Ok(Self {
            device: device.clone(),
            clip: clip.clone(),
            tone_map: target.tone_map(clip)?,
            target,
            placing,
            geometry: steps.placer.as_ref().map_or(steps.converter.geometry(), Placer::geometry),
            steps,
            pools: Default::default(),
            last: None,
            blurred_pattern: Arc::default(),
        })
    }

    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    pub fn transfer(&self) -> &Transfer {
        self.target.transfer(&self.clip)
    }

    pub fn tone_map(&self) -> Option<ToneMap> {
        self.tone_map
    }

    /// The clip's primaries and the panel's, if both have colour.
    pub fn primaries(&self) -> Option<[Primaries; 2]> {
        self.target.shows_color(&self.clip).then_some([self.clip.colorimetry.primaries, self.target.primaries])
    }

    /// A flag that is raised once smooth scaling has added greys to a 1-bit pattern.
    pub fn blurred_pattern(&self) -> Arc<AtomicBool> {
        self.blurred_pattern.clone()
    }

    /// Adds the settings that change the planes. Those at their default are left out, as the first release did.
    pub fn describe(&self, settings: &mut BTreeMap<String, String>) {
        fn unless_default<T: Default + PartialEq + ToString>(value: Option<T>) -> Option<String> {
            value.filter(|value| *value != T::default()).map(|value| value.to_string())
        }
        let Placing { crop, rotate, fit, scale, invert, background } = self.placing;
        let [primaries, panel_primaries] = self
            .primaries()
            .unwrap_or([Primaries::BT709; 2])
            .map(|it| (it != Primaries::BT709).then(|| it.to_string()));
        // Any picture of a mixed clip may be HDR, and have a curve of its own unless one is set for all.
        let (map, mixed) = (self.tone_map, self.clip.mixed);
        let peak = map.map(|map| map.peak).or(self.target.peak.filter(|_| mixed));
        let pictures = if self.target.transfer.is_some() { "mixed, one transfer" } else { "mixed" };
        let entries = [
            ("crop", unless_default(crop)),
            ("rotate", unless_default(rotate)),
            ("fit", unless_default(fit)),
            ("scale", unless_default(scale)),
            ("invert", unless_default(invert)),
            ("background", unless_default(background)),
            ("primaries", primaries),
            ("panel-primaries", panel_primaries),
            ("hdr", map.map(|map| map.hdr.to_string())),
            ("content-peak", map.map(|map| map.content_peak.to_string())),
            ("peak", peak.map(|peak| peak.to_string())),
            ("pictures", mixed.then(|| pictures.to_owned())),
        ];
        settings.extend(entries.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))));
    }

    pub fn light(&mut self, frame: &Frame) -> Result<Arc<Light>> {
        if let Some((_, light)) = self.last.as_ref().filter(|(last, _)| std::ptr::eq(last.bytes(), frame.bytes())) {
            return Ok(light.clone());
        }
        self.last = None;
        self.adapt_to(frame)?;
        let mut light = self.steps.converter.convert(&self.device, frame, &self.pools[0])?;
        if let Some(placer) = &mut self.steps.placer {
            if !self.blurred_pattern.load(Ordering::Relaxed) && placer.blurs_pattern(&light) {
                self.blurred_pattern.store(true, Ordering::Relaxed);
            }
            light = placer.place(&light, &self.pools[1])?;
        }
        Ok(self.last.insert((frame.clone(), Arc::new(light))).1.clone())
    }

    /// As [`ColorStage::light`], but leaves the colour to the modulator's back end where it can.
    pub fn picture(&mut self, frame: &Frame) -> Result<Picture> {
        self.adapt_to(frame)?;
        match self.steps.placer {
            Some(_) => self.light(frame).map(Picture::from),
            None => Ok(Picture::Coded(frame.clone(), self.steps.converter.clone())),
        }
    }

    fn adapt_to(&mut self, frame: &Frame) -> Result<()> {
        if self.clip.mixed {
            let own = Clip { format: *frame.format(), ..frame.own_clip().unwrap_or(&self.clip).clone() };
            if own != self.steps.clip {
                self.steps = Steps::new(own, &self.target, &self.placing, Some(self.geometry.size()), self.transfer())?;
            }
        }
        Ok(())
    }
}
