use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::ops::Range;

use proptest::prelude::*;

use super::bytes::{seal, u32_at};
use super::record::{FIXED, FixedHead};
use super::*;
use crate::support::buffer::Buffer;
use crate::support::random;
use crate::types::Place;
use crate::types::testing::cases;
use crate::{Color, ErrorKind, FrameRate, Geometry, Planes, Rate, Result, Size, Transfer};

const PLANE: usize = 6;

fn header() -> Header {
    let geometry = Geometry::new(Size::new(16, 3).unwrap(), Color::Mono);
    Header {
        transfer: Transfer::Gamma(2.2),
        brightness: 1.0 / 3.0,
        settings: [("scheme".into(), "split".into())].into_iter().collect(),
        ..Header::plain(geometry, Rate::default(), 16, FrameRate::hz(60).unwrap())
    }
}

fn place(first: u64, count: usize, cycle: u32) -> Place {
    Place { first, count, frame: first, ends_frame: true, rate: Rate::hz(60 * cycle).unwrap(), cycle }
}

fn stored(place: Place) -> Planes {
    let bytes: Vec<_> = (0..place.count * PLANE).map(|at| random::noise(place.first as u32, at) as u8).collect();
    Planes::new(header().geometry, place, Buffer::copy_of(&bytes).unwrap())
}

fn repeat(place: Place) -> Planes {
    Planes::repeat(header().geometry, place)
}

fn write(batches: &[Planes]) -> Result<Vec<u8>> {
    write_as(false, batches)
}

fn write_as(compressed: bool, batches: &[Planes]) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut writer = Writer::new(&mut file, &Header { compressed, ..header() })?;
    batches.iter().try_for_each(|planes| writer.write(planes))?;
    writer.finish(0..batches.last().map_or(0, |last| last.frame() + 1))?;
    Ok(file)
}

/// A stream, and what a panel would show.
#[derive(Clone, Debug)]
struct Sample {
    file: Vec<u8>,
    planes: Range<u64>,
    shown: Vec<u8>,
}

impl Sample {
    fn part(&self, range: Range<u64>) -> &[u8] {
        let at = |plane: u64| (plane.clamp(self.planes.start, self.planes.end) - self.planes.start) as usize * PLANE;
        &self.shown[at(range.start)..at(range.end)]
    }
}

/// Streams with long and short batches, repeats and changes of rate, some of them shards and half of them compressed.
fn samples() -> impl Strategy<Value = Sample> {
    let count = prop_oneof![6 => 1..8usize, 1 => 60..140usize];
    let step = (count, any::<bool>(), proptest::option::weighted(0.2, prop_oneof![1..7u32, Just(70)]));
    (prop_oneof![Just(0), 1..20u64], proptest::collection::vec(step, 1..12), any::<bool>()).prop_map(
        |(start, steps, compressed)| {
            let (mut batches, mut shown, mut cycle, mut steady) = (Vec::new(), Vec::new(), 4, 0);
            for (count, repeats, change) in steps {
                if let Some(change) = change.filter(|&change| change != cycle) {
                    (cycle, steady) = (change, 0);
                }
                let place = place(start + (shown.len() / PLANE) as u64, count, cycle);
                if repeats && steady >= cycle as usize {
                    (0..count * PLANE).for_each(|_| shown.push(shown[shown.len() - cycle as usize * PLANE]));
                    batches.push(repeat(place));
                } else {
                    batches.push(stored(place));
                    shown.extend(stored(place).bytes());
                }
                steady += count;
            }
            Sample {
                file: write_as(compressed, &batches).unwrap(),
                planes: start..start + (shown.len() / PLANE) as u64,
                shown,
            }
        },
    )
}

fn shown(reader: Result<Reader<impl Read>>, range: Range<u64>) -> Result<Vec<u8>> {
    reader?.planes(range)?.try_fold(Vec::new(), |all, planes| Ok([&all, planes?.bytes()].concat()))
}

fn verify(file: &[u8]) -> Result<verify::Verdict> {
    Reader::new(file)?.verify(drop)
}

fn heads(file: &[u8]) -> Vec<usize> {
    let after =
        |&at: &usize| Some(at + (u32_at(file, at + 4) + u32_at(file, at + 8)) as usize).filter(|&at| at < file.len());
    std::iter::successors(Some(24 + u32_at(file, 12) as usize), after).collect()
}

