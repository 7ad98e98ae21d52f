//! `play` to a screen and to a preview, on Xvfb. The tests wait for what they expect, and measure no time.

pub mod display;
mod open;

use std::io::Write;

use self::display::{Display, until};
use crate::dlp::DLP6500;
use crate::dlp::fake::Fake;
use crate::support::{Sandbox, y4m};

fn clip(width: usize, height: usize, fps: &str, frames: usize) -> Vec<u8> {
    y4m(width, height, "mono", fps, frames, |frame, at| (at * 7 + at / 5 + frame * 41) as u8)
}

#[test]
fn the_screen_shows_the_very_pixels_of_the_export() {
    // The GPU makes the largest in two bands.
    for (width, height, order) in [(64, 48, "grb"), (131, 67, "bgr"), (2049, 1401, "rgb")] {
        let display = Display::new(width, height);
        display.sandbox.write("clip.y4m", clip(width, height, "60:1", 1));
        let wanted = display.exported("clip.y4m --rate 1440", order).remove(0);
        for input in ["clip.y4m --backend gpu", "clip.y4m --backend simd", "clip.pdm"] {
            let play = display.play(&format!("{input} --to screen --loop --order {order}"));
            until(input, || display.pixels() == wanted);
            play.signal("INT");
            assert_eq!(play.report()["interrupted"], true);
            until("the window to close", || display.pixels() != wanted);
        }
    }
}

#[test]
fn a_clips_pictures_come_in_order_from_a_file_and_from_a_pipe() {
    let (display, frames) = (Display::new(45, 31), 6);
    let (bytes, frame_bytes) = (clip(45, 31, "24:1", frames), "FRAME\n".len() + 45 * 31);
    display.sandbox.write("clip.y4m", &bytes);
    // A frame has 60 planes, so pictures straddle frames, and the last 6 planes of each frame are dark.
    let pictures = display.exported("clip.y4m --rate 1440 --emission duty:0.9", "grb");
    assert_eq!(pictures.len(), 15);
    // Two pictures of one frame can be equal, and then both count as the first.
    let index_of = |pixels: &[u8]| pictures.iter().position(|picture| picture == pixels);
    let on_screen = || index_of(&display.pixels());
    for options in ["- --backend gpu", "- --backend simd", "- --backend gpu --no-drop", "clip.y4m --backend simd"] {
        let (mut play, mut seen) =
            (display.play(&format!("{options} --to screen:0 --emission duty:0.9 --allow-flashing")), Vec::new());
        let mut sent = 0;
        for frame in (1..=frames).filter(|_| options.starts_with('-')) {
            let end = bytes.len() - (frames - frame) * frame_bytes;
            play.0.stdin.as_mut().unwrap().write_all(&bytes[std::mem::replace(&mut sent, end)..end]).unwrap();
            until(options, || {
                seen.extend(on_screen());
                seen.last().copied() == index_of(&pictures[frame * 60 / 24 - 1])
            });
        }
        drop(play.0.stdin.take());
        until("play to end", || {
            seen.extend(on_screen());
            play.0.try_wait().unwrap().is_some()
        });
        assert!(seen.is_sorted(), "{options}: {seen:?}");
        let report = play.report();
        assert_eq!([&report["pictures"], &report["planes"], &report["dropped_frames"]], [15, 360, 0], "{options}");
        until("the window to close", || on_screen().is_none());
    }
}

#[test]
fn planes_that_the_gpu_makes_reach_the_screen_without_a_readback() {
    let display = Display::new(64, 48);
    display.sandbox.write("clip.y4m", clip(64, 48, "60:1", 3));
    let [screen, preview] =
        ["screen --loop=2", "preview"].map(|to| display.play(&format!("clip.y4m --backend gpu --to {to}")).report());
    assert_eq!([&screen["pictures"], &screen["readback_bytes"]], [6, 0]);
    // The eye of a preview is on the host, so there all 48 planes come back.
    assert_eq!(preview["readback_bytes"], 48 * 64 * 48 / 8);
}

#[test]
fn a_source_that_stalls_misses_refreshes_and_one_that_runs_ahead_loses_frames() {
    let display = Display::new(32, 16);
    let (first, all) = (clip(32, 16, "60:1", 1), clip(32, 16, "60:1", 100));
    display.sandbox.write("clip.y4m", &first);
    let wanted = display.exported("clip.y4m --rate 1440", "grb").remove(0);
    let mut play = display.play("- --live --to screen");
    play.0.stdin.as_mut().unwrap().write_all(&first).unwrap();
    until("the first picture", || display.pixels() == wanted);
    std::thread::sleep(std::time::Duration::from_millis(500));
    play.0.stdin.as_mut().unwrap().write_all(&all[first.len()..]).unwrap();
    let report = play.report();
    let [missed, dropped, pictures] =
        ["missed_refreshes", "dropped_frames", "pictures"].map(|key| report[key].as_u64().unwrap());
    assert!(missed > 0 && dropped > 0 && dropped + pictures == 100, "{report}");
}

