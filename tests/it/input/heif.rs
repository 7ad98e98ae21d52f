//! HEIC and AVIF, against libheif and libavif.

use super::*;

/// `ramps` is a picture without symmetry. `expect` stores the components of a file as its own library shows it.
const PRELUDE: &str = "
import pillow_heif
pillow_heif.register_heif_opener()
y, x = np.indices((101, 150))
ramps = Image.fromarray(np.dstack([x, 2 * y, 200 - x // 2 - y]).astype('u1'))
def turned(turn):
    exif = Image.Exif()
    exif[0x112] = turn
    return exif.tobytes()
def expect(name):
    shown = ImageOps.exif_transpose(Image.open(name)).convert('RGBA')
    shown = Image.alpha_composite(Image.new('RGBA', shown.size, 'black'), shown)
    open(name + '.rgb', 'wb').write(np.array(shown)[..., :3].transpose(2, 0, 1).tobytes())
";

#[track_caller]
fn assert_as_expected(sandbox: &Sandbox, name: &str, size: &str) {
    let picture = open(sandbox.path(name)).picture().unwrap().clone();
    assert_eq!(picture.format().size.to_string(), size, "{name}");
    let narrow = |code: u16| if picture.format().depth == 8 { code } else { code.saturating_add(128) / 257 };
    let expected = Vec::from_iter(sandbox.read(&format!("{name}.rgb")).into_iter().map(u16::from));
    // The libraries filter the chroma, which pulseframe repeats.
    assert_near(&Vec::from_iter(codes(&picture).into_iter().map(narrow)), &expected, 4);
}

#[test]
fn a_tiled_heic_is_whole_and_upright_in_every_orientation() {
    let sandbox = Sandbox::new();
    let script = "
for turn in range(1, 9):
    ramps.save(f'{turn}.heic', quality=95, tile_size=64, exif=turned(turn), thumbnails=[64])
    expect(f'{turn}.heic')";
    pillow(&sandbox, &format!("{PRELUDE}{script}"));
    for turn in 1..=8 {
        assert_as_expected(&sandbox, &format!("{turn}.heic"), if turn > 4 { "101x150" } else { "150x101" });
    }
}

#[test]
fn a_heic_keeps_its_crop_alpha_depth_profile_and_main_picture() {
    let sandbox = Sandbox::new();
    sandbox.write("icc", moxcms::ColorProfile::new_display_p3().encode().unwrap());
    let script = "
ramps.crop((0, 0, 51, 33)).save('odd.heic', quality=95, exif=turned(6))
Image.merge('RGBA', [*ramps.split(), ramps.split()[1]]).save('alpha.heic', quality=95)
pillow_heif.from_bytes('RGB;16', ramps.size, (np.array(ramps).astype('u2') * 257).tobytes()).save('deep.heic', quality=95)
pillow_heif.from_bytes('RGB;16', (64, 64), b'\\xff' * 64 * 64 * 6).save('white.heic', quality=100)
ramps.rotate(180).save('burst.heic', quality=95, save_all=True, append_images=[ramps], primary_index=1)
ramps.save('p3.heic', tile_size=64, icc_profile=open('icc', 'rb').read())
for name in 'odd', 'alpha', 'deep', 'burst': expect(name + '.heic')";
    pillow(&sandbox, &format!("{PRELUDE}{script}"));
    assert_as_expected(&sandbox, "odd.heic", "33x51");
    ["alpha.heic", "deep.heic", "burst.heic"]
        .into_iter()
        .for_each(|name| assert_as_expected(&sandbox, name, "150x101"));
    assert_eq!(firsts(open(sandbox.path("white.heic"))), [65_535]);
    assert_says(&open(sandbox.path("burst.heic")).notes().concat(), "only its main picture");
    assert_says(&open(sandbox.path("p3.heic")).notes().concat(), "`ignore_profile`");
}

#[test]
fn an_avif_is_upright_with_its_alpha_or_its_missing_decoder_is_named() {
    let sandbox = Sandbox::new();
    let script = "
Image.merge('RGBA', [*ramps.split(), ramps.split()[0]]).save('a.avif', quality=95, exif=turned(5))
expect('a.avif')
ramps.save('b.avif', save_all=True, append_images=[ramps.rotate(9), ramps.rotate(18)], duration=100)";
    pillow(&sandbox, &format!("{PRELUDE}{script}"));
    assert_eq!(open(sandbox.path("b.avif")).frames(), Some(3));
    if decodes_av1(&sandbox) {
        assert_as_expected(&sandbox, "a.avif", "101x150");
    } else {
        assert_says(&refusal(sandbox.path("a.avif")), "AVIF picture: this ffmpeg has no decoder for av1");
    }
}

#[test]
fn a_heic_that_cannot_be_decoded_is_named_with_a_way_out() {
    let sandbox = Sandbox::new();
    pillow(&sandbox, &format!("{PRELUDE}ramps.save('a.heic', tile_size=64)"));
    let whole = sandbox.read("a.heic");
    sandbox.write("cut.heic", &whole[..whole.len() - 20]);
    sandbox.write("empty.heic", b"\0\0\0\x10ftypheic\0\0\0\0\0\0\0\x0cmeta\0\0\0\0");
    let without_ffmpeg = sandbox.command("encode a.heic -o a.pdm").env("PATH", "/nowhere").assert().code(1);
    for (message, cause) in [
        (String::from_utf8_lossy(&without_ffmpeg.get_output().stderr).into_owned(), "install ffmpeg"),
        (refusal(sandbox.path("cut.heic")), "cut short"),
        (refusal(sandbox.path("empty.heic")), "no picture"),
    ] {
        ["HEIC", cause, "JPEG or PNG"].into_iter().for_each(|words| assert_says(&message, words));
    }
}
