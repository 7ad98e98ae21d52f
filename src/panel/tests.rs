use proptest::prelude::*;

use super::*;
use crate::support::random;
use crate::types::testing::{cases, sizes};
use crate::{Color, Size};

const SMALL: &str = "width = 20\nheight = 4\n";

fn read(more: &str) -> Result<Profile> {
    Profile::from_bytes(format!("{SMALL}{more}").as_bytes())
}

fn refusal(more: &str) -> String {
    read(more).unwrap_err().to_string()
}

#[test]
fn the_shipped_profiles_load_by_name_and_allow_the_default_rate() {
    for (name, _) in Profile::shipped() {
        assert!(Profile::load(name.to_uppercase()).unwrap().highest_rate().0 >= 960, "{name}");
    }
    assert_eq!(Profile::load("oled-25").unwrap().highest_rate(), (960, Limit::Dram));
    assert_eq!(Profile::load("oled-25").unwrap().dimming, Dims::Never);
    assert!(Profile::load("oled-26").unwrap_err().to_string().contains("small-fpga"));
}

#[test]
fn row_times_and_flows_follow_the_formulas() {
    let (profile, hz) = (Profile::load("oled-25").unwrap(), |hz| Rate::hz(hz).unwrap());
    assert!((profile.row_ns_at(hz(15_300)) - 60.5).abs() < 0.05);
    assert!((profile.row_ns_at(hz(2880)) - 321.5).abs() < 0.05);
    assert_eq!(profile.link_bytes_at(hz(960)), 259_200.0 * 3.0 * 960.0);
    assert_eq!(profile.word_bytes_needed(hz(960), 250e6), Some(8));
    let scanned = Profile::from_bytes(b"width = 1920\nheight = 1080\nrow_time_ns = 500").unwrap();
    assert_eq!(scanned.highest_rate(), (1851, Limit::RowTime));
}

#[test]
fn the_rate_that_the_ring_allows_is_the_last_whose_cycle_fits_twice() {
    let (highest, limit) = read("ring_slots = 33").unwrap().highest_rate();
    assert_eq!(limit, Limit::Ring);
    assert_eq!([highest, highest + 1].map(|hz| Rate::hz(hz).unwrap().cycle()), [16, 17]);
}

#[test]
fn a_fault_is_named_with_its_line() {
    assert_eq!(refusal("\nbit_ordr = 'lsb'"), "line 4: there is no key 'bit_ordr'; did you mean bit_order?");
    for (more, words) in [
        ("WIDTH = 3", "line 3: width is set already, on line 1"),
        ("stride = 2", "line 3: stride: a stride of 2 bytes will not do: it must be at least 3"),
        ("word_bytes = 4\nstride = 6", "line 4: stride"),
        ("word_bytes = 3", "line 3: word_bytes: 3 is not a power of two"),
        ("burst_bytes = 8192", "line 3: burst_bytes"),
        ("version = 2", "line 3: version"),
        ("layout = planar", "line 3: this is not TOML"),
        ("link_bandwidth = '10 Gb/s'", "bits or bytes"),
        ("row_time_ns = nan", "line 3: row_time_ns"),
        ("rate_table = [[50, 480], [20, 960]]", "must rise"),
        ("transfer_table = 'light.csv'", "cannot name a file"),
        ("[link]\nspeed = 1", "line 3: there is no key 'link'"),
    ] {
        assert!(refusal(more).contains(words), "{more}: {}", refusal(more));
    }
}

#[test]
fn letter_case_separators_quotes_and_encodings_change_nothing() {
    let clean = read("color = 'rgb'\nbit_order = 'lsb-first'\nflip_x = true\nlink_bandwidth = 125e6").unwrap();
    let typed = "\u{feff}Width = '20'\r\n\r\nHEIGHT=4.0\r\nColour = 'RGB'\r\nBit-Order = 'LSB_First'\r\n\
                 flipX = 'Yes'\r\nlink-bandwidth = '1 Gbit/s'";
    let utf16: Vec<_> = typed.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(Profile::from_bytes(typed.as_bytes()).unwrap(), clean);
    assert_eq!(Profile::from_bytes(&utf16).unwrap(), clean);
}

