//! A session against a board whose clock jumps at random, so that underruns fall anywhere.

use std::sync::{Arc, Mutex};

use proptest::prelude::*;

use super::port::Port;
use super::session::Session;
use super::*;
use crate::link::{Board, Totals, wire};
use crate::panel::Profile;
use crate::stream::{DimPlanes, Expand, Writer};
use crate::support::buffer::Buffer;
use crate::support::random;
use crate::types::Place;
use crate::types::testing::cases;
use crate::{Color, Dimming, FrameRate, Geometry, Rate, Size};

struct DirectPort {
    board: Arc<Mutex<Board>>,
    now: Duration,
    seed: u32,
    messages: usize,
}

impl DirectPort {
    fn send(&mut self, bytes: &[u8]) -> Result<Vec<u8>> {
        self.messages += 1;
        assert!(self.messages < 100_000, "the session is stuck");
        let jump = u64::from(random::noise(self.seed, self.messages));
        self.now += Duration::from_micros(if jump % 16 == 0 { jump } else { jump % 300 });
        let mut board = self.board.lock().unwrap();
        board.receive(bytes, self.now).map(|()| board.replies())
    }
}

impl Port for DirectPort {
    fn read(&mut self, at: usize, words: &mut [u32]) -> Result<()> {
        let reply =
            self.send(&wire::Head { kind: wire::READ, length: 4 * words.len(), address: at as u64 }.to_bytes())?;
        words.copy_from_slice(&wire::to_words(&reply[wire::HEAD..]).collect::<Vec<_>>());
        Ok(())
    }

    fn write(&mut self, at: usize, words: &[u32]) -> Result<()> {
        self.send(&wire::message(wire::WRITE, at as u64, &wire::to_bytes(words))).map(drop)
    }

    fn store(&mut self, address: u64, bytes: &[u8]) -> Result<()> {
        self.send(&wire::message(wire::MEMORY, address, bytes)).map(drop)
    }

    fn note(&mut self, header: &[u8]) -> Result<()> {
        self.send(&wire::message(wire::NOTE, 0, header)).map(drop)
    }
}

fn header(weights: &[u32]) -> Header {
    let geometry = Geometry::new(Size::new(16, 1).unwrap(), Color::Mono);
    let plain = Header::plain(geometry, Rate::hz(240).unwrap(), 4, FrameRate::hz(60).unwrap());
    Header { weights: weights.to_vec(), ..plain }
}

/// A batch for each (cycle, count, repeat), as a repeat only where a stream may have one. A plane holds its index.
fn stream(parts: &[(u32, usize, bool)]) -> Vec<Planes> {
    let (geometry, mut first, mut steady, mut pace) = (header(&[]).geometry, 0, 0, 0);
    let batch = |(frame, &(cycle, count, repeat)): (u64, &(u32, usize, bool))| {
        let place = Place { first, count, frame, ends_frame: true, rate: Rate::hz(60 * cycle).unwrap(), cycle };
        let before = if std::mem::replace(&mut pace, cycle) == cycle { steady } else { 0 };
        (first, steady) = (first + count as u64, before + count);
        if repeat && before >= cycle as usize {
            return Planes::repeat(geometry, place);
        }
        let bytes: Vec<_> = (place.first..first).flat_map(|index| (index as u16).to_le_bytes()).collect();
        Planes::new(geometry, place, Buffer::copy_of(&bytes).unwrap())
    };
    (0..).zip(parts).map(batch).collect()
}

/// What a board with the smallest ring that will do scans out.
fn play(header: &Header, stream: &[Planes], seed: u32) -> (Vec<Planes>, Totals) {
    let profile = Profile::from_bytes(b"width = 16\nheight = 1\nring_slots = 8").unwrap();
    let board = Arc::new(Mutex::new(Board::new(Some(&profile)).recording()));
    let port = DirectPort { board: board.clone(), now: Duration::ZERO, seed, messages: 0 };
    let mut session = Session::open(Box::new(port), header, &FeedOptions::default(), 0).unwrap();
    let mut batcher = Batcher::new(header);
    for planes in stream {
        let mut batch = batcher.batch(planes, Instant::now()).unwrap();
        while batch.sent < batch.count() {
            match session.offer(&batch, 3).unwrap() {
                0 => session.set(START).and_then(|()| session.poll()).unwrap(),
                sent => batch.sent += sent,
            }
        }
    }
    session.set(END).unwrap();
    while session.status.state != State::Done {
        session.poll().unwrap();
    }
    let mut board = board.lock().unwrap();
    (std::iter::from_fn(|| board.recorded().unwrap().map(|(_, planes)| planes)).collect(), board.totals())
}

/// Gives each stored plane a light that depends on its index, and not on its place in a cycle.
fn dimmed(planes: Planes) -> Planes {
    let light = planes.range().map(|index| [1.0, 1.0, 0.125, 1.0 / 3.0, 0.7][index as usize % 5]);
    let light = (!planes.is_repeat()).then(|| light.collect());
    planes.with_light(light)
}

