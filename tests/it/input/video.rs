use std::os::unix::fs::PermissionsExt;

use pulseframe::source::{Fields, Levels};
use pulseframe::{Matrix, Transfer};

use super::*;
use crate::support::corpus_files;

const MOVING: &str = "-f lavfi -i testsrc2=s=64x48:r=25:d=2";

/// What ffmpeg itself decodes, in the file's own sampling.
fn decoded(sandbox: &Sandbox, name: &str) -> Vec<u8> {
    ffmpeg(sandbox, &format!("-flags +bitexact -i {name} -map 0:V -fps_mode passthrough -f rawvideo -"))
}

/// Gives an MP4's track the matrix, in 16.16 bits, for a quarter turn clockwise.
fn turned_clockwise(mut file: Vec<u8>) -> Vec<u8> {
    let matrix = file.windows(4).rposition(|name| name == b"tkhd").unwrap() + 44;
    file[matrix..][..20].copy_from_slice([0, 65536, 0, -65536, 0].map(i32::to_be_bytes).as_flattened());
    file
}

/// Gives the path of a folder of programs in which `ffmpeg` is a shell script.
fn with_ffmpeg_as(sandbox: &Sandbox, script: &str) -> String {
    let path = std::env::var("PATH").unwrap();
    sandbox.write("ffmpeg", format!("#!/bin/sh\nPATH='{path}'\n{script}\n"));
    std::fs::set_permissions(sandbox.path("ffmpeg"), PermissionsExt::from_mode(0o755)).unwrap();
    format!("{}:{path}", sandbox.path("").display())
}

#[test]
fn each_container_gives_every_frame_once_and_a_shard_gives_the_same_ones() {
    let sandbox = Sandbox::new();
    let clips = [
        ("b.mp4", "-g 10"),
        ("open.mkv", "-g 10 -x264-params open-gop=1"),
        ("refresh.mp4", "-g 10 -intra-refresh 1"),
        ("late.mkv", "-g 10 -output_ts_offset 7"),
        ("a.webm", "-g 10 -deadline realtime"),
        ("a.ts", "-g 10 -bf 2"),
        ("a.avi", "-g 10 -bf 2"),
        ("a.h264", "-g 10"),
        ("a.mpg", ""),
        ("a.mjpeg", ""),
    ];
    ffmpeg(&sandbox, &clips.iter().fold(MOVING.to_owned(), |line, (name, how)| format!("{line} {how} {name}")));
    for (name, _) in clips {
        let (source, whole) = (open(sandbox.path(name)), decoded(&sandbox, name));
        assert_eq!(
            (source.frames(), source.clip().fps.fraction(), source.clip().variable_rate),
            (Some(50), (25, 1), false),
            "{name}"
        );
        assert!(samples(source) == whole, "{name}");
        let mut shard = open(sandbox.path(name));
        shard.seek(29).unwrap();
        assert!(samples(shard) == whole[whole.len() / 50 * 29..], "{name}");
    }
}

#[test]
fn a_shard_starts_ffmpeg_once_at_the_keyframe_before_it() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, &format!("{MOVING} -g 10 -sc_threshold 0 a.mp4"));
    let path = with_ffmpeg_as(&sandbox, "echo \"$@\" >>calls; exec ffmpeg \"$@\"");
    sandbox.command("encode a.mp4 --frames 34..36 -o -").env("PATH", path).assert().success();
    let calls = String::from_utf8(sandbox.read("calls")).unwrap();
    assert!(calls.lines().count() == 1 && calls.contains("-ss 1.2"), "{calls}");
}

#[test]
fn clips_cut_without_decoding_start_at_their_first_whole_frame() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, &format!("{MOVING} -g 10 a.mp4 -g 10 -c:v libx264 a.ts"));
    ffmpeg(&sandbox, "-ss 0.5 -i a.mp4 -c copy edited.mp4");
    let capture = sandbox.read("a.ts");
    sandbox.write("joined.ts", &capture[capture.len() / 188 / 3 * 188..]);
    for name in ["edited.mp4", "joined.ts"] {
        assert!(samples(open(sandbox.path(name))) == decoded(&sandbox, name), "{name}");
    }
}

