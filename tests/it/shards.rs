//! `encode --frames` and `concat`.

use pulseframe::stream::{Reader, Writer};

use crate::stream::{clip, encoded};
use crate::support::Sandbox;

fn assert_shards_join(fps: &str, options: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("in.y4m", clip(fps, 9));
    for (name, frames) in [("a", "..1"), ("b", "1..2"), ("c", "2..6"), ("d", "6..100")] {
        sandbox.run(&format!("encode in.y4m {options} --frames {frames} -o {name}"));
    }
    let whole = sandbox.run(&format!("encode in.y4m {options} -o -"));
    assert!(sandbox.run("concat a b c d -o -") == whole, "{options}");
    sandbox.run("concat c b --partial -o middle");
    assert!(sandbox.read("middle") == sandbox.run(&format!("encode in.y4m {options} --frames 1..6 -o -")));
    assert!(sandbox.run("concat d a middle -o -") == whole, "{options}");
}

#[test]
fn shards_of_every_scheme_join_to_the_bytes_of_one_run() {
    for scheme in ["balanced", "split", "grid2x2", "diffuse", "diffuse --effort fast", "delta-sigma", "pwm"] {
        assert_shards_join("30000:1001", &format!("--scheme {scheme} --rate 2500"));
    }
}

#[test]
fn shards_with_motion_join_to_the_bytes_of_one_run() {
    assert_shards_join("60:1", "--motion auto --compensate inverse --emission twe");
    assert_shards_join("60:1", "--motion -3,1");
}

#[test]
fn shards_whose_frames_get_no_plane_join_too() {
    assert_shards_join("480:1", "--rate 100");
}

#[test]
fn gaps_overlaps_and_mixed_settings_are_refused() {
    let sandbox = encoded();
    for (name, options) in [("a", "..2"), ("b", "3.."), ("c", "1..4"), ("d", "2.. --rate 480"), ("e", "2..")] {
        sandbox.run(&format!("encode in.y4m --frames {options} -o {name}"));
    }
    assert!(sandbox.fail("concat a b -o out", 1).contains("--frames 2..3"));
    for (second, cause) in [("b", "gap"), ("c", "overlap"), ("a", "overlap"), ("d", "rate 480 instead of 960")] {
        assert!(sandbox.fail(&format!("concat a {second} -o out"), 1).contains(cause));
        let piped = sandbox.command("concat a - -o out").write_stdin(sandbox.read(second)).assert().code(1);
        assert!(String::from_utf8_lossy(&piped.get_output().stderr).contains(cause));
        assert!(!sandbox.path("out").exists());
    }
    sandbox
        .command("concat a - -o -")
        .write_stdin(sandbox.read("e"))
        .assert()
        .success()
        .stdout(sandbox.read("whole.pdm"));
}

#[test]
fn a_shard_past_the_end_of_the_clip_is_an_error() {
    let sandbox = encoded();
    for options in ["6..", "50..60", "6.. --scheme delta-sigma", "6.. --motion auto"] {
        assert!(sandbox.fail(&format!("encode in.y4m --frames {options} -o a.pdm"), 1).contains("in.y4m"));
        assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 2);
    }
}

#[test]
fn a_shard_of_delta_sigma_says_that_it_reads_from_the_start() {
    let sandbox = encoded();
    let run = sandbox.command("encode in.y4m --scheme delta-sigma --frames 3.. -o a.pdm").assert().success();
    assert!(String::from_utf8_lossy(&run.get_output().stderr).contains("from its start"));
}

