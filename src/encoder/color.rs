//! The first stage of an encoder: from a frame's code values to light at the panel's size.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::backend::Device;
use crate::color::{Converter, Fitting, Grid, Placer, Target, ToneMap, Turn};
use crate::modulate::{Coded, Picture};
use crate::support::buffer::Pool;
use crate::{
    Clip, Color, Frame, Geometry, Layout, Light, Placing, Primaries, Recorded, Result, Scaling, Settings, Size,
    Transfer,
};

pub(crate) struct ColorStage {
    device: Device,
    clip: Clip,
    target: Target,
    placing: Placing,
    grid: Grid,
    tone_map: Option<ToneMap>,
    geometry: Geometry,
    /// For the last frame. In a mixed clip the next may need others.
    steps: Steps,
    pool: Pool,
    /// The frames of a still share their samples, and so their picture.
    last: Option<(Frame, Arc<Coded>)>,
    blurred_pattern: Arc<AtomicBool>,
}

/// What converts and places the frames that `clip` describes.
struct Steps {
    clip: Clip,
    turn: Option<Turn>,
    converter: Arc<Converter>,
}

impl Steps {
    fn new(
        clip: Clip,
        target: &Target,
        placing: &Placing,
        (size, grid): (Option<Size>, Grid),
        transfer: &Transfer,
    ) -> Result<Self> {
        let fitting = Fitting::new(clip.format.size, clip.pixel_aspect, size, grid, placing)?;
        let turn = Turn::new(clip.format, &fitting);
        let turned = Clip { format: turn.as_ref().map_or(clip.format, Turn::format), ..clip.clone() };
        let placer = Placer::new(&fitting, target.color, placing, transfer);
        Ok(Self { clip, turn, converter: Arc::new(Converter::new(&turned, target)?.with_placer(placer)) })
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
        let grid = settings.grid()?;
        let steps = Steps::new(clip.clone(), &target, &placing, (settings.size, grid), &transfer)?;
        Ok(Self {
            device: device.clone(),
            clip: clip.clone(),
            tone_map: target.tone_map(clip)?,
            target,
            placing,
            grid,
            geometry: steps.converter.geometry(),
            steps,
            pool: Pool::default(),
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

    /// Records the settings that change the planes. Those at their default are left out, but for `scale` where it
    /// smooths: a revision depends on that.
    pub fn describe(&self, recorded: &mut Recorded) {
        fn unless_default<T: Default + PartialEq>(value: Option<T>) -> Option<T> {
            value.filter(|value| *value != T::default())
        }
        let Placing { crop, rotate, fit, scale, invert, background } = self.placing;
        let (map, mixed) = (self.tone_map, self.clip.mixed);
        let may_smooth = self.steps.converter.smooths() || mixed && scale.unwrap_or_default() == Scaling::Smooth;
        recorded.placing = Placing {
            crop: unless_default(crop),
            rotate: unless_default(rotate),
            fit: unless_default(fit),
            scale: unless_default(scale).or(may_smooth.then_some(Scaling::Smooth)),
            invert: unless_default(invert),
            background: unless_default(background),
        };
        recorded.pixel_aspect = Some(self.grid.aspect).filter(|&aspect| aspect != 1.0);
        recorded.row_shift = unless_default(Some(self.grid.row_shift));
        [recorded.primaries, recorded.panel_primaries] =
            self.primaries().map_or([None; 2], |both| both.map(|it| (it != Primaries::BT709).then_some(it)));
        (recorded.hdr, recorded.content_peak) = map.map(|map| (map.hdr, map.content_peak)).unzip();
        // Any picture of a mixed clip may be HDR, and have a curve of its own unless one is set for all.
        recorded.peak = map.map(|map| map.peak).or(self.target.peak.filter(|_| mixed));
        let pictures = if self.target.transfer.is_some() { "mixed, one transfer" } else { "mixed" };
        recorded.pictures = mixed.then(|| pictures.to_owned());
    }

    /// `frame` as it lies on the panel. Its light is computed only where a later stage asks for it.
    pub fn picture(&mut self, frame: &Frame) -> Result<Picture> {
        if let Some((_, coded)) = self.last.as_ref().filter(|(last, _)| std::ptr::eq(last.bytes(), frame.bytes())) {
            coded.is_repeated.get_or_init(|| ());
            return Ok(Picture::Coded(coded.clone()));
        }
        self.adapt_to(frame)?;
        let Steps { turn, converter, .. } = &self.steps;
        let codes = turn.as_ref().map_or(Ok(frame.clone()), |turn| turn.apply(self.device.host().level(), frame))?;
        if !self.blurred_pattern.load(Ordering::Relaxed) && converter.blurs_pattern(&codes) {
            self.blurred_pattern.store(true, Ordering::Relaxed);
        }
        let is_placed = turn.is_some() || converter.has_placer();
        let coded = Arc::new(Coded::new(codes, converter.clone(), is_placed, self.device.clone(), self.pool.clone()));
        self.last = Some((frame.clone(), coded.clone()));
        Ok(Picture::Coded(coded))
    }

    pub fn light(&mut self, frame: &Frame) -> Result<Arc<Light>> {
        self.picture(frame)?.whole()
    }

    fn adapt_to(&mut self, frame: &Frame) -> Result<()> {
        if self.clip.mixed {
            let own = Clip { format: *frame.format(), ..frame.own_clip().unwrap_or(&self.clip).clone() };
            if own != self.steps.clip {
                let panel = (Some(self.geometry.size()), self.grid);
                self.steps = Steps::new(own, &self.target, &self.placing, panel, self.transfer())?;
            }
        }
        Ok(())
    }
}
