//! The library's jobs: progress, advice and cancelling.

use std::cell::Cell;

use pulseframe::job::epaper::{Drive, Replay, Update};
use pulseframe::job::output::Depth;
use pulseframe::job::{
    Advice, Compensate, Concat, Encode, Experiments, Export, Observer, Progress, Recipe, Severity, Sweep, Unit, View,
};
use pulseframe::sweep::Plan;
use pulseframe::{Compensation, Emission, ErrorKind, Rate, Result, Scheme, Settings, Time, Velocity};

use crate::stream::encoded;
use crate::support::Sandbox;

/// An encode of the 6 frames of `in.y4m`, which have 16 planes each.
fn encode(sandbox: &Sandbox, output: &str) -> Encode {
    Encode::new(Recipe::new(sandbox.path("in.y4m")), sandbox.path(output))
}

/// Runs a job, and gives its result with all that it reported.
fn observed<T>(job: impl FnOnce(&Observer) -> Result<T>) -> (T, Vec<Progress>, Vec<Advice>) {
    let (mut progress, mut advice) = (Vec::new(), Vec::new());
    let result = job(&Observer::default().on_progress(|step| progress.push(step)).on_advice(|told| advice.push(told)));
    (result.unwrap(), progress, advice)
}

/// Runs a job, and cancels it once `count` of `unit` are done.
fn cancel_at<T>(unit: Unit, count: u64, job: impl FnOnce(&Observer) -> Result<T>) {
    let reached = Cell::new(false);
    let watch = |step: Progress| reached.set(step.unit == unit && step.done >= count);
    let result = job(&Observer::default().on_progress(watch).cancel_when(|| reached.get()));
    assert_eq!(result.err().map(|error| error.kind()), Some(ErrorKind::Cancelled));
}

fn counts(progress: &[Progress], unit: Unit) -> Vec<u64> {
    progress.iter().filter(|step| step.unit == unit).map(|step| step.done).collect()
}

fn files(sandbox: &Sandbox) -> usize {
    std::fs::read_dir(sandbox.path("")).unwrap().count()
}

#[test]
fn an_encode_counts_its_planes_up_to_the_announced_total() {
    let sandbox = encoded();
    let (made, progress, advice) = observed(|observer| encode(&sandbox, "a.pdm").run(observer));
    assert_eq!(counts(&progress, Unit::Planes), [0, 16, 32, 48, 64, 80, 96]);
    assert!(progress.iter().all(|step| step.total == Some(96)));
    let announced = |told: &Advice| told.to_string().contains(" Hz: 96 planes, ");
    assert!(advice.iter().any(announced) && advice.iter().all(|told| told.severity() == Severity::Info));
    assert_eq!(made.summary.bytes, sandbox.read("a.pdm").len() as u64);
}

#[test]
fn a_cancelled_encode_resumes_to_the_bytes_of_one_run() {
    for (scheme, compensation) in [
        (Scheme::Balanced, Compensation::Off),
        (Scheme::DeltaSigma, Compensation::Off),
        (Scheme::Split, Compensation::Bounded),
    ] {
        let sandbox = encoded();
        let mut job = encode(&sandbox, "one.pdm");
        (job.recipe.settings.scheme, job.recipe.settings.compensation) = (scheme, compensation);
        job.run(&Observer::default()).unwrap();

        (job.output, job.resume) = (sandbox.path("a.pdm"), true);
        cancel_at(Unit::Planes, 48, |observer| job.run(observer));
        let partial = sandbox.read("a.pdm.partial");
        for check in [Unit::CheckedBytes, Unit::CheckedPlanes] {
            cancel_at(check, 0, |observer| job.run(observer));
            assert!(sandbox.read("a.pdm.partial") == partial && !job.output.exists());
        }
        let (made, progress, advice) = observed(|observer| job.run(observer));
        assert!(advice.iter().any(|told| told.to_string().ends_with(" has 48 planes to keep")));
        assert_eq!((made.resumed_planes, counts(&progress, Unit::Planes)), (48, vec![48, 64, 80, 96]));
        assert!(sandbox.read("a.pdm") == sandbox.read("one.pdm"), "{scheme}");
    }
}

#[test]
fn the_journal_spares_encoding_all_kept_frames_but_the_last() {
    for (has_journal, frames_made_again) in [(true, 1), (false, 4)] {
        let sandbox = encoded();
        let mut job = encode(&sandbox, "a.pdm");
        job.resume = true;
        cancel_at(Unit::Planes, 64, |observer| job.run(observer));
        if !has_journal {
            std::fs::remove_file(sandbox.path("a.pdm.partial.journal")).unwrap();
        }
        let (_, progress, _) = observed(|observer| job.run(observer));
        assert_eq!(counts(&progress, Unit::CheckedPlanes).len(), frames_made_again);
    }
}