#[test]
fn the_rate_table_is_plain_pairs() {
    let table = read("rate_table = [[15, 10], ['25%', '20Hz'], [100, 60]]").unwrap().rate_table;
    assert_eq!(table, [(15, 10), (25, 20), (100, 60)].map(|(share, hz)| (share, Rate::hz(hz).unwrap())));
}

#[test]
fn a_measured_table_is_scaled_and_joined_however_it_was_saved() {
    // Less the black of 0.5, the lights are 0, 1/5 and 1 of white, at codes 0, 2 and 4.
    let expected = Transfer::Table([0, 6554, 13_107, 39_321, 65_535].into());
    for saved in [
        "0,0.5\n2,20.5\n4,100.5",
        "Panel 7, white\n\ncode,cd/m2\n0, 0.5,\n,,\n2, 20.5,\n4, 100.5, # peak\n",
        "sep=;\nCode;Light\n0;0,5\n2;20,5\n4;100,5",
        "0\t5e-1\n2\t2.05E1\n4\t100.5",
        "  0   0,5\n  2  20,5\n  4 100,5",
        "\"0\",\"0,5\"\n\"2\",\"20,5\"\n\"4\",\"100,5\"",
        "Luminance,Grey\n100.5,4\n20.5,2\n0.5,0",
        "Light level\n0,0.5\n2,20.5\n4,100.5",
        "Light level\n0.5\n10.5\n20.5\n60.5\n100.5",
        "luminance,level\n0.5,0\n20.5,2\n100.5,4",
        "DAC,photodiode signal\n0,0.5\n2,20.5\n4,100.5",
        "level,grey luminance\n0,0.5\n2,20.5\n4,100.5",
        "code,light,remark\n0,0.5,dark room\n2,20.5\n4,100.5,checked",
        "0.5\n10.5\n20.5\n60.5\n100.5",
    ] {
        assert_eq!(table::from_text(saved).unwrap(), expected, "{saved}");
    }
    assert_eq!(read("transfer_table = [[0, 0.5], [2, 20.5], [4, 100.5]]").unwrap().transfer, Some(expected));
    assert!((table::from_text("0,0\n0.5,1\n1,5").unwrap().to_light(0.75) - 0.6).abs() < 1e-4);
}

#[test]
fn a_table_that_is_no_curve_is_refused_with_its_line() {
    for (saved, words) in [
        ("0,0\n1,5\n2,4", "line 3: the light falls from 5 to 4"),
        ("0,0\n1,five", "line 2: 'five' is not a number"),
        ("0,0\n1,1\n1,2", "line 3: code 1 is listed twice"),
        ("8,0\n9,1", "line 1: the lowest code is 8"),
        ("0,0,0\n1,1,1", "line 1: it has 3 numbers"),
        ("0,0\n1,inf", "line 2: a number is out of range"),
        ("code,light", "not 0"),
        ("Luminance\n0,0\n10,1\n43,2", "line 2: its comma may part two columns"),
        ("0,0\n43.2,128\n200,255", "the codes seem to be the second column"),
        ("code,light\n0,\n255,", "line 2: a code has no light"),
    ] {
        let error = table::from_text(saved).unwrap_err().to_string();
        assert!(error.contains(words), "{saved}: {error}");
    }
}

