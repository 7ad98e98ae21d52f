//! The board under a clock that the tests set. The messages are built from the documented numbers.

use proptest::prelude::*;

use super::*;
use crate::link::wire::{self, message};
use crate::types::testing::cases;

const MS: u32 = 1_000_000;
const PROFILE: &[u8] = b"width = 64\nheight = 2\nword_bytes = 4\nburst_bytes = 8\nring_slots = 6\nrow_time_ns = 500";

fn write(at: u64, words: &[u32]) -> Vec<u8> {
    message(b'W', at, &wire::to_bytes(words))
}

fn control(bits: u32) -> Vec<u8> {
    write(0x48, &[bits])
}

/// Fills the slots with their own numbers.
fn slots(slots: std::ops::Range<u8>) -> Vec<u8> {
    slots.flat_map(|slot| message(b'M', u64::from(slot % 6) * 4096, &[slot; 16])).collect()
}

fn run(period: u32, cycle: u32, repeat: u32, pointer: u32) -> Vec<u8> {
    write(0x70, &[0, period, cycle, repeat, pointer])
}

/// The start of a stream with a hold time of 10 ms, and a cycle of two planes of 1 ms.
fn opening() -> Vec<u8> {
    [write(0x40, &[1, 10, 1]), slots(0..2), run(MS, 0, 0, 1), run(MS, 2, 0, 2)].concat()
}

struct Bench {
    board: Board,
    now: Duration,
}

impl Bench {
    fn new() -> Self {
        let mut bench =
            Self { board: Board::new(Some(&Profile::from_bytes(PROFILE).unwrap())).recording(), now: Duration::ZERO };
        bench.send(&[opening()]);
        bench
    }

    fn send(&mut self, messages: &[Vec<u8>]) {
        self.board.receive(&messages.concat(), self.now).unwrap();
    }

    fn at(&mut self, micros: u64) -> &mut Self {
        self.now = Duration::from_micros(micros);
        self
    }

    /// STATE, READ, PLANES, UNDERRUNS, FILLERS and TIMEOUTS.
    fn status(&mut self) -> Vec<u32> {
        self.send(&[wire::Head { kind: b'R', length: 24, address: 0xa0 }.to_bytes()]);
        wire::to_words(&self.board.replies()[wire::HEAD..]).collect()
    }

    /// The number in each plane that was shown.
    fn shown(&mut self) -> Vec<u8> {
        self.board.blank();
        let batches = std::iter::from_fn(|| self.board.recorded().unwrap().map(|(_, planes)| Ok(planes)));
        let numbers = |planes: Result<Planes>| planes.unwrap().iter().map(|plane| plane[0]).collect::<Vec<_>>();
        crate::stream::Expand::new(batches).flat_map(numbers).collect()
    }
}

#[test]
fn the_first_register_holds_the_magic() {
    let mut board = Board::new(None);
    board.receive(b"PFLR\x04\0\0\0\0\0\0\0\0\0\0\0", Duration::ZERO).unwrap();
    assert!(board.replies().ends_with(b"PFRM"));
}

#[test]
fn the_scan_waits_for_start_and_a_whole_cycle() {
    assert_eq!(Bench::new().at(50_000).status(), [1, 0, 0, 0, 0, 0]);
    let mut bench = Bench::new();
    bench.send(&[control(0), control(3), slots(0..1), run(MS, 0, 0, 1)]);
    assert_eq!(bench.at(50_000).status(), [1, 0, 0, 0, 0, 0]);
    bench.send(&[slots(1..2), run(MS, 2, 0, 2)]);
    assert_eq!(bench.at(50_999).status(), [2, 0, 1, 0, 0, 0]);
}

#[test]
fn draining_after_the_end_is_no_underrun() {
    let mut bench = Bench::new();
    bench.send(&[slots(2..5), run(MS, 2, 0, 5), control(7)]);
    assert_eq!(bench.at(4999).status(), [2, 3, 5, 0, 0, 0]);
    assert_eq!(bench.at(5000).status(), [5, 3, 5, 0, 0, 0]);
    assert_eq!(bench.shown(), [0, 1, 2, 3, 4]);
}

