//! Full disks, closed pipes, signals, and `encode --resume`.
#![cfg(unix)]

use std::io::{Read, Write};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use crate::stream::{PLANE, clip, encoded, payload};
use crate::support::Sandbox;

const PROGRAM: &str = env!("CARGO_BIN_EXE_pulseframe");
/// `FRAME\n` and the samples of a frame of [`clip`].
const FRAME: usize = 6 + 37 * 21 + 2 * 19 * 11;

fn spawn(sandbox: &Sandbox, line: &str) -> Child {
    let mut command = Command::new(PROGRAM);
    command.current_dir(sandbox.path("")).args(line.split_whitespace());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// An encode into `a.pdm` that has written at least three records, and waits for its sixth frame.
fn stalled(sandbox: &Sandbox, options: &str) -> Child {
    stall(sandbox, spawn(sandbox, &format!("encode - --backend simd -o a.pdm {options}")))
}

fn stall(sandbox: &Sandbox, mut child: Child) -> Child {
    child.stdin.as_mut().unwrap().write_all(&clip("60:1", 5)).unwrap();
    let deadline = Instant::now() + Duration::from_secs(120);
    while !sandbox.path("a.pdm.partial").metadata().is_ok_and(|found| found.len() > payload(3) as u64) {
        assert!(Instant::now() < deadline);
        assert!(child.try_wait().unwrap().is_none(), "{:?}", child.wait_with_output());
        std::thread::sleep(Duration::from_millis(5));
    }
    child
}

fn signal(mut child: Child, name: &str) -> Output {
    // Waiting would close it, and so end the clip.
    let _open = child.stdin.take();
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success());
    child.wait_with_output().unwrap()
}

fn changed_in_frame(frame: usize) -> Vec<u8> {
    let mut clip = clip("60:1", 6);
    let start = clip.len() - (6 - frame) * FRAME + 6;
    clip[start..][..37].fill(200);
    clip
}

#[test]
fn no_planes_are_held_back_from_an_input_that_pauses_or_breaks() {
    for options in ["--backend simd --threads 3", "--backend gpu"] {
        let sandbox = encoded();
        let wanted = &sandbox.read("whole.pdm")[..payload(4) + 16 * PLANE];
        let mut child = spawn(&sandbox, &format!("encode - -o a.pdm {options}"));
        child.stdin.as_mut().unwrap().write_all(&clip("60:1", 5)).unwrap();
        let deadline = Instant::now() + Duration::from_secs(120);
        while !std::fs::read(sandbox.path("a.pdm.partial")).is_ok_and(|found| found.starts_with(wanted)) {
            assert!(Instant::now() < deadline, "{options}");
            std::thread::sleep(Duration::from_millis(5));
        }
        signal(child, "KILL");

        let cut = clip("60:1", 6);
        sandbox.write("cut.y4m", &cut[..cut.len() - 1]);
        sandbox.fail(&format!("encode cut.y4m -o b.pdm {options}"), 1);
        assert!(sandbox.read("b.pdm.partial").starts_with(wanted), "{options}");
    }
}

#[test]
fn a_signal_spares_the_old_file_and_resume_gives_the_bytes_of_one_run() {
    for name in ["KILL", "INT", "TERM"] {
        let sandbox = encoded();
        sandbox.write("a.pdm", "precious");
        let output = signal(stalled(&sandbox, "--force"), name);
        assert!(!output.status.success());
        assert!(name == "KILL" || String::from_utf8_lossy(&output.stderr).contains("--resume"));
        assert_eq!(sandbox.read("a.pdm"), b"precious");
        assert!(sandbox.fail("verify a.pdm.partial", 1).contains("cut short"));

        assert!(sandbox.json("encode in.y4m -o a.pdm --force --resume")["resumed_planes"].as_u64().unwrap() >= 48);
        assert_eq!(sandbox.read("a.pdm"), sandbox.read("whole.pdm"));
        assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 3);
    }
}

#[test]
fn resume_is_exact_for_schemes_with_state_motion_shards_and_long_frames() {
    let all = [
        "--scheme delta-sigma",
        "--scheme diffuse",
        "--motion auto --compensate bounded",
        "--frames 1..",
        "--rate 6000",
    ];
    for options in all {
        let sandbox = encoded();
        signal(stalled(&sandbox, options), "KILL");
        sandbox.run(&format!("encode in.y4m -o a.pdm --resume {options}"));
        assert_eq!(sandbox.read("a.pdm"), sandbox.run(&format!("encode in.y4m -o - {options}")), "{options}");
    }
}

