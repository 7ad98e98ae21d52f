//! Checksums of the input frames behind a partial stream, so that a resumed run can tell that they
//! are the same without encoding them again. Losing the journal costs only time.
//!
//! `docs/format.md` defines the file.

use std::cell::{OnceCell, RefCell};
use std::fs::File;
use std::io::{BufReader, Read, Write};
use std::path::PathBuf;

use crate::{
    About, Clip, Colorimetry, Error, Frame, Hdr, Layout, Matrix, PixelFormat, Position, Result, Time, Transfer,
};

pub struct Journal {
    /// `None` for a stream that has no journal. Then nothing is known or stored.
    path: Option<PathBuf>,
    /// Set by [`start_writing`](Self::start_writing).
    file: OnceCell<File>,
    clip: Clip,
    first_frame: u64,
    version: Version,
    /// The checksums of the frames that an earlier run read, and of those admitted before the file is written.
    known: RefCell<Vec<u32>>,
}

/// A frame with its checksum, and its place among the frames that the run reads.
pub struct Summed {
    nth: usize,
    checksum: u32,
    frame: Frame,
}

impl Journal {
    /// Reads the journal of a run over `clip` from `first_frame` on. That of another run is ignored.
    pub fn open(path: Option<PathBuf>, clip: &Clip, first_frame: u64) -> Self {
        let mut reader = path.as_ref().and_then(|path| File::open(path).ok()).map(BufReader::new);
        let mut entries = std::iter::from_fn(|| {
            let mut bytes = [0; 8];
            reader.as_mut()?.read_exact(&mut bytes).ok()?;
            let checksum = u64::from_le_bytes(bytes) as u32;
            (bytes == entry(checksum)).then_some(checksum)
        });
        let run = entries.next();
        let wrote_it = |version: &Version| run == Some(version.run_checksum(clip, first_frame));
        let found = [Version::Two, Version::One].into_iter().find(wrote_it);
        let (version, known) = found.map_or((Version::Two, Vec::new()), |version| (version, entries.collect()));
        Self { path, file: OnceCell::new(), clip: clip.clone(), first_frame, version, known: known.into() }
    }

    /// How many frames an earlier run listed.
    pub fn frames(&self) -> u64 {
        self.known.borrow().len() as u64
    }

    /// Forgets what the earlier run listed after its first `frames`.
    pub fn keep(&mut self, frames: u64) {
        self.known.get_mut().truncate(frames as usize);
        if frames == 0 {
            self.version = Version::Two;
        }
    }

    /// Says that the stream was made from the frames that are being listed. Until then the file stays as it was found,
    /// since the run may yet be refused.
    pub fn start_writing(&self) -> Result<()> {
        let Some(path) = &self.path else { return Ok(()) };
        let run = self.version.run_checksum(&self.clip, self.first_frame);
        let entries: Vec<_> = [run].iter().chain(&*self.known.borrow()).copied().flat_map(entry).collect();
        let file = File::create(path).about(path.display())?;
        self.file.get_or_init(|| file).write_all(&entries).about(path.display())
    }

    /// Takes the checksum of each frame, for [`admit`](Self::admit).
    pub fn with_checksums<I: Iterator<Item = Result<Frame>>>(
        &self,
        frames: I,
    ) -> impl Iterator<Item = Result<Summed>> + use<I> {
        let version = self.version;
        frames
            .enumerate()
            .map(move |(nth, frame)| frame.map(|frame| Summed { nth, checksum: version.frame_checksum(&frame), frame }))
    }

    /// Lists a frame, or fails if it differs from the earlier run's.
    pub fn admit(&self, frame: Result<Summed>) -> Result<Frame> {
        let Summed { nth, checksum, frame } = frame?;
        let mut known = self.known.borrow_mut();
        match (known.get(nth), self.file.get().zip(self.path.as_ref())) {
            (Some(&known), _) if known == checksum => {}
            (Some(_), _) => {
                let index = frame.position().map_or(nth as u64, |position| position.index);
                return Err(Error::input(format_args!("the input has changed: frame {index} is not the same")));
            }
            (None, Some((mut file, path))) => file.write_all(&entry(checksum)).about(path.display())?,
            (None, None) => known.push(checksum),
        }
        Ok(frame)
    }
}

/// A checksum and its complement, which tells it from a torn write.
fn entry(checksum: u32) -> [u8; 8] {
    (u64::from(!checksum) << 32 | u64::from(checksum)).to_le_bytes()
}