#[test]
fn a_variable_rate_keeps_its_times_or_is_made_constant() {
    let sandbox = Sandbox::new();
    let uneven = "-vf select='not(between(n,2,4)+eq(n,6))' -frames:v 5 -fps_mode vfr";
    ffmpeg(&sandbox, &format!("{MOVING} {uneven} a.mkv {uneven} -bf 0 a.mp4"));
    for name in ["a.mkv", "a.mp4"] {
        let source = open(sandbox.path(name));
        assert!(source.clip().variable_rate && source.duration() == "0.36".parse().ok());
        assert_eq!(ends(source), [40.0, 200.0, 280.0, 320.0, 360.0]);
    }
    let own = frames(open(sandbox.path("a.mkv")));
    let constant = Source::open(sandbox.path("a.mkv"), &options(|options| options.fps = "25".parse().ok())).unwrap();
    assert!(!constant.clip().variable_rate);
    assert!(samples(constant) == [0, 1, 1, 1, 1, 2, 2, 3, 4].map(|frame| own[frame].bytes()).concat());
}

#[test]
fn timestamps_that_are_only_rounded_count_as_constant() {
    let sandbox = Sandbox::new();
    for rate in ["30000/1001", "60000/1001", "60", "179/6"] {
        ffmpeg(&sandbox, &format!("-f lavfi -i color=s=16x16:r={rate}:d=5 -c:v ffv1 a.mkv"));
        let clip = open(sandbox.path("a.mkv")).clip().clone();
        assert_eq!((clip.fps.to_string(), clip.variable_rate), (rate.to_owned(), false));
    }
}

#[test]
fn tags_set_the_matrix_the_range_and_the_depth_and_leave_the_codes_alone() {
    let sandbox = Sandbox::new();
    let clips = [
        ("709.mp4", "-colorspace bt709", Matrix::Bt709, false, 8),
        ("601.mp4", "-s 1280x16 -colorspace smpte170m", Matrix::Bt601, false, 8),
        ("2020.mkv", "-colorspace bt2020nc -pix_fmt yuv422p10le -c:v ffv1", Matrix::Bt2020, false, 10),
        ("full.mp4", "-pix_fmt yuvj420p", Matrix::Bt601, true, 8),
        ("full.mkv", "-color_range pc -pix_fmt yuv444p12le -c:v ffv1", Matrix::Bt601, true, 12),
        ("grey.mkv", "-pix_fmt gray16le -color_range pc -c:v ffv1", Matrix::Bt601, true, 16),
    ];
    ffmpeg(
        &sandbox,
        &clips.iter().fold(MOVING.to_owned(), |line, (name, how, ..)| format!("{line} -frames:v 2 {how} {name}")),
    );
    for (name, _, matrix, full_range, depth) in clips {
        let source = open(sandbox.path(name));
        let format = source.clip().format;
        assert_eq!((format.matrix, format.full_range, format.depth), (matrix, full_range, depth), "{name}");
        assert!(source.clip().transfer == Transfer::Bt1886 && samples(source) == decoded(&sandbox, name), "{name}");
    }
}

#[test]
fn a_rotated_clip_stands_upright_with_its_pixels_turned() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, &format!("{MOVING} -frames:v 1 -vf setsar=2 a.mp4"));
    sandbox.write("turned.mp4", turned_clockwise(sandbox.read("a.mp4")));

    let turned = open(sandbox.path("turned.mp4"));
    assert_eq!((turned.clip().format.size.to_string().as_str(), turned.clip().pixel_aspect), ("48x64", (1, 2)));
    let (turned, flat) = (samples(turned), samples(open(sandbox.path("a.mp4"))));
    assert!((0..64 * 48).all(|at| turned[at] == flat[(47 - at % 48) * 64 + at / 48]));
}