#[test]
fn an_underrun_is_filled_with_whole_cycles_and_loses_no_plane() {
    let mut bench = Bench::new();
    bench.send(&[control(3)]);
    bench.at(4500).send(&[slots(2..4), run(MS, 2, 0, 4), control(7)]);
    assert_eq!(bench.at(5999).status(), [3, 0, 2, 1, 4, 0]);
    assert_eq!(bench.at(6000).status(), [2, 1, 3, 1, 4, 0]);
    bench.at(9000).status();
    assert_eq!(bench.shown(), [0, 1, 2, 3]);
}

#[test]
fn a_long_underrun_blanks_the_panel_until_planes_come() {
    let mut bench = Bench::new();
    bench.send(&[control(3)]);
    assert_eq!(bench.at(11_999).status(), [3, 0, 2, 1, 10, 0]);
    assert_eq!(bench.at(99_000).status(), [4, 0, 2, 1, 10, 1]);
    bench.send(&[slots(2..3), run(MS, 2, 0, 3)]);
    assert_eq!(bench.status(), [2, 1, 3, 1, 10, 1]);
}

#[test]
fn a_repeat_goes_round_the_cycle_and_each_plane_keeps_its_length() {
    let mut bench = Bench::new();
    bench.send(&[slots(2..4), run(MS, 0, 0, 3), run(3 * MS, 2, 3, 4), run(0, 0, 2, 4), control(7)]);
    // 1 + 1, then 1 + 3, then the repeats 1 + 3 + 1 and 3 + 1.
    assert_eq!(bench.at(14_999).status(), [2, 2, 9, 0, 0, 0]);
    assert_eq!(bench.at(15_000).status()[0], 5);
    assert_eq!(bench.board.totals().repeated_planes, 5);
    assert_eq!(bench.shown(), [0, 1, 2, 3, 2, 3, 2, 3, 2]);
}

#[test]
fn a_fractional_period_does_not_drift() {
    // 8 planes to a frame at 30000/1001 fps last 4,170,833⅓ ns each, and 240,000 of them 1,001 s.
    let mut bench = Bench::new();
    let third = u32::MAX / 3 + 1;
    bench.send(&[slots(2..3), write(0x70, &[third, 4_170_833, 1, 1 << 20, 3]), control(3)]);
    for second in 1..=1001 {
        bench.at(second * 1_000_000 + 1999).status();
        while bench.board.recorded().unwrap().is_some() {}
    }
    assert_eq!(bench.status()[2], 2 + 240_000);
    assert_eq!(bench.at(1_001_002_001).status()[2], 2 + 240_001);
}

#[test]
fn each_broken_rule_is_refused_with_its_code_and_shows_nothing_more() {
    let memory = |address, length| message(b'M', address, &vec![9; length]);
    let head = |kind, length, address| wire::Head { kind, length, address }.to_bytes();
    let full_queue = vec![run(0, 0, 1, 2); 5].concat();
    let offences = [
        (1, b"GET / HTTP/1.1\r\n\r\n".to_vec()),
        (1, head(b'X', 4, 0)),
        (1, head(b'M', 0, 0)),
        (1, head(b'N', u32::MAX as usize, 0)),
        (1, message(b'N', 0, b"no header")),
        (2, write(0x40, &[2])),
        (3, head(b'R', 4, 0x100)),
        (3, head(b'R', 4, u64::MAX - 3)),
        (3, head(b'R', 4, 2)),
        (3, write(0x20, &[8])),
        (3, write(0xa4, &[8])),
        (3, control(9)),
        (5, memory(6 * 4096, 16)),
        (5, memory(2 * 4096 + 8, 16)),
        (5, memory(2 * 4096 + 4, 4)),
        (5, memory(2 * 4096, 6)),
        (6, memory(4096, 16)),
        (6, run(MS, 2, 0, 7)),
        (6, run(MS, 2, 0, 1)),
        (6, full_queue),
        (7, memory(2 * 4096 + 8, 8)),
        (7, [memory(2 * 4096, 8), run(MS, 2, 0, 3)].concat()),
        (8, run(MS, 2, 0, 2)),
        (8, [slots(2..3), run(999, 2, 0, 3)].concat()),
        (8, [slots(2..3), run(MS, 4, 0, 3)].concat()),
        (8, [slots(2..3), run(MS, 0, 1, 3)].concat()),
        (8, [control(5), run(0, 0, 1, 2)].concat()),
    ];
    for (nth, (code, bytes)) in offences.into_iter().enumerate() {
        let mut bench = Bench::new();
        assert!(bench.board.receive(&bytes, Duration::ZERO).is_err(), "offence {nth}");
        let reply = bench.board.replies();
        assert_eq!((&reply[..4], reply[8], bench.board.totals().errors), (&b"PFLE"[..], code, 1), "offence {nth}");
        bench.board.disconnect().unwrap();
        bench.send(&[write(0x40, &[1]), control(7)]);
        bench.at(99_000).status();
        assert!(bench.shown().iter().all(|&number| number < 2), "offence {nth}");
    }
}

