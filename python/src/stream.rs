//! `Stream` and `write`, and the headers and batches that Python sees.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use pulseframe::cli::binding as report;
use pulseframe::job::output::Output;
use pulseframe::stream::{DimPlanes, Expand, Header, Reader, Summary, Writer};
use pulseframe::{About, Color, Dimming, Error, Geometry, Planes, Result, Size};
use pyo3::prelude::*;
use serde_json::json;

use crate::borrowed::Numbers;
use crate::caller::{Caller, run};
use crate::collected::{Collected, Lent};
use crate::messages::Outcome;
use crate::threads::{Threads, Unforked};

const TOO_LARGE: &str = "take a shorter slice, or a few planes at a time from the stream's batches()";

/// The fields of Python's `Header`, as JSON.
pub fn describe(header: &Header) -> String {
    let fields = json!({
        "width": header.geometry.width(),
        "height": header.geometry.height(),
        "channels": header.geometry.channels(),
        "rate": pulseframe::job::words::per_second(header.rate.fraction()),
        "fps": pulseframe::job::words::per_second(header.fps.fraction()),
        "cycle": header.cycle,
        "light": header.light(),
        "dimming": header.dim.as_ref().map(|dim| dim.dimming.to_string()),
        "leds": report::leds(&header.leds),
        "brightness": header.brightness * header.white(),
        "transfer": header.transfer.to_string(),
        "settings": header.settings.entries(),
    });
    fields.to_string()
}

#[pyclass(frozen, from_py_object)]
#[derive(Clone)]
pub struct Batch {
    pub header: Arc<Header>,
    pub planes: Planes,
}

#[pymethods]
impl Batch {
    /// The address of its bytes, its first plane, its count, its frame, its rate, and the light of dim planes.
    fn parts(&self) -> (usize, u64, usize, u64, f64, Option<Vec<f64>>) {
        let planes = &self.planes;
        let (address, light) = (planes.bytes().as_ptr().expose_provenance(), planes.light().map(<[_]>::to_vec));
        (address, planes.range().start, planes.count(), planes.frame(), planes.rate().as_f64(), light)
    }
}

fn open(path: &Path) -> Result<(Reader, Summary)> {
    let mut reader = Reader::open(path)?;
    let no_file = || Error::input("a pipe cannot be read by slices; save the stream to a file").about(path.display());
    reader.survey()?.ok_or_else(no_file).map(|summary| (reader, summary))
}

/// The header, the first plane and the count of planes.
#[pyfunction]
pub fn survey(py: Python, path: PathBuf) -> Outcome<(String, u64, u64)> {
    let (reader, summary) = run(py, move |_| open(&path))?;
    Ok((describe(reader.header()), summary.planes.start, summary.count()))
}

/// What `pulseframe info --json` prints.
#[pyfunction]
pub fn info(py: Python, path: PathBuf) -> Outcome<String> {
    run(py, move |_| Ok(Threads::new(None)?.install(|| report::info(&path))?.to_string()))
}

/// Every `step`th plane from `start` up to `stop`, of those that the stream has.
#[pyfunction]
pub fn read(py: Python, path: PathBuf, start: u64, stop: u64, step: u64, packed: bool) -> Outcome<Lent> {
    run(py, move |caller| {
        let reader = Reader::open(&path)?;
        let geometry = reader.header().geometry;
        let mut result = Collected::planes(geometry, packed, TOO_LARGE);
        result.expect((stop - start).div_ceil(step))?;
        Threads::new(None)?.install(|| {
            for planes in reader.planes(start..stop)? {
                let planes = caller.check().and(planes)?;
                if step == 1 {
                    result.add_planes(geometry, planes.bytes())?;
                    continue;
                }
                let mut wanted = planes.range().zip(planes.iter()).filter(|(at, _)| (at - start).is_multiple_of(step));
                wanted.try_for_each(|(_, plane)| result.add_planes(geometry, plane))?;
            }
            Ok(result.lend())
        })
    })
}

/// A reader of all batches.
#[pyclass(frozen)]
pub struct Batches {
    header: Arc<Header>,
    state: Unforked<(Threads, Mutex<Expand<Reader>>)>,
}

