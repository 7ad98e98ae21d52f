//! Compressed streams.

use serde_json::json;

use crate::stream::{PLANE, clip, encoded, python, specified_reader};
use crate::support::{Sandbox, corpus};

/// As [`encoded`], with the same planes compressed in `small.pdm`.
fn compressed() -> Sandbox {
    let sandbox = encoded();
    sandbox.run("encode in.y4m --compress -o small.pdm");
    sandbox
}

fn raw(sandbox: &Sandbox, arguments: &str) -> Vec<u8> {
    sandbox.run(&format!("export {arguments} --format raw -o -"))
}

fn number(bytes: &[u8], at: usize) -> usize {
    u32::from_le_bytes(*bytes[at..].first_chunk().unwrap()) as usize
}

#[test]
fn every_kind_of_stream_packs_and_unpacks_to_the_bytes_that_encode_writes() {
    let sandbox = encoded();
    for options in
        ["", "--dim auto", "--color sequential --dim auto --rate 2880", "--scheme pwm", "--adaptive", "--rate 5000"]
    {
        sandbox.run(&format!("encode in.y4m {options} --force -o plain"));
        sandbox.run(&format!("encode in.y4m {options} --force --compress -o small"));
        assert!(sandbox.run("concat plain --compress -o -") == sandbox.read("small"), "{options}");
        assert!(sandbox.run("concat small --decompress -o -") == sandbox.read("plain"), "{options}");
        assert!(python(&sandbox, specified_reader(), "small") == raw(&sandbox, "plain"), "{options}");
    }
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_back_end() {
    let sandbox = Sandbox::new();
    let encode =
        |options| sandbox.run(&format!("encode pattern:card:640x360 --duration 0.05 --compress -o - {options}"));
    let one = encode("--backend scalar --threads 1");
    assert!(one == encode("--backend simd --threads 2") && one == encode("--backend simd --threads 7"));
}

#[test]
fn every_command_takes_a_compressed_stream_from_a_file_or_a_pipe() {
    let sandbox = compressed();
    let (mut expected, info) = (sandbox.json("info whole.pdm"), sandbox.json("info small.pdm"));
    assert_eq!((&expected["version"], &expected["compression"]), (&json!(1), &json!(null)));
    (expected["version"], expected["compression"]) = (json!(4), json!("zstd"));
    expected["bytes"] = sandbox.read("small.pdm").len().into();
    assert_eq!([&info, &sandbox.json("verify small.pdm")["stream"]], [&expected; 2]);
    for command in ["export --format raw --planes 37..70 -o -", "export --format npy -o -", "view -o -"] {
        let expected = sandbox.run(&format!("{command} whole.pdm"));
        assert!(sandbox.run(&format!("{command} small.pdm")) == expected, "{command}");
        let piped = sandbox.command(&format!("{command} -")).write_stdin(sandbox.read("small.pdm")).assert().success();
        assert!(piped.get_output().stdout == expected, "{command}");
    }
}

#[test]
fn shards_join_to_one_run_which_is_compressed_if_any_of_them_is() {
    let sandbox = compressed();
    for (name, options) in [("a", "..2"), ("az", "..2 --compress"), ("b", "2.."), ("bz", "2.. --compress")] {
        sandbox.run(&format!("encode in.y4m --frames {options} -o {name}"));
    }
    for shards in ["az bz", "bz a", "b az", "a b --compress"] {
        assert!(sandbox.run(&format!("concat {shards} -o -")) == sandbox.read("small.pdm"), "{shards}");
    }
    assert!(sandbox.run("concat a bz --decompress -o -") == sandbox.read("whole.pdm"));
}

#[test]
fn a_run_cut_anywhere_resumes_but_not_in_the_other_form() {
    let sandbox = compressed();
    let whole = sandbox.read("small.pdm");
    for length in (10..whole.len()).step_by(whole.len() / 7).chain([whole.len() - 1]) {
        sandbox.write("a.pdm.partial", &whole[..length]);
        sandbox.run("encode in.y4m --compress --resume --force -o a.pdm");
        assert!(sandbox.read("a.pdm") == whole, "{length}");
    }
    sandbox.write("b.pdm.partial", &whole[..whole.len() / 2]);
    assert!(sandbox.fail("encode in.y4m --resume -o b.pdm", 1).contains("compression none instead of zstd"));
    assert!(sandbox.json("encode in.y4m --compress --resume -o b.pdm")["resumed_planes"].as_u64().unwrap() >= 32);
}

#[test]
fn damage_costs_only_the_plane_that_it_hits() {
    let sandbox = compressed();
    let mut file = sandbox.read("small.pdm");
    let head = 24 + number(&file, 12);
    let second = head + number(&file, head + 4) + number(&file, head + 64 + 4 * 16);
    file[second + 5] ^= 1;
    sandbox.write("bad.pdm", file);
    let error = sandbox.fail("verify bad.pdm", 1);
    assert!(error.contains(&format!("plane 1, at byte {second},")) && error.ends_with("(0..1, 2..96)"), "{error}");
    assert!(raw(&sandbox, "bad.pdm --planes 2..96") == raw(&sandbox, "whole.pdm")[2 * PLANE..]);
}

/// A zstd frame of `zeros` zero bytes, which says that it has `stated`.
fn frame(stated: Option<usize>, zeros: usize) -> Vec<u8> {
    let mut frame = vec![0x28, 0xb5, 0x2f, 0xfd, if stated.is_some() { 0x80 } else { 0 }, 0x38];
    frame.extend(stated.iter().flat_map(|&size| (size as u32).to_le_bytes()));
    for start in (0..zeros).step_by(1 << 17) {
        // A block that repeats one byte.
        let size = (zeros - start).min(1 << 17);
        frame.extend(((size as u32) << 3 | 2 | u32::from(start + size == zeros)).to_le_bytes());
    }
    frame
}

/// A mono stream of one record with `count` planes, each stored as `frame`. It has no end record.
fn forged([width, height]: [usize; 2], count: usize, frame: &[u8]) -> Vec<u8> {
    let words = |words: &[usize]| words.iter().flat_map(|&word| (word as u32).to_le_bytes()).collect::<Vec<_>>();
    let checksum = |bytes: &[u8]| crc32fast::hash(bytes) as usize;
    let sealed = |bytes: Vec<u8>| [&bytes[..], &words(&[checksum(&bytes)])].concat();
    let json = json!({
        "width": width, "height": height, "channels": 1, "rate": [60, 1], "cycle": 1, "fps": [60, 1], "weights": [],
        "transfer": "srgb", "brightness": "1", "settings": {},
    });
    let json = json.to_string().into_bytes();
    let start = sealed([&b"\x89PDM\r\n\x1a\n"[..], &words(&[4, json.len(), checksum(&json)])].concat());
    let dark = checksum(&vec![0; width / 8 * height]);
    let rest = [words(&[dark]).repeat(count), words(&[frame.len(), checksum(frame)]).repeat(count)].concat();
    let fields = [64 + rest.len(), count * frame.len(), 0, 0, 0, count, 0, 0, 0, 60, 1, 1, 1, checksum(&rest)];
    [start, json, sealed([&b"PLNZ"[..], &words(&fields)].concat()), rest, frame.repeat(count)].concat()
}

#[test]
fn a_record_that_unpacks_to_more_or_less_than_it_declares_is_refused_in_little_memory() {
    let sandbox = Sandbox::new();
    let refusal = |size, count, frame: Vec<u8>| {
        sandbox.write("forged.pdm", forged(size, count, &frame));
        sandbox.fail_under("-v 400000", "export forged.pdm --format raw --planes 0..1 -o out")
    };
    let (size, bytes) = ([4096, 4096], 2 << 20);
    for (stated, zeros) in [
        (Some(bytes), bytes + 1),
        (Some(bytes), bytes - 1),
        (Some(bytes), 1 << 31),
        (Some(1 << 31), 1 << 31),
        (None, 1 << 31),
    ] {
        let error = refusal(size, 1, frame(stated, zeros));
        assert!(error.contains("does not unpack to the 2097152 bytes"), "{error}");
    }
    // These declare a gibibyte.
    assert!(refusal([16_384, 8192], 64, frame(Some(16 << 20), 1)).contains("does not allow"));
    assert!(refusal([16_384, 8192], 64, frame(Some(17 << 20), 17 << 20)).contains("does not unpack"));

    sandbox.write("honest.pdm", forged(size, 1, &frame(Some(bytes), bytes)));
    let piped = sandbox
        .command("export - --format raw --planes 0..1 -o -")
        .write_stdin(sandbox.read("honest.pdm"))
        .assert()
        .success();
    assert!(piped.get_output().stdout == vec![0; bytes]);
}

#[test]
fn a_disk_that_is_too_small_names_the_option_and_takes_the_compressed_stream() {
    let sandbox = Sandbox::new();
    // A year of 1080p has petabytes.
    let year = "encode pattern:flat:1920x1080 --duration 30000000 -o year.pdm";
    let error = sandbox.fail(year, 1);
    assert!(error.contains("disk space") && error.contains("--compress"), "{error}");
    let error = sandbox.fail_under("-f 20", &format!("{year} --compress --backend simd"));
    assert!(error.contains("File too large") && !error.contains("--compress"), "{error}");

    sandbox.write("in.y4m", clip("60:1", 6));
    let encode = "encode in.y4m --backend simd -o a.pdm";
    assert!(sandbox.fail_under("-f 70", encode).contains("--compress"));
    sandbox.limited("-f 70", &format!("{encode} --compress --force")).assert().success();
    assert!(sandbox.fail_under("-f 70", "concat a.pdm --decompress -o b.pdm").contains("--compress"));
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn a_corpus_film_becomes_five_and_a_half_times_smaller() {
    let sandbox = Sandbox::new();
    std::fs::copy(corpus("video/bigbuckbunny.mp4"), sandbox.path("film.mp4")).unwrap();
    let report = sandbox.json("encode film.mp4 --frames 0..25 --compress -o film.pdm");
    let [planes, plane_bytes, bytes] = ["planes", "plane_bytes", "bytes"].map(|key| report[key].as_f64().unwrap());
    assert!(planes * plane_bytes / bytes >= 5.5, "{}", planes * plane_bytes / bytes);
}

#[test]
fn a_stream_of_version_4_opens_whole() {
    let sandbox = Sandbox::new();
    sandbox.write("old.pdm", include_bytes!("../../testdata/version4.pdm"));
    sandbox.write("plain.pdm", include_bytes!("../../testdata/version2.pdm"));
    assert!(sandbox.run("concat old.pdm --decompress -o -") == sandbox.run("concat plain.pdm -o -"));
}
