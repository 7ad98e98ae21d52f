//! `play --to dlp`, and `export --format erle`.

use proptest::prelude::*;
use pulseframe::export::{Export, Options, Target};
use pulseframe::job::{Observer, Play, Recipe, Unit};
use pulseframe::panel::Profile;
use pulseframe::stream::Header;
use pulseframe::{Color, ErrorKind, Geometry, Planes, Rate, Size};

use super::fake::Fake;
use super::image::{Image, plane};
use super::{DLP6500, OTHER, planes_of, write_wide_profile};
use crate::support::{Sandbox, lights};

/// The image of `pixels`, in which bit k is plane k, and the planes' bytes.
fn compressed(width: usize, pixels: &[u32]) -> (Vec<u8>, Vec<u8>) {
    let geometry = Geometry::new(Size::new(width, pixels.len() / width).unwrap(), Color::Mono);
    let header = Header::new(geometry, Rate::hz(1440).unwrap()).unwrap();
    let lit: Vec<_> = (0..24).flat_map(|bit| pixels.iter().map(move |pixel| pixel >> bit & 1 == 1)).collect();
    let (planes, mut image) = (Planes::from_pixels(&header, 0, &lit).unwrap().remove(0), Vec::new());
    let export = Export::new("erle".parse().unwrap(), &header, &Options::default()).unwrap();
    export.write([Ok(planes.clone())], Target::File(&mut image)).unwrap();
    (image, planes.bytes().to_vec())
}

#[test]
fn an_image_has_the_header_of_tis_program_and_the_codes_of_its_guide() {
    let mut pixels = vec![1; 1920 * 1080];
    pixels[1920 * 1079..][..3].copy_from_slice(&[1 << 8, 1 << 16, 1 << 23]);
    let (image, _) = compressed(1920, &pixels);
    let (top, copy) = ([0x80, 0x0f, 0, 0, 1], [0, 1, 0x80, 0x0f]);
    let last = [0, 3, 0, 1, 0, 1, 0, 0, 0x80, 0, 0, 0, 1, 0xfd, 0x0e];
    let body = [&top[..], &copy.repeat(1078), &last, &[0, 1, 0]].concat();
    let size = (body.len() as u32).to_le_bytes();
    let header = [&b"Spld\x80\x07\x38\x04"[..], &size, &[0xff; 8], &[0; 4], &[1, 2, 1, 0, 0, 1], &[0; 18]].concat();
    assert_eq!(image, [header, body].concat());
}

#[test]
fn noise_is_left_raw_in_rows_of_whole_16_bytes() {
    let pixels: Vec<_> = (1..=14u32).map(|at| at.wrapping_mul(0x9e37_79b9) >> 8).collect();
    let (bytes, _) = compressed(7, &pixels);
    let image = Image::decode(&bytes).unwrap();
    assert_eq!((bytes.len(), image.compression, image.pixels), (48 + 2 * 32, 0, pixels));
}

proptest! {
    #[test]
    fn any_mixture_of_runs_and_literals_decodes_to_its_planes(
        width in 1..400usize,
        runs in prop::collection::vec((prop_oneof![0..3u32, 0..1u32 << 24], prop_oneof![9 => 1..4usize, 1 => 120..500usize]), 1..200),
    ) {
        let mut pixels: Vec<_> = runs.into_iter().flat_map(|(pixel, length)| vec![pixel; length]).collect();
        pixels.resize(pixels.len().next_multiple_of(width), 0);
        let (image, planes) = compressed(width, &pixels);
        let image = Image::decode(&image).unwrap();
        prop_assert_eq!((0..24).flat_map(|bit| plane(&[&image], bit)).collect::<Vec<_>>(), planes);
    }
}

#[test]
fn a_still_is_fitted_to_the_attached_device_and_replaces_what_ran() {
    let sandbox = Sandbox::new();
    let mut busy = Fake::new(DLP6500);
    (busy.mode, busy.running) = (2, true);
    let board = busy.attach(&sandbox);
    let report = sandbox.json("play pattern:card --rate 240 --dim off --to dlp --usb unix:usb --timeout 60s");
    let fake = board.finish();
    sandbox.run("encode pattern:card --rate 240 --dim off --panel dlp6500 -o card.pdm");
    assert!(fake.planes() == planes_of(&sandbox, "card.pdm"));
    assert_eq!((fake.mode, fake.running, fake.shown, &report["planes"]), (3, true, 0, &4.into()));
    assert!(
        fake.started.iter().all(|entry| (entry.exposure, entry.dark, entry.leds, entry.waits) == (4166, 0, 7, false))
    );
    // The guide's full chunk.
    assert!(fake.writes.iter().any(|write| write[2..].starts_with(&[0x2b, 0x1a, 0xf8, 0x01])));
}