#[test]
fn escape_and_ctrl_c_in_the_window_end_a_loop() {
    let display = Display::new(96, 54);
    let wanted = display.exported("pattern:planes --rate 1440", "grb").remove(0);
    for key in ["Escape", "ctrl+c"] {
        let play = display.play("pattern:planes --to screen --loop");
        until("the pattern", || display.pixels() == wanted);
        display.press(key);
        assert_eq!(play.report()["interrupted"], true);
        until("the window to close", || display.pixels() != wanted);
    }
}

#[test]
fn the_rate_follows_the_refresh_and_a_mismatch_is_refused_with_the_numbers() {
    let display = Display::new(64, 48);
    let [_, said] = display.run("pulseframe play pattern:ramp --to screen", 0);
    assert!(said.contains("60 Hz is assumed") && said.contains("64x48 mono at 1440 Hz"), "{said}");
    assert_eq!(display.play("pattern:ramp --to screen --rate 2880").report()["refresh"], 120);

    // 0.5 MHz over 100 by 100 clocks is 50 Hz.
    display.run("xrandr --newmode slow 0.5 64 70 80 100 48 50 60 100", 0);
    display.run("xrandr --addmode screen slow", 0);
    display.run("xrandr --output screen --mode slow", 0);
    let [listed, _] = display.run("pulseframe devices", 0);
    assert!(listed.contains("screen 0  screen: 64x48 at 50 Hz"), "{listed}");
    assert_eq!(display.play("pattern:ramp --to screen:SCR").report()["rate"], 1200);

    display.sandbox.run("encode pattern:ramp:64x48 -o slow.pdm");
    display.sandbox.run("encode pattern:ramp:60x40 --rate 1200 -o small.pdm");
    let refusals: [(_, _, &[_]); 8] = [
        ("slow.pdm --to screen", 1, &["960 Hz", "50 Hz", "--rate 1200"]),
        ("small.pdm --to screen", 1, &["60x40", "--size 64x48"]),
        ("pattern:ramp --to screen --rate 1440", 2, &["1440 Hz", "--rate 1200"]),
        ("pattern:ramp --to screen --size 32x32", 2, &["32x32", "64x48"]),
        ("pattern:card --to screen --color rgb", 2, &["--color mono"]),
        ("pattern:ramp --to screen --scheme pwm", 2, &["unequal length"]),
        ("pattern:ramp --to screen --dim 1/2", 2, &["--dim off"]),
        ("pattern:ramp --to screen:1", 1, &["'1'", "0 screen: 64x48"]),
    ];
    for (arguments, status, words) in refusals {
        let [_, said] = display.run(&format!("pulseframe play {arguments} --quiet"), status);
        assert!(said.lines().count() == 1 && words.iter().all(|word| said.contains(word)), "{said}");
    }
}

#[test]
fn a_screen_that_reports_59_hz_as_windows_does_takes_1440_planes_a_second() {
    let display = Display::new(64, 48);
    display.run("xrandr --newmode cut 0.59 64 70 80 100 48 50 60 100", 0);
    display.run("xrandr --addmode screen cut", 0);
    display.run("xrandr --output screen --mode cut", 0);
    assert_eq!(display.play("pattern:ramp --to screen --rate 1440").report()["refresh"], 60_000.0 / 1001.0);
}

#[test]
fn planes_at_a_rate_that_divides_the_screens_are_repeated_and_loop_without_a_gap() {
    // Three planes, of which each lights one column in three.
    let display = Display::new(48, 8);
    let frames = y4m(48, 8, "mono", "120:1", 3, |frame, at| if at % 3 == frame { 255 } else { 0 });
    display.sandbox.write("clip.y4m", frames);
    display.sandbox.run("encode clip.y4m --rate 120 -o clip.pdm");
    // Each takes 12 bits of a picture, so the planes 0 and 1, 2 and 0, and 1 and 2 share one.
    let code = |x: usize, plane: usize| if x % 3 == plane % 3 { 0xfff_u32 } else { 0 };
    let pixel = |x, first| (code(x, first) | code(x, first + 1) << 12).to_le_bytes().into_iter().take(3);
    let wanted = [0, 2, 1].map(|first| (0..48 * 8).flat_map(|x| pixel(x, first)).collect::<Vec<_>>());
    for input in ["clip.pdm", "clip.y4m --rate 120"] {
        let play = display.play(&format!("{input} --to screen --order rgb --loop"));
        wanted.iter().for_each(|wanted| until(input, || display.pixels() == *wanted));
        play.signal("INT");
        play.report();
    }
    let report = display.play("clip.pdm --to screen --loop=4").report();
    assert_eq!([&report["planes"], &report["pictures"], &report["refresh"]], [12, 6, 60]);
}

