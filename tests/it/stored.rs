//! Files that an earlier version stored open whole. `testdata/c54a755/README.md` says how each was
//! made, and the checksums here are what that version gave.

use std::path::Path;
use std::time::Duration;

use pulseframe::link::Board;
use pulseframe::mask::Mask;
use pulseframe::panel::Profile;
use pulseframe::stream::Reader;
use pulseframe::{Rate, Transfer};
use serde_json::json;

use crate::support::Sandbox;

/// A sandbox with a copy of the stored files.
fn stored() -> Sandbox {
    let (sandbox, root) = (Sandbox::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata/c54a755"));
    for folder in ["", "update"] {
        std::fs::create_dir_all(sandbox.path(folder)).unwrap();
        for path in root.join(folder).read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_file() {
                std::fs::copy(&path, sandbox.path(folder).join(path.file_name().unwrap())).unwrap();
            }
        }
    }
    sandbox
}

fn checksum(bytes: &[u8]) -> String {
    format!("{:08x}", crc32fast::hash(bytes))
}

#[test]
fn old_streams_give_all_their_planes_and_their_timing() {
    let sandbox = stored();
    for (name, planes, weights) in [
        ("plain.pdm", "5c5333d7", json!([])),
        ("pwm.pdm", "c06a42ee", json!([1, 2, 4, 8, 16, 32, 64, 128])),
        ("adaptive.pdm", "fb7d6f6a", json!([])),
    ] {
        let stream = &sandbox.json(&format!("verify {name}"))["stream"];
        assert_eq!([&stream["frames"], &stream["weights"]], [&json!(6), &weights], "{name}");
        assert!((stream["seconds"].as_f64().unwrap() - 0.2).abs() < 1e-9, "{name}");
        assert_eq!(checksum(&sandbox.run(&format!("export {name} --format raw -o -"))), planes, "{name}");
    }
}

#[test]
fn an_old_partial_stream_resumes_to_the_bytes_of_an_uninterrupted_run() {
    let sandbox = stored();
    let report = sandbox.json("encode clip.y4m --rate 240 -o resumed.pdm --resume");
    assert_eq!(report["resumed_planes"], 32);
    assert!(sandbox.read("resumed.pdm") == sandbox.read("plain.pdm"));
}

#[test]
fn an_old_journal_still_notices_a_changed_input() {
    let sandbox = stored();
    // The first sample is below black either way, so the planes stay the same and only the journal can tell.
    let mut clip = sandbox.read("clip.y4m");
    let first = clip.windows(6).position(|bytes| bytes == b"FRAME\n").unwrap() + 6;
    clip[first] += 1;
    sandbox.write("clip.y4m", clip);
    let resume = "encode clip.y4m --rate 240 -o resumed.pdm --resume";
    assert!(sandbox.fail(resume, 1).contains("frame 0"));
    std::fs::remove_file(sandbox.path("resumed.pdm.partial.journal")).unwrap();
    sandbox.run(resume);
}

#[test]
fn an_old_mask_keeps_its_thresholds_and_its_name_in_a_header() {
    let sandbox = stored();
    let greys = image::open(sandbox.path("mask.png")).unwrap().into_luma16().into_raw();
    assert_eq!(Mask::load(sandbox.path("mask.png")).unwrap().thresholds(), greys);
    assert_eq!(sandbox.json("encode clip.y4m --mask mask.png -o masked.pdm")["settings"]["mask"], "16x12:52d4b129");
}

#[test]
fn every_key_of_an_old_profile_keeps_its_meaning() {
    let sandbox = stored();
    assert_eq!(checksum(&sandbox.run("export plain.pdm --format dram --panel profile.toml -o -")), "14ad9875");
    let profile = Profile::load(sandbox.path("profile.toml")).unwrap();
    assert_eq!((profile.name.as_str(), profile.ring_slots, profile.row_time_ns), ("every key", Some(64), Some(1000.0)));
    assert_eq!(
        [profile.link_bandwidth, profile.dram_bandwidth],
        ["35 MB/s", "160 MB/s"].map(|speed| Some(speed.parse().unwrap()))
    );
    assert_eq!(profile.rate_table, [(15, Rate::hz(120).unwrap()), (100, Rate::hz(240).unwrap())]);
    assert!((profile.transfer.unwrap_or(Transfer::None).to_light(0.2) - 0.05).abs() < 1e-3);
}

#[test]
fn old_drive_planes_replay_to_their_last_picture() {
    let report = stored().json("epaper replay drive.epd");
    assert_eq!([&report["planes"], &report["last_picture_crc32"]], [&json!(30), &json!("a08547fa")]);
}

#[test]
fn an_old_epaper_update_goes_on_where_it_was_killed() {
    let report = stored().json("epaper update clip.y4m --state update");
    assert_eq!([&report["rows_sent"], &report["last_picture_crc32"]], [&json!(51), &json!("e0dc7258")]);
}

#[test]
fn a_board_shows_all_that_an_old_host_sent() {
    let sandbox = stored();
    let mut board = Board::new(None).recording();
    // At this pace the host's last polls of the status outlast the planes, as they did when it ran.
    for (step, bytes) in (0..).zip(sandbox.read("host.bin").chunks(16)) {
        let now = Duration::from_millis(10 * step);
        board.advance(now);
        board.receive(bytes, now).unwrap();
    }
    let (header, mut shown) = (Reader::open(sandbox.path("plain.pdm")).unwrap().header().clone(), Vec::new());
    while let Some((noted, planes)) = board.recorded().unwrap() {
        assert_eq!(*noted, header);
        shown.extend_from_slice(planes.bytes());
    }
    assert!(shown == sandbox.run("export plain.pdm --format raw -o -"));
    assert_eq!((board.totals().underruns, board.totals().errors), (0, 0));
}
