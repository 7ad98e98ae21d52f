//! The first stage of an encoder: from a frame's code values to light at the panel's size.

use std::sync::Arc;

use crate::backend::Device;
use crate::color::{Converter, Scaler};
use crate::modulate::Picture;
use crate::support::buffer::Pool;
use crate::{Clip, Color, Frame, Geometry, Layout, Light, Result, Settings, Transfer};

pub(crate) struct ColorStage {
    device: Device,
    transfer: Transfer,
    converter: Arc<Converter>,
    scaler: Option<Scaler>,
    pools: [Pool; 2],
    /// The frames of a still share their samples, and so their light.
    last: Option<(Frame, Arc<Light>)>,
}

impl ColorStage {
    pub fn new(device: &Device, clip: &Clip, settings: &Settings) -> Result<Self> {
        let transfer = settings.transfer.as_ref().unwrap_or(&clip.transfer).clone().checked()?;
        let color = settings.color.unwrap_or(if clip.format.layout == Layout::Mono { Color::Mono } else { Color::Rgb });
        let converter = Arc::new(Converter::new(clip.format, color, &transfer)?);
        let scaler = Scaler::new(converter.geometry(), clip.pixel_aspect, settings.size)?;
        Ok(Self { device: device.clone(), transfer, converter, scaler, pools: Default::default(), last: None })
    }

    pub fn geometry(&self) -> Geometry {
        self.scaler.as_ref().map_or(self.converter.geometry(), Scaler::geometry)
    }

    pub fn transfer(&self) -> &Transfer {
        &self.transfer
    }

    pub fn light(&mut self, frame: &Frame) -> Result<Arc<Light>> {
        if let Some((_, light)) = self.last.as_ref().filter(|(last, _)| std::ptr::eq(last.bytes(), frame.bytes())) {
            return Ok(light.clone());
        }
        self.last = None;
        let mut light = self.converter.convert(&self.device, frame, &self.pools[0])?;
        if let Some(scaler) = &mut self.scaler {
            light = scaler.scale(&light, &self.pools[1])?;
        }
        Ok(self.last.insert((frame.clone(), Arc::new(light))).1.clone())
    }

    /// As [`ColorStage::light`], but leaves the colour to the modulator's back end where it can.
    pub fn picture(&mut self, frame: &Frame) -> Result<Picture> {
        match self.scaler {
            Some(_) => self.light(frame).map(Picture::from),
            None => Ok(Picture::Coded(frame.clone(), self.converter.clone())),
        }
    }
}
