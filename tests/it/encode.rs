//! `encode`: its counts, messages and outputs.

use crate::stream::{clip, encoded};
use crate::support::{Sandbox, y4m};

#[test]
fn a_clip_has_frames_times_rate_over_fps_planes_rounded_up() {
    let sandbox = Sandbox::new();
    for (fps, rate, planes) in [("60:1", 960, 112), ("30000:1001", 2880, 673), ("25:1", 1, 1), ("480:1", 100, 2)] {
        sandbox.write("in.y4m", clip(fps, 7));
        let report = sandbox.json(&format!("encode in.y4m --rate {rate} -o a.pdm --force"));
        let info = sandbox.json("info a.pdm");
        assert!(info["planes"] == planes && info["frames"] == 7 && info["rate"] == rate, "{info}");
        assert!((info["seconds"].as_f64().unwrap() - f64::from(planes) / f64::from(rate)).abs() < 1e-12);
        assert_eq!(info["bytes"], sandbox.read("a.pdm").len());
        // An encode does not count the bits of its planes.
        assert!(info.as_object().unwrap().iter().all(|(key, value)| key.contains("load") || report[key] == *value));
    }
}

#[test]
fn pipes_back_ends_and_threads_do_not_change_the_file() {
    let sandbox = encoded();
    for options in ["--backend scalar", "--backend simd --threads 1", "--threads 5 --json"] {
        let mut command = sandbox.command(&format!("encode - -o - {options}"));
        command.write_stdin(sandbox.read("in.y4m")).assert().success().stdout(sandbox.read("whole.pdm"));
    }
}

#[cfg(unix)]
#[test]
fn the_back_end_and_the_size_come_first() {
    let sandbox = Sandbox::new();
    sandbox.write("in.y4m", y4m(800, 100, "mono", "60:1", 30, |_, at| at as u8));
    let output = sandbox.command("encode in.y4m --backend simd -o /dev/null").assert().success().get_output().clone();
    let messages = String::from_utf8(output.stderr).unwrap();
    let lines: Vec<_> = messages.lines().filter(|line| !line.starts_with("note")).collect();
    // A frame's 160,000 bytes and its head take 40 pages.
    assert!(
        lines[0].contains("simd") && lines[1].contains("480 planes, 4.92 MB") && lines[2].contains("4.92 MB"),
        "{messages}"
    );
    assert!(output.stdout.is_empty());
    sandbox.command("encode in.y4m -q -o /dev/null").assert().success().stderr("");
}

#[test]
fn a_stream_larger_than_the_disk_is_refused_at_once() {
    let sandbox = Sandbox::new();
    sandbox.write("in.y4m", clip("1:86400", 100));
    let error = sandbox.fail("encode in.y4m --size 1920x1080 --rate 100000 -o a.pdm", 1);
    assert!(error.contains("a.pdm") && error.contains("672 PB"), "{error}");
    assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 1);
}

#[test]
fn an_existing_file_needs_force_and_the_input_is_never_replaced() {
    let sandbox = encoded();
    sandbox.write("a.pdm", "precious");
    assert!(sandbox.fail("encode in.y4m -o a.pdm", 1).contains("--force"));
    sandbox.fail("encode in.y4m -o a.pdm --resume", 1);
    assert_eq!(sandbox.read("a.pdm"), b"precious");
    sandbox.run("encode in.y4m -o a.pdm --force");
    assert_eq!(sandbox.read("a.pdm"), sandbox.read("whole.pdm"));
    assert!(sandbox.fail("encode in.y4m -o ./in.y4m --force", 1).contains("the input"));
    assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 3);
}

#[test]
fn an_output_that_cannot_be_made_is_named() {
    let sandbox = encoded();
    for output in ["missing/a.pdm", ".", "new/"] {
        assert!(sandbox.fail(&format!("encode in.y4m -o {output}"), 1).starts_with(&format!("error: {output}: ")));
    }
}
