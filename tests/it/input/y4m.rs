use std::io::Cursor;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use pulseframe::source::{Fields, Levels};
use pulseframe::{Layout, Matrix, Transfer};

use super::*;

fn clip(tags: &str, frames: &[&[u8]]) -> Vec<u8> {
    let frames = frames.iter().flat_map(|frame| [b"FRAME\n", *frame].concat());
    format!("YUV4MPEG2 {tags}\n").bytes().chain(frames).collect()
}

fn piped(bytes: Vec<u8>, options: &SourceOptions) -> Result<Source> {
    Source::from_y4m(Cursor::new(bytes), "pipe", options)
}

fn plain(tags: &str, frames: &[&[u8]]) -> Source {
    piped(clip(tags, frames), &SourceOptions::default()).unwrap()
}

#[test]
fn every_sampling_that_ffmpeg_writes_gives_its_samples_at_an_odd_height() {
    let sandbox = Sandbox::new();
    let formats = [
        ("gray", Layout::Mono, 8),
        ("gray10le", Layout::Mono, 10),
        ("gray16le", Layout::Mono, 16),
        ("yuv420p", Layout::Yuv420, 8),
        ("yuv420p9le", Layout::Yuv420, 9),
        ("yuv422p12le", Layout::Yuv422, 12),
        ("yuv444p16le", Layout::Yuv444, 16),
    ];
    let outputs =
        formats.map(|(name, ..)| format!("-pix_fmt {name} -strict -1 {name}.y4m -pix_fmt {name} -f rawvideo {name}"));
    ffmpeg(&sandbox, &format!("-f lavfi -i testsrc=s=34x19:r=3:d=1 {}", outputs.join(" ")));
    for (name, layout, depth) in formats {
        let source = open(sandbox.path(&format!("{name}.y4m")));
        assert_eq!((source.clip().format.layout, source.clip().format.depth), (layout, depth));
        assert_eq!((source.frames(), source.length_is_exact()), (Some(3), true));
        assert!(frames(source).iter().flat_map(Frame::bytes).eq(&sandbox.read(name)), "{name}");
    }
}

#[test]
fn sitings_unknown_tags_and_long_headers_change_nothing() {
    let clean = plain("W3 H3 F30:1 C420", &[&[7; 17]]);
    assert_eq!((clean.clip().format.full_range, &clean.clip().transfer), (false, &Transfer::Bt1886));
    let long = format!("X{}", "é".repeat(50_000));
    for extra in ["", "C420jpeg", "C420mpeg2", "C420paldv", "XYSCSS=420JPEG", "Ip A0:0 Zz ü", "I? A5:5 \r", &long] {
        let source = plain(&format!("F60:2  H3 W3 {extra}"), &[&[7; 17]]);
        assert_eq!((source.clip(), source.notes()), (clean.clip(), &[][..]), "{extra:.20}");
        assert_eq!(firsts(source), [7]);
    }
}

#[test]
fn the_range_comes_from_its_own_tag_or_from_the_user() {
    let full = |tags: &str, range| {
        let source = piped(clip(&format!("W1 H1 F1:1 {tags}"), &[&[0; 3]]), &options(|options| options.range = range));
        source.unwrap().clip().format.full_range
    };
    assert!(full("C420mpeg2 XCOLORRANGE=FULL", None) && full("XCOLORRANGE=LIMITED", Some(Levels::Full)));
    assert!(!full("C420jpeg", None) && !full("Cmono", None) && !full("XCOLORRANGE=FULL", Some(Levels::Limited)));
}

#[test]
fn each_guess_is_reported_with_the_option_that_settles_it() {
    let cases = [
        ("W1 H1 F1:1 Cmono", "`range = full`"),
        ("W1 H1 F0:0", "`fps`"),
        ("W1280 H1 F1:1", "`matrix`"),
        ("W1 H2 F1:1 Ib", "`fields = weave`"),
    ];
    let settled = options(|options| {
        (options.range, options.matrix) = (Some(Levels::Full), Some(Matrix::Bt2020));
        (options.fps, options.fields) = (Some("1".parse().unwrap()), Some(Fields::Weave));
    });
    for (tags, option) in cases {
        assert_says(&plain(tags, &[&[]]).notes().concat(), option);
        assert_eq!(piped(clip(tags, &[&[]]), &settled).unwrap().notes(), [""; 0]);
    }
}

#[test]
fn the_shape_of_a_pixel_is_kept() {
    assert_eq!(plain("W1 H1 F1:1 A64:45", &[&[0; 3]]).clip().pixel_aspect, (64, 45));
}

#[test]
fn alpha_is_put_over_video_black() {
    let frame = &frames(plain("W3 H1 F1:1 C444alpha", &[&[216, 216, 216, 28, 28, 28, 228, 228, 228, 255, 51, 0]]))[0];
    assert_eq!(frame.bytes(), [216, 56, 16, 28, 108, 128, 228, 148, 128]);
}

