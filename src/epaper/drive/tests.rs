use proptest::prelude::*;

use super::changes::changes;
use super::waveform::{DARKEN, LIGHTEN, Wave};
use super::*;
use crate::epaper::schedule::{Config, Policy};
use crate::epaper::{Picture, Rect};
use crate::support::random;
use crate::types::testing::cases;
use crate::{Result, Size, Time};

fn size() -> Size {
    Size::new(70, 45).unwrap()
}

fn rect([x, y, width, height]: [usize; 4]) -> Rect {
    Rect::new(x, y, width.min(size().width() - x), height.min(size().height() - y)).unwrap()
}

fn painted(mut picture: Picture, rect: Rect, grey: impl Fn(usize) -> u8) -> Picture {
    rect.spans(picture.size).flatten().for_each(|at| picture.greys[at] = grey(at));
    picture
}

fn patch(parts: [usize; 4], grey: u8) -> Picture {
    painted(Picture::white(size()), rect(parts), |_| grey)
}

/// Drives pictures that are due at so many milliseconds.
fn drive(pictures: &[(u64, Picture)], waveform: &Waveform, options: &Options) -> (Header, Vec<Plane>, Summary) {
    let mut driver = Driver::new(pictures[0].1.size, waveform, options).unwrap();
    let (header, mut planes) = (driver.header().clone(), Vec::new());
    let mut emit = |plane: &Plane| {
        planes.push(plane.clone());
        Ok(())
    };
    for (ms, picture) in pictures {
        driver.show(Time::new(*ms, 1000).unwrap(), picture.clone(), &mut emit).unwrap();
    }
    let summary = driver.finish(Time::ZERO, emit).unwrap();
    (header, planes, summary)
}

fn replay(header: &Header, planes: &[Plane]) -> Picture {
    let mut panel = Panel::new(header);
    planes.iter().for_each(|plane| panel.apply(plane).unwrap());
    panel.picture()
}

/// As a real waveform does, it fits no even ink: the pulses spell the new grey in binary.
fn uneven() -> Waveform {
    let table = |bit: usize| std::array::from_fn(|pair| [DARKEN, LIGHTEN][(pair / 16) >> bit & 1]);
    let wave = |mode| Wave {
        mode,
        temperatures: 20.0..30.0,
        phases: (0..4).map(table).collect(),
        row_times: vec![1, 2, 3, 4],
    };
    Waveform(vec![wave(WaveformMode::DU), wave(WaveformMode::GC16)])
}

fn immediate() -> Options {
    Options { schedule: Config { policy: Policy::Immediate, ..Config::default() }, ..Options::default() }
}

#[test]
fn changes_are_boxed_tightly_and_joined_only_when_near_or_too_many() {
    let (white, boxes) = (Picture::white(size()), [[3, 2, 20, 17], [60, 40, 1, 1]]);
    let changed = painted(patch(boxes[0], 0), rect(boxes[1]), |_| 14);
    assert_eq!(changes(&white, &changed, 0, 16), boxes.map(rect));
    assert_eq!(changes(&white, &changed, 1, 16), [rect(boxes[0])]);
    assert_eq!(changes(&white, &changed, 0, 1), [rect([3, 2, 58, 39])]);
    assert_eq!(changes(&changed, &changed, 0, 16), []);
}

#[test]
fn a_plane_holds_the_codes_of_the_old_and_new_greys() {
    let picture = Picture::new(Size::new(5, 1).unwrap(), vec![15, 13, 15, 14, 12]).unwrap();
    let options = Options { mode: WaveformMode::GL16, ..immediate() };
    let (_, planes, _) = drive(&[(0, picture)], &Waveform::demonstration(), &options);
    let bytes: Vec<_> = planes[..4].iter().map(Plane::bytes).collect();
    assert_eq!(bytes, [[0b00_01_00_01, 0b01 << 6], [0b00_01_00_00, 0b01 << 6], [0, 0b01 << 6], [0, 0]]);
}

#[test]
fn the_default_options_bring_a_white_panel_to_the_picture() {
    let picture = Picture::new(Size::new(4, 1).unwrap(), vec![0, 5, 10, 15]).unwrap();
    let (header, planes, _) = drive(&[(0, picture.clone())], &Waveform::demonstration(), &Options::default());
    assert_eq!(replay(&header, &planes), picture);
}

#[test]
fn a_still_panel_gets_no_planes_however_long_it_waits() {
    let (first, second) = (patch([0, 0, 9, 9], 3), patch([0, 0, 9, 9], 4));
    let pictures = [(7000, first.clone()), (9000, first), (86_407_000, second)];
    let (_, planes, summary) = drive(&pictures, &Waveform::demonstration(), &immediate());
    let expected = (0..45).chain(86_400 * 50..86_400 * 50 + 45);
    assert!(planes.iter().map(Plane::index).eq(expected));
    assert_eq!((summary.updates, summary.updated_pixels), (2, 2 * 81));
}

