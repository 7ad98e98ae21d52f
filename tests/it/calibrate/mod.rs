//! `calibrate`, on a simulated panel whose faults are known.

mod bench;
mod faults;

use std::collections::BTreeMap;

use serde_json::Value;

use self::bench::{Camera, Panel, Photo};
use crate::support::Sandbox;

const FIT: &str = "calibrate fit patterns photos -o new.toml --force";
const RGB: [f64; 3] = [0.85, 0.7, 1.0];

/// A folder with the patterns of a panel, and their photographs.
struct Session {
    sandbox: Sandbox,
    panel: Panel,
    photos: BTreeMap<String, Photo>,
}

impl Session {
    fn new(panel: Panel, keys: &str, camera: &Camera, extension: &str) -> Self {
        let (sandbox, channels) = (Sandbox::new(), panel.strengths.len());
        sandbox.write(
            "old.toml",
            format!("width = {}\nheight = {}\nchannels = {channels}\n{keys}", panel.width, panel.height),
        );
        let names: Vec<String> =
            serde_json::from_value(sandbox.json("calibrate patterns --panel old.toml -o patterns")["patterns"].clone())
                .unwrap();
        assert!(names.len() <= 30);
        std::fs::create_dir(sandbox.path("photos")).unwrap();
        let photos = camera.shoot(&panel, &sandbox, &names);
        photos.iter().for_each(|(name, photo)| photo.save(&sandbox, &format!("photos/{name}.{extension}")));
        Self { sandbox, panel, photos }
    }

    fn fit(&self, options: &str) -> Value {
        self.sandbox.json(&format!("{FIT} {options}"))
    }

    fn map(&self) -> Vec<f64> {
        self.sandbox.read("new.gains.npy")[128..]
            .as_chunks()
            .0
            .iter()
            .map(|&gain| f32::from_le_bytes(gain).into())
            .collect()
    }