#[test]
fn a_turn_in_the_coded_frames_holds_for_all_frames_and_shards() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, &format!("{MOVING} -frames:v 8 -g 4 a.mp4"));
    let flat = frames(open(sandbox.path("a.mp4")));
    // Where the upright pixel (x, y) is in the coded frame; the turn is anticlockwise.
    type Place = fn(usize, usize) -> usize;
    let turns: [(&str, usize, Place); 3] = [
        ("rotate=90", 48, |x, y| x * 64 + 63 - y),
        ("rotate=180", 64, |x, y| (47 - y) * 64 + 63 - x),
        ("flip=horizontal", 64, |x, y| y * 64 + 63 - x),
    ];
    for (turn, width, place) in turns {
        ffmpeg(&sandbox, &format!("-i a.mp4 -c copy -bsf:v h264_metadata=display_orientation=insert:{turn} b.mp4"));
        for start in [0, 5] {
            let mut source = open(sandbox.path("b.mp4"));
            assert_eq!(source.clip().format.size.width(), width);
            source.seek(start as u64).unwrap();
            let turned = frames(source);
            assert_eq!(turned.len(), 8 - start);
            for (turned, flat) in turned.iter().zip(&flat[start..]) {
                assert!(
                    (0..64 * 48).all(|at| turned.bytes()[at] == flat.bytes()[place(at % width, at / width)]),
                    "{turn}"
                );
            }
        }
    }
}

#[test]
fn a_containers_crop_is_never_stretched_back() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, &format!("{MOVING} -frames:v 2 -vf setsar=1 a.mp4"));
    // A clean aperture of 41x30 whose corner is at (3, 4). It goes last into the sample entry, and all boxes round it grow.
    let mut file = sandbox.read("a.mp4");
    let clap = [40, i32::from_be_bytes(*b"clap"), 41, 1, 30, 1, -17, 2, -5, 1].map(i32::to_be_bytes).concat();
    let mut end = 0;
    for name in [b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"] {
        let at = file.windows(4).rposition(|found| found == name).unwrap() - 4;
        let length = u32::from_be_bytes(file[at..][..4].try_into().unwrap());
        file[at..][..4].copy_from_slice(&(length + 40).to_be_bytes());
        end = at + length as usize;
    }
    file.splice(end..end, clap);
    sandbox.write("cropped.mp4", file);

    // ffmpeg knows of such a crop from 7.1 on.
    let knows_crop = String::from_utf8(ffmpeg(&sandbox, "-h full")).unwrap().contains("-apply_cropping[");
    let (left, top, width, height) = if knows_crop { (3, 4, 41, 30) } else { (0, 0, 64, 48) };
    let (cropped, whole) = (open(sandbox.path("cropped.mp4")), samples(open(sandbox.path("a.mp4"))));
    assert_eq!(
        (cropped.clip().format.size.to_string(), cropped.clip().pixel_aspect),
        (format!("{width}x{height}"), (1, 1))
    );
    let cropped = samples(cropped);
    assert!((0..width * height).all(|at| cropped[at] == whole[(top + at / width) * 64 + left + at % width]));
}

#[test]
fn a_range_or_matrix_that_overrules_the_file_leaves_the_codes_alone() {
    let sandbox = Sandbox::new();
    let clips = [
        ("full.mp4", "-pix_fmt yuvj420p"),
        ("full.avi", "-c:v mjpeg"),
        ("limited.mp4", "-color_range tv"),
        ("grey.mkv", "-pix_fmt gray -color_range tv -c:v ffv1"),
        ("ycgco.mp4", "-bsf:v h264_metadata=matrix_coefficients=8"),
        ("bt2020c.mp4", "-bsf:v h264_metadata=matrix_coefficients=10"),
    ];
    ffmpeg(
        &sandbox,
        &clips.iter().fold(MOVING.to_owned(), |line, (name, how)| format!("{line} -frames:v 2 {how} {name}")),
    );
    for (name, _) in clips {
        let codes = decoded(&sandbox, name);
        for range in [Levels::Limited, Levels::Full] {
            let told = options(|options| (options.range, options.matrix) = (Some(range), Some(Matrix::Bt2020)));
            let source = Source::open(sandbox.path(name), &told).unwrap();
            assert_eq!(source.clip().format.full_range, range == Levels::Full);
            assert!(samples(source) == codes, "{name} as {range}");
        }
    }
    assert_says(&refusal(sandbox.path("ycgco.mp4")), "`matrix` takes one");
}