#[test]
fn a_resumed_sequence_notices_a_picture_of_the_same_samples_in_another_shape() {
    let sandbox = Sandbox::new();
    let save = |number: u32, width: u32| {
        let picture = image::GrayImage::from_pixel(width, 24 / width, image::Luma([200]));
        picture.save(sandbox.path(&format!("{number}.png"))).unwrap();
    };
    (0..6).for_each(|number| save(number, 1 + number % 4));
    let mut job = Encode::new(Recipe::new(sandbox.path("%d.png")), sandbox.path("a.pdm"));
    (job.resume, job.recipe.settings.size) = (true, "16x16".parse().ok());
    cancel_at(Unit::Planes, 64, |observer| job.run(observer));
    save(1, 12);
    let error = job.run(&Observer::default()).unwrap_err();
    assert!(error.to_string().contains("frame 1 is not the same"), "{error}");
    save(1, 2);
    assert_eq!(job.run(&Observer::default()).unwrap().resumed_planes, 64);
}

#[test]
fn the_journal_has_the_documented_form() {
    let sandbox = encoded();
    cancel_at(Unit::Planes, 48, |observer| encode(&sandbox, "a.pdm").run(observer));
    let entry = |bytes: &[u8]| [crc32fast::hash(bytes), !crc32fast::hash(bytes)].map(u32::to_le_bytes).concat();
    let (journal, clip) = (sandbox.read("a.pdm.partial.journal"), sandbox.read("in.y4m"));
    assert_eq!(journal[..8], entry(b"journal 2 37x21 Yuv420 8 limited Bt601 1:1 0"));
    let samples = 37 * 21 + 2 * 19 * 11;
    let frame_2 = &clip[clip.len() - 3 * (samples + "FRAME\n".len()) - samples..][..samples];
    assert_eq!(journal[24..32], entry(&[b"2 1/30 1/20\n", frame_2].concat()));
}

#[cfg(unix)]
#[test]
fn an_encode_can_be_cancelled_while_its_input_is_silent() {
    use std::io::Write;

    let sandbox = encoded();
    assert!(std::process::Command::new("mkfifo").arg(sandbox.path("pipe")).status().unwrap().success());
    // Opened for both, a named pipe does not wait for its reader.
    let mut pipe = std::fs::File::options().read(true).write(true).open(sandbox.path("pipe")).unwrap();
    pipe.write_all(&sandbox.read("in.y4m")).unwrap();
    let (done, mut asked) = (Cell::new(0), 0);
    let observer = Observer::default().on_progress(|step| done.set(step.done)).cancel_when(|| {
        asked += u32::from(done.get() == 96);
        asked > 2
    });
    let error = Encode::new(Recipe::new(sandbox.path("pipe")), sandbox.path("a.pdm")).run(&observer).unwrap_err();
    assert!(error.kind() == ErrorKind::Cancelled && error.to_string().contains("`resume`"), "{error}");
}

#[test]
fn the_other_jobs_count_their_work_and_leave_nothing_if_cancelled() {
    let sandbox = encoded();
    let (stream, path) = (sandbox.path("whole.pdm"), |name| sandbox.path(name));
    let view = View {
        stream: stream.clone(),
        output: path("seen.y4m"),
        force: false,
        pursuit: Some(Velocity::default()),
        source: None,
        source_options: Default::default(),
        smear: false,
        at: Time::ZERO,
        duration: None,
        exposure: None,
        panel: None,
        camera: None,
        depth: Depth::Eight,
    };
    let export = Export {
        timing: Default::default(),
        stream: stream.clone(),
        format: "pbm".parse().unwrap(),
        output: path("planes"),
        force: false,
        planes: 0..u64::MAX,
        channel: None,
        order: None,
        panel: None,
    };
    let concat = Concat::new([&stream], path("joined.pdm"));
    let compensate =
        Compensate { recipe: Recipe::new(path("in.y4m")), output: path("frames"), force: false, depth: None };
    cancel_at(Unit::Pictures, 2, |observer| view.run(observer));
    cancel_at(Unit::Planes, 32, |observer| export.run(observer));
    cancel_at(Unit::Bytes, 1, |observer| concat.run(observer));
    cancel_at(Unit::Frames, 2, |observer| compensate.run(observer));
    assert_eq!(files(&sandbox), 2);

    let last = |progress: Vec<Progress>| progress.last().map(|step| (step.done, step.total));
    let (viewed, progress, _) = observed(|observer| view.run(observer));
    assert_eq!((viewed.pictures, last(progress)), (6, Some((6, Some(6)))));
    let (report, progress, _) = observed(|observer| export.run(observer));
    assert_eq!((report.planes(), last(progress)), (96, Some((96, Some(96)))));
    let (compensated, progress, _) = observed(|observer| compensate.run(observer));
    assert_eq!((compensated.frames, last(progress)), (6, Some((6, Some(6)))));
    concat.run(&Observer::default()).unwrap();
    assert!(sandbox.read("joined.pdm") == sandbox.read("whole.pdm"));
}

