//! Updates on failing power: the model, and a real process that is killed.

use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use super::greys;
use crate::support::{Sandbox, y4m};

fn power(options: &str) -> Value {
    Sandbox::new().json(&format!("epaper power --data-rate 0.5 --seed 1 {options}"))
}

#[test]
fn on_short_cycles_du_finishes_nothing_and_adu_f_beats_adu() {
    let [du, adu, fresh] = ["du", "adu", "adu-f"].map(|policy| power(&format!("--on-seconds 1 --policy {policy}")));
    let figure = |report: &Value, key: &str| report[key].as_f64().unwrap();
    assert_eq!([figure(&du, "cycles"), figure(&du, "accurate"), figure(&du, "inaccurate")], [200.0, 0.0, 0.0]);
    assert!(du["response_ms"].is_null() && figure(&du, "retried") > 50.0);
    // 200 tosses of a coin: 100, give or take three deviations.
    assert!((79.0..=121.0).contains(&figure(&du, "requests")));
    assert!(figure(&adu, "accurate") > 0.0 && figure(&fresh, "accurate") > figure(&adu, "accurate"));
    assert!(figure(&fresh, "dropped") > figure(&adu, "dropped"));
    assert!(figure(&fresh, "response_ms") < figure(&adu, "response_ms"));
    assert!(7.5 * figure(&fresh, "wasted_ms") < figure(&adu, "wasted_ms"));
}

#[test]
fn du_fits_into_two_seconds_only_without_its_powering_off() {
    assert_ne!(power("--policy du --on-seconds 2")["accurate"], 0);
    assert_eq!(power("--policy du --on-seconds 2 --strict-du")["accurate"], 0);
}

#[test]
fn a_seed_fixes_the_trace_and_values_out_of_range_are_wrong_usage() {
    let sandbox = Sandbox::new();
    let run = |seed| sandbox.json(&format!("epaper power --seed {seed}"));
    assert!(run(1) == run(1) && run(1) != run(2));
    assert_eq!(sandbox.json("epaper power --data-rate 0")["modelled_energy_mj"], 0.0);
    for options in ["--data-rate 25", "--data-rate -0.1", "--data-rate nan", "--on-seconds 0", "--temperature 298"] {
        assert!(sandbox.fail(&format!("epaper power {options}"), 2).contains("out of range"));
    }
}

/// The whole lines of a panel's log, without its title.
fn rows(sandbox: &Sandbox, state: &str) -> Vec<String> {
    let text = std::fs::read_to_string(sandbox.path(state).join("rows.txt")).unwrap_or_default();
    text.split_inclusive('\n').skip(1).filter(|line| line.ends_with('\n')).map(str::to_owned).collect()
}

fn stripes(sandbox: &Sandbox) -> Vec<u8> {
    let pixel = |_, at: usize| if at % 7 < 3 { 255 } else { 0 };
    sandbox.write("stripes.y4m", y4m(21, 12, "mono", "1:1", 1, pixel));
    (0..21 * 12).map(|at| pixel(0, at)).collect()
}

#[test]
fn an_update_that_is_killed_again_and_again_repeats_at_most_one_row_each_time() {
    let sandbox = Sandbox::new();
    let picture = stripes(&sandbox);
    sandbox.run("epaper update stripes.y4m --state whole --no-sync");
    let whole = rows(&sandbox, "whole");
    assert_eq!(whole.len(), 4 * 5 * 12);

    let mut kills = 0;
    // Each run is killed once it has sent so many rows. With a long pause it is sure to be caught before its record.
    for (more, row_ms) in [(0, 1), (1, 60_000), (7, 1), (40, 1), (1, 60_000), (60, 1), (50, 1), (9, 0)] {
        let before = rows(&sandbox, "cut").len();
        let mut child = Command::new(env!("CARGO_BIN_EXE_pulseframe"))
            .args(format!("epaper update stripes.y4m --state cut --row-ms {row_ms}").split(' '))
            .current_dir(sandbox.path(""))
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        while rows(&sandbox, "cut").len() < before + more && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(1));
        }
        child.kill().unwrap();
        kills += usize::from(!child.wait().unwrap().success());
    }
    sandbox.run("epaper update stripes.y4m --state cut -o shown.png");
    assert_eq!(greys(&sandbox, "shown.png"), picture);
    let mut sent = rows(&sandbox, "cut");
    assert!((whole.len() + 1..=whole.len() + kills).contains(&sent.len()), "{} rows after {kills} kills", sent.len());
    sent.dedup();
    assert_eq!(sent, whole);
}

#[test]
fn a_torn_row_is_dropped_and_a_lost_one_is_noticed() {
    let sandbox = Sandbox::new();
    stripes(&sandbox);
    assert!(pulseframe::job::epaper::Update::new("stripes.y4m", "panel").sync);
    sandbox.run("epaper update stripes.y4m --state panel --sync");
    let log = sandbox.read("panel/rows.txt");
    sandbox.write("panel/rows.txt", [&log[..], b"1 0 5 0 ff"].concat());
    assert_eq!(sandbox.json("epaper update stripes.y4m --state panel")["rows_sent"], 0);
    assert_eq!(sandbox.read("panel/rows.txt"), log);
    assert!(sandbox.fail("epaper update stripes.y4m --state panel --size 8x8", 1).contains("--size 21x12"));

    sandbox.write("panel/rows.txt", &log[..log.len() - 1]);
    assert!(sandbox.fail("epaper update stripes.y4m --state panel", 1).contains("does not lead to"));
}