/// Runs a script of `scripts/` in the sandbox, with `pulseframe` on its path.
#[cfg(unix)]
fn script(sandbox: &Sandbox, name: &str, arguments: &[&str]) -> assert_cmd::Command {
    let program = std::path::Path::new(env!("CARGO_BIN_EXE_pulseframe"));
    let path = format!("{}:{}", program.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut command = assert_cmd::Command::new("bash");
    command.arg(format!("{}/scripts/{name}", env!("CARGO_MANIFEST_DIR"))).args(arguments);
    command.current_dir(sandbox.path("")).env("PATH", path).env("HOME", sandbox.path("")).env_remove("PARALLEL");
    command
}

#[cfg(unix)]
#[test]
fn the_gnu_parallel_script_gives_the_bytes_of_one_run() {
    let sandbox = Sandbox::new();
    sandbox.write("it's a clip.y4m", clip("60:1", 11));
    sandbox.write("in.y4m", clip("60:1", 11));
    // The count of frames may be too low: the last shard runs to the end.
    script(&sandbox, "encode-parallel.sh", &["it's a clip.y4m", "my out.pdm", "10", "4", "--rate", "1200"])
        .assert()
        .success();
    assert_eq!(sandbox.read("my out.pdm"), sandbox.run("encode in.y4m --rate 1200 -o -"));
    assert!(!sandbox.path("my out.pdm.shards").exists());
}

#[cfg(unix)]
#[test]
fn the_tasks_of_the_slurm_script_cover_the_clip() {
    let sandbox = encoded();
    for task in 0..4 {
        let mut command = script(&sandbox, "encode-slurm.sh", &["in.y4m", "shards", "6", "4"]);
        command.env("SLURM_ARRAY_TASK_ID", task.to_string()).assert().success();
    }
    assert_eq!(
        sandbox.run("concat shards/0.pdm shards/1.pdm shards/2.pdm shards/3.pdm -o -"),
        sandbox.read("whole.pdm")
    );
}

#[test]
fn a_missing_first_or_last_shard_is_refused_unless_a_part_is_wanted() {
    let sandbox = encoded();
    // A pipe does not tell its length, and the last range ends just where the clip does.
    for (name, frames) in [("a", "..2"), ("b", "2..4"), ("c", "4..6")] {
        sandbox.command(&format!("encode - --frames {frames} -o {name}")).write_stdin(sandbox.read("in.y4m")).unwrap();
    }
    assert!(sandbox.fail("concat b c -o out", 1).contains("--frames 0..2, or add --partial"));
    assert!(sandbox.fail("concat b a -o out", 1).contains("--frames 4.., or add --partial"));
    sandbox.command("concat a - -o out").write_stdin(sandbox.read("b")).assert().code(1);
    assert_eq!(sandbox.json("concat a b --partial --compress -o part")["frames"], 4);
    assert!(sandbox.fail("concat part -o out", 1).contains("last shard"));
    assert!(sandbox.run("concat part c --decompress -o -") == sandbox.read("whole.pdm"));
}

#[test]
fn shards_of_another_clip_are_refused_and_those_of_a_copy_join() {
    let sandbox = encoded();
    let mut retouched = sandbox.read("in.y4m");
    sandbox.write("copy", &retouched);
    *retouched.last_mut().unwrap() ^= 1;
    sandbox.write("retouched", retouched);
    sandbox.write("other", crate::support::y4m(37, 21, "420", "60:1", 6, |_, _| 99));
    sandbox.run("encode in.y4m --frames ..3 -o a");
    for (input, piped, joins) in
        [("copy", false, true), ("copy", true, true), ("retouched", false, false), ("other", true, false)]
    {
        let line = format!("encode {} --frames 3.. --force -o b", if piped { "-" } else { input });
        sandbox.command(&line).write_stdin(sandbox.read(input)).unwrap();
        if joins {
            assert!(sandbox.run("concat a b -o -") == sandbox.read("whole.pdm"));
        } else {
            assert!(sandbox.fail("concat a b --partial -o -", 1).contains("b: it is from another clip"));
        }
    }
}

#[test]
fn shards_whose_input_was_read_differently_are_refused() {
    let sandbox = encoded();
    // At frame 4 both speeds have rolled the pattern back to its start.
    let pattern = "pattern:ramp:16x8 --duration 0.1 --scroll";
    for (input, first, second, cause) in [
        ("in.y4m", "", "--range full", "range full instead of limited"),
        ("in.y4m", "", "--matrix bt709", "matrix bt709 instead of bt601"),
        (pattern, "4,0", "8,0", "scroll 8,0 instead of 4,0"),
    ] {
        sandbox.run(&format!("encode {input} {first} --frames ..4 --force -o a"));
        sandbox.run(&format!("encode {input} {second} --frames 4.. --force -o b"));
        let refusal = sandbox.fail("concat a b -o -", 1);
        assert!(refusal.contains(cause), "{refusal}");
    }
    sandbox.run("encode in.y4m --frames ..4 --force -o a");
    sandbox.run("encode in.y4m --range limited --matrix bt601 --fps 60 --frames 4.. --force -o b");
    assert!(sandbox.run("concat a b -o -") == sandbox.read("whole.pdm"));
}

#[test]
fn shards_that_say_nothing_of_their_clip_join_with_any() {
    let sandbox = encoded();
    for (name, frames) in [("a", 0..3), ("b", 3..6)] {
        sandbox.run(&format!("encode in.y4m --frames {frames:?} -o {name}"));
        let (reader, mut bare) = (Reader::open(sandbox.path(name)).unwrap(), Vec::new());
        let mut writer = Writer::new(&mut bare, reader.header()).unwrap();
        reader.for_each(|planes| writer.write(&planes.unwrap()).unwrap());
        writer.finish(frames).unwrap();
        sandbox.write(&format!("bare-{name}"), bare);
    }
    for shards in ["bare-a bare-b", "a bare-b", "bare-a b"] {
        assert!(sandbox.run(&format!("concat {shards} -o -")) == sandbox.read("whole.pdm"), "{shards}");
    }
}

#[test]
fn a_shard_is_finished_although_the_frame_after_it_is_damaged() {
    let sandbox = encoded();
    let clip = sandbox.read("in.y4m");
    sandbox.command("encode - --frames ..5 -o a").write_stdin(&clip[..clip.len() - 1]).unwrap();
    sandbox.run("encode in.y4m --frames 5.. -o b");
    assert!(sandbox.run("concat a b -o -") == sandbox.read("whole.pdm"));
}

#[test]
fn a_shard_with_another_revision_is_blamed_on_the_version_too() {
    let sandbox = encoded();
    sandbox.run("encode in.y4m --frames ..2 -o a");
    for (options, blamed) in [("--rate 480", false), ("--compensate bounded", true)] {
        sandbox.run(&format!("encode in.y4m --frames 2.. {options} -o b --force"));
        assert_eq!(sandbox.fail("concat a b -o out", 1).contains("another version of pulseframe"), blamed);
    }
}