#[test]
fn opening_a_recipe_advises_on_unused_settings_and_warns_of_flicker() {
    let mut recipe = Recipe::new("pattern:ramp:64x16");
    (recipe.settings.sf, recipe.settings.emission) = (8, Emission::Duty(0.5));
    (recipe.source.fps, recipe.source.duration) = (Some("24".parse().unwrap()), Some("1".parse().unwrap()));
    let (_, _, advice) = observed(|observer| recipe.open(observer));
    let [unused, dimmed, flicker @ Advice::Flicker(_)] = &advice[..] else {
        panic!("{advice:?}");
    };
    assert_eq!(unused.to_string(), "note: `sf` does not apply to the balanced scheme");
    assert_eq!(dimmed.to_string(), "note: the emission duty:0.5 gives 50.0% of the brightness of hold");
    assert!(flicker.severity() == Severity::Warning && flicker.to_string().starts_with("warning: it flashes"));
}

#[test]
fn a_recipe_without_frames_is_refused() {
    let mut recipe = Recipe::new("pattern:ramp:64x16");
    (recipe.frames.start, recipe.frames.end) = (5, 2);
    assert_eq!(recipe.open(&Observer::default()).err().map(|error| error.kind()), Some(ErrorKind::Settings));
}

#[test]
fn the_command_gives_the_true_reason_why_sf_is_unused() {
    let notes = |options: &str| {
        let line = format!("encode pattern:ramp:64x64 -o a.pdm {options}");
        String::from_utf8(Sandbox::new().command(&line).assert().success().get_output().stderr.clone()).unwrap()
    };
    let searched = notes("--scheme split --sf 8 --target-ssim 0.98");
    assert!(
        searched.contains("note: with --target-ssim the search chooses the unit, so --sf is not used"),
        "{searched}"
    );
    assert!(!searched.contains("does not apply") && !notes("--scheme split --sf 8").contains("--sf"));
    assert!(notes("--sf 4 --target-ssim 0.98").contains("note: --sf does not apply to the balanced scheme"));
}

/// A sweep of eight trials on each input.
fn sweep(sandbox: &Sandbox, inputs: &[&str]) -> Sweep {
    let mut plan = Plan::default();
    plan.rates = vec![Rate::hz(240).unwrap()];
    Sweep {
        inputs: inputs.iter().map(Into::into).collect(),
        source: Default::default(),
        frames: 0..u64::MAX,
        plan,
        output: Some(sandbox.path("report")),
        force: false,
        memory: Default::default(),
        command: None,
    }
}

#[test]
fn a_sweep_skips_a_bad_input_with_advice_and_counts_all_trials() {
    let sandbox = Sandbox::new();
    let job = sweep(&sandbox, &["pattern:nothing", "pattern:ramp:32x32"]);
    let (swept, progress, advice) = observed(|observer| job.run(observer));
    assert_eq!((swept.inputs, swept.skipped, swept.sweep.rows().len()), (2, 1, 11));
    assert!(matches!(&advice[..], [Advice::InputSkipped(error)] if error.to_string().contains("pattern:nothing")));
    let counts = counts(&progress, Unit::Trials);
    assert!(counts.is_sorted() && counts.last() == Some(&22), "{counts:?}");
    assert!(sandbox.path("report/report.html").exists());
}

#[test]
fn a_cancelled_sweep_or_experiment_skips_nothing_and_leaves_nothing() {
    let sandbox = Sandbox::new();
    let pictures = ["pattern:ramp:32x32", "pattern:card:32x32"];
    cancel_at(Unit::Trials, 9, |observer| sweep(&sandbox, &pictures).run(observer));
    let (pictures, output) = (pictures.map(Into::into).into(), sandbox.path("plots"));
    let (settings, threshold_spread, mobility_spread, wear_exponent) = (Settings::default(), 0.05, 0.03, 1.7);
    let experiments =
        Experiments { pictures, settings, threshold_spread, mobility_spread, wear_exponent, output, force: false };
    cancel_at(Unit::Pictures, 1, |observer| experiments.run(observer));
    assert_eq!(files(&sandbox), 0);
}

#[test]
fn drive_planes_replay_to_the_picture_that_the_drive_ended_on() {
    let sandbox = encoded();
    let mut job = Drive::new(sandbox.path("in.y4m"), sandbox.path("a.epd"));
    job.waveform = Some("demo".into());
    cancel_at(Unit::Frames, 2, |observer| job.run(observer));
    assert!(!sandbox.path("a.epd").exists());
    let (driven, progress, advice) = observed(|observer| job.run(observer));
    assert_eq!(counts(&progress, Unit::Frames), [1, 2, 3, 4, 5, 6]);
    assert!(advice.iter().any(|told| told.to_string().starts_with("note: the built-in waveform is made up")));
    let (replayed, ..) = observed(|observer| Replay::new(sandbox.path("a.epd")).run(observer));
    assert_eq!((replayed.planes, replayed.picture), (driven.summary.planes, driven.replayed.picture));
}

#[test]
fn a_cancelled_epaper_update_goes_on_with_one_row_sent_twice() {
    let sandbox = Sandbox::new();
    let job = Update::new("pattern:ramp:16x4", sandbox.path("state"));
    cancel_at(Unit::Rows, 30, |observer| job.run(observer));
    // Four stages of five frames of four rows. The 30th was sent, but not recorded.
    let (updated, _, advice) = observed(|observer| job.run(observer));
    assert!(matches!(&advice[..], [Advice::Note(note)] if note == "the last update has 51 rows left"));
    assert!(updated.resumed && updated.rows == 51);
}
