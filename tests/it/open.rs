//! An open display on an emulated board, which knows when each plane began. `screen/open.rs` has those on a screen.

use std::io::{Read, Write};
use std::os::unix::net::UnixListener;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use pulseframe::job::{Display, DisplayOptions, Observer, Play, Recipe, Shown};
use pulseframe::link::{Board, Totals};
use pulseframe::panel::Profile;
use pulseframe::stream::Expand;
use pulseframe::{Clip, ErrorKind, Frame, FrameRate, Layout, PixelFormat, Planes, Rate, Size};

use crate::support::Sandbox;

/// The board's time goes on in steps of this, and so that is how well the truth is known.
const STEP: Duration = Duration::from_micros(20);

struct Truth {
    board: Board,
    zero: Instant,
    now: Duration,
    /// For each plane that the host ordered: when it began, and how many had filled underruns by then.
    starts: Vec<(Instant, u64)>,
    recorded: Vec<Planes>,
    /// Once so many planes have begun, the link stalls.
    stalls_at: usize,
}

impl Truth {
    fn advance(&mut self, to: Instant) {
        while self.zero + self.now + STEP <= to {
            self.now += STEP;
            self.board.advance(self.now);
            let Totals { planes, filler_planes, .. } = self.board.totals();
            self.starts.resize(planes as usize, (self.zero + self.now, filler_planes));
        }
        self.recorded.extend(std::iter::from_fn(|| self.board.recorded().unwrap().map(|(_, planes)| planes)));
    }
}

/// A recording board for one host.
struct Rig {
    truth: Arc<Mutex<Truth>>,
    server: JoinHandle<()>,
    sandbox: Sandbox,
}

impl Rig {
    fn new(profile: Option<&str>) -> Self {
        let (sandbox, profile) = (Sandbox::new(), profile.map(|text| Profile::from_bytes(text.as_bytes()).unwrap()));
        let (board, listener) = (Board::new(profile.as_ref()), UnixListener::bind(sandbox.path("board")).unwrap());
        let (starts, recorded, now) = Default::default();
        let truth =
            Truth { board: board.recording(), zero: Instant::now(), now, starts, recorded, stalls_at: usize::MAX };
        let truth = Arc::new(Mutex::new(truth));
        let shared = truth.clone();
        let server = thread::spawn(move || {
            let (mut host, mut bytes) = (listener.accept().unwrap().0, vec![0; 1 << 16]);
            while let count @ 1.. = host.read(&mut bytes).unwrap() {
                let mut truth = shared.lock().unwrap();
                if truth.starts.len() >= truth.stalls_at {
                    truth.stalls_at = usize::MAX;
                    thread::sleep(Duration::from_millis(300));
                }
                truth.advance(Instant::now());
                let now = truth.now;
                truth.board.receive(&bytes[..count], now).unwrap();
                host.write_all(&truth.board.replies()).unwrap();
            }
        });
        Self { truth, server, sandbox }
    }

    fn open(&self, idle: &Play) -> Display {
        let mut options = DisplayOptions::default();
        (options.feed.timeout, options.feed.hold) = (Duration::from_secs(120), Duration::from_secs(120));
        let address = format!("unix:{}", self.sandbox.path("board").display());
        Display::open(&address, idle, &options, &Observer::default()).unwrap()
    }

    /// Checks that the panel is dark, and gives each plane's start, its fillers and its bytes.
    fn finish(self) -> Vec<(Instant, u64, Vec<u8>)> {
        self.server.join().unwrap();
        let mut truth = self.truth.lock().unwrap();
        let totals = truth.board.totals();
        truth.advance(Instant::now() + Duration::from_millis(100));
        assert_eq!((truth.board.totals(), totals.errors, totals.timeouts), (totals, 0, 0));
        let recorded: Vec<_> = Expand::new(truth.recorded.iter().cloned().map(Ok)).map(Result::unwrap).collect();
        let planes = recorded.iter().flat_map(Planes::iter);
        planes.zip(&truth.starts).map(|(plane, &(start, fillers))| (start, fillers, plane.to_vec())).collect()
    }
}

/// So many frames of 32×8 pixels at 60 a second, in which every other column is white.
fn stripes(frames: usize, hz: u32) -> Play {
    let format = PixelFormat::new(Size::new(32, 8).unwrap(), Layout::Mono);
    let clip = Clip::new(format, FrameRate::hz(60).unwrap());
    let mut play = Play::of_frames(clip, vec![Frame::new(format, &[255, 0].repeat(16 * 8)).unwrap(); frames]);
    play.recipe.settings.rate = Rate::hz(hz).unwrap();
    play
}

/// A quarter of white's light.
fn grey() -> Play {
    let mut idle = Play::new(Recipe::new("pattern:flat:level=63.75"));
    idle.recipe.settings.transfer = Some("none".parse().unwrap());
    idle
}