#[test]
fn a_missing_decoder_is_named_and_not_taken_for_damage() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, &format!("{MOVING} -frames:v 2 -c:v ffv1 a.avi -frames:v 2 -c:v libsvtav1 -s 64x64 a.mkv"));
    let mut file = sandbox.read("a.avi");
    while let Some(at) = file.windows(4).position(|name| name == b"FFV1") {
        file[at..][..4].copy_from_slice(b"QQQQ");
    }
    sandbox.write("a.avi", file);
    assert_says(&refusal(sandbox.path("a.avi")), "no decoder for QQQQ");
    if decodes_av1(&sandbox) {
        assert_eq!(frames(open(sandbox.path("a.mkv"))).len(), 2);
    } else {
        assert_says(&refusal(sandbox.path("a.mkv")), "no decoder for av1");
    }
}

#[test]
fn a_long_pause_in_a_transport_stream_is_kept_and_reported() {
    let sandbox = Sandbox::new();
    let pause = "-frames:v 6 -vf setpts=PTS+gte(N\\,4)*12/TB -fps_mode vfr -c:v libx264";
    ffmpeg(&sandbox, &format!("{MOVING} {pause} -bf 0 a.ts {pause} -bf 2 b.ts"));
    for name in ["a.ts", "b.ts"] {
        let source = open(sandbox.path(name));
        assert_says(&source.notes().concat(), "pause");
        assert_eq!(ends(source), [40.0, 80.0, 120.0, 12_160.0, 12_200.0, 12_240.0], "{name}");
    }
}

#[test]
fn the_script_counts_the_frames_of_rotated_edited_and_broadcast_clips() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, &format!("{MOVING} -g 10 a.mp4 a.ts"));
    ffmpeg(&sandbox, "-ss 0.6 -i a.mp4 -c copy edited.mp4");
    sandbox.write("turned.mp4", turned_clockwise(sandbox.read("a.mp4")));
    for (name, count) in [("turned.mp4", "50\n"), ("a.ts", "50\n"), ("edited.mp4", "35\n")] {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/count-frames.sh");
        assert_eq!(output(&sandbox, Command::new(script).arg(name)), count.as_bytes(), "{name}");
    }
}

#[test]
fn sound_and_cover_art_are_passed_over() {
    let sandbox = Sandbox::new();
    let inputs = format!("-f lavfi -i sine=d=1 -f lavfi -i color=s=16x16:d=0.04 {MOVING}");
    let art = "-map 0 -map 1 -c:v:0 mjpeg -disposition:v:0 attached_pic";
    ffmpeg(&sandbox, &format!("{inputs} {art} -map 2 -c:v:1 libx264 a.mp4 {art} song.m4a"));
    assert!(samples(open(sandbox.path("a.mp4"))) == decoded(&sandbox, "a.mp4"));
    assert_says(&refusal(sandbox.path("song.m4a")), "holds no video");
}

#[test]
fn an_animation_keeps_its_delays_and_is_put_over_black() {
    let sandbox = Sandbox::new();
    let script = "
first, *rest = [Image.new('RGBA', (2, 1), (red, 20, 30, 255)) for red in (50, 150, 250)]
for image in first, *rest: image.putpixel((1, 0), (255, 255, 255, 0))
for name in 'a.gif', 'a.png': first.save(name, save_all=True, append_images=rest, duration=[100, 100, 500], loop=0)";
    pillow(&sandbox, script);
    for name in ["a.gif", "a.png"] {
        assert_eq!(open(sandbox.path(name)).clip().transfer, Transfer::Srgb);
        assert_eq!(ends(open(sandbox.path(name))), [100.0, 200.0, 700.0], "{name}");
        assert_eq!(
            samples(open(sandbox.path(name))),
            [50, 150, 250].map(|red| [red, 0, 20, 0, 30, 0]).concat(),
            "{name}"
        );
    }
}