#[test]
fn the_temperature_picks_its_range_and_is_refused_outside_all() {
    for (temperature, phases) in [(0.0, 135), (9.9, 135), (10.0, 90), (20.0, 45), (50.0, 45)] {
        let options = Options { temperature, ..immediate() };
        assert_eq!(drive(&[(0, patch([0, 0, 9, 9], 3))], &Waveform::demonstration(), &options).1.len(), phases);
    }
    for temperature in [-0.1, 50.1] {
        let error = Options { temperature, ..immediate() }.mode_and_greys(&Waveform::demonstration()).unwrap_err();
        assert!(error.to_string().contains("only for 0 to 10, 10 to 20, 20 to 50"), "{error}");
    }
}

#[test]
fn the_panel_shows_what_the_planes_do_and_not_what_was_meant() {
    for (waveform, even) in [(Waveform::demonstration(), true), (uneven(), false)] {
        let picture = patch([0, 0, 9, 9], 3);
        let (header, mut planes, _) = drive(&[(0, picture.clone())], &waveform, &immediate());
        assert_eq!(Panel::new(&header).has_even_ink(), even);
        planes.last_mut().unwrap().bytes[0] = LIGHTEN << 6 | planes.last().unwrap().bytes[0] & 0x3f;
        let shown = replay(&header, &planes);
        assert_eq!(shown.greys[0], if even { 4 } else { 3 + 8 });
        assert_eq!(shown.greys[1..], picture.greys[1..]);
    }
}

fn read_all(bytes: &[u8]) -> Result<(Vec<Plane>, End)> {
    let (mut reader, mut planes) = (Reader::new(bytes)?, Vec::new());
    loop {
        match reader.read()? {
            Record::Plane(plane) => planes.push(plane),
            Record::End(end) => return Ok((planes, end)),
        }
    }
}

#[test]
fn a_file_gives_its_planes_back_and_any_cut_or_changed_byte_is_found() {
    let picture = Picture::new(Size::new(3, 2).unwrap(), vec![0, 1, 2, 3, 4, 5]).unwrap();
    let (header, planes, summary) = drive(&[(0, picture)], &uneven(), &immediate());
    let mut file = Vec::new();
    let mut writer = Writer::new(&mut file, &header).unwrap();
    planes.iter().for_each(|plane| writer.write(plane).unwrap());
    writer.finish(summary.end).unwrap();
    assert_eq!(read_all(&file).unwrap(), (planes, summary.end));
    for at in 0..file.len() {
        let mut changed = file.clone();
        changed[at] ^= 0x10;
        assert!(read_all(&changed).is_err() && read_all(&file[..at]).is_err(), "{at}");
    }
    assert!(read_all(&[&file[..], &file].concat()).is_err());
}

proptest! {
    #![proptest_config(cases(120))]

    #[test]
    fn the_panel_ends_on_the_last_picture_and_no_pixel_is_in_two_updates(
        strokes in prop::collection::vec((0..500u64, [0..70usize, 0..45, 1..50, 1..45], 0..4u32), 1..10),
        policy in prop::sample::select(vec![Policy::Immediate, Policy::Coalesce, Policy::Pipeline]),
        (engines, tolerance, fast_then_clean, timed) in (1..5usize, 0..3u8, any::<bool>(), any::<bool>()),
    ) {
        let (mut time, mut picture) = (0, Picture::white(size()));
        let pictures: Vec<_> = strokes.into_iter().map(|(pause, parts, seed)| {
            time += pause;
            picture = painted(picture.clone(), rect(parts), |at| random::noise(seed, at) as u8 % 16);
            (time, picture.clone())
        }).collect();
        let schedule = Config { policy, engines, fast_then_clean, pen_pixels: 100, wait: None };
        let options = Options { schedule, tolerance, rate: if timed { 10 } else { 100 }, ..Options::default() };
        let (header, planes, summary) = drive(&pictures, &if timed { uneven() } else { Waveform::demonstration() }, &options);

        prop_assert_eq!(summary.end.checksum, picture.checksum());
        prop_assert!(replay(&header, &planes) == picture);
        prop_assert!(planes.is_sorted_by(|a, b| a.index < b.index));
        for plane in &planes {
            prop_assert!(plane.regions.len() <= engines);
            for (place, region) in plane.regions.iter().enumerate() {
                prop_assert!(plane.regions[..place].iter().all(|other| !other.rect.overlaps(region.rect)));
                prop_assert_eq!(plane.row_time_ns(), timed.then_some(region.phase as u32 + 1));
            }
        }
    }
}