#[test]
fn a_loop_of_400_dim_planes_reaches_both_controllers_with_each_exposure() {
    let sandbox = Sandbox::new();
    write_wide_profile(&sandbox);
    let clip = "pattern:card --scroll 3,0 --fps 60 --duration 1 --panel wide.toml --dim auto";
    sandbox.run(&format!("encode {clip} --frames 0..25 -o loop.pdm"));
    let board = Fake::new(OTHER).attach(&sandbox);
    sandbox.run("play loop.pdm --panel wide.toml --to dlp --usb unix:usb --timeout 60s --loop=3");
    let fake = board.finish();
    assert!(fake.planes() == planes_of(&sandbox, "loop.pdm"));
    assert_eq!(fake.shown, 1200);
    let lights = lights(&sandbox, "loop.pdm");
    assert!(lights.iter().any(|&light| light < 0.5));
    for (entry, light) in fake.started.iter().zip(lights) {
        assert!((entry.exposure as f64 - light * 1e6 / 960.0).abs() < 1.0 && entry.dark == 0, "{entry:?}");
    }

    let board = Fake::new(OTHER).attach(&sandbox);
    let error = sandbox.fail(&format!("play {clip} --frames 0..26 --to dlp --usb unix:usb"), 1);
    assert!(error.contains("holds 400 planes") && board.finish().writes.is_empty(), "{error}");
}

#[test]
fn an_upload_reports_its_bytes_and_can_be_cancelled() {
    let sandbox = Sandbox::new();
    write_wide_profile(&sandbox);
    let mut play = Play::new(Recipe::new("pattern:card"));
    play.recipe.panel = Some(Profile::load(sandbox.path("wide.toml")).unwrap());
    for stop_at in [u64::MAX, 1000] {
        let (board, last) = (Fake::new(OTHER).attach(&sandbox), std::cell::Cell::new((0, None)));
        play.dlp = board.options();
        let observer = Observer::default().cancel_when(|| last.get().0 > stop_at).on_progress(|progress| {
            assert!(progress.unit == Unit::SentBytes && progress.done >= last.get().0);
            last.set((progress.done, progress.total));
        });
        let (result, fake) = (play.to_dlp(&observer), board.finish());
        if stop_at == u64::MAX {
            let bytes = result.unwrap().bytes;
            assert_eq!((last.get(), fake.shown), ((bytes, Some(bytes)), 16));
        } else {
            assert_eq!((result.unwrap_err().kind(), fake.running), (ErrorKind::Cancelled, false));
        }
    }
}

#[test]
fn an_erle_folder_holds_the_planes_and_a_table_with_their_gates() {
    let sandbox = Sandbox::new();
    sandbox.run("encode pattern:card:333x41 --color mono --duration 0.05 --fps 60 --dim 1/4 -o dim.pdm");
    let report = sandbox.json("export dim.pdm --format erle -o out");
    assert_eq!((&report["files"], &report["notes"]), (&3.into(), &serde_json::json!([])));
    let images = [0, 1].map(|image| Image::decode(&sandbox.read(&format!("out/{image:08}.erle"))).unwrap());
    let (table, mut planes) = (String::from_utf8(sandbox.read("out/patterns.csv")).unwrap(), Vec::new());
    assert!(table.starts_with("pattern,plane,image,bit,exposure_us,dark_us,led,trigger_in,trigger_out\n"));
    for (line, light) in table.lines().skip(1).zip(lights(&sandbox, "dim.pdm")) {
        let cells: Vec<usize> =
            line.strip_suffix(",white,0,1").unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
        assert_eq!(cells[4..], if light < 1.0 { [260, 781] } else { [1041, 0] });
        planes.extend(plane(&[&images[cells[2]]], cells[3]));
    }
    assert!(planes == planes_of(&sandbox, "dim.pdm"));
}
