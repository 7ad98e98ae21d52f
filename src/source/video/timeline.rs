//! When the frames of a video are shown, from the timestamps of its packets.

use super::probe::{Metadata, Packet, ratio};
use crate::source::Length;
use crate::{Error, FrameRate, Position, Result, Time};

/// What ffmpeg takes where a stream has no rate.
const USUAL_FPS: u32 = 25;
/// In a broadcast format, a longer step in seconds is either a pause or a jump of the clock between
/// two captures, and the user is told which it is taken for.
const LONGEST_STEP: f64 = 10.0;
/// A longer step is taken for a jump.
const LONGEST_PAUSE: f64 = 600.0;

pub(super) struct Timeline {
    /// The timestamp of each frame, rising; empty if the file has no usable ones.
    pub stamps: Vec<i64>,
    /// The timestamps at which decoding can start, rising.
    keys: Vec<i64>,
    /// Whether a decoded frame comes with the timestamp of its packet. Otherwise frames are counted.
    pub stamps_match: bool,
    /// The seconds of a tick.
    tick: (u32, u32),
    /// The ticks from the first frame's start to the last one's end.
    span: u64,
    pub fps: FrameRate,
    pub variable: bool,
    packets: u64,
}

impl Timeline {
    pub fn new(metadata: &Metadata, packets: &[Packet], notes: &mut Vec<String>) -> Result<Self> {
        let stream = &metadata.stream;
        // A capture may start between two keyframes, with packets that cannot be decoded.
        let from_key = &packets[packets.iter().position(|packet| packet.key).unwrap_or(0)..];
        let start = from_key.first().and_then(|packet| packet.shown);
        let shown =
            || from_key.iter().filter(|packet| !packet.hidden && packet.shown.is_none_or(|at| Some(at) >= start));
        let count = shown().count() as u64;
        if count == 0 {
            return Err(Error::input("the video has no frames"));
        }
        let rates = [&stream.r_frame_rate, &stream.avg_frame_rate]
            .map(|rate| ratio(rate).and_then(|(frames, seconds)| FrameRate::new(frames.into(), seconds.into()).ok()));
        let mut timeline = Self {
            stamps: Vec::new(),
            keys: Vec::new(),
            stamps_match: false,
            tick: ratio(&stream.time_base).unwrap_or((1, 1)),
            span: 0,
            fps: rates[1].or(rates[0]).map_or_else(|| FrameRate::hz(USUAL_FPS), Ok)?,
            variable: false,
            packets: count,
        };

        let mut stamps: Vec<_> = shown().map(|packet| packet.shown).collect::<Option<_>>().unwrap_or_default();
        let (reordered, stamped) = (!stamps.is_sorted(), !stamps.is_empty());
        stamps.sort_unstable();
        let decoded: Vec<_> = from_key.iter().filter_map(|packet| packet.decoded).collect();
        let steps = || decoded.array_windows().map(|[a, b]| b.abs_diff(*a));
        // AVI has only times of decoding, and gaps in them where frames were dropped.
        if !stamped && metadata.container == "avi" && decoded.len() as u64 == count && steps().min() != steps().max() {
            // A frame comes out of the decoder when a later one goes in.
            let (lag, step) = ((stream.has_b_frames as usize).min(decoded.len()), steps().min().unwrap_or(1) as i64);
            let after = (1..).map(|more: i64| decoded[decoded.len() - 1].saturating_add(more.saturating_mul(step)));
            stamps = decoded[lag..].iter().copied().chain(after.take(lag)).collect();
        }
        let longest = steps().chain(stamps.array_windows().map(|[a, b]| b.abs_diff(*a))).max();
        let gap = longest.filter(|_| metadata.is_broadcast()).map_or(0.0, |step| timeline.seconds(step));
        let restarts = gap > LONGEST_PAUSE || !decoded.is_sorted();
        if stamps.is_empty() || restarts || !stamps.is_sorted_by(|a, b| a < b) {
            if restarts || gap > LONGEST_STEP {
                let jump = if decoded.is_sorted() { format!("jumps by {gap:.0} s") } else { "runs back".to_owned() };
                notes.push(format!("its clock {jump}, as between joined captures, so all frames follow at one rate"));
            }
            // AVI counts its ticks in frames or less, which makes its mean rate too high.
            timeline.fps =
                rates.into_iter().flatten().min_by(|a, b| a.as_f64().total_cmp(&b.as_f64())).unwrap_or(timeline.fps);
            return Ok(timeline);
        }
        if gap > LONGEST_STEP {
            notes.push(format!(
                "a gap of {gap:.1} s in its clock is kept as a pause; `ffmpeg -i IN -c copy OUT.mkv` closes it"
            ));
        }
        // A raw stream that was wrapped without reordering has its packets stamped in coding order.
        timeline.stamps_match = stamped && (reordered || stream.has_b_frames == 0);
        timeline.keys = from_key.iter().filter(|packet| packet.key).filter_map(|packet| packet.shown).collect();
        timeline.stamps = stamps;
        let last = shown().max_by_key(|packet| packet.shown).map_or(0, |packet| packet.duration.max(0) as u64);
        let exact_end = metadata.is_animation() || metadata.container == "ogg";
        timeline.find_rate(rates.into_iter().flatten(), last, exact_end)?;
        Ok(timeline)
    }

