//! The source of a stream, to set beside what an eye sees of it.

use std::path::Path;
use std::sync::Arc;

use crate::backend::Device;
use crate::color::Grid;
use crate::encoder::ColorStage;
use crate::job::{Observer, Recipe};
use crate::source::{Source, SourceOptions};
use crate::stream::Header;
use crate::{About, Backend, Error, Frame, Light, Result, Time};

pub(super) struct Beside {
    source: Source,
    color: ColorStage,
    frame: Frame,
}

impl Beside {
    /// Opens `input`, as the stream's header says it was timed, converted and placed.
    pub fn open(
        input: &Path,
        options: &SourceOptions,
        header: &Header,
        grid: Grid,
        observer: &Observer,
    ) -> Result<Self> {
        let mut recipe = Recipe::new(input);
        let (settings, recorded) = (&mut recipe.settings, &header.settings);
        recipe.source = SourceOptions {
            fps: options.fps.or(recorded.timing.is_none().then_some(header.fps)),
            // A picture that scrolls does so for as long as it is viewed.
            duration: options.scroll.map(|_| Time::new(86_400, 1)).transpose()?,
            hdr: options.hdr.or(recorded.hdr),
            content_peak: options.content_peak.or(recorded.content_peak),
            primaries: options.primaries.or(recorded.primaries),
            ..options.clone()
        };
        (settings.peak, settings.panel_primaries) = (recorded.peak, recorded.panel_primaries);
        (settings.size, settings.color) = (Some(header.geometry.size()), Some(header.picture_geometry().color()));
        (settings.transfer, settings.placing) = (Some(header.transfer.clone()), recorded.placing);
        (settings.pixel_aspect, settings.row_shift) = (grid.aspect, grid.row_shift);
        let mut source = recipe.open_source(&recipe.settings, observer)?;
        let color = ColorStage::new(&Device::open(Backend::Simd)?, source.clip(), &recipe.settings)?;
        let frame = source.next().unwrap_or_else(|| Err(Error::input("there is no frame")).about(input.display()))?;
        Ok(Self { source, color, frame })
    }

    /// The frame that is shown at `seconds`, which must not fall; past the end, the last one.
    pub fn light_at(&mut self, seconds: f64) -> Result<Arc<Light>> {
        while self.frame.position().is_some_and(|position| position.span.end.as_f64() <= seconds + 1e-9)
            && let Some(next) = self.source.next().transpose()?
        {
            self.frame = next;
        }
        self.color.light(&self.frame)
    }

    /// The codes of two pictures of this `width`, row beside row.
    pub fn join(left: &[u16], right: &[u16], width: usize) -> Vec<u16> {
        left.chunks(width).zip(right.chunks(width)).flat_map(|(left, right)| [left, right]).flatten().copied().collect()
    }
}