/// Changes the fixed part of a head and mends its checksum, as a faulty writer would.
fn forge(file: &mut [u8], head: usize, at: usize, bytes: &[u8]) {
    let mut fixed = file[head..][..60].to_vec();
    fixed[at..][..bytes.len()].copy_from_slice(bytes);
    seal(&mut fixed);
    file[head..][..FIXED].copy_from_slice(&fixed);
    assert!(FixedHead::new(&fixed).is_some());
}

fn with_json(json: &[u8]) -> Vec<u8> {
    let mut file = write(&[]).unwrap()[..12].to_vec();
    file.extend([json.len() as u32, crc32fast::hash(json)].map(u32::to_le_bytes).as_flattened());
    seal(&mut file);
    [&file, json].concat()
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn any_range_reads_back_from_a_file_and_a_pipe(sample in samples(), start in 0..90u64, count in 0..200u64) {
        for range in [start..start + count, start..u64::MAX, 0..u64::MAX] {
            let expected = sample.part(range.clone());
            prop_assert_eq!(shown(Reader::new(&sample.file[..]), range.clone()).unwrap(), expected);
            prop_assert_eq!(shown(Reader::seekable(Cursor::new(&sample.file)), range).unwrap(), expected);
        }
        let verdict = verify(&sample.file).unwrap();
        prop_assert_eq!(verdict.good, std::slice::from_ref(&sample.planes));
        prop_assert_eq!(verdict.summary.unwrap().bytes, sample.file.len() as u64);
    }

    #[test]
    fn the_planes_called_good_after_damage_can_be_read_and_are_right(
        sample in samples(), record: prop::sample::Index, offset in -20..70isize, change in 1..=255u8,
    ) {
        let mut file = sample.file.clone();
        let heads = heads(&file);
        file[record.get(&heads).saturating_add_signed(offset).max(heads[0])] ^= change;
        let verdict = verify(&file).unwrap();
        prop_assert!(!verdict.faults.is_empty() && verdict.summary.is_none());
        for good in verdict.good {
            prop_assert_eq!(shown(Reader::seekable(Cursor::new(&file)), good.clone()).unwrap(), sample.part(good));
        }
    }

    #[test]
    fn forged_heads_never_cause_a_panic_or_a_hang(
        sample in samples(), record: prop::sample::Index, field in 0..14usize, start in 0..50u64,
        value in prop_oneof![0..70u32, Just(u32::MAX), Just(1 << 30), any::<u32>()],
    ) {
        let mut file = sample.file;
        let head = *record.get(&heads(&file));
        forge(&mut file, head, 4 * field, &value.to_le_bytes());
        let _ = shown(Reader::seekable(Cursor::new(&file)), start..start + 100);
        let read_whole = Reader::new(&file[..]).unwrap().all(|planes| planes.is_ok());
        prop_assert_eq!(verify(&file).unwrap().faults.is_empty(), read_whole);
    }

    #[test]
    fn a_forged_header_is_refused_or_can_be_written_again(at: prop::sample::Index, text in "[0-9a-z\",:.\\[\\]-]{0,3}") {
        let mut json = header().to_bytes().unwrap().split_off(24);
        let at = at.index(json.len());
        json.splice(at..=at, text.bytes());
        match Reader::new(&with_json(&json)[..]) {
            Ok(reader) => prop_assert!(reader.header().to_bytes().is_ok()),
            Err(error) => prop_assert_eq!(error.kind(), ErrorKind::Input),
        }
    }
}

fn three_records() -> Vec<u8> {
    three_records_as(false)
}

fn three_records_as(compressed: bool) -> Vec<u8> {
    write_as(compressed, &[stored(place(0, 4, 4)), repeat(place(4, 6, 4)), stored(place(10, 2, 2))]).unwrap()
}

#[test]
fn the_header_reads_back_to_the_last_bit() {
    assert_eq!(*Reader::new(&three_records()[..]).unwrap().header(), header());
}

#[test]
fn every_changed_byte_and_every_cut_is_found() {
    [false, true].map(three_records_as).into_iter().for_each(assert_every_change_is_found);
}