    /// Takes the first rate that explains every timestamp, or else the mean. `last` is the last
    /// frame's duration in ticks, or 0; `exact_end` says that the file states it on purpose, as an animation does.
    fn find_rate(&mut self, stated: impl Iterator<Item = FrameRate>, last: u64, exact_end: bool) -> Result<()> {
        let (frames, tick) = (self.stamps.len() as u64, self.seconds(1));
        let before_last = self.ticks(self.stamps.len() - 1);
        let measured = self.rate_of(frames - 1, before_last);
        let explains = |fps: &FrameRate| {
            // Matroska rounds to a millisecond and QuickTime to 1/600 s; a copy of either keeps the error.
            let (period, slack) = (1.0 / fps.as_f64(), (1.001 * tick.clamp(0.001, 0.002)).min(0.25 / fps.as_f64()));
            let on_time = |at: usize| (self.seconds(self.ticks(at)) - at as f64 * period).abs() <= slack;
            let overtime = self.seconds(last) - period;
            let last_fits = if exact_end { overtime.abs() <= slack } else { overtime < period / 2.0 };
            last_fits && (0..self.stamps.len()).all(on_time)
        };
        let constant =
            stated.chain(measured).flat_map(|fps| nearest_standard(fps).into_iter().chain([fps])).find(explains);

        let usual = (before_last / (frames - 1).max(1)).max(1);
        self.span = before_last.saturating_add(if last == 0 { usual } else { last });
        self.time(self.span)?;
        self.variable = constant.is_none();
        let rounded = || FrameRate::new((frames as f64 / self.seconds(self.span) * 1e4).round() as u64, 10_000);
        self.fps = constant.or(self.rate_of(frames, self.span)).map_or_else(rounded, Ok).map_err(Error::decoding)?;
        Ok(())
    }

    /// The ticks from the first frame to frame `index`.
    fn ticks(&self, index: usize) -> u64 {
        self.stamps.get(index).map_or(self.span, |stamp| stamp.abs_diff(self.stamps[0]))
    }

    fn seconds(&self, ticks: u64) -> f64 {
        ticks as f64 * f64::from(self.tick.0) / f64::from(self.tick.1)
    }

    fn time(&self, ticks: u64) -> Result<Time> {
        Time::new(ticks.saturating_mul(self.tick.0.into()), self.tick.1.into()).map_err(Error::decoding)
    }

    fn rate_of(&self, frames: u64, ticks: u64) -> Option<FrameRate> {
        FrameRate::new(frames * u64::from(self.tick.1), ticks.checked_mul(self.tick.0.into())?).ok()
    }

    pub fn length(&self) -> Result<Length> {
        let constant = Length::of(self.packets, self.fps, !self.stamps.is_empty());
        Ok(if self.variable { Length { duration: self.time(self.span)?, ..constant } } else { constant })
    }

    pub fn position(&self, index: u64) -> Result<Position> {
        if !self.variable {
            return Ok(Position::at(index, self.fps));
        }
        Ok(Position::new(index, self.time(self.ticks(index as usize))?..self.time(self.ticks(index as usize + 1))?))
    }

    /// The second, on the file's own clock, of the last keyframe up to `stamp`, unless it is the first.
    pub fn key_before(&self, stamp: i64) -> Option<f64> {
        let key = self.keys.iter().skip(1).rfind(|&&key| key <= stamp)?;
        u64::try_from(*key).ok().map(|ticks| self.seconds(ticks))
    }
}

/// The whole or NTSC rate that `fps` is a rounding of, as 19001/317 is of 60000/1001.
fn nearest_standard(fps: FrameRate) -> Option<FrameRate> {
    let whole = fps.as_f64().round() as u64;
    let standards = [FrameRate::new(whole, 1), FrameRate::new(1000 * whole, 1001)];
    standards.into_iter().flatten().find(|standard| (standard.as_f64() / fps.as_f64() - 1.0).abs() < 2e-4)
}