/// Each plane with its frame, its rate and its light.
fn expanded(stream: &[Planes]) -> Vec<(Vec<u8>, u64, Rate, Option<f64>)> {
    let each = |planes: Planes| {
        let light = |at: usize| Some(planes.light()?[at]);
        let each = planes.iter().enumerate();
        each.map(|(at, plane)| (plane.to_vec(), planes.frame(), planes.rate(), light(at))).collect::<Vec<_>>()
    };
    Expand::new(stream.iter().cloned().map(Ok)).flat_map(|planes| each(planes.unwrap())).collect()
}

#[test]
fn a_repeat_after_a_whole_cycle_sends_no_planes() {
    let (_, totals) =
        play(&header(&[]), &stream(&[(4, 4, false), (4, 7, true), (4, 30, true), (2, 2, false), (2, 5, true)]), 1);
    assert_eq!((totals.planes, totals.repeated_planes, totals.bytes), (48, 42, 6 * 2));
}

#[test]
fn weighted_planes_at_a_fractional_rate_get_their_share_of_the_frame() {
    let place = Place { rate: Rate::new(240_000, 1001).unwrap(), ..stream(&[(8, 8, false)])[0].place() };
    let planes = Planes::new(header(&[]).geometry, place, Buffer::zeroed(16).unwrap());
    let batch = Batcher::new(&header(&[1, 2, 4, 8, 16, 32, 64, 128])).batch(&planes, Instant::now()).unwrap();
    for nth in 0..8 {
        let expected = 1001.0 / 30_000.0 * f64::from(1 << nth) / 255.0;
        assert!((batch.timing(nth).unwrap().period as f64 / 4_294_967_296e9 - expected).abs() < 1e-15);
        assert!((batch.seconds(nth..nth + 1) - expected).abs() < 1e-15);
        assert_eq!(batch.may_end_cycle(nth), nth == 7);
    }
}

#[test]
fn a_stretched_plane_keeps_the_part_of_its_time_for_which_it_is_lit() {
    let header = Header { dim: Some(DimPlanes::new(Dimming::Gating, vec![1.0])), ..header(&[]) };
    let planes = dimmed(stream(&[(4, 4, false)]).remove(0));
    let mut batch = Batcher::new(&header).batch(&planes, Instant::now()).unwrap();
    batch.stretch = 1.02;
    // A plane of 240 Hz then lasts 4.25 ms, and the third is lit for an eighth of it.
    let timing = batch.timing(2).unwrap();
    assert_eq!((timing.period_ns().round(), timing.gate), (4_250_000.0, 531_250));
    assert!((batch.seconds(0..4) - 0.017).abs() < 1e-12);
}

#[test]
fn a_shaped_emission_fills_an_underrun_with_whole_frames() {
    let header = Header { brightness: 0.5, fps: FrameRate::hz(24).unwrap(), ..header(&[]) };
    let board = Arc::new(Mutex::new(Board::new(None)));
    let port = DirectPort { board: board.clone(), now: Duration::ZERO, seed: 1, messages: 0 };
    let mut session = Session::open(Box::new(port), &header, &FeedOptions::default(), 0).unwrap();
    let batch = Batcher::new(&header).batch(&stream(&[(4, 20, false)])[0], Instant::now()).unwrap();
    assert_eq!(session.offer(&batch, 20).unwrap(), 20);
    session.set(START).unwrap();
    while session.status.state != State::Underrun {
        session.poll().unwrap();
    }
    // A frame is ten planes, where a cycle is four.
    assert_eq!(session.slots_in_use(), 10);
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn any_stream_is_scanned_out_as_it_is_whatever_the_timing(
        parts in prop::collection::vec((prop_oneof![3 => Just(4), 1 => 1..=4u32], 1..11usize, any::<bool>()), 1..20),
        weighted: bool,
        dimming in prop_oneof![2 => Just(None), 1 => Just(Some(Dimming::Gating)), 1 => Just(Some(Dimming::Shortening))],
        seed: u32,
    ) {
        let (mut header, mut stream) = (header(if weighted { &[1, 2, 4, 8] } else { &[] }), stream(&parts));
        if let Some(dimming) = dimming {
            (header.weights, header.dim) = (Vec::new(), Some(DimPlanes::new(dimming, vec![1.0])));
            stream = stream.into_iter().map(dimmed).collect();
        }
        let (scanned, totals) = play(&header, &stream, seed);
        prop_assert_eq!(expanded(&scanned), expanded(&stream));
        prop_assert_eq!((totals.planes, totals.errors), (stream.last().unwrap().range().end, 0));
        let mut writer = Writer::new(Vec::new(), &header).unwrap();
        prop_assert!(scanned.iter().try_for_each(|planes| writer.write(planes)).is_ok());
    }
}