#[test]
fn resume_refuses_other_input_or_settings_with_or_without_the_journal() {
    let sandbox = encoded();
    signal(stalled(&sandbox, ""), "KILL");
    let left = || ["a.pdm.partial", "a.pdm.partial.journal"].map(|name| sandbox.read(name));
    let before = left();
    sandbox.write("other.y4m", changed_in_frame(0));
    sandbox.write("short.y4m", clip("60:1", 2));
    assert!(sandbox.fail("encode other.y4m -o a.pdm --resume", 1).contains("frame 0 is not the same"));
    assert!(sandbox.fail("encode in.y4m --seed 3 -o a.pdm --resume", 1).contains("seed 3 instead of 0"));
    for line in ["short.y4m", "in.y4m --frames 1..", "in.y4m --frames ..2", "in.y4m --range full", "other.y4m"] {
        assert!(sandbox.fail(&format!("encode {line} -o a.pdm --resume"), 1).contains("has changed"), "{line}");
        assert!(left() == before, "{line}");
    }
    std::fs::remove_file(sandbox.path("a.pdm.partial.journal")).unwrap();
    sandbox.fail("encode other.y4m -o a.pdm --resume", 1);
    assert!(!sandbox.path("a.pdm.partial.journal").exists());
    sandbox.run("encode in.y4m -o a.pdm --resume");
    assert_eq!(sandbox.read("a.pdm"), sandbox.read("whole.pdm"));
}

#[test]
fn an_interrupted_run_is_thrown_away_only_by_force() {
    let sandbox = encoded();
    signal(stalled(&sandbox, ""), "KILL");
    let left = || ["a.pdm.partial", "a.pdm.partial.journal"].map(|name| sandbox.read(name));
    let before = left();
    let refusal = sandbox.fail("encode in.y4m -o a.pdm", 1);
    assert!(refusal.contains("--resume") && refusal.contains("--force") && left() == before, "{refusal}");
    assert_eq!(sandbox.json("encode in.y4m -o a.pdm --force")["resumed_planes"], 0);
    assert_eq!(sandbox.read("a.pdm"), sandbox.read("whole.pdm"));
}

#[test]
fn an_encode_keeps_both_its_work_and_a_file_that_appears_at_its_name() {
    let sandbox = encoded();
    let mut child = stalled(&sandbox, "");
    sandbox.write("a.pdm", "precious");
    child.stdin.take().unwrap().write_all(&clip("60:1", 6)[clip("60:1", 5).len()..]).unwrap();
    assert_eq!((child.wait().unwrap().code(), sandbox.read("a.pdm")), (Some(1), b"precious".into()));
    assert_eq!(sandbox.json("encode in.y4m -o a.pdm --resume --force")["resumed_planes"], 96);
    assert_eq!(sandbox.read("a.pdm"), sandbox.read("whole.pdm"));
}

#[test]
fn no_output_replaces_a_file_that_appears_during_the_run() {
    for (line, input, name) in [
        ("concat - -o out", "whole.pdm", "out"),
        ("export - --format raw -o out", "whole.pdm", "out"),
        ("export - --format raw -o out", "whole.pdm", "out.light.csv"),
        ("export - --format pbm -o out", "whole.pdm", "out"),
        ("export - --format pbm -o out", "whole.pdm", "out/00000095-0r.pbm"),
        ("compensate - --backend simd -o %d.png", "in.y4m", "0.png"),
    ] {
        let sandbox = encoded();
        let (mut child, bytes) = (spawn(&sandbox, line), sandbox.read(input));
        let (mut pipe, (most, last)) = (child.stdin.take().unwrap(), bytes.split_at(bytes.len() - 1));
        pipe.write_all(most).unwrap();
        // The hidden file shows that the output has been started.
        let files = || std::fs::read_dir(sandbox.path("")).unwrap().count();
        while files() == 2 {
            assert!(child.try_wait().unwrap().is_none(), "{line}");
            std::thread::sleep(Duration::from_millis(5));
        }
        std::fs::create_dir_all(sandbox.path(name).parent().unwrap()).unwrap();
        sandbox.write(name, "precious");
        // The run may have noticed already, and closed the pipe.
        let _ = pipe.write_all(last);
        drop(pipe);
        assert_eq!(
            (child.wait().unwrap().code(), sandbox.read(name), files()),
            (Some(1), b"precious".into(), 3),
            "{line}"
        );
    }
}

#[test]
fn resume_takes_an_input_that_differs_only_after_the_kept_frames() {
    let sandbox = encoded();
    signal(stalled(&sandbox, ""), "KILL");
    sandbox.write("a.pdm.partial", &sandbox.read("a.pdm.partial")[..payload(2) + 1]);
    sandbox.write("other.y4m", changed_in_frame(2));
    assert_eq!(sandbox.json("encode other.y4m -o a.pdm --resume")["resumed_planes"], 32);
    assert_eq!(sandbox.read("a.pdm"), sandbox.run("encode other.y4m -o -"));
}