#[pymethods]
impl Batches {
    #[new]
    fn new(py: Python, path: PathBuf) -> Outcome<Self> {
        run(py, move |_| {
            let reader = Reader::open(&path)?;
            let (header, threads) = (Arc::new(reader.header().clone()), Threads::new(None)?);
            Ok(Self { header, state: Unforked::new((threads, Mutex::new(reader.planes(0..u64::MAX)?))) })
        })
    }

    /// As JSON.
    #[getter]
    fn header(&self) -> String {
        describe(&self.header)
    }

    fn pull(&self, py: Python) -> Outcome<Option<Batch>> {
        let (threads, planes) = self.state.get()?;
        let next = || planes.lock().unwrap_or_else(PoisonError::into_inner).next();
        let planes = py.detach(|| threads.install(next)).transpose()?;
        Ok(planes.map(|planes| Batch { header: self.header.clone(), planes }))
    }
}

/// A stream to write: its path, whether it may replace a file, and whether it is compressed.
type File = (PathBuf, bool, bool);

/// Writes the batches of an encoder or of another stream.
#[pyfunction]
pub fn copy(py: Python, file: File, batches: Py<PyAny>) -> Outcome<()> {
    run(py, move |caller| {
        let mut batches = caller.items::<Batch>(batches).peekable();
        let Some(Ok(first)) = batches.peek() else { return Err(no_planes()) };
        let header = first.header.clone();
        let planes = batches.map(|batch| {
            let batch = batch?;
            let differs = |difference| Error::input(format_args!("some planes have {difference}"));
            // Batches are unpacked, so it does not matter how they were stored.
            let difference = (!Arc::ptr_eq(&header, &batch.header)).then(|| {
                let mut own = Header::clone(&batch.header);
                own.compressed = header.compressed;
                header.difference(&own)
            });
            difference.flatten().map_or_else(|| Ok(vec![batch.planes.clone()]), |difference| Err(differs(difference)))
        });
        save(file, &header, planes, caller)
    })
}

/// Writes contiguous `arrays` of packed planes. `shape` is their channels, height and width in pixels.
/// `timing` is the rate, the frame rate and the transfer, as text.
#[pyfunction]
pub fn write(
    py: Python,
    file: File,
    arrays: Py<PyAny>,
    shape: (usize, usize, usize),
    timing: (String, Option<String>, String),
    light: Option<Vec<f64>>,
) -> Outcome<()> {
    let ((channels, height, width), (rate, fps, transfer)) = (shape, timing);
    let geometry = Geometry::new(Size::new(width, height)?, Color::from_channels(channels)?);
    let mut header = Header::new(geometry, rate.parse().about("`rate`")?)?;
    header.fps = fps.map_or(Ok(header.fps), |fps| fps.parse()).about("`fps`")?;
    header.transfer = transfer.parse().about("`transfer`")?;
    header.dim = light.map(|light| DimPlanes::new(Dimming::Gating, light));
    header.brightness = header.dim.as_ref().map_or(1.0, |dim| dim.brightness);
    run(py, move |caller| {
        let mut next = 0;
        let planes = caller.items::<Numbers>(arrays).map(|array| {
            let batches = Planes::from_bytes(&header, next, array?.as_ref())?;
            next = batches.last().map_or(next, |last| last.range().end);
            Ok(batches)
        });
        save(file, &header, planes, caller)
    })
}

fn save(
    (path, force, compress): File,
    header: &Header,
    groups: impl Iterator<Item = Result<Vec<Planes>>> + Send,
    caller: &Caller,
) -> Result<()> {
    Threads::new(None)?.install(|| {
        let (mut output, mut header) = (Output::create(&path, force)?, header.clone());
        header.compressed = compress;
        let (mut writer, mut first, mut last) = (Writer::new(&mut output, &header)?, None, 0);
        for group in groups {
            for planes in group? {
                writer.write(&planes)?;
                (first, last) = (first.or(Some(planes.frame())), planes.frame());
            }
        }
        writer.finish(first.ok_or_else(no_planes)?..last + 1)?;
        caller.check().and_then(|()| output.commit())
    })
}

fn no_planes() -> Error {
    Error::input("there are no planes")
}
