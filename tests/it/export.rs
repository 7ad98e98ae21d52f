//! `export`, read back by NumPy and Pillow.

use pulseframe::export::Format;
use serde_json::json;

use crate::stream::{PLANE, VERSION_1, clip, encoded, python, version_1_planes};
use crate::support::{Sandbox, lights, y4m};

/// Runs Python assertions with `bits`, the planes of `stream` as (planes, channels, height, width).
fn check(sandbox: &Sandbox, stream: &str, assertions: &str) {
    sandbox.run(&format!("export {stream} --format npy -o bits.npy --force"));
    let prelude = "import sys, glob, numpy as np\nfrom PIL import Image\n\
        bits = np.unpackbits(np.load('bits.npy'), axis=-1, count=int(sys.argv[1]))\n\
        def pictures(pattern, mode):\n    \
            return np.array([np.array(Image.open(name).convert(mode)) for name in sorted(glob.glob(pattern))])\n\
        same = np.testing.assert_array_equal\n";
    python(sandbox, &format!("{prelude}{assertions}"), &sandbox.json(&format!("info {stream}"))["width"].to_string());
}

#[test]
fn npy_has_the_leftmost_pixel_on_top_and_spare_bits_clear() {
    let sandbox = Sandbox::new();
    sandbox.write("in.y4m", y4m(11, 2, "mono", "60:1", 1, |_, at| if at == 0 || at > 10 { 255 } else { 0 }));
    sandbox.run("encode in.y4m --rate 120 -o a.pdm");
    check(
        &sandbox,
        "a.pdm",
        "a = np.load('bits.npy')\nassert a.dtype == np.uint8\nassert a.tolist() == [[[[128, 0], [255, 224]]]] * 2",
    );
    assert_eq!(sandbox.run("export a.pdm --format raw -o -"), [128, 0, 255, 224].repeat(2));
}

#[test]
fn npy_is_the_same_from_a_pipe_and_into_one() {
    let sandbox = encoded();
    sandbox.run("export whole.pdm --format npy -o a.npy");
    let piped = |output| {
        sandbox
            .command(&format!("export - --format npy -o {output}"))
            .write_stdin(sandbox.read("whole.pdm"))
            .assert()
            .success()
    };
    piped("-").stdout(sandbox.read("a.npy"));
    piped("b.npy");
    assert_eq!(sandbox.read("b.npy"), sandbox.read("a.npy"));
}

#[test]
fn lit_pixels_are_white_in_png_and_pbm() {
    let sandbox = encoded();
    sandbox.run("encode in.y4m --color mono -o mono.pdm");
    for (stream, mode, axes) in [("whole.pdm", "RGB", "bits.transpose(0, 2, 3, 1)"), ("mono.pdm", "L", "bits[:, 0]")] {
        sandbox.run(&format!("export {stream} --format png -o {mode}-png"));
        sandbox.run(&format!("export {stream} --format pbm -o {mode}-pbm"));
        check(
            &sandbox,
            stream,
            &format!(
                "same(pictures('{mode}-png/*', '{mode}'), 255 * {axes})\n\
             same(pictures('{mode}-pbm/*', 'L'), 255 * bits.reshape(-1, 21, 37))"
            ),
        );
    }
}

#[test]
fn rgb24_fills_green_then_red_then_blue_unless_told_otherwise() {
    let sandbox = encoded();
    sandbox.run("encode in.y4m --color mono --frames 0..2 -o a.pdm");
    assert_eq!(sandbox.json("export a.pdm --format rgb24 -o grb")["files"], 2);
    sandbox.run("export a.pdm --format rgb24 --order BRG -o brg");
    let high_first: Vec<_> =
        "RGB".chars().flat_map(|channel| (0..8).rev().map(move |bit| format!("{channel}{bit}"))).collect();
    sandbox.write("raw", sandbox.run(&format!("export a.pdm --format rgb24 --order {} -o -", high_first.join(","))));
    check(
        &sandbox,
        "a.pdm",
        "\
        padded = np.concatenate([bits[:, 0], np.zeros((16, 21, 37), np.uint8)]).reshape(2, 3, 8, 21, 37)\n\
        pack = lambda order: np.packbits(padded, axis=2, bitorder=order)[:, :, 0].transpose(0, 2, 3, 1)\n\
        same(pictures('grb/*', 'RGB'), pack('little')[..., [1, 0, 2]])\n\
        same(pictures('brg/*', 'RGB'), pack('little')[..., [1, 2, 0]])\n\
        same(np.fromfile('raw', np.uint8), pack('big').ravel())",
    );
    sandbox.fail("export a.pdm --format rgb24 --order rgg -o -", 2);
}