#[test]
fn a_stream_cut_or_torn_anywhere_is_completed() {
    let sandbox = encoded();
    let whole = sandbox.read("whole.pdm");
    let cuts =
        [0, 5, 40, 300, payload(0) + 1, payload(0) + 16 * PLANE, payload(3) - 9, whole.len() - 76, whole.len() - 1];
    let torn = [&whole[..payload(2) + 9], &[0; 70_000]].concat();
    for start in cuts.map(|cut| &whole[..cut]).into_iter().chain([&torn[..]]) {
        for name in ["a.pdm", "a.pdm.partial"] {
            sandbox.write(name, start);
            sandbox.run("encode in.y4m -o a.pdm --resume");
            assert!(sandbox.read("a.pdm") == whole, "{name} of {} bytes", start.len());
            std::fs::remove_file(sandbox.path("a.pdm")).unwrap();
        }
    }
}

#[test]
fn resume_starts_afresh_with_nothing_and_only_checks_a_finished_file() {
    let sandbox = encoded();
    assert_eq!(sandbox.json("encode in.y4m -o a.pdm --resume")["resumed_planes"], 0);
    let modified = || sandbox.path("a.pdm").metadata().unwrap().modified().unwrap();
    let before = modified();
    assert_eq!(sandbox.json("encode in.y4m -o a.pdm --resume")["resumed_planes"], 96);
    for other in [changed_in_frame(5), clip("60:1", 7), clip("60:1", 5)] {
        sandbox.write("other.y4m", other);
        sandbox.fail("encode other.y4m -o a.pdm --resume", 1);
    }
    assert_eq!((modified(), sandbox.read("a.pdm")), (before, sandbox.read("whole.pdm")));
    sandbox.fail("encode in.y4m -o - --resume", 2);
}

#[test]
fn resume_leaves_a_finished_file_that_was_damaged_later() {
    let sandbox = encoded();
    let mut damaged = sandbox.read("whole.pdm");
    damaged[payload(3) + 1] ^= 1;
    sandbox.write("a.pdm", &damaged);
    assert!(sandbox.fail("encode in.y4m -o a.pdm --resume --frames ..4", 1).contains("damaged since"));
    sandbox.write("a.pdm.partial", "");
    assert!(sandbox.fail("encode in.y4m -o a.pdm --resume", 1).contains("a.pdm.partial"));
    assert_eq!(sandbox.read("a.pdm"), damaged);
}

#[test]
fn no_output_replaces_its_input() {
    let sandbox = encoded();
    sandbox.write("a.pdm.partial", sandbox.read("in.y4m"));
    for line in [
        "encode a.pdm.partial -o a.pdm",
        "compensate in.y4m -o ./in.y4m",
        "export whole.pdm --format raw -o whole.pdm",
        "view whole.pdm -o whole.pdm",
        "motion in.y4m in.y4m -o in.y4m",
        "compensate %d.png -o ./%d.png",
        "compensate . -o %d.png",
    ] {
        assert!(sandbox.fail(&format!("{line} --force"), 1).contains("this is the input"), "{line}");
    }
    for line in [
        "encode - --force -o in.y4m <in.y4m",
        "compensate - --force -o in.y4m <in.y4m",
        "export - --format raw --force -o whole.pdm <whole.pdm",
        "view - --force -o whole.pdm <whole.pdm",
        "encode in.y4m -o - >>in.y4m",
    ] {
        assert!(sandbox.fail_under("-c 0", line).contains("this is the input"), "{line}");
    }
}

#[test]
fn a_run_under_nohup_outlives_a_hang_up() {
    let (sandbox, mut nohup) = (encoded(), Command::new("nohup"));
    nohup.current_dir(sandbox.path("")).args([PROGRAM, "encode", "-", "--backend", "simd", "-q", "-o", "a.pdm"]);
    let mut child = stall(&sandbox, nohup.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
    assert!(Command::new("sh").args(["-c", &format!("kill -HUP {}", child.id())]).status().unwrap().success());
    child.stdin.take().unwrap().write_all(&clip("60:1", 6)[clip("60:1", 5).len()..]).unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(sandbox.read("a.pdm"), sandbox.read("whole.pdm"));
}

#[test]
fn two_runs_never_share_a_partial_file() {
    let sandbox = encoded();
    let mut first = stalled(&sandbox, "");
    for flag in ["--force", "--resume"] {
        assert!(sandbox.fail(&format!("encode in.y4m -o a.pdm {flag}"), 1).contains("another run"));
    }
    first.stdin.take().unwrap().write_all(&clip("60:1", 6)[clip("60:1", 5).len()..]).unwrap();
    assert!(first.wait().unwrap().success());
    assert_eq!(sandbox.read("a.pdm"), sandbox.read("whole.pdm"));
}

#[test]
fn a_failed_write_names_the_file_and_can_be_resumed() {
    let sandbox = encoded();
    // Past the limit on a file's size, here 40 blocks, a write fails as it does on a full disk.
    let limited = "ulimit -f 40; exec \"$0\" encode in.y4m --backend simd -q -o a.pdm";
    let output = Command::new("sh").current_dir(sandbox.path("")).args(["-c", limited, PROGRAM]).output().unwrap();
    let error = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.code() == Some(1) && error.starts_with("error: a.pdm.partial: ") && error.contains("--resume"),
        "{error}"
    );
    assert!(!sandbox.path("a.pdm").exists());
    sandbox.run("encode in.y4m -o a.pdm --resume");
    assert_eq!(sandbox.read("a.pdm"), sandbox.read("whole.pdm"));
}