#[test]
fn hdr_and_interlacing_are_recognised() {
    let sandbox = Sandbox::new();
    let outputs = [
        "-vf setparams=color_trc=smpte2084 a.mp4",
        "-vf setparams=color_trc=arib-std-b67 b.mp4",
        "-vf setfield=bff -flags +ildct c.mkv",
    ];
    ffmpeg(&sandbox, &outputs.iter().fold(MOVING.to_owned(), |line, output| format!("{line} -frames:v 2 {output}")));
    assert_eq!(open(sandbox.path("a.mp4")).clip().colorimetry.hdr, pulseframe::Hdr::Pq);
    assert_eq!(open(sandbox.path("b.mp4")).clip().colorimetry.hdr, pulseframe::Hdr::Hlg);
    let told = Source::open(sandbox.path("c.mkv"), &options(|options| options.fields = Some(Fields::BottomFirst)));
    assert_eq!(ends(open(sandbox.path("c.mkv"))), [20.0, 40.0, 60.0, 80.0]);
    assert!(samples(open(sandbox.path("c.mkv"))) == samples(told.unwrap()));
}

#[test]
fn the_default_stream_is_taken_opaque_white_stays_white_and_multipart_jpeg_is_whole() {
    let sandbox = Sandbox::new();
    let streams = "-map 0 -map 1 -t 0.2 -c:v mjpeg -disposition:v:0 0 -disposition:v:1 default a.mkv";
    let white = "-map 0 -c:v prores_ks -profile:v 4444 -pix_fmt yuva444p10le a.mov";
    ffmpeg(
        &sandbox,
        &format!("-f lavfi -i color=white:s=32x32:d=0.04 {MOVING} {streams} {white} -map 1 -t 0.4 -f mpjpeg a.mjpg"),
    );
    assert_eq!(ends(open(sandbox.path("a.mkv"))).len(), 5);
    // White is 235 in 8 bits, and the decoder gives 12.
    assert_eq!(firsts(open(sandbox.path("a.mov"))), [235 << 4]);
    assert_eq!(frames(open(sandbox.path("a.mjpg"))).len(), 10);
    let whole = sandbox.read("a.mjpg");
    sandbox.write("a.mjpg", &whole[..whole.len() - 500]);
    assert_says(&refusal(sandbox.path("a.mjpg")), "cut short");
}

#[test]
fn odd_names_are_files_to_ffmpeg() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, &format!("{MOVING} -frames:v 2 a.mp4 -frames:v 1 a.tga"));
    for (clean, odd) in
        [("a.mp4", "-i.mp4"), ("a.mp4", "concat:a.mp4|a.mp4"), ("a.mp4", "100%d.mp4"), ("a.tga", "%d.tga")]
    {
        sandbox.write(odd, sandbox.read(clean));
        assert!(sandbox.run(&format!("encode -o - -- {odd}")) == sandbox.run(&format!("encode -o - {clean}")), "{odd}");
    }
    assert!(open(sandbox.path("a.tga")).picture().is_some());
}

#[test]
fn cut_files_and_text_are_refused() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, &format!("{MOVING} -movflags faststart a.mp4 b.mp4 a.mkv a.avi a.gif"));
    for name in ["a.mp4", "b.mp4", "a.mkv", "a.avi", "a.gif"] {
        let whole = sandbox.read(name);
        sandbox.write(name, &whole[..whole.len() * 3 / 4]);
        assert_says(&refusal(sandbox.path(name)), "cut short");
    }
    sandbox.write("a.txt", "Some words.\n".repeat(500));
    assert_says(&refusal(sandbox.path("a.txt")), "not Y4M, a picture or a video");
}

#[test]
fn an_mp4_that_is_cut_between_two_packets_is_refused() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, &format!("{MOVING} -movflags faststart a.mp4"));
    let list = "-v error -show_entries packet=pos -of csv=p=0 a.mp4".split(' ');
    let starts = String::from_utf8(output(&sandbox, Command::new("ffprobe").args(list))).unwrap();
    let cut: usize = starts.lines().nth(24).unwrap().parse().unwrap();
    sandbox.write("a.mp4", &sandbox.read("a.mp4")[..cut]);
    assert_says(&refusal(sandbox.path("a.mp4")), "cut short");
}