#[test]
fn alp_pads_1080p_rows_to_256_bytes() {
    let sandbox = encoded();
    for (size, stride) in [("1920x1080", 256), ("1024x768", 128)] {
        sandbox.run(&format!("encode in.y4m --color mono --size {size} --rate 120 --frames ..1 -o a.pdm --force"));
        sandbox.run("export a.pdm --format alp -o a.alp --force");
        check(
            &sandbox,
            "a.pdm",
            &format!(
                "rows = np.unpackbits(np.fromfile('a.alp', np.uint8).reshape(2, 1, -1, {stride}), axis=-1)\n\
             same(rows[..., :bits.shape[3]], bits)\nassert bits.any() and rows.sum() == bits.sum()"
            ),
        );
    }
    assert!(sandbox.fail("export whole.pdm --format alp -o b.alp", 1).contains("--channel"));
    assert!(sandbox.fail("export whole.pdm --format alp --channel g -o b.alp", 1).contains("--size"));
}

#[test]
fn a_range_and_a_channel_pick_their_part() {
    let sandbox = encoded();
    let all = sandbox.run("export whole.pdm --format raw -o -");
    let green: Vec<_> = all.chunks(PLANE / 3).skip(3 * 13 + 1).step_by(3).take(22).flatten().copied().collect();
    assert_eq!(sandbox.run("export whole.pdm --format raw --planes 13..35 --channel green -o -"), green);
    assert_eq!(sandbox.run("export whole.pdm --format raw --planes 90.. -o -"), all[90 * PLANE..]);
    for outside in ["96..", "90..97"] {
        assert!(sandbox.fail(&format!("export whole.pdm --format raw --planes {outside} -o out"), 1).contains("0..96"));
        let piped = format!("export - --format raw --planes {outside} -o out");
        sandbox.command(&piped).write_stdin(sandbox.read("whole.pdm")).assert().code(1);
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn a_shard_is_exported_from_its_first_plane() {
    let sandbox = encoded();
    sandbox.run("encode in.y4m --frames 2..3 -o shard.pdm");
    assert_eq!(
        sandbox.run("export shard.pdm --format npy -o -"),
        sandbox.run("export whole.pdm --format npy --planes 32..48 -o -")
    );
    assert_eq!(sandbox.json("export shard.pdm --format png -o png")["files"], 16);
    assert!(sandbox.path("png/00000032.png").exists() && sandbox.path("png/00000047.png").exists());
}

#[test]
fn repeats_are_written_out_and_changes_of_rate_are_named() {
    let sandbox = Sandbox::new();
    sandbox.write("old.pdm", VERSION_1);
    let report = sandbox.json("export old.pdm --format raw -o raw");
    assert_eq!(sandbox.read("raw"), version_1_planes());
    let stretches =
        json!([{ "first_plane": 0, "planes": 12, "rate": 240 }, { "first_plane": 12, "planes": 4, "rate": 120 }]);
    assert_eq!(report["stretches"], stretches);
    assert!(report["notes"][0].as_str().unwrap().contains("changes of rate"));
    assert!(sandbox.read("raw.light.csv").ends_with(b"\n15,1,8333333.333,8333333.333\n"));
    assert!(sandbox.fail("export old.pdm --format rgb24 --channel r -o dlp", 1).contains("--planes 0..12"));
    sandbox.run("export old.pdm --format rgb24 --channel r --planes 0..12 -o dlp");
}

#[test]
fn the_unequal_planes_of_pwm_are_named() {
    let sandbox = Sandbox::new();
    sandbox.write("in.y4m", clip("60:1", 1));
    sandbox.run("encode in.y4m --scheme pwm --color mono -o a.pdm");
    assert!(sandbox.json("export a.pdm --format npy -o a.npy")["notes"][0].as_str().unwrap().contains("1, 2, 4"));
    // The eight planes share 1/60 s as 1 : 2 : … : 128.
    let lengths = "t = np.genfromtxt('a.npy.light.csv', delimiter=',', names=True)['lit_ns']\n\
        assert np.allclose(t, 2.0 ** np.arange(8) / 255 * 1e9 / 60)";
    check(&sandbox, "a.pdm", lengths);
    assert!(sandbox.fail("export a.pdm --format rgb24 -o dlp", 1).contains("pwm"));
}

#[test]
fn every_format_gives_the_light_of_dim_planes_or_refuses() {
    let sandbox = Sandbox::new();
    sandbox.write("in.y4m", clip("60:1", 3));
    sandbox.run("encode in.y4m --dim 1/8,1/2 -o a.pdm");
    let light = lights(&sandbox, "a.pdm");
    // erle has a table of its own, which the tests of DLP controllers read.
    for format in Format::ALL.iter().filter(|format| format.name() != "erle") {
        let export = format!("export a.pdm --format {format} --planes 3..40 --channel green -o {format}");
        if ["rgb24", "alp"].contains(&format.name()) {
            assert!(sandbox.fail(&export, 1).contains("dim planes"));
            continue;
        }
        let report = sandbox.json(&export);
        assert_eq!([&report["dimming"], &report["light"]], [&json!("gating"), &json!(light[3..19])]);
        let name = if format.is_many_files() { "/00000003-light.csv" } else { ".light.csv" };
        assert_eq!(report["light_file"], format!("{format}{name}"));
        let table = String::from_utf8(sandbox.read(&format!("{format}{name}"))).unwrap();
        assert!(table.starts_with("plane,light,period_ns,lit_ns\n3,0.5,1041666.667,520833.333\n4,1,"), "{table}");
        assert_eq!(table.lines().count(), 1 + 37);
    }
    let piped = sandbox.command("export a.pdm --format raw -o -").assert().success().get_output().clone();
    assert!(String::from_utf8(piped.stderr).unwrap().contains("0.125, 1, 1, 0.5, 1"));

    sandbox.write("new.light.csv", "precious");
    assert!(sandbox.fail("export a.pdm --format raw -o new", 1).contains("new.light.csv"));
    assert!(sandbox.read("new.light.csv") == b"precious" && !sandbox.path("new").exists());
}

#[test]
fn the_table_of_shortened_planes_follows_repeats_and_changes_of_rate() {
    let sandbox = Sandbox::new();
    sandbox.write("in.y4m", crate::live::slides(100, 80));
    sandbox.write("p.toml", "width = 100\nheight = 80\ndimming = 'shortening'");
    sandbox.run("encode in.y4m --adaptive --dim auto --panel p.toml -o a.pdm");
    let light: Vec<f64> =
        serde_json::from_value(sandbox.json("export a.pdm --format npy -o a.npy")["light"].take()).unwrap();
    let stored = lights(&sandbox, "a.pdm");
    assert!(light.len() == stored.len() && light.iter().zip(stored).all(|(a, b)| (a - b).abs() < 1e-12));
    // The periods add up to the clip's length.
    check(
        &sandbox,
        "a.pdm",
        "t = np.genfromtxt('a.npy.light.csv', delimiter=',', names=True)\nsame(t['plane'], range(len(bits)))\n\
         same(t['lit_ns'], t['period_ns'])\nassert abs(t['period_ns'].sum() / 1e9 - 24 / 30) < 0.005",
    );
}

#[test]
fn a_failed_export_leaves_what_was_there() {
    let sandbox = encoded();
    let mut file = sandbox.read("whole.pdm");
    file[crate::stream::payload(4)] ^= 1;
    sandbox.write("bad.pdm", file);
    sandbox.write("out", "precious");
    assert!(sandbox.fail("export whole.pdm --format raw -o out", 1).contains("--force"));
    assert!(sandbox.fail("export bad.pdm --format raw -o out --force", 1).contains("plane 64"));
    sandbox.fail("export bad.pdm --format png -o folder", 1);
    assert_eq!(sandbox.read("out"), b"precious");
    assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 4);
}

#[test]
fn an_export_leaves_nothing_of_the_one_that_it_replaces() {
    let sandbox = encoded();
    sandbox.run("encode in.y4m --dim 1/8 -o dim.pdm");
    sandbox.run("export dim.pdm --format raw -o raw");
    std::fs::remove_file(sandbox.path("raw")).unwrap();
    assert!(sandbox.fail("export whole.pdm --format raw -o raw", 1).contains("raw.light.csv"));
    sandbox.run("export whole.pdm --format raw -o raw --force");
    assert!(!sandbox.path("raw.light.csv").exists());

    let files = || std::fs::read_dir(sandbox.path("out")).unwrap().count();
    sandbox.run("export dim.pdm --format pbm -o out");
    sandbox.write("out/20240101.png", "precious");
    sandbox.run("export whole.pdm --format png --planes 3..7 -o out --force");
    assert_eq!(files(), 4 + 1);
    // Shards share the folder, also when one is exported again.
    for frames in ["1..2", "..1", "..1"] {
        let shard = sandbox.run(&format!("encode in.y4m --frames {frames} -o -"));
        sandbox.command("export - --format png -o out --force").write_stdin(shard).unwrap();
    }
    assert_eq!(files(), 32 + 1);
}

#[test]
fn an_option_that_the_format_would_ignore_is_refused() {
    let sandbox = encoded();
    assert!(sandbox.fail("export whole.pdm --format raw --panel oled-25 -o -", 2).contains("dram, memh, coe"));
    assert!(sandbox.fail("export whole.pdm --format npy --order rgb -o -", 2).contains("rgb24"));
}

#[test]
fn export_concat_and_compensate_warn_of_flashes() {
    let sandbox = Sandbox::new();
    for (fps, emission, flashes) in [(24, "duty:0.5", true), (24, "twe", true), (24, "hold", false), (60, "twe", false)]
    {
        sandbox.write("in.y4m", clip(&format!("{fps}:1"), 2));
        let options = format!("in.y4m --emission {emission} --backend simd");
        sandbox.run(&format!("encode {options} --force -o a.pdm"));
        for line in ["export a.pdm --format raw", "concat a.pdm", &format!("compensate {options}")] {
            let said = sandbox.messages(&format!("{line} -o -"));
            assert_eq!(said.contains("warning: it flashes"), flashes, "{line}: {said}");
        }
    }
    assert!(!sandbox.messages("compensate in.y4m --fps 24 --interpolate 120 --emission twe -o -").contains("flashes"));
}
