//! How a panel dims its planes, and which dim planes it can show.

use std::time::Duration;

use super::{Dims, Profile};
use crate::modulate::Modulator;
use crate::stream::{Header, Loads, Pulse};
use crate::{Clip, Dim, Dimming, Error, FrameRate, Layout, PixelFormat, Planes, Rate, Result, Scheme, Settings, Size};

/// What a choice of [`Dim`] comes to on a panel, at one rate.
#[derive(Clone, Debug, PartialEq)]
pub struct DimEstimate {
    /// The light of the lowest strata, against 1 for the others.
    pub weights: Vec<f64>,
    pub dimming: Dimming,
    /// The light of white, against that without dim planes.
    pub brightness: f64,
    /// How long the dimmest plane is lit, in nanoseconds.
    pub dimmest_ns: f64,
}

impl Profile {
    /// The dim planes that `dim` gives on this panel, with the default scheme and emission; `None`
    /// if it gives none. It is an error if the panel cannot show them.
    pub(crate) fn dim_at(&self, rate: Rate, dim: &Dim) -> Result<Option<DimEstimate>> {
        let mut settings = Settings {
            rate,
            dim: dim.clone(),
            faults: self.faults.clone(),
            load_limit: self.load_limit,
            ..Settings::default()
        };
        self.apply_dimming(&mut settings)?;
        // The weights do not depend on the picture, so one pixel will do.
        let clip = Clip::new(PixelFormat::new(Size::new(1, 1)?, Layout::Mono), FrameRate::hz(60)?);
        let modulator = Modulator::new(&clip, &settings).map_err(|error| error.about(&self.name))?;
        let (Dim::Weights(weights), Some((light, _))) = (modulator.dim(), modulator.first_light(clip.fps)) else {
            return Ok(None);
        };
        let (dimming, brightness) = (settings.dimming, modulator.dim_brightness());
        let dimmest_ns = Pulse::dim(dimming, light.into_iter().fold(1.0, f64::min)).lit_ns(rate);
        Ok(Some(DimEstimate { weights, dimming, brightness, dimmest_ns }))
    }

    pub(super) fn apply_dimming(&self, settings: &mut Settings) -> Result<()> {
        let asks_to_dim = !matches!(settings.dim, Dim::Unset | Dim::Off);
        match self.dimming {
            Dims::Never if asks_to_dim || settings.scheme == Scheme::Segmented => {
                let way_out = if settings.scheme == Scheme::Segmented { "`scheme = balanced`" } else { "`dim = off`" };
                let problem = format_args!(
                    "the panel cannot dim a plane, as its profile says; use {way_out}, and for finer greys \
                     `temporal_dither = 2`"
                );
                return Err(Error::settings(problem).about(&self.name));
            }
            Dims::By(dimming) => (settings.panel_dims, settings.dimming) = (true, dimming),
            _ => {}
        }
        settings.viewing = settings.viewing.or(Some(self.viewing()));
        // A shortened plane must still be scanned, and read from the memory, within its time.
        let scans = [self.scan_ns(), self.read_ns()].into_iter().filter(|_| settings.dimming == Dimming::Shortening);
        let least = scans.chain([self.shortest_pulse_ns]).flatten().fold(0.0, f64::max);
        settings.shortest_pulse = settings.shortest_pulse.max(Duration::from_nanos(least.ceil() as u64));
        Ok(())
    }

    /// Why the panel cannot dim in the way that a stream needs, if it cannot.
    pub(super) fn wrong_dimming(&self, header: &Header) -> Option<String> {
        match (self.dimming, header.dimming()?) {
            (Dims::Never, _) => Some("the panel cannot dim a plane; encode with `dim = off`".to_owned()),
            (Dims::By(own), needed) if own != needed => {
                Some(format!("the panel dims by {own}, but the planes by {needed}; encode them with `panel`"))
            }
            _ => None,
        }
    }

    /// Refuses dim planes that are too short for the panel. A header gives the light of the first
    /// planes only, and under an adaptive rate or an emission later ones may be shorter.
    ///
    /// Also refuses planes that pass the load limit, unless they were encoded to keep it.
    pub(crate) fn check_planes(&self, header: &Header, planes: &Planes) -> Result<()> {
        if let Some(limit) = self.load_limit.filter(|&limit| header.settings.load_limit.unwrap_or(1.0) > limit) {
            let mut loads = Loads::default();
            loads.add(header, planes);
            if loads.peak > limit {
                let (frame, peak, limit) = (planes.frame(), 100.0 * loads.peak, 100.0 * limit);
                let problem = format_args!(
                    "a plane of frame {frame} has a load of {peak:.1}%, and the limit is {limit:.1}%; encode with `panel`"
                );
                return Err(Error::input(problem).about(&self.name));
            }
        }
        for index in planes.range().take(planes.light().map_or(0, <[f64]>::len)) {
            let (rate, pulse) = (planes.rate(), header.pulse(planes, index));
            if let Some(reason) = self.too_short(header, rate, pulse).first() {
                let problem = format_args!("in plane {index}, at {rate} Hz, {reason}; encode with `panel`");
                return Err(Error::input(problem).about(&self.name));
            }
        }
        Ok(())
    }

    /// The reasons why the panel cannot show a plane of this stream with such a `pulse`.
    pub(super) fn too_short(&self, header: &Header, rate: Rate, pulse: Pulse) -> Vec<String> {
        let mut reasons = Vec::new();
        let (row, lit) = (self.row_ns_at(rate) * pulse.length, pulse.lit_ns(rate));
        if let Some(least) = self.row_time_ns.filter(|&least| Pulse::falls_short(row, least)) {
            let plane = if pulse.length < 1.0 { " of the shortest plane" } else { "" };
            reasons.push(format!("a row{plane} gets {row:.1} ns and needs {least} ns"));
        }
        let shortened = header.dimming() == Some(Dimming::Shortening);
        let needs = [
            (self.shortest_pulse_ns, "the panel's shortest pulse is"),
            (self.read_ns().filter(|_| shortened), "reading it from the DRAM takes"),
        ];
        for (least, what) in needs {
            if let Some(least) = least.filter(|&least| Pulse::falls_short(lit, least)) {
                reasons.push(format!("a plane is lit for {:.1} µs and {what} {:.1} µs", lit / 1e3, least / 1e3));
            }
        }
        reasons
    }

    /// The shortest time for all rows.
    pub(crate) fn scan_ns(&self) -> Option<f64> {
        Some(self.row_time_ns? * self.geometry().height() as f64)
    }

    /// The time to read a plane from the board's memory, while nothing is written.
    fn read_ns(&self) -> Option<f64> {
        Some(1e9 * self.memory.image_bytes() as f64 / self.dram_bandwidth?.bytes_per_second())
    }
}