#[test]
fn fields_become_frames_at_twice_the_rate() {
    let open = |order| {
        piped(clip("W1 H4 F25:1 Cmono", &[&[10, 100, 30, 200]]), &options(|options| options.fields = Some(order)))
            .unwrap()
    };
    let fields = |order| frames(open(order)).iter().map(codes).collect::<Vec<_>>();
    assert_eq!(fields(Fields::TopFirst), [[10, 20, 30, 30], [100, 100, 150, 200]]);
    assert_eq!(fields(Fields::BottomFirst), [[100, 100, 150, 200], [10, 20, 30, 30]]);
    assert_eq!(ends(open(Fields::TopFirst)), [20.0, 40.0]);
    for (tag, order) in [("It", Fields::TopFirst), ("Ib", Fields::BottomFirst), ("Ip", Fields::Weave)] {
        let tagged = plain(&format!("W1 H4 F25:1 Cmono {tag}"), &[&[10, 100, 30, 200]]);
        assert_eq!(Vec::from_iter(frames(tagged).iter().map(codes)), fields(order), "{tag}");
    }
}

#[test]
fn another_frame_rate_keeps_the_speed_and_a_duration_cuts() {
    let open = |fps: &str, duration: Option<&str>| {
        let options = options(|options| {
            (options.fps, options.duration) = (fps.parse().ok(), duration.map(|time| time.parse().unwrap()))
        });
        piped(clip("W1 H1 F4:1 Cmono", &[&[0], &[1], &[2], &[3]]), &options).unwrap()
    };
    assert_eq!(firsts(open("6", None)), [0, 0, 1, 2, 2, 3]);
    assert_eq!(firsts(open("2", None)), [0, 2]);
    assert_eq!(ends(open("4", Some("0.6"))), [250.0, 500.0, 600.0]);
    let mut shard = open("6", None);
    shard.seek(4).unwrap();
    assert_eq!(firsts(shard), [2, 3]);
}

#[test]
fn a_seek_in_a_file_does_not_touch_the_frames_before_it() {
    let sandbox = Sandbox::new();
    let bytes = String::from_utf8(clip("W1 H1 F1:1 Cmono", &[b"a", b"b", b"c", b"d"])).unwrap();
    sandbox.write("clip", bytes.replace("FRAME\nb", "broken!"));
    let mut source = open(sandbox.path("clip"));
    source.seek(2).unwrap();
    assert_eq!(source.next().unwrap().unwrap().bytes(), b"c");
    assert!(source.seek(0).is_err());
    assert_says(&refusal(sandbox.path("clip")), "frame 1 does not start with FRAME");
}

#[test]
fn faults_are_named() {
    let sandbox = Sandbox::new();
    let cases = [
        (clip("W64 H64 Cmono", &[&[0; 4096], &[0; 1024]]), "frame 1 ends after 1,024 of 4,096 bytes"),
        (clip("W16000 H8000 C444p16", &[&[0; 9]]), "frame 0 ends after 9 of 768,000,000 bytes"),
        (clip("W99999 H99999", &[&[]]), "out of range"),
        (clip("W3 H1 C422p10", &[&[0; 12], &[0; 12], &[0; 12]]), "chroma rows a byte short"),
        (clip("W2 H2", &[]), "no frames"),
        (clip("W2", &[&[]]), "height"),
        (clip("W-2 H2", &[&[]]), "W-2"),
        (clip("W2 H2 C411", &[&[]]), "C411"),
        (clip("W2 H2 F999999:1", &[&[]]), "frame rate"),
        (clip(&"X".repeat(1 << 20), &[]), "limit"),
        (b"YUV4MPEG2 W2 H2".to_vec(), "cut short"),
        (b"YUV4MPEG2 W2 H2\nFRA".to_vec(), "cut short"),
        (Vec::new(), "empty"),
    ];
    for (bytes, words) in cases {
        sandbox.write("clip.y4m", bytes);
        assert_says(&refusal(sandbox.path("clip.y4m")), words);
    }
}

#[test]
fn standard_input_and_a_named_pipe_give_the_stream_of_the_file() {
    let sandbox = Sandbox::new();
    let clip = crate::support::y4m(33, 17, "420", "30:1", 3, |frame, at| (frame * 50 + at) as u8);
    sandbox.write("clip.y4m", &clip);
    let expected = sandbox.run("encode clip.y4m -o -");
    sandbox.command("encode - -o -").write_stdin(clip.clone()).assert().success().stdout(expected.clone());

    output(&sandbox, Command::new("mkfifo").arg("fifo"));
    let fifo = sandbox.path("fifo");
    std::thread::spawn(move || std::fs::write(fifo, clip));
    assert!(sandbox.run("encode fifo -o -") == expected);
}

