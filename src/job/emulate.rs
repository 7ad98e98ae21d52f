//! Runs an emulated board, and saves what it shows.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::PathBuf;

use super::output::{Output, Pictures, refuse_terminal};
use super::{Advice, Observer};
use crate::eye::{Codes, Eye, view_rate};
use crate::link::{Address, Board, Emulator, EmulatorOptions, Event, Totals};
use crate::panel::Profile;
use crate::stream::{Header, Writer};
use crate::{Error, Planes, Result};

/// Runs an [`Emulator`], and saves what it shows. The files appear when it ends.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Emulate {
    /// Where it listens. [`Advice::Listening`] gives the port that the system chose for port 0.
    pub listen: Address,
    /// The board that it is; `None` takes each host's geometry.
    pub panel: Option<Profile>,
    /// How it behaves. If they have no bandwidth, the link has the panel's.
    pub options: EmulatorOptions,
    /// A stream of the planes that were scanned out, without those that filled underruns.
    pub record: Option<PathBuf>,
    /// A picture of what a resting eye sees of the last cycle.
    pub preview: Option<PathBuf>,
    /// Replaces the files if they exist.
    pub force: bool,
}

impl Emulate {
    /// A board for any geometry, which saves nothing.
    pub fn new(listen: Address) -> Self {
        Self { listen, panel: None, options: EmulatorOptions::default(), record: None, preview: None, force: false }
    }

    /// Serves hosts, and tells `watch` what they do. It ends after one host if the options say so,
    /// or when the observer cancels, which is no error and completes the files too.
    pub fn run(&self, observer: &Observer, mut watch: impl FnMut(&Event)) -> Result<Totals> {
        let mut record = self.open_outputs()?;
        observer.check()?;
        let (board, saves) = (Board::new(self.panel.as_ref()), self.record.is_some() || self.preview.is_some());
        let bandwidth = self.options.bandwidth.or(self.panel.as_ref().and_then(|panel| panel.link_bandwidth));
        let options = EmulatorOptions { bandwidth, ..self.options.clone() };
        let emulator = Emulator::bind(&self.listen, if saves { board.recording() } else { board }, &options)?;
        observer.advise(Advice::Listening(emulator.address().clone()));

        let (mut unopened, mut writer, mut tail) = (record.as_mut(), None, None);
        let totals = emulator.serve_until(&|| observer.is_cancelled(), |event| {
            watch(&event);
            let Event::Scanned(header, planes) = event else { return Ok(()) };
            if let Some(output) = unopened.take() {
                writer = Some(Writer::new(output, header)?);
            }
            writer.as_mut().map_or(Ok(()), |writer| writer.write(&planes))?;
            tail.get_or_insert_with(|| Tail::new(header, planes.frame())).add(planes)
        })?;
        let Some(tail) = tail else {
            if saves {
                observer.note("nothing was shown, so nothing is saved");
            }
            return Ok(totals);
        };
        writer.map(|writer| writer.finish(tail.frames.clone())).transpose()?;
        record.map_or(Ok(()), Output::commit)?;
        if let Some(path) = &self.preview {
            Pictures::save(path, self.force, tail.header.geometry, &tail.seen()?)?;
        }
        Ok(totals)
    }

    /// Opens the record, and finds out now if the preview could not be saved later.
    fn open_outputs(&self) -> Result<Option<Output>> {
        if let Some(preview) = &self.preview {
            if !Pictures::holds_one(preview) || self.record.as_ref() == Some(preview) {
                return Err(Error::settings("`preview` takes the name of a picture of its own, such as seen.png"));
            }
            Output::create(preview, self.force)?;
        }
        let create = |path: &PathBuf| refuse_terminal(path).and_then(|()| Output::create(path, self.force));
        self.record.as_ref().map(create).transpose()
    }
}

/// The end of what was scanned out: enough batches for the last picture that an eye sees.
struct Tail {
    header: Header,
    /// The frames of all that was scanned out.
    frames: Range<u64>,
    batches: VecDeque<Planes>,
    /// The planes in the batches, and those that the picture takes.
    held: u64,
    wanted: u64,
}

impl Tail {
    /// The most bytes that are kept, however long a host says that a cycle is.
    const MOST_BYTES: u64 = 1 << 30;

    fn new(header: &Header, frame: u64) -> Self {
        Self { header: header.clone(), frames: frame..frame, batches: VecDeque::new(), held: 0, wanted: 0 }
    }

    fn add(&mut self, planes: Planes) -> Result<()> {
        self.frames.end = planes.frame() + 1;
        // A repeat shows the same light as the cycle before it.
        if planes.is_repeat() {
            return Ok(());
        }
        let picture = (planes.rate().as_f64() / view_rate(&self.header)?.as_f64()).round() as u64;
        let picture = if planes.rate() == self.header.rate { picture } else { planes.cycle().into() };
        self.wanted = picture.min(Self::MOST_BYTES / self.header.geometry.plane_bytes().max(1 << 14) as u64).max(1);
        self.held += planes.count() as u64;
        self.batches.push_back(planes);
        while let Some(old) = self.batches.pop_front_if(|old| self.held - old.count() as u64 >= self.wanted) {
            self.held -= old.count() as u64;
        }
        Ok(())
    }

    /// The picture's code values.
    fn seen(&self) -> Result<Vec<u16>> {
        let (mut eye, mut surplus) = (Eye::resting(&self.header)?, self.held.saturating_sub(self.wanted));
        for planes in &self.batches {
            eye.watch_part(planes, planes.range().start + std::mem::take(&mut surplus)..u64::MAX)?;
        }
        Ok(Codes::new(&self.header.transfer).of(&eye.into_seen()))
    }
}