#[test]
fn a_limit_on_file_size_is_a_failure_of_one_line_that_leaves_nothing() {
    let sandbox = encoded();
    for (command, output) in [
        ("export whole.pdm --format npy", "a.npy"),
        ("concat whole.pdm", "a.pdm"),
        ("view whole.pdm", "a.y4m"),
        ("compensate in.y4m --size 320x240 --backend simd", "frames"),
        ("compensate in.y4m --size 320x240 --backend simd", "a.mkv"),
        ("epaper drive in.y4m --waveform demo", "a.epd"),
    ] {
        sandbox.fail_under("-f 2", &format!("{command} -o {output}"));
        assert!(!sandbox.path(output).exists(), "{command}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_at_any_point_is_a_failure_of_one_line_that_leaves_nothing() {
    let sandbox = Sandbox::new();
    // The picture takes 100 MB at each of several stages.
    for megabytes in (150..=450).step_by(100) {
        let command = "compensate pattern:flat:4096x4096 --color rgb --motion 4,0 --backend simd -o frames";
        assert!(sandbox.fail_under(&format!("-v {megabytes}000"), command).contains("out of memory"));
    }
    sandbox.write("huge.json", "");
    std::fs::File::options().write(true).open(sandbox.path("huge.json")).unwrap().set_len(250_000_000).unwrap();
    let error = sandbox.fail_under("-v 200000", "epaper drive pattern:flat:8x8 --waveform huge.json -o a.epd");
    assert!(error.contains("out of memory"), "{error}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_device_is_a_failure() {
    let sandbox = encoded();
    for command in ["encode in.y4m", "export whole.pdm --format npy", "concat whole.pdm"] {
        assert!(sandbox.fail(&format!("{command} -o /dev/full"), 1).contains("/dev/full: No space"));
    }
}

#[test]
fn a_closed_pipe_is_a_failure_of_one_line() {
    let sandbox = encoded();
    let mut child = spawn(&sandbox, "encode in.y4m --size 1280x720 -q -o -");
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    let error = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.code() == Some(1) && error.lines().count() == 1 && error.contains("standard output"),
        "{error}"
    );
}

#[test]
fn an_input_that_is_cut_short_leaves_no_whole_stream() {
    let sandbox = encoded();
    let whole = sandbox.read("in.y4m");
    sandbox.command("encode - -o a.pdm").write_stdin(&whole[..whole.len() - 10]).assert().code(1);
    assert!(!sandbox.path("a.pdm").exists());
    sandbox.fail("verify a.pdm.partial", 1);
    sandbox.command("encode - -o b.pdm").write_stdin(&whole[..100]).assert().code(1);
    assert!(!sandbox.path("b.pdm.partial").exists() && !sandbox.path("b.pdm.partial.journal").exists());
}

#[test]
fn sizes_past_the_limits_are_refused_under_a_memory_cap() {
    let sandbox = encoded();
    let whole = sandbox.read("whole.pdm");
    let head = whole.windows(4).position(|kind| kind == b"PLNS").unwrap();
    // The lengths of the JSON, of a head and of a payload, each with the checksum over it mended.
    for (field, sealed) in [(12, 0..20), (head + 4, head..head + 60), (head + 8, head..head + 60)] {
        let mut file = whole.clone();
        file[field..][..4].fill(0xff);
        let checksum = crc32fast::hash(&file[sealed.clone()]);
        file[sealed.end..][..4].copy_from_slice(&checksum.to_le_bytes());
        sandbox.write("huge.pdm", file);
        let capped = "ulimit -v 1000000; cat huge.pdm | \"$0\" verify - --threads 1";
        let output = Command::new("sh").current_dir(sandbox.path("")).args(["-c", capped, PROGRAM]).output().unwrap();
        assert!(
            output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("limit"),
            "{output:?}"
        );
    }
}
