//! The GPU back end as a user meets it: the choice of adapter, and no silent fallback.

use crate::support::{Sandbox, y4m};

fn with_clip() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("clip.y4m", y4m(67, 35, "420", "60:1", 5, |frame, at| (at * 7 + frame * 31) as u8));
    sandbox
}

/// The exit status and all of stderr, with one environment variable set.
fn run_with(sandbox: &Sandbox, line: &str, variable: &str, value: &str) -> (Option<i32>, String) {
    let output = sandbox.command(line).env(variable, value).output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn the_gpu_writes_the_same_file_as_simd_and_says_that_it_ran() {
    let sandbox = with_clip();
    for options in ["", "--size 100x40 --scheme split --rate 5000"] {
        for backend in ["gpu", "simd"] {
            let report =
                sandbox.json(&format!("encode clip.y4m {options} --backend {backend} --force -o {backend}.pdm"));
            assert_eq!(report["backend"], backend);
        }
        assert!(sandbox.read("gpu.pdm") == sandbox.read("simd.pdm"), "{options}");
    }
}

#[test]
fn auto_leaves_a_short_job_on_simd_whatever_the_adapter() {
    let sandbox = with_clip();
    let devices = sandbox.json("devices --threads 3");
    assert_eq!(devices["cpu"]["threads"], 3);
    for (index, adapter) in devices["adapters"].as_array().unwrap().iter().enumerate() {
        let mut command = sandbox.command("encode clip.y4m --json --force -o clip.pdm");
        let output = command.env("PULSEFRAME_GPU", index.to_string()).output().unwrap();
        let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(report["backend"], "simd", "{adapter}");
    }
    assert!(devices["chosen_adapter"].is_u64(), "there is no adapter to try");
}

#[test]
fn an_unknown_adapter_is_an_error_that_lists_the_known_ones() {
    let sandbox = with_clip();
    let name = sandbox.json("devices")["adapters"][0]["name"].as_str().unwrap().to_owned();
    for line in ["encode clip.y4m --backend gpu -o out", "mask --method anneal --backend gpu -o out"] {
        let (status, stderr) = run_with(&sandbox, line, "PULSEFRAME_GPU", "abacus");
        assert_eq!((status, stderr.lines().count()), (Some(1), 1), "{stderr}");
        assert!(stderr.contains("abacus") && stderr.contains(&name), "{stderr}");
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn without_a_driver_gpu_fails_and_auto_goes_on() {
    let sandbox = with_clip();
    let run = |line| run_with(&sandbox, line, "VK_ICD_FILENAMES", "missing.json");
    let (status, stderr) = run("encode clip.y4m --backend gpu -o clip.pdm");
    assert_eq!((status, stderr.lines().count()), (Some(1), 1), "{stderr}");
    assert!(stderr.contains("mesa-vulkan-drivers") && !sandbox.path("clip.pdm").exists(), "{stderr}");
    assert_eq!([run("encode clip.y4m -o clip.pdm").0, run("devices").0], [Some(0); 2]);
}

#[test]
fn the_drivers_print_nothing_on_a_machine_without_a_desktop() {
    let sandbox = with_clip();
    let mut command = sandbox.command("encode clip.y4m --backend gpu --quiet -o clip.pdm");
    command.env_remove("XDG_RUNTIME_DIR").env_remove("NODEVICE_SELECT").assert().success().stderr("");
}

#[test]
fn bench_all_runs_every_job_on_both_back_ends_and_times_its_stages() {
    let report = Sandbox::new().json("bench --all --size 70x36 --rounds 1");
    assert_eq!(report["agree"], true);
    assert!(["copy", "upload", "readback"].iter().all(|limit| report["limits"][limit].as_f64() > Some(0.0)));
    let jobs = report["jobs"].as_array().unwrap();
    // The shader that shows that the job is what its name says.
    for (name, stage) in [
        ("plain", "balanced"),
        ("segmented", "segmented"),
        ("split-4", "split"),
        ("split-8", "split"),
        ("scale", "place"),
        ("hdr", "gamut"),
        ("twe-inverse", "compensate"),
        ("bounded", "fit"),
        ("interpolate", "interpolate"),
        ("correct", "stagger"),
        ("bounded-kept", "fit"),
        ("every-plane-kept", "interpolate"),
        ("anneal", "anneal"),
        ("screen", "rgb24"),
    ] {
        let job = jobs.iter().find(|job| job["name"] == name).unwrap();
        assert!(job["agree"] == true && job["gpu"]["stages_ms"][stage].as_f64() > Some(0.0), "{job}");
        assert_eq!(job["simd"]["real_time"].is_f64(), name != "anneal");
        // Sixteen RGB planes of this size have 20,736 bytes on the device.
        let keeps_planes = name == "screen" || name.ends_with("-kept");
        assert_eq!(job["gpu"]["readback_bytes"].as_f64() < Some(1000.0), keeps_planes, "{job}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn bench_all_reports_each_failure_and_still_measures_the_rest() {
    let sandbox = with_clip();
    let mut command = sandbox.command("bench --all clip.y4m --rounds 1 --json");
    let output = command.env("VK_ICD_FILENAMES", "missing.json").output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &report["agree"], &report["width"]), (Some(1), &false.into(), &67.into()));
    for job in report["jobs"].as_array().unwrap() {
        assert!(job["gpu"]["error"].is_string() && job["simd"]["per_second"].as_f64() > Some(0.0), "{job}");
    }
}

#[test]
fn bench_all_runs_only_the_jobs_that_are_named() {
    let report = Sandbox::new().json("bench --all --only hdr,plain --size 16x16 --rounds 1 --backend simd");
    assert_eq!(Vec::from_iter(report["jobs"].as_array().unwrap().iter().map(|job| &job["name"])), ["plain", "hdr"]);
}