    /// The RMS error of the live gains. The dead ones, and only they, must be 0.
    fn error(&self) -> f64 {
        let (map, pixels, mut squares) = (self.map(), self.panel.width * self.panel.height, Vec::new());
        assert_eq!(map.len(), self.panel.gains.len());
        for (found, real) in map.chunks(pixels).zip(self.panel.gains.chunks(pixels)) {
            assert!(found.iter().zip(real).all(|(&found, &real)| (found == 0.0) == (real == 0.0)));
            let mean = real.iter().sum::<f64>() / real.iter().filter(|&&gain| gain > 0.0).count() as f64;
            squares.extend(found.iter().zip(real).map(|(found, real)| (found - real / mean).powi(2)));
        }
        (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
    }

    fn assert_timing(&self, found: &Value) {
        assert_near(&found["sag"], self.panel.sag, 0.004);
        assert_near(&found["turn_on_delay_ns"], 1e9 * self.panel.delay, 1000.0);
    }

    fn assert_strengths(&self, found: &Value) {
        let pixels = self.panel.width * self.panel.height;
        let mean = |gains: &[f64]| gains.iter().sum::<f64>() / gains.iter().filter(|&&gain| gain > 0.0).count() as f64;
        let real: Vec<_> =
            self.panel.gains.chunks(pixels).zip(RGB).map(|(gains, strength)| mean(gains) * strength).collect();
        (0..3).for_each(|channel| assert_near(&found["channel_strengths"][channel], real[channel] / real[2], 0.005));
    }
}

#[track_caller]
fn assert_near(found: &Value, real: f64, tolerance: f64) {
    assert!((found.as_f64().unwrap() - real).abs() < tolerance, "{found} is not {real}");
}

#[track_caller]
fn assert_below(error: f64, most: f64) {
    assert!(error < most, "{error} is not below {most}");
}

#[test]
fn a_colour_camera_with_overlapping_filters_measures_every_fault() {
    let session = Session::new(Panel::new(48, 33, &RGB), "dimming = 'gating'", &Camera::default(), "tif");
    let found = session.fit("");
    assert_below(session.error(), 0.008);
    session.assert_timing(&found);
    session.assert_strengths(&found);

    let page = String::from_utf8(session.sandbox.read("new.report.html")).unwrap();
    assert_eq!((page.matches("data:image/png").count(), page.matches("data:image/svg").count()), (4, 3));
    session.sandbox.run("encode pattern:card --panel new.toml -o card.pdm");
}

#[test]
fn the_camera_may_be_turned_or_mirrored_in_any_way() {
    for (step, roll) in [0.0, 45.0, 90.0, 133.0, 180.0, 222.0, 270.0, 301.0].into_iter().enumerate() {
        let camera = Camera { roll, is_mirrored: step % 3 == 1, barrel: 0.02 * step as f64 - 0.08, ..Camera::mono() };
        let session = Session::new(Panel::new([30, 41][step % 2], 30, &[1.0]), "", &camera, "tif");
        session.assert_timing(&session.fit(""));
        assert_below(session.error(), 0.008);
    }
}

#[test]
fn scales_from_two_to_twenty_pixels_for_an_emitter_give_every_gain() {
    for (width, height, scale, defocus, most) in
        [(96, 64, 1.9, 0.9, 0.015), (40, 24, 5.0, 4.5, 0.015), (16, 12, 20.0, 3.0, 0.008)]
    {
        let camera =
            Camera { scale, defocus, exposure: if scale > 10.0 { 3000.0 } else { 25_000.0 }, ..Camera::mono() };
        let session = Session::new(Panel::new(width, height, &[1.0]), "", &camera, "npy");
        session.fit("");
        assert_below(session.error(), most);
    }
}

#[test]
fn the_moire_of_a_sharp_camera_stays_out_of_the_map() {
    // An emitter of a quarter of a pixel's width lands on a gap or between two, which changes its light by several percent.
    let camera = Camera { scale: 2.6, defocus: 0.2, gaps: 0.4, has_hot_pixels: false, ..Camera::mono() };
    let session = Session::new(Panel::new(120, 90, &[1.0]), "", &camera, "tif");
    session.fit("");
    assert_below(session.error(), 0.012);
}

#[test]
fn a_mono_camera_measures_an_rgb_panel_and_its_white_only_if_told_its_response() {
    let keys = "# My panel.\nChannel-Strengths = [\n  1, 0.5,\n  1,\n]  # by eye\ngain_spread_percent = 3\nsag = 0.01\npeak = 500\n";
    let session = Session::new(Panel::new(36, 24, &RGB), keys, &Camera::mono(), "png");
    assert!(session.sandbox.messages(FIT).contains("a mono camera cannot see the white"));
    assert_below(session.error(), 0.01);
    let profile = || String::from_utf8(session.sandbox.read("new.toml")).unwrap();
    assert!(["# My panel.", "1, 0.5,", "peak = 500"].iter().all(|kept| profile().contains(kept)), "{}", profile());

    session.assert_strengths(&session.fit("--neutral 0.5,1,0.35"));
    assert!(["1, 0.5,", "by eye", "spread", "sag = 0.01"].iter().all(|old| !profile().contains(old)), "{}", profile());
    session.sandbox.run("plan --panel new.toml");
}

#[test]
fn a_camera_with_fewer_pixels_than_emitters_gives_a_coarser_map() {
    let camera = Camera { scale: 0.6, defocus: 1.0, ..Camera::mono() };
    let session = Session::new(Panel::new(200, 150, &[1.0]), "dimming = 'gating'", &camera, "tif");
    let found = session.fit("");
    session.assert_timing(&found);
    let [width, height] = ["map_width", "map_height"].map(|side| found[side].as_u64().unwrap() as usize);
    assert!((20..100).contains(&width), "{width}");
    // The panel's own wave has an RMS of 0.04, and a cell's 30 or so emitters add 0.015.
    let wave = |at: usize| {
        (5.0 * ((at % width) as f64 + 0.5) / width as f64 + 4.0 * ((at / width) as f64 + 0.5) / height as f64).sin()
    };
    let squares = session.map().into_iter().enumerate().map(|(at, gain)| (gain.ln() - 0.06 * wave(at)).powi(2));
    assert_below((squares.sum::<f64>() / (width * height) as f64).sqrt(), 0.02);
    session.sandbox.run("encode pattern:card --panel new.toml -o card.pdm");
}

#[test]
fn photographs_that_are_noisier_than_the_panel_give_a_coarser_map() {
    let mut panel = Panel::new(64, 48, &[1.0]);
    panel.gains.fill(1.0);
    let session = Session::new(panel, "", &Camera { exposure: 200.0, ..Camera::mono() }, "tif");
    assert!(session.sandbox.messages(FIT).contains("hides single emitters"));
    // A gain for each emitter would be 3% off.
    let map = session.map();
    assert_below((map.iter().map(|gain| (gain - 1.0).powi(2)).sum::<f64>() / map.len() as f64).sqrt(), 0.01);
}

#[test]
fn a_flat_field_takes_out_the_vignetting_and_leaves_the_white() {
    let camera = Camera { vignetting: 0.7, ..Camera::default() };
    let session = Session::new(Panel::new(36, 24, &RGB), "", &camera, "tif");
    session.fit("");
    assert!(session.error() > 0.03);
    camera.flat(&session.panel).save(&session.sandbox, "wall.tif");
    session.assert_strengths(&session.fit("--flat wall.tif"));
    assert_below(session.error(), 0.01);
}

#[test]
fn eight_bits_need_their_curve() {
    let session = Session::new(Panel::new(40, 30, &[1.0]), "", &Camera { exposure: 50_000.0, ..Camera::mono() }, "bmp");
    assert!(session.sandbox.fail(FIT, 1).contains("--transfer srgb"));
    assert!(session.sandbox.fail(&format!("{FIT} --transfer none"), 1).contains("not linear"));
    session.fit("--transfer srgb");
    assert_below(session.error(), 0.01);
}

#[test]
fn the_white_is_right_in_jpeg_too() {
    let session =
        Session::new(Panel::new(36, 24, &RGB), "", &Camera { exposure: 40_000.0, ..Camera::default() }, "jpg");
    session.assert_strengths(&session.fit("--transfer srgb"));
}

#[test]
fn shifted_rows_a_dead_column_and_a_dead_corner_do_not_bend_the_rest() {
    let mut panel = Panel { row_shift: 0.5, ..Panel::new(64, 48, &[1.0]) };
    let is_dead = |at: usize| [0, 31].contains(&(at % 64)) || at % 64 > 50 && at / 64 > 36;
    (0..64 * 48).filter(|&at| is_dead(at)).for_each(|at| panel.gains[at] = 0.0);
    let session = Session::new(panel, "row_shift = 0.5", &Camera::mono(), "tif");
    session.fit("");
    assert_below(session.error(), 0.008);
}

#[test]
fn patterns_keep_to_the_load_limit_and_still_measure_the_panel() {
    let session =
        Session::new(Panel::new(48, 32, &[1.0]), "load_limit = 0.2\ndimming = 'gating'", &Camera::mono(), "tif");
    for name in session.photos.keys() {
        assert!(session.panel.show(&session.sandbox.path(&format!("patterns/{name}.pdm"))).1 <= 0.2, "{name}");
    }
    assert_near(&session.fit("")["sag"], session.panel.sag, 0.03);
    assert_below(session.error(), 0.01);
}

#[test]
fn a_measured_table_goes_along_with_the_profile() {
    let sandbox = Sandbox::new();
    sandbox.write("curve.csv", "0,0\n128,10\n255,200\n");
    sandbox.write("old.toml", "width = 16\nheight = 16\ntransfer_table = 'curve.csv'");
    sandbox.run("calibrate patterns --panel old.toml -o patterns");
    let encode = |profile: &str| sandbox.run(&format!("encode pattern:ramp --panel {profile} -o -"));
    assert_eq!(encode("patterns/panel.toml"), encode("old.toml"));
}
