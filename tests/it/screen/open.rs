//! An open display on a screen whose desktop is white.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use pulseframe::ErrorKind;
use pulseframe::dlp::Usb;
use pulseframe::job::{self, DisplayOptions, Observer, Play, Recipe};
use pulseframe::panel::Profile;

use super::display::{Display, until};
use crate::dlp::DLP6500;
use crate::dlp::fake::Fake;

fn is_desktop(pixels: &[u8]) -> bool {
    pixels.iter().all(|&code| code == 255)
}

fn play(input: &str) -> Play {
    Play::new(Recipe::new(input))
}

#[test]
fn over_twenty_trials_the_desktop_never_shows_and_the_window_is_gone_at_the_end() {
    let Some(screen) = Display::for_this_test(64, 48) else { return };
    let [idle, ramp] = ["flat:level=100", "ramp:to=200"]
        .map(|name| screen.exported(&format!("pattern:{name}:64x48 --rate 1440"), "grb").remove(0));
    let observer = Observer::default();
    let open = || job::Display::open("screen", &play("pattern:flat:level=100"), &DisplayOptions::default(), &observer);
    let mut display = open().unwrap();
    until("the idle picture", || screen.pixels() == idle);
    let window = screen.run("xdotool search --name pulseframe", 0);

    let (mut stimulus, is_over) = (play("pattern:ramp:to=200"), AtomicBool::new(false));
    stimulus.passes = 3;
    let prepared = display.prepare(&stimulus, &observer).unwrap();
    thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let mut has_seen_ramp = false;
            while !is_over.load(Ordering::Relaxed) {
                let pixels = screen.pixels();
                // The server may be drawing, but each byte is of one picture or the other.
                assert!(
                    pixels.iter().zip(idle.iter().zip(&ramp)).all(|(code, (one, other))| code == one || code == other)
                );
                has_seen_ramp |= pixels == ramp;
                thread::sleep(Duration::from_millis(2));
            }
            has_seen_ramp
        });
        let trials = scope.spawn(|| {
            for trial in 0..20 {
                let (called, observer) = (Instant::now(), Observer::default());
                let shown = match trial % 2 {
                    0 => display.show_prepared(&prepared, &observer).unwrap(),
                    _ => display.show(&stimulus, &observer).unwrap(),
                };
                assert!(
                    [called, shown.onset.unwrap(), shown.end.unwrap(), Instant::now()].is_sorted()
                        && shown.planes == 72
                );
                until("the idle picture", || screen.pixels() == idle);
                thread::sleep(Duration::from_millis(20));
                assert!(screen.pixels() == idle);
            }
        });
        let ended = trials.join();
        is_over.store(true, Ordering::Relaxed);
        assert!(ended.is_ok() && watcher.join().unwrap());
    });
    assert_eq!(screen.run("xdotool search --name pulseframe", 0), window);

    // While the caller is away, the window is drawn again when it must be, and takes its keys.
    screen.run("xdotool search --name pulseframe windowunmap --sync windowmap --sync", 0);
    until("the idle picture", || screen.pixels() == idle);
    display.close().unwrap();
    assert!(is_desktop(&screen.pixels()));
    screen.run("xdotool search --name pulseframe", 1);

    let mut display = open().unwrap();
    screen.press("Escape");
    until("the window to close", || is_desktop(&screen.pixels()));
    assert_eq!(display.show(&stimulus, &observer).unwrap_err().kind(), ErrorKind::Cancelled);
    display.close().unwrap();
}

#[test]
fn a_controller_runs_one_table_for_all_trials_and_only_while_the_window_is_up() {
    let Some(screen) = Display::for_this_test(1920, 1080) else { return };
    let (attached, observer) = (Fake::new(DLP6500).attach(&screen.sandbox), Observer::default());
    let mut idle = play("pattern:flat:level=100");
    (idle.recipe.panel, idle.dlp) = (Some(Profile::load("dlp6500").unwrap()), attached.options());
    // On its way to the controller, each report is noted with whether the desktop shows.
    let listener = UnixListener::bind(screen.sandbox.path("tap")).unwrap();
    idle.dlp.usb = Usb::Socket(screen.sandbox.path("tap"));
    let tap = || {
        let (mut host, mut board) =
            (listener.accept().unwrap().0, UnixStream::connect(screen.sandbox.path("usb")).unwrap());
        let (mut from, mut to) = (board.try_clone().unwrap(), host.try_clone().unwrap());
        thread::spawn(move || io::copy(&mut from, &mut to));
        let (mut report, mut runs) = ([0; 64], Vec::new());
        while host.read_exact(&mut report).is_ok() {
            if report[4..6] == [0x24, 0x1a] {
                runs.push((report[6], is_desktop(&screen.pixels())));
            }
            board.write_all(&report).unwrap();
        }
        board.shutdown(Shutdown::Both).map(|()| runs).unwrap()
    };
    let runs = thread::scope(|scope| {
        let runs = scope.spawn(tap);
        let mut display = job::Display::open("screen", &idle, &DisplayOptions::default(), &observer).unwrap();
        let prepared = display.prepare(&play("pattern:ramp"), &observer).unwrap();
        for _ in 0..2 {
            assert_eq!(display.show_prepared(&prepared, &observer).unwrap().planes, 24);
        }
        drop(display);
        runs.join().unwrap()
    });
    assert!(is_desktop(&screen.pixels()) && attached.finish().is_dark());
    // One start, and from then on only stops.
    let runs = &runs[runs.iter().position(|&(command, _)| command == 2).unwrap()..];
    assert!(runs.len() > 1 && runs[0] == (2, false) && runs[1..].iter().all(|&run| run == (0, false)), "{runs:?}");
}