#[test]
fn a_huge_header_with_no_samples_is_refused_under_a_memory_cap() {
    let sandbox = Sandbox::new();
    sandbox.write("huge.y4m", clip("W16000 H8000 C444p16", &[&[0; 9]]));
    let encode =
        format!("'{}' encode - --backend scalar --threads 1 --size 8x8 -o /dev/null", env!("CARGO_BIN_EXE_pulseframe"));
    let script = format!("ulimit -v 500000; {encode} <huge.y4m 2>&1; cat huge.y4m | {encode} 2>&1; echo status $?");
    let said = String::from_utf8(output(&sandbox, Command::new("sh").args(["-c", &script]))).unwrap();
    assert_eq!(said.matches("ends after 9 of").count(), 2, "{said}");
    assert_says(&said, "status 1");
}

/// The samples of a clip's frames, and its bytes, with parameters on some `FRAME` lines.
fn clips() -> impl Strategy<Value = (Vec<Vec<u8>>, Vec<u8>)> {
    // The bytes of a sample, and the pixels across and down that share a chroma sample.
    let samplings = vec![("420jpeg", 1, 2, 2), ("422p10", 2, 2, 1), ("444", 1, 1, 1), ("420p16", 2, 2, 2)];
    (1..6usize, 1..6usize, proptest::sample::select(samplings)).prop_flat_map(
        |(width, height, (name, bytes, across, down))| {
            let samples = proptest::collection::vec(
                any::<u8>(),
                bytes * (width * height + 2 * width.div_ceil(across) * height.div_ceil(down)),
            );
            let parameters = prop_oneof![4 => Just(""), 1 => Just(" Ip"), 1 => Just(" Xtime=12")];
            proptest::collection::vec((parameters, samples), 1..6).prop_map(move |frames| {
                let mut clip = clip(&format!("W{width} H{height} F30000:1001 C{name}"), &[]);
                for (parameters, samples) in &frames {
                    clip.extend(format!("FRAME{parameters}\n").bytes().chain(samples.iter().copied()));
                }
                (frames.into_iter().map(|frame| frame.1).collect(), clip)
            })
        },
    )
}

/// The frames from `start` on, which a file and a pipe must agree on.
fn read_both_ways(bytes: &[u8], start: u64) -> Option<Vec<Vec<u8>>> {
    let sandbox = Sandbox::new();
    sandbox.write("clip", bytes);
    let read = |source: Result<Source>| {
        let mut source = source.ok()?;
        source.seek(start).unwrap();
        source.map(|frame| Some(frame.ok()?.bytes().to_vec())).collect::<Option<Vec<_>>>()
    };
    let from_pipe = read(piped(bytes.to_vec(), &SourceOptions::default()));
    assert_eq!(read(Source::open(sandbox.path("clip"), &SourceOptions::default())), from_pipe);
    from_pipe
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn any_clip_reads_back_from_any_frame((frames, bytes) in clips(), start in 0..7usize) {
        prop_assert_eq!(read_both_ways(&bytes, start as u64).unwrap(), &frames[start.min(frames.len())..]);
    }

    #[test]
    fn a_cut_inside_a_frame_is_an_error((frames, bytes) in clips(), cut: proptest::sample::Index) {
        let missing = 1 + cut.index(frames[0].len() + "FRAME".len());
        prop_assert_eq!(read_both_ways(&bytes[..bytes.len() - missing], 0), None);
    }

    #[test]
    fn a_changed_byte_gives_an_error_or_frames_that_are_in_the_file(
        (_, mut bytes) in clips(), at: proptest::sample::Index, byte in prop_oneof![any::<u8>(), b'0'..=b':', Just(b'\n')]
    ) {
        let signature = "YUV4MPEG2".len();
        let at = signature + at.index((bytes.len() - signature).min(60));
        bytes[at] = byte;
        for frame in read_both_ways(&bytes, 0).unwrap_or_default() {
            prop_assert!(bytes.windows(frame.len()).any(|window| window == frame));
        }
    }
}

#[test]
fn a_clip_past_the_longest_time_is_refused_in_a_file_and_in_a_pipe() {
    // 1,157 days are within 100,000,000 s, and 1,158 are not.
    let (sandbox, clip) = (Sandbox::new(), |days| crate::support::y4m(1, 1, "mono", "1:86400", days, |_, _| 0));
    let piped = |days| Source::from_y4m(std::io::Cursor::new(clip(days)), "pipe", &SourceOptions::default()).unwrap();
    sandbox.write("fits.y4m", clip(1157));
    sandbox.write("long.y4m", clip(1158));
    assert_eq!([open(sandbox.path("fits.y4m")), piped(1157)].map(|source| frames(source).len()), [1157; 2]);
    let refusals =
        [Source::open(sandbox.path("long.y4m"), &SourceOptions::default()).err(), piped(1158).find_map(Result::err)];
    refusals.into_iter().for_each(|error| assert_says(&error.unwrap().to_string(), "limit of 100,000,000 s"));
}
