//! Compressed video, through ffmpeg.
//!
//! ffprobe lists the packets first, so the number of frames and all their times are known before
//! any is decoded, and a shard numbers its frames as a whole run does.

mod codecs;
mod decoder;
mod format;
mod framing;
mod probe;
mod process;
pub(super) mod tiles;
mod timeline;
mod write;

use std::path::Path;

use self::decoder::{Decoder, Start, VideoFile};
pub(super) use self::probe::has_motion_jpeg_name;
use self::probe::{Metadata, damaged};
use self::timeline::Timeline;
pub use self::write::VideoWriter;
use super::picture::with_white;
use super::{Reader, Source, SourceOptions, retime, still};
use crate::support::buffer::Pool;
use crate::{Frame, Layout, Result};

struct Video {
    file: VideoFile,
    timeline: Timeline,
    /// Started by the first read, which says where.
    decoder: Option<Decoder>,
    /// How many frames the decoder has given.
    decoded: u64,
    /// The last decoded frame that is due, and the one after it if that came early, with their
    /// timestamps or counts.
    due: Option<(Frame, i64)>,
    early: Option<(Frame, i64)>,
}

pub(super) fn open(path: &Path, options: &SourceOptions) -> Result<Source> {
    // Names such as /dev/stdin mean another file to another process.
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let listing = probe::list_packets(&path)?;
    let mut metadata = Metadata::of(&path)?;
    let packets = metadata.packets(&path, listing)?;
    let mut notes = Vec::new();
    let timeline = Timeline::new(&metadata, &packets, &mut notes)?;
    notes.extend(metadata.draw_to_fit(options.drawing_size));
    let mut decoding = format::decoding(&metadata, timeline.fps, options, &mut notes)?;
    decoding.clip.variable_rate = timeline.variable;

    let (clip, length, is_picture) = (decoding.clip.clone(), timeline.length()?, metadata.is_picture());
    let is_lone = is_picture && length.frames == 1;
    // The integers of a picture may be a mask or a camera's, as in the formats that are read without ffmpeg.
    let has_integers = is_lone
        && matches!(clip.format.layout, Layout::Mono | Layout::Rgb)
        && clip.format.full_range
        && !metadata.is_drawing()
        && !metadata.stream.pix_fmt.contains("f32");
    options.check_only("what ffmpeg decodes", if has_integers { &["white"] } else { &[] })?;
    let fields = metadata.fields();
    let file = VideoFile { path, metadata, decoding, strict: packets[0].key, pool: Pool::default() };
    let mut video = Video { file, timeline, decoder: None, decoded: 0, due: None, early: None };
    let mut source = if is_lone {
        let frame = video.read(0)?.ok_or_else(|| damaged("it has no frame"))?;
        still::open(if has_integers { with_white(frame, options)? } else { frame }, clip.transfer, options)?
            .with_colorimetry(clip.colorimetry)
    } else {
        retime::apply(Source::new(clip, Some(length), video), fields, options)?
    };
    source.notes.extend(notes);
    Ok(source)
}

impl Video {
    /// A decoder that starts at the frame stamped `stamp`, if the file can be trusted to seek
    /// there and that very frame comes out first.
    fn seek(&mut self, stamp: i64) -> Option<Decoder> {
        let trusted = self.timeline.stamps_match && self.file.metadata.seeks_exactly();
        let key_seconds = self.timeline.key_before(stamp).filter(|_| trusted)?;
        let mut decoder = Decoder::start(&self.file, Some(Start { key_seconds, stamp })).ok()?;
        let (frame, _) = decoder.next(&self.file).ok()?.filter(|&(_, found)| found == Some(stamp))?;
        self.due = Some((frame, stamp));
        Some(decoder)
    }

    /// Decodes up to the frame that is on show at `wanted`, a timestamp or a count. Says whether
    /// the video lasts that long.
    fn advance(&mut self, wanted: i64) -> Result<bool> {
        let decoder = match self.decoder.take().or_else(|| self.seek(wanted)) {
            Some(decoder) => self.decoder.insert(decoder),
            None => self.decoder.insert(Decoder::start(&self.file, None)?),
        };
        while self.due.as_ref().is_none_or(|&(_, at)| at < wanted) {
            if self.early.is_none() {
                let Some((frame, stamp)) = decoder.next(&self.file)? else { return Ok(false) };
                let at = if self.timeline.stamps_match { stamp.unwrap_or(wanted) } else { self.decoded as i64 };
                self.early = Some((frame, at));
                self.decoded += 1;
            }
            // A packet may hold only a field or a hidden frame; the frame before it then stays on show.
            let Some(next) = self.early.take_if(|(_, at)| *at <= wanted) else { break };
            self.due = Some(next);
        }
        Ok(true)
    }

    /// Lets ffmpeg end, since only its status tells whether the last frames were sound.
    fn finish(&mut self) -> Result<()> {
        let Some(mut decoder) = self.decoder.take() else { return Ok(()) };
        while decoder.next(&self.file)?.is_some() {}
        Ok(())
    }
}

impl Reader for Video {
    fn read(&mut self, index: u64) -> Result<Option<Frame>> {
        let listed = self.timeline.stamps.len() as u64;
        if listed > 0 && index >= listed {
            return Ok(None);
        }
        let count = i64::try_from(index).unwrap_or(i64::MAX);
        let lasts =
            self.advance(if self.timeline.stamps_match { self.timeline.stamps[index as usize] } else { count })?;
        let frame = self.due.as_ref().or(self.early.as_ref()).map(|(frame, _)| frame.clone());
        let second_field = index + 1 == listed && self.file.metadata.fields().is_some();
        let frame = match frame {
            None => return Err(damaged("no frame was decoded")),
            Some(_) if !lasts && listed == 0 => return Ok(None),
            Some(_) if !lasts && !second_field => {
                return Err(damaged(format_args!("it ended before frame {index} of {listed}")));
            }
            Some(frame) => frame,
        };
        if index + 1 == listed {
            self.finish()?;
        }
        Ok(Some(frame.at(self.timeline.position(index)?)))
    }
}