#[test]
fn a_host_that_dies_in_mid_burst_leaves_no_torn_plane() {
    let more = [slots(2..3), run(MS, 2, 0, 3)].concat();
    for cut in 1..more.len() {
        let mut bench = Bench::new();
        bench.send(&[control(3), more[..cut].to_vec()]);
        assert_eq!(bench.board.disconnect().is_ok(), cut == 32);
        assert_eq!(bench.at(99_000).status()[0], 4);
        assert_eq!(bench.shown(), [0, 1]);
    }
}

#[test]
fn a_ring_that_a_host_asks_for_is_bounded() {
    let mut bench = Bench { board: Board::new(None), now: Duration::ZERO };
    bench.send(&[write(0x20, &[7680, 4320, 3, 0, 960, 1, 4096, u32::MAX, 1, 0, 1])]);
    assert_eq!(bench.board.get(registers::SLOTS), [(1 << 30) / 12_443_648]);
    let oversized = write(0x20, &[8, 32_768, 3, 0, u32::MAX, 1, 4096, 2, 1, 0, 1]);
    assert!(Board::new(None).receive(&oversized, Duration::ZERO).is_err());
}

#[test]
fn the_specification_s_example_is_answered_as_it_says() {
    let (example, _) = include_str!("../../../docs/protocol.md").split_once("## Serial lines").unwrap();
    let bytes = |marker: &str| -> Vec<u8> {
        let lines = example.lines().filter_map(|line| line.strip_prefix(marker)?.split("  #").next());
        lines.flat_map(str::split_whitespace).map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
    };
    let mut bench = Bench { board: Board::new(None).recording(), now: Duration::ZERO };
    bench.send(&[bytes("host  ")]);
    assert_eq!(bench.board.replies(), bytes("board "));
    assert_eq!(bench.at(1_000_000).status()[..3], [5, 0, 1]);
    assert_eq!(bench.shown(), [0xf0]);
}

proptest! {
    #![proptest_config(cases(2000))]

    #[test]
    fn a_damaged_conversation_has_one_outcome_however_it_is_cut(
        edits in prop::collection::vec((any::<u16>(), prop_oneof![0..8u8, any::<u8>()]), 0..4),
        piece in 1..40usize,
    ) {
        let mut bytes = [opening(), control(3), slots(2..5), run(MS, 2, 9, 5), run(0, 0, 1, 5), control(7)].concat();
        for (at, byte) in edits {
            let at = usize::from(at) % bytes.len();
            bytes[at] = byte;
        }
        let outcome = |piece| {
            let mut bench = Bench { board: Board::new(Some(&Profile::from_bytes(PROFILE).unwrap())).recording(), now: Duration::ZERO };
            let refusal = bytes.chunks(piece).try_for_each(|piece| bench.board.receive(piece, Duration::ZERO));
            bench.board.advance(Duration::from_millis(50));
            (refusal.map_err(|error| error.to_string()), bench.board.replies(), bench.board.totals(), bench.shown())
        };
        let whole = outcome(bytes.len());
        prop_assert_eq!(whole.3.len() as u64, whole.2.planes);
        prop_assert_eq!(outcome(piece), whole);
    }
}
