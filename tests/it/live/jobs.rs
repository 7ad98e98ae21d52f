//! The jobs that play and emulate, through the library.

use std::cell::Cell;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use pulseframe::job::{Advice, Emulate, Observer, Play, Played, Recipe};
use pulseframe::link::{Address, Feed, FeedOptions, Totals};
use pulseframe::{Clip, Encoder, ErrorKind, Frame, FrameRate, Layout, PixelFormat, Position, Settings, Size, Time};

use super::{Running, changing, raw};
use crate::support::Sandbox;

/// A sandbox with `clip.y4m` and `clip.pdm`: 5 frames of 16 planes.
fn with_stream() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("clip.y4m", changing(40, 10, 5));
    sandbox.run("encode clip.y4m -o clip.pdm");
    sandbox
}

fn patient() -> FeedOptions {
    let mut options = FeedOptions::default();
    // The emulator ends when the panel is dark, so one that was left lit shows as a time-out.
    (options.timeout, options.hold) = (Duration::from_secs(120), Duration::from_secs(60));
    options
}

/// Plays to an emulated board that records `shown.pdm`.
fn play_to_emulator(sandbox: &Sandbox, play: &Play, observer: &Observer) -> (Played, Totals) {
    let mut emulate = Emulate::new(Address::Unix(sandbox.path("board")));
    (emulate.options.once, emulate.record, emulate.force) = (true, Some(sandbox.path("shown.pdm")), true);
    let (sender, advice) = mpsc::channel();
    let board =
        thread::spawn(move || emulate.run(&Observer::default().on_advice(|advice| drop(sender.send(advice))), |_| {}));
    let Ok(Advice::Listening(address)) = advice.recv() else { panic!("the emulator does not listen") };
    let played = play.to_board(&address, &patient(), observer, |_| {});
    (played.unwrap(), board.join().unwrap().unwrap())
}

#[test]
fn a_clip_and_its_stream_are_looped_alike_with_progress_to_the_last_plane() {
    let sandbox = with_stream();
    for input in ["clip.y4m", "clip.pdm"] {
        let mut play = Play::new(Recipe::new(sandbox.path(input)));
        (play.passes, play.recipe.frames) = (3, 1..4);
        let done = Cell::new(0);
        let observer =
            Observer::default().on_progress(|progress| assert!(done.replace(progress.done) <= progress.done));
        let (played, board) = play_to_emulator(&sandbox, &play, &observer);
        assert_eq!([played.report.planes, board.planes, done.get()], [3 * 3 * 16; 3]);
        assert!(!played.cancelled);
        let frame = 16 * 5 * 10;
        assert!(raw(&sandbox, "shown.pdm") == raw(&sandbox, "clip.pdm")[frame..4 * frame].repeat(3), "{input}");
    }
}

#[test]
fn cancelling_ends_an_endless_loop_and_blanks_the_panel() {
    let sandbox = with_stream();
    let mut play = Play::new(Recipe::new(sandbox.path("clip.pdm")));
    play.passes = u64::MAX;
    // It asks to stop only once, which must be enough.
    let stop = Cell::new(false);
    let observer = Observer::default().on_progress(|progress| stop.set(progress.done > 80)).cancel_when(|| stop.take());
    let (played, board) = play_to_emulator(&sandbox, &play, &observer);
    assert!(played.cancelled && played.report.planes > 80);
    assert_eq!((board.timeouts, board.errors), (0, 0));
}

#[test]
fn waiting_for_a_board_can_be_cancelled() {
    let sandbox = with_stream();
    let (play, mut options) = (Play::new(Recipe::new(sandbox.path("clip.pdm"))), patient());
    options.reconnect = true;
    let lost = Cell::new(false);
    let observer = Observer::default().cancel_when(|| lost.get());
    let nobody = Address::Unix(sandbox.path("nobody"));
    let error = play.to_board(&nobody, &options, &observer, |report| lost.set(report.lost.is_some())).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
}

#[test]
fn an_option_that_asks_for_other_planes_than_a_stream_has_is_refused_by_name() {
    let sandbox = with_stream();
    for option in ["--seed 7", "--rate 480", "--size 20x5", "--dim auto", "--invert", "--duration 1", "--adaptive"] {
        let error = sandbox.fail(&format!("play clip.pdm --to unix:nobody {option}"), 2);
        assert!(error.contains(&format!("so {} cannot change it", option.split(' ').next().unwrap())), "{error}");
    }
    // These describe the stream as it is, so it gets as far as the board.
    let same = "--rate 960 --size 40x10 --scheme balanced --dim off --fps 60 --backend simd --frames 1..";
    assert!(sandbox.fail(&format!("play clip.pdm --to unix:nobody {same}"), 1).contains("nobody"));
}

#[test]
fn live_frames_with_their_own_times_keep_their_lengths_after_a_drop() {
    let sandbox = Sandbox::new();
    let mut panel = Running::panel(&sandbox, "--once --record shown.pdm");
    let format = PixelFormat::new(Size::new(8, 1).unwrap(), Layout::Mono);
    let mut encoder = Encoder::new(&Clip::new(format, FrameRate::hz(60).unwrap()), &Settings::default()).unwrap();
    let (address, stop) = (Address::Unix(sandbox.path("board")), AtomicBool::new(false));
    let mut feed = Feed::open(&address, encoder.header(), &patient(), &stop, |_| {}).unwrap();
    // Each lasts 20 planes, where the clip's rate would give it 16. All but the first three come at once.
    let frames = (0..100).map(move |index| {
        thread::sleep(Duration::from_millis(if index < 4 { 20 } else { 0 }));
        let span = Time::new(index, 48)?..Time::new(index + 1, 48)?;
        Ok(Frame::new(format, &[255; 8])?.at(Position::new(index, span)))
    });
    feed.send_live(&mut encoder, frames).and_then(|()| feed.finish()).unwrap();
    let report = feed.report();
    drop(feed);
    assert!(report.dropped_frames > 0 && report.frames + report.dropped_frames == 100, "{report:?}");
    assert_eq!(panel.report()["planes"], 20 * report.frames);
}