#[test]
fn the_screen_saver_is_held_off() {
    let display = Display::new(64, 48);
    let wanted = display.exported("pattern:ramp:64x48 --rate 1440", "grb").remove(0);
    let play = display.play("pattern:ramp --to screen --loop");
    until("the ramp", || display.pixels() == wanted);
    // After 2 s without a key, the server covers the screen with a window of its own.
    display.run("xset s noblank s expose s 2 s reset", 0);
    std::thread::sleep(std::time::Duration::from_secs(3));
    assert!(display.pixels() == wanted);
    play.signal("INT");
    play.report();
}

#[test]
fn a_dlp_controller_gives_dim_planes_their_exposure_and_is_stopped_at_the_end() {
    let display = Display::new(1920, 1080);
    let attached = Fake::new(DLP6500).attach(&display.sandbox);
    let play = "pattern:flat --to screen --panel dlp6500 --dim 1/2";
    assert_eq!(display.play(&format!("{play} --usb unix:usb")).report()["planes"], 24);
    let fake = attached.finish();
    assert_eq!((fake.is_dark(), fake.started.len()), (true, 24));
    assert!(fake.started.iter().any(|entry| entry.exposure != fake.started[0].exposure));
    let [_, said] = display.run(&format!("pulseframe play {play} --usb off"), 0);
    assert!(said.contains("Video Pattern Mode"), "{said}");
}

#[test]
fn a_preview_shows_what_view_writes() {
    let display = Display::new(75, 43);
    display.sandbox.write("real.toml", "width = 75\nheight = 43\ngain_spread_percent = 10\nsag = 0.2");
    for (color, panel) in [("rgb", ""), ("mono", ""), ("mono", "--panel real.toml")] {
        display.sandbox.run(&format!("encode pattern:card:75x43 --color {color} {panel} --force -o card.pdm"));
        display.sandbox.run(&format!("view card.pdm {panel} --force -o seen.png"));
        let wanted = image::open(display.sandbox.path("seen.png")).unwrap().into_rgb8().into_raw();
        let play = display.play(&format!("pattern:card:75x43 --color {color} {panel} --to preview --loop"));
        until(color, || display.pixels() == wanted);
        play.signal("INT");
        assert_eq!(play.report()["interrupted"], true);
    }
}

#[test]
fn without_a_display_play_fails_in_one_line_and_devices_goes_on() {
    let sandbox = Sandbox::new();
    let run = |line| sandbox.command(line).env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").output().unwrap();
    for line in ["play pattern:card --to screen", "play pattern:card --to preview"] {
        let output = run(line);
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(1) && said.lines().count() == 1 && said.contains("no display"), "{said}");
    }
    let devices: serde_json::Value = serde_json::from_slice(&run("devices --json").stdout).unwrap();
    assert_eq!(devices["screens"], serde_json::json!([]));
}

#[test]
fn the_test_pattern_marks_each_plane_and_shows_any_bent_code() {
    let (sandbox, width) = (Sandbox::new(), 1536);
    sandbox.run("encode pattern:planes:1536x120 --rate 1440 -o planes.pdm");
    let picture = sandbox.run("export planes.pdm --format rgb24 --order rgb -o -");
    assert_eq!(picture.len(), 3 * width * 120);
    let lit = |x: usize, y: usize| {
        picture[3 * (y * width + x)..][..3].iter().rfold(0, |all, &code| all << 8 | u32::from(code))
    };
    for plane in 0..24 {
        let cell = (0..192 * 20).map(|at| lit(plane % 8 * 192 + at % 192, plane / 8 * 20 + at / 192));
        assert_eq!([cell.fold(0, |all, planes| all | planes), lit(64 * plane, 70)], [1 << plane; 2]);
    }
    // The light of each code's stripe, after a driver has changed the codes.
    let light = |bend: fn(u8) -> u8| {
        let stripe = |code: usize| (0..2).map(|x| bend(lit(6 * code + x, 90) as u8).count_ones()).sum::<u32>();
        (0..256).map(stripe).collect::<Vec<_>>()
    };
    assert_eq!(light(|code| code), [8; 256]);
    assert_eq!(light(|code| code.saturating_sub(1))[128], 7 + 6);
    assert_eq!((0..256).map(|code| lit(6 * code, 90) as u8).collect::<Vec<_>>(), (0..=255).collect::<Vec<u8>>());
}