/// The texts that the checksums cover. They are stored formats, so not one character may change.
#[derive(Clone, Copy)]
pub enum Version {
    /// What the first release wrote. A run that resumes such a journal goes on in its form.
    One,
    Two,
}

impl Version {
    /// Covers all that turns frames into planes and is not in the stream's header.
    fn run_checksum(self, clip: &Clip, first_frame: u64) -> u32 {
        let Clip { format, fps, variable_rate, transfer, pixel_aspect: (across, down), .. } = clip;
        let PixelFormat { size, depth, full_range, .. } = format;
        let (width, height, (frames, seconds)) = (size.width(), size.height(), fps.fraction());
        let (layout, matrix) = names(format);
        let text = match self {
            Self::One => format!(
                "0.1.0 Clip {{ format: PixelFormat {{ size: Size {{ width: {width}, height: {height} }}, \
                 layout: {layout}, depth: {depth}, full_range: {full_range}, matrix: {matrix} }}, \
                 fps: FrameRate {{ numerator: {frames}, denominator: {seconds} }}, variable_rate: {variable_rate}, \
                 transfer: {}, pixel_aspect: ({across}, {down}) }} {first_frame}",
                transfer_in_version_1(transfer)
            ),
            Self::Two => format!("journal 2 {} {first_frame}", in_words(clip)),
        };
        crc32fast::hash(text.as_bytes())
    }

    /// Covers when a frame is shown, its samples, and in a mixed clip how they are read.
    pub fn frame_checksum(self, frame: &Frame) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        if let Some(Position { index, span }) = frame.position() {
            let [(a, b), (c, d)] = [span.start, span.end].map(Time::fraction);
            let text = match self {
                Self::One => format!(
                    "Some(Position {{ index: {index}, span: Time {{ numerator: {a}, denominator: {b} }}\
                     ..Time {{ numerator: {c}, denominator: {d} }} }})"
                ),
                Self::Two => format!("{index} {a}/{b} {c}/{d}\n"),
            };
            hasher.update(text.as_bytes());
        }
        if let Some(own) = frame.own_clip() {
            let Colorimetry { primaries, hdr, content_peak } = own.colorimetry;
            hasher.update(format!("{} {} {primaries} {hdr} {content_peak}\n", in_words(own), own.transfer).as_bytes());
        }
        hasher.update(frame.bytes());
        hasher.finalize()
    }
}

/// What version 2 says of a clip.
pub fn in_words(clip: &Clip) -> String {
    // Every field is named, so that a new one cannot be forgotten. The header has those that are left out.
    let Clip { format, fps: _, variable_rate: _, transfer, pixel_aspect: (across, down), colorimetry, mixed: _ } = clip;
    let PixelFormat { size, layout: _, depth, full_range, matrix: _ } = format;
    let ((layout, matrix), range) = (names(format), if *full_range { "full" } else { "limited" });
    // Tone-mapped light reaches the header's curve by way of the clip's own.
    let own_curve = if colorimetry.hdr == Hdr::Off { String::new() } else { format!(" {transfer}") };
    format!("{size} {layout} {depth} {range} {matrix} {across}:{down}{own_curve}")
}

/// The names of a format's layout and matrix.
fn names(format: &PixelFormat) -> (&'static str, &'static str) {
    let layout = match format.layout {
        Layout::Mono => "Mono",
        Layout::Rgb => "Rgb",
        Layout::Yuv420 => "Yuv420",
        Layout::Yuv422 => "Yuv422",
        Layout::Yuv444 => "Yuv444",
    };
    let matrix = match format.matrix {
        Matrix::Bt601 => "Bt601",
        Matrix::Bt709 => "Bt709",
        Matrix::Bt2020 => "Bt2020",
    };
    (layout, matrix)
}

fn transfer_in_version_1(transfer: &Transfer) -> String {
    match transfer {
        Transfer::Srgb => "Srgb".into(),
        Transfer::Bt1886 => "Bt1886".into(),
        Transfer::Gamma(gamma) if gamma.fract() == 0.0 => format!("Gamma({gamma}.0)"),
        Transfer::Gamma(gamma) => format!("Gamma({gamma})"),
        Transfer::None => "None".into(),
        Transfer::Table(table) => {
            format!("Table([{}])", table.iter().map(u16::to_string).collect::<Vec<_>>().join(", "))
        }
    }
}
