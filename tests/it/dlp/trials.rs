//! An open display on the memory of a DLPC900, which holds the idle picture beside the stimulus.

use std::time::{Duration, Instant};

use pulseframe::dlp::TriggerIn;
use pulseframe::job::{Display, DisplayOptions, Observer, Play, Recipe};
use pulseframe::panel::Profile;

use super::fake::{Attached, Entry, Fake};
use super::{OTHER, planes_of, write_wide_profile};
use crate::support::Sandbox;

const GREY: &str = "pattern:flat:level=128";

/// A display that shows grey, and a ramp to show on it.
fn open(sandbox: &Sandbox) -> (Attached, Display, Play) {
    write_wide_profile(sandbox);
    let (board, mut idle) = (Fake::new(OTHER).attach(sandbox), Play::new(Recipe::new(GREY)));
    (idle.recipe.panel, idle.dlp) = (Some(Profile::load(sandbox.path("wide.toml")).unwrap()), board.options());
    let display = Display::open("dlp", &idle, &DisplayOptions::default(), &Observer::default()).unwrap();
    idle.recipe.input = "pattern:ramp".into();
    (board, display, idle)
}

fn is_idle(table: &[Entry]) -> bool {
    table.iter().all(|entry| !entry.marked && !entry.waits)
}

#[test]
fn one_upload_serves_every_trial_and_the_idle_picture_between_them() {
    let (sandbox, observer) = (Sandbox::new(), Observer::default());
    let (board, mut display, ramp) = open(&sandbox);
    let ramp = display.prepare(&ramp, &observer).unwrap();
    let trials = [0, 1].map(|_| display.show_prepared(&ramp, &observer).unwrap());
    display.close().unwrap();
    let mut fake = board.finish();
    assert!(fake.is_dark() && fake.writes.iter().filter(|write| write[2..4] == [0x31, 0x1a]).count() == 2);

    // The first run is the idle picture before the stimulus was uploaded.
    let runs = fake.runs.split_off(1);
    assert_eq!(runs.iter().map(|run| is_idle(&run.1)).collect::<Vec<_>>(), [true, false, true, false, true]);
    for (input, run) in [(GREY, &runs[2]), ("pattern:ramp", &runs[3])] {
        sandbox.run(&format!("encode {input} --panel wide.toml --force -o wanted.pdm"));
        fake.started.clone_from(&run.1);
        assert!(fake.planes() == planes_of(&sandbox, "wanted.pdm"), "{input}");
    }
    for (trial, runs) in trials.iter().zip(runs[1..].chunks(2)) {
        let (onset, [(began, table), (back, _)]) = (trial.onset.unwrap(), runs) else { unreachable!() };
        let length = Duration::from_micros(table.iter().map(|entry| (entry.exposure + entry.dark) as u64).sum());
        assert!(onset.max(*began) - onset.min(*began) <= trial.uncertainty + Duration::from_micros(1));
        assert!(*back >= *began + length, "the stimulus was cut short");
    }
}

#[test]
fn a_triggered_stimulus_has_no_onset_and_an_endless_one_can_be_cancelled() {
    let sandbox = Sandbox::new();
    let (board, mut display, mut ramp) = open(&sandbox);
    ramp.dlp.timing.trigger_in = TriggerIn::Start;
    let triggered = display.show(&ramp, &Observer::default()).unwrap();
    assert!(triggered.onset.is_none() && triggered.end.is_some() && !triggered.cancelled);

    (ramp.dlp.timing.trigger_in, ramp.passes) = (TriggerIn::Off, u64::MAX);
    let endless = display.prepare(&ramp, &Observer::default()).unwrap();
    let asked = std::cell::Cell::new(0);
    let impatient = Observer::default().cancel_when(|| asked.replace(asked.get() + 1) > 20);
    let cancelled = display.show_prepared(&endless, &impatient).unwrap();
    assert!(cancelled.cancelled && cancelled.end.is_some_and(|end| end <= Instant::now()));
    drop(display);
    let fake = board.finish();
    let first_waits: Vec<_> = fake.runs.iter().filter(|run| !is_idle(&run.1)).map(|run| run.1[0].waits).collect();
    assert!(first_waits == [true, false] && is_idle(&fake.started) && fake.is_dark());
}

#[test]
fn beside_an_idle_picture_a_stimulus_has_as_many_planes_as_one_message_can_list() {
    let (sandbox, observer) = (Sandbox::new(), Observer::default());
    let (board, mut display, mut ramp) = open(&sandbox);
    ramp.recipe.source.duration = Some("251/960".parse().unwrap());
    let error = display.prepare(&ramp, &observer).err().unwrap().to_string();
    assert!(error.contains("up to 250, and the input has 251"), "{error}");
    ramp.recipe.source.duration = Some("250/960".parse().unwrap());
    assert_eq!(display.show(&ramp, &observer).unwrap().planes, 250);
    drop(display);
    assert!(board.finish().runs.iter().any(|run| run.1.len() == 250));
}
