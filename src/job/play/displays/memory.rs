//! The memory of a DLPC900 as an open display.

use std::sync::Arc;
use std::time::Duration;

use super::upload::{Sequence, Store};
use crate::job::Observer;
use crate::job::play::Play;
use crate::job::play::display::{Driver, Kind, Outcome, Watch};
use crate::job::play::passes::Passes;
use crate::job::play::supply::{Kept, Stimulus, Supply};
use crate::{Geometry, Planes, Result};

pub(super) const KIND: Kind = Kind {
    names: &["dlp"],
    needs_desktop: false,
    stores: true,
    open: |play, _, _, _| {
        let store = Store::open(play)?;
        let geometry = store.fitted(play)?.recipe.panel.map(|panel| panel.geometry());
        Ok(Box::new(Memory { store, geometry, idle: None, loaded: None }))
    },
};

struct Memory {
    store: Store,
    geometry: Option<Geometry>,
    idle: Option<Sequence>,
    /// The planes of the prepared stimulus that the controller holds. They are not uploaded again.
    loaded: Option<Arc<[Planes]>>,
}

impl Memory {
    /// The controller makes the passes itself.
    fn sequence_of(&self, Stimulus { play, header, mut supply }: Stimulus, observer: &Observer) -> Result<Sequence> {
        if let Supply::OnDemand(passes) = &mut supply {
            passes.make_one();
        }
        self.store.planes_of(&play, header, supply, observer)
    }
}

impl Driver for Memory {
    fn geometry(&mut self) -> Result<Option<Geometry>> {
        Ok(self.geometry)
    }

    fn fit(&self, play: &mut Play) -> Result<()> {
        self.store.fitted(play).map(|once| *play = Play { passes: play.passes, ..once })
    }

    fn set_idle(&mut self, idle: Kept, observer: &Observer) -> Result<()> {
        self.idle = Some(self.sequence_of(idle.stimulus(), observer)?);
        self.store.load(None, self.idle.as_ref(), observer).map(drop)
    }

    fn cue(&mut self, stimulus: Stimulus, observer: &Observer) -> Result<()> {
        let kept = match &stimulus.supply {
            Supply::OnDemand(passes) if let Passes::Kept(planes, _) = &**passes => Some(planes.clone()),
            _ => None,
        };
        if kept.as_ref().zip(self.loaded.as_ref()).is_some_and(|(kept, loaded)| Arc::ptr_eq(kept, loaded)) {
            return Ok(());
        }
        let sequence = self.sequence_of(stimulus, observer)?;
        self.loaded = None;
        self.store.load(Some(&sequence), self.idle.as_ref(), observer).map(|_| self.loaded = kept)
    }

    fn show(&mut self, observer: &Observer, _: Watch) -> Result<Box<dyn Outcome>> {
        Ok(Box::new(self.store.show(observer)?))
    }

    /// The controller repeats the idle picture by itself.
    fn tend(&mut self, _: &dyn Fn() -> bool) -> Result<Duration> {
        Ok(Duration::MAX)
    }

    fn close(&mut self) -> Result<()> {
        self.store.close()
    }
}
