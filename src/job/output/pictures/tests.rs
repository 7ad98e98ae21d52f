use std::fs;
use std::process::Command;

use super::*;
use crate::Size;

const ORANGE: [u8; 3] = [230, 120, 30];

fn start(path: &Path, force: bool, side: usize, color: Color, depth: Depth) -> Result<Pictures> {
    let geometry = Geometry::new(Size::new(side, side).unwrap(), color);
    Pictures::create(path, force, geometry, FrameRate::hz(10).unwrap(), depth)
}

fn write_orange(path: &Path, force: bool, side: usize, depth: Depth, count: usize) -> Result<()> {
    let mut pictures = start(path, force, side, Color::Rgb, depth)?;
    let codes = ORANGE.map(|code| vec![u16::from(code) * 257; side * side]).concat();
    (0..count).try_for_each(|_| pictures.write(&codes))?;
    pictures.commit()
}

fn decoded(path: &Path, samples: &str) -> Vec<u8> {
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args(["-nostdin", "-i"]).arg(path).args(["-sws_flags", "accurate_rnd+full_chroma_int"]);
    ffmpeg.args(["-pix_fmt", samples, "-f", "rawvideo", "-"]).output().unwrap().stdout
}

#[test]
fn ffmpeg_finds_the_colour_and_the_count_in_every_form() {
    let folder = tempfile::tempdir().unwrap();
    let forms = [
        ("a.png", 5, Depth::Eight, 1, 0),
        ("a.ppm", 5, Depth::Eight, 1, 0),
        ("a.JPG", 5, Depth::Sixteen, 1, 3),
        ("new/%03d.png", 5, Depth::Eight, 3, 0),
        ("a.y4m", 5, Depth::Eight, 3, 1),
        ("b.y4m", 5, Depth::Sixteen, 3, 1),
        ("a.gif", 5, Depth::Eight, 3, 0),
        ("odd.mp4", 5, Depth::Eight, 3, 3),
        ("even.mkv", 16, Depth::Sixteen, 3, 3),
    ];
    for (name, side, depth, count, tolerance) in forms {
        let path = folder.path().join(name);
        write_orange(&path, false, side, depth, count).unwrap();
        let found = decoded(&path, "rgb24");
        assert_eq!(found.len(), count * side * side * 3, "{name}");
        assert!(found.iter().zip(ORANGE.iter().cycle()).all(|(a, &b)| a.abs_diff(b) <= tolerance), "{name}: {found:?}");
    }
}

#[test]
fn grey_keeps_all_sixteen_bits() {
    let (folder, codes) = (tempfile::tempdir().unwrap(), [0, 1, 32_769, 65_535]);
    for name in ["a.png", "a.pgm", "a.tif", "a.y4m"] {
        let path = folder.path().join(name);
        let mut pictures = start(&path, false, 2, Color::Mono, Depth::Sixteen).unwrap();
        pictures.write(&codes).and_then(|()| pictures.commit()).unwrap();
        assert_eq!(decoded(&path, "gray16le"), codes.map(u16::to_le_bytes).concat(), "{name}");
    }
}

#[test]
fn codes_that_do_not_fill_the_picture_are_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let mut pictures = start(&folder.path().join("a.png"), false, 2, Color::Rgb, Depth::Eight).unwrap();
    let error = pictures.write(&[0; 4]).unwrap_err().to_string();
    assert!(error.ends_with("a.png: 4 codes are not a 2x2 rgb picture"), "{error}");
}

#[test]
fn a_failed_output_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    for (name, count) in [("two.png", 2), ("none", 0), ("none.mp4", 0), ("a.unknown", 1)] {
        let error = write_orange(&folder.path().join(name), false, 2, Depth::Eight, count).unwrap_err();
        assert!(error.to_string().contains(name), "{error}");
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_numbered_file_is_replaced_only_by_force() {
    let folder = tempfile::tempdir().unwrap();
    let [pattern, first, second] = ["%d.png", "0.png", "1.png"].map(|name| folder.path().join(name));
    fs::write(&second, "mine").unwrap();
    assert!(write_orange(&pattern, false, 1, Depth::Eight, 2).is_err());
    assert!(!first.exists() && fs::read(&second).unwrap() == b"mine");
    write_orange(&pattern, true, 1, Depth::Eight, 2).unwrap();
    assert_eq!(decoded(&second, "rgb24"), ORANGE);
    write_orange(&pattern, true, 1, Depth::Eight, 1).unwrap();
    assert!(first.exists() && !second.exists());
}