#[test]
fn joined_captures_follow_each_other_whichever_way_their_clock_jumps() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, &format!("{MOVING} -c:v libx264 a.ts a.mpg -output_ts_offset 3600 b.mpg"));
    for (name, parts) in [("joined.ts", ["a.ts", "a.ts"]), ("joined.mpg", ["a.mpg", "b.mpg"])] {
        sandbox.write(name, parts.map(|part| sandbox.read(part)).concat());
        assert_says(&open(sandbox.path(name)).notes().concat(), "joined captures");
        assert_eq!(ends(open(sandbox.path(name))).last(), Some(&4000.0), "{name}");
    }
}

#[test]
fn an_avi_keeps_the_time_of_its_dropped_frames() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, &format!("{MOVING} -vf select='not(between(n,12,37))' -fps_mode vfr -c:v libx264 a.avi"));
    let ends = ends(open(sandbox.path("a.avi")));
    assert_eq!((ends.len(), ends[10], ends[11], ends[23]), (24, 440.0, 1520.0, 2000.0));
}

#[test]
fn the_alpha_of_webm_is_put_over_black() {
    let sandbox = Sandbox::new();
    let half_white = "-f lavfi -i color=white@0.5:s=16x16:d=0.08,format=yuva420p";
    ffmpeg(&sandbox, &format!("{half_white} -c:v libvpx-vp9 9.webm -c:v libvpx -auto-alt-ref 0 8.webm"));
    for name in ["8.webm", "9.webm"] {
        assert_near(&firsts(open(sandbox.path(name))), &[127, 127], 3);
    }
}

#[test]
fn damage_that_ffmpeg_paints_over_is_a_failure() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, &format!("{MOVING} -qp 5 a.mp4"));
    let mut file = sandbox.read("a.mp4");
    let first_frame = file.windows(4).position(|name| name == b"mdat").unwrap() + 1200;
    file[first_frame..][..400].fill(0);
    sandbox.write("a.mp4", file);
    assert_says(&refusal(sandbox.path("a.mp4")), "damaged");

    ffmpeg(&sandbox, &format!("{MOVING} -c:v libx264 -qp 5 a.ts"));
    let capture = sandbox.read("a.ts");
    sandbox.write("a.ts", [&capture[..188 * 10], &capture[188 * 13..]].concat());
    assert_says(&refusal(sandbox.path("a.ts")), "damaged");
}

#[test]
fn an_ffmpeg_that_dies_or_is_missing_is_a_failure() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, &format!("{MOVING} a.mp4"));
    let fails = |path: &str| {
        let failed = sandbox.command("encode a.mp4 -o out.pdm --force").env("PATH", path).assert().code(1);
        assert!(!sandbox.path("out.pdm").exists());
        String::from_utf8(failed.get_output().stderr.clone()).unwrap()
    };
    assert_says(&fails("/nowhere"), "apt install ffmpeg");
    let ten_frames = format!("ffmpeg \"$@\" | head -c {}", 10 * 64 * 48 * 3 / 2);
    assert_says(&fails(&with_ffmpeg_as(&sandbox, &format!("{ten_frames}; kill -9 $$"))), "SIGKILL");
    assert_says(&fails(&with_ffmpeg_as(&sandbox, &ten_frames)), "before frame 10 of 50");
    assert_says(&fails(&with_ffmpeg_as(&sandbox, "ffmpeg \"$@\"; exit 3")), "status: 3");
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn the_video_corpus_gives_the_last_frames_that_ffmpeg_decodes() {
    for file in corpus_files("video", "mp4") {
        let mut source = open(&file);
        let start = source.frames().unwrap() - 5;
        assert!(source.length_is_exact() && !source.clip().variable_rate);
        source.seek(start).unwrap();
        let last = format!("-vf trim=start_frame={start} -fps_mode passthrough -f rawvideo -");
        assert!(
            samples(source)
                == output(&Sandbox::new(), Command::new("ffmpeg").arg("-i").arg(&file).args(last.split(' ')))
        );
    }
}