fn layouts() -> impl Strategy<Value = MemoryLayout> {
    (sizes(), any::<[bool; 5]>(), 0..6usize, 0..5u32).prop_map(|(size, flags, order, word)| {
        let [rgb, interleaved, lsb, flip_x, flip_y] = flags;
        let bit_order = if lsb { BitOrder::LsbFirst } else { BitOrder::MsbFirst };
        let arrangement =
            Arrangement { interleaved, channel_order: ChannelOrder::ALL[order], bit_order, flip_x, flip_y };
        let geometry = Geometry::new(size, if rgb { Color::Rgb } else { Color::Mono });
        MemoryLayout::new(geometry, arrangement, None, 1 << word, 64).unwrap()
    })
}

/// The byte and the bit of the image that hold a subpixel, from the definition.
fn place(layout: &MemoryLayout, channel: usize, x: usize, y: usize) -> (usize, usize) {
    let (arrangement, size): (_, Size) = (layout.arrangement(), layout.geometry().size());
    let x = if arrangement.flip_x { size.width() - 1 - x } else { x };
    let y = if arrangement.flip_y { size.height() - 1 - y } else { y };
    let nth = arrangement.channel_order.to_string().find(['r', 'g', 'b'][channel]).unwrap();
    let (row, bit) = if arrangement.interleaved { (y, 3 * x + nth) } else { (nth * size.height() + y, x) };
    (row * layout.stride() + bit / 8, if arrangement.bit_order == BitOrder::LsbFirst { bit % 8 } else { 7 - bit % 8 })
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn every_subpixel_lands_where_the_layout_says_and_comes_back(layout in layouts(), seed: u32) {
        let geometry = layout.geometry();
        let (mut plane, mut expected) = (vec![0; geometry.plane_bytes()], vec![0; layout.image_bytes()]);
        for at in (0..geometry.size().pixels() * geometry.channels()).filter(|&at| random::noise(seed, at) & 1 == 1) {
            let (row, x) = (at / geometry.width(), at % geometry.width());
            plane[row * geometry.row_bytes() + x / 8] |= 0x80 >> (x % 8);
            let (byte, bit) = place(&layout, row / geometry.height(), x, row % geometry.height());
            expected[byte] |= 1 << bit;
        }
        let (mut image, mut back) = (vec![0xaa; expected.len()], vec![0xaa; plane.len()]);
        layout.pack(&plane, &mut image);
        layout.unpack(&image, &mut back);
        prop_assert_eq!(image, expected);
        prop_assert_eq!(back, plane);
    }

    #[test]
    fn a_damaged_profile_is_refused_or_is_sound(which in 0..3usize, edits in prop::collection::vec(any::<(u16, u8)>(), 1..4)) {
        let mut bytes = load::SHIPPED[which].1.as_bytes().to_vec();
        for (at, byte) in edits {
            let at = usize::from(at) % bytes.len();
            bytes[at] = if byte < 128 { b"0123456789e-.\"[\n"[usize::from(byte % 16)] } else { byte };
        }
        match Profile::from_bytes(&bytes) {
            Ok(profile) => prop_assert!(profile.memory.image_bytes() >= profile.geometry().size().pixels() / 8),
            Err(error) => prop_assert_eq!(error.kind(), crate::ErrorKind::Input),
        }
    }

    #[test]
    fn any_table_is_refused_or_runs_from_black_to_white(text in "0[,; ]0\n([0-9]{1,3}(\\.[0-9])?[,; ][0-9e.,-]{1,4}\n){1,3}") {
        if let Ok(transfer) = table::from_text(&text) {
            prop_assert_eq!([0.0, 1.0].map(|code| transfer.to_light(code)), [0.0, 1.0]);
        }
    }
}

#[test]
fn a_background_of_floats_up_to_1_is_a_share_of_white() {
    let background = |value| Profile::from_bytes(format!("width = 1\nheight = 1\nbackground = {value}").as_bytes());
    for (value, same) in [("1.0", "255"), ("[1.0, 0, 0.0]", "255,0,0"), ("1", "1"), ("[1.0, 128.0, 0]", "1,128,0")] {
        assert_eq!(background(value).unwrap().placing.background, same.parse().ok(), "{value}");
    }
}