/// Holds what was said of striped stimuli, each with its rate, against what the board did. All else must be whole cycles
/// of the [`grey`]. Gives each stimulus's true count of filler planes.
fn compare(shown: &[(Shown, u32)], planes: &[(Instant, u64, Vec<u8>)]) -> Vec<u64> {
    let is_striped = |plane: &(Instant, u64, Vec<u8>)| plane.2.iter().all(|&byte| byte == 0xaa);
    let runs: Vec<_> = planes.chunk_by(|one, next| is_striped(one) == is_striped(next)).collect();
    assert_eq!(runs.len(), 2 * shown.len() + 1);
    for (nth, idle) in runs.iter().step_by(2).enumerate() {
        assert!(idle.len() % 16 == 0 || nth == shown.len(), "{}", idle.len());
        for cycle in idle.chunks_exact(16) {
            assert_eq!(cycle.iter().flat_map(|plane| &plane.2).map(|byte| byte.count_ones()).sum::<u32>(), 4 * 32 * 8);
        }
    }
    let compare = |(nth, (shown, hz)): (usize, &(Shown, u32))| {
        let (first, after) = (&runs[2 * nth + 1][0], &runs[2 * nth + 2][0]);
        for (said, truth) in [(shown.onset.unwrap(), first.0), (shown.end.unwrap(), after.0)] {
            let error = said.max(truth) - said.min(truth);
            assert!(error <= shown.uncertainty + 2 * STEP, "trial {nth} at {hz} Hz is off by {error:?}: {shown:?}");
            println!("{hz} Hz: off by {error:?}, said ± {:?}", shown.uncertainty);
        }
        assert!(shown.planes == runs[2 * nth + 1].len() as u64 && shown.missed >= after.1 - first.1, "{shown:?}");
        after.1 - first.1
    };
    shown.iter().enumerate().map(compare).collect()
}

#[test]
fn onset_and_end_are_within_their_uncertainty_and_the_idle_picture_stands_between() {
    let (rig, observer) = (Rig::new(None), Observer::default());
    let (mut display, mut shown) = (rig.open(&grey()), Vec::new());
    let prepared = display.prepare(&stripes(3, 960), &observer).unwrap();
    for trial in 0..20 {
        let hz = [960, 2880, 960, 120][trial % 4];
        let one = match trial % 4 {
            0 => display.show_prepared(&prepared, &observer),
            _ => display.show(&stripes(1 + trial % 9, hz), &observer),
        };
        shown.push((one.unwrap(), hz));
        thread::sleep(Duration::from_millis(3 * trial as u64));
    }
    display.close().unwrap();
    compare(&shown, &rig.finish());
    // A busy machine widens the bounds, but not all of them.
    assert!(shown.iter().any(|(shown, _)| shown.uncertainty < Duration::from_millis(2) && shown.missed == 0));
}

#[test]
fn a_stall_of_the_link_is_counted_as_missed_planes_of_its_own_stimulus() {
    let (rig, observer) = (Rig::new(Some("width = 32\nheight = 8\nring_slots = 64")), Observer::default());
    let mut display = rig.open(&grey());
    let stall = |progress: pulseframe::job::Progress| {
        let mut truth = rig.truth.lock().unwrap();
        if progress.done > 0 && truth.board.totals().filler_planes < 200 {
            truth.stalls_at = 0;
        }
    };
    let stalled = display.show(&stripes(40, 960), &Observer::default().on_progress(stall)).unwrap();
    let shown = [(stalled, 960), (display.show(&stripes(1, 960), &observer).unwrap(), 960)];
    drop(display);
    let fillers = compare(&shown, &rig.finish());
    assert!(shown[0].0.missed >= 200 && shown[1].0.missed < shown[0].0.missed, "{shown:?}, {fillers:?}");
}

#[test]
fn a_prepared_stimulus_lies_on_the_board_before_it_is_shown_and_a_refusal_or_a_stop_leaves_the_idle_picture() {
    let (rig, observer) = (Rig::new(Some("width = 32\nheight = 8")), Observer::default());
    let mut display = rig.open(&grey());
    let bytes = || rig.truth.lock().unwrap().board.totals().bytes;
    // The board has its own size, so the idle picture stands at once.
    assert_eq!(bytes(), 16 * 32);
    let [first, second] = [2, 5].map(|frames| display.prepare(&stripes(frames, 960), &observer).unwrap());
    let mut shown = vec![(display.show_prepared(&second, &observer).unwrap(), 960)];
    // Only the idle picture was sent again.
    assert_eq!(bytes(), (1 + 2 + 5 + 1) * 16 * 32);

    let refusal = display.show(&Play::new(Recipe::new("pattern:ramp:40x8")), &observer).unwrap_err();
    assert!(refusal.to_string().contains("the display's are 32x8 mono"), "{refusal}");
    let other = Rig::new(None);
    assert_eq!(other.open(&grey()).show_prepared(&first, &observer).unwrap_err().kind(), ErrorKind::Settings);

    let (mut endless, done) = (stripes(1, 960), std::cell::Cell::new(0));
    endless.passes = u64::MAX;
    let stop = Observer::default().on_progress(|progress| done.set(progress.done)).cancel_when(|| done.get() > 0);
    shown.push((display.show(&endless, &stop).unwrap(), 960));
    shown.push((display.show_prepared(&first, &observer).unwrap(), 960));
    display.close().unwrap();
    compare(&shown, &rig.finish());
    assert_eq!(shown.iter().map(|(shown, _)| shown.cancelled).collect::<Vec<_>>(), [false, true, false]);
}