fn assert_every_change_is_found(file: Vec<u8>) {
    let is_sound = |file: &[u8]| {
        verify(file).is_ok_and(|verdict| verdict.faults.is_empty()) || shown(Reader::new(file), 0..u64::MAX).is_ok()
    };
    assert!(is_sound(&file) && !is_sound(&[&file[..], &[0]].concat()));
    for at in 0..file.len() {
        let mut changed = file.clone();
        changed[at] ^= 1 << (at % 8);
        assert!(!is_sound(&changed) && !is_sound(&file[..at]), "byte {at}");
        assert!(Reader::seekable(Cursor::new(&file[..at])).and_then(Reader::finish).is_err(), "byte {at}");
    }
}

#[test]
fn damage_costs_the_plane_it_hits_and_the_repeats_of_it() {
    let mut file = three_records();
    file[4096 + PLANE] ^= 1;
    assert_eq!(verify(&file).unwrap().good, [0..1, 2..4, 10..12]);
}

#[test]
fn a_lost_or_doubled_record_is_found() {
    let file = write(&[0, 4, 8, 12].map(|first| stored(place(first, 4, 4)))).unwrap();
    let [_, second, third, ..] = heads(&file)[..] else { panic!() };
    let lost = verify(&[&file[..second], &file[third..]].concat()).unwrap();
    assert!(lost.faults[0].to_string().contains("starts at plane 8, where 4 is due"));
    assert_eq!(lost.good, [0..4, 8..16]);
    assert!(verify(&[&file[..third], &file[second..]].concat()).unwrap().summary.is_none());
}

#[test]
fn plain_payloads_start_on_page_boundaries() {
    let file = three_records();
    assert_eq!(&file[4096..][..4 * PLANE], stored(place(0, 4, 4)).bytes());
    assert_eq!(&file[8192..][..2 * PLANE], stored(place(10, 2, 2)).bytes());
}

#[test]
fn the_writer_refuses_gaps_and_repeats_of_less_than_a_cycle() {
    for second in [stored(place(5, 1, 4)), stored(place(3, 1, 4)), repeat(place(4, 1, 2))] {
        assert!(write(&[stored(place(0, 4, 4)), second]).is_err());
    }
    assert!(write(&[stored(place(0, 3, 4)), repeat(place(3, 1, 4))]).is_err());
}

#[test]
fn what_a_reader_must_understand_and_does_not_asks_for_a_newer_program() {
    let file = three_records();
    let mut files = [file.clone(), file.clone(), file[..20].to_vec()];
    forge(&mut files[0], heads(&file)[2], 0, b"RECT");
    forge(&mut files[1], heads(&file)[2], 52, &[3]);
    files[2][8] = 5;
    seal(&mut files[2]);
    for file in files {
        assert!(shown(Reader::new(&file[..]), 0..u64::MAX).unwrap_err().to_string().contains("newer"));
    }
}

#[test]
fn a_repeat_of_years_is_crossed_at_once() {
    let file = write(&[stored(place(0, 4, 4)), repeat(place(4, 1 << 40, 4))]).unwrap();
    let late = (1 << 40) + 1;
    assert_eq!(
        shown(Reader::new(&file[..]), late..late + 2).unwrap(),
        stored(place(0, 4, 4)).bytes()[PLANE..3 * PLANE]
    );
}

#[test]
fn seeking_reads_no_payload() {
    /// Fails on a read of the first payload.
    struct Holed(Cursor<Vec<u8>>);
    impl Read for Holed {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let hit = self.0.position() <= 4096 && self.0.position() + buffer.len() as u64 > 4096;
            if hit { Err(io::Error::other("the hole")) } else { self.0.read(buffer) }
        }
    }
    impl Seek for Holed {
        fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
            self.0.seek(to)
        }
    }
    let open = || Reader::seekable(Holed(Cursor::new(write(&[0, 4].map(|at| stored(place(at, 4, 4)))).unwrap())));
    assert_eq!(shown(open(), 4..8).unwrap(), stored(place(4, 4, 4)).bytes());
    assert_eq!(open().unwrap().finish().unwrap().planes, 0..8);
    assert!(shown(open(), 3..8).is_err());
}
