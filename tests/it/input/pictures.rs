use image::{ImageBuffer, Luma, Rgba};
use moxcms::ColorProfile;
use pulseframe::{Layout, Transfer};
use tiff::encoder::TiffEncoder;
use tiff::encoder::colortype::Gray16;

use super::*;
use crate::support::corpus_files;

fn picture(path: impl AsRef<Path>) -> Frame {
    open(path).picture().unwrap().clone()
}

/// Interleaved RGB as components.
fn planar(rgb: &[u8]) -> Vec<u16> {
    (0..3).flat_map(|channel| rgb.iter().skip(channel).step_by(3)).map(|&code| code.into()).collect()
}

/// Writes a PNG of one RGB pixel, with a chunk of the caller's before the samples.
fn png_with(sandbox: &Sandbox, name: &str, pixel: [u8; 3], chunk: &[u8; 4], data: &[u8]) {
    let mut encoder = png::Encoder::new(std::fs::File::create(sandbox.path(name)).unwrap(), 1, 1);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header().unwrap();
    writer.write_chunk(png::chunk::ChunkType(*chunk), data).unwrap();
    writer.write_image_data(&pixel).unwrap();
}

#[test]
fn sixteen_bit_grey_keeps_every_bit_under_any_name() {
    let sandbox = Sandbox::new();
    let samples = vec![0, 1, 32_769, 65_535u16];
    for name in ["grey.png", "GREY.PNG", "really a png.jpg", "-灰色 100%d: é*", "pattern:ramp.y4m"] {
        let image = ImageBuffer::<Luma<u16>, _>::from_raw(2, 2, samples.clone()).unwrap();
        image.save_with_format(sandbox.path(name), image::ImageFormat::Png).unwrap();
        assert_eq!(codes(&picture(sandbox.path(name))), samples);
    }
    let piped = sandbox.command("encode - -o -").write_stdin(sandbox.read("grey.png")).assert().success();
    piped.stdout(sandbox.run("encode pattern:ramp.y4m -o -"));
}

#[test]
fn alpha_is_put_over_black() {
    let sandbox = Sandbox::new();
    let pixels = vec![255, 100, 5, 255, 255, 100, 5, 51, 255, 100, 5, 0u8];
    ImageBuffer::<Rgba<u8>, _>::from_raw(3, 1, pixels).unwrap().save(sandbox.path("a.png")).unwrap();
    assert_eq!(picture(sandbox.path("a.png")).bytes(), [255, 51, 0, 100, 20, 0, 5, 1, 0]);
}

#[test]
fn each_format_and_orientation_gives_what_pillow_sees() {
    let sandbox = Sandbox::new();
    let script = "
rgb = Image.frombytes('RGB', (9, 5), bytes(range(100, 235)))
for name in 'a.bmp', 'a.tif', 'a.ppm', 'a.gif': rgb.save(name)
rgb.save('a.webp', lossless=True)
rgb.quantize(7).save('palette.png')
rgb.convert('CMYK').save('cmyk.tif')
Image.frombytes('CMYK', (9, 5), bytes(range(180))).save('cmyk.jpg', quality=100)
for turn in range(1, 9):
    exif = Image.Exif()
    exif[0x112] = turn
    rgb.save(f'{turn}.png', exif=exif)
import os
for name in os.listdir():
    open(name + '.rgb', 'wb').write(ImageOps.exif_transpose(Image.open(name)).convert('RGB').tobytes())";
    pillow(&sandbox, script);
    let others =
        ["a.bmp", "a.tif", "a.ppm", "a.gif", "a.webp", "palette.png", "cmyk.tif", "cmyk.jpg"].map(String::from);
    for name in (1..=8).map(|turn| format!("{turn}.png")).chain(others) {
        let tolerance = if name.starts_with("cmyk") { 2 } else { 0 };
        assert_near(&codes(&picture(sandbox.path(&name))), &planar(&sandbox.read(&format!("{name}.rgb"))), tolerance);
    }
    assert_eq!(picture(sandbox.path("6.png")).format().size.to_string(), "5x9");
}

#[test]
fn a_gamma_becomes_the_transfer_and_is_reported() {
    let sandbox = Sandbox::new();
    for (stored, transfer) in
        [(100_000u32, Transfer::Gamma(1.0)), (55_556, Transfer::Gamma(1.8)), (45_455, Transfer::Srgb)]
    {
        png_with(&sandbox, "a.png", [9, 99, 199], b"gAMA", &stored.to_be_bytes());
        let source = open(sandbox.path("a.png"));
        assert_eq!((&source.clip().transfer, source.picture().unwrap().bytes()), (&transfer, &[9, 99, 199][..]));
        assert_eq!(source.notes().concat().contains("gamma"), transfer != Transfer::Srgb);
    }
}

#[test]
fn a_profile_is_converted_as_little_cms_does_it_or_ignored_on_request() {
    let sandbox = Sandbox::new();
    for profile in [ColorProfile::new_adobe_rgb(), ColorProfile::new_display_p3()] {
        sandbox.write("icc", profile.encode().unwrap());
        let script = "
rgb = Image.frombytes('RGB', (4, 1), bytes([0, 0, 0, 255, 255, 255, 180, 90, 60, 90, 140, 200]))
for name in 'a.png', 'a.tif': rgb.save(name, icc_profile=open('icc', 'rb').read())
sys.stdout.buffer.write(ImageCms.profileToProfile(rgb, 'icc', ImageCms.createProfile('sRGB')).tobytes())";
        let expected: Vec<_> = planar(&pillow(&sandbox, script)).iter().map(|code| code * 257).collect();
        let source = open(sandbox.path("a.png"));
        assert_says(&source.notes().concat(), "`ignore_profile`");
        let converted = codes(source.picture().unwrap());
        assert_near(&converted, &expected, 257);
        assert_eq!(codes(&picture(sandbox.path("a.tif"))), converted);
        assert!(converted.chunks(4).all(|channel| channel[..2] == [0, 65535]));
    }
    let untouched = Source::open(sandbox.path("a.png"), &options(|options| options.ignore_profile = true));
    assert_eq!(untouched.unwrap().picture().unwrap().bytes()[..4], [0, 255, 180, 90]);
}

#[test]
fn an_srgb_profile_changes_nothing_and_a_broken_one_is_reported() {
    let sandbox = Sandbox::new();
    let script = "
rgb = Image.new('RGB', (1, 1), (9, 99, 199))
rgb.save('srgb.png', icc_profile=ImageCms.ImageCmsProfile(ImageCms.createProfile('sRGB')).tobytes())
rgb.save('broken.png', icc_profile=bytes(200))
rgb.save('lab.png', icc_profile=ImageCms.ImageCmsProfile(ImageCms.createProfile('LAB')).tobytes())";
    pillow(&sandbox, script);
    assert_says(&refusal(sandbox.path("lab.png")), "add `ignore_profile`");
    for (name, notes) in [("srgb.png", 0), ("broken.png", 1)] {
        let source = open(sandbox.path(name));
        assert_eq!((source.notes().len(), source.picture().unwrap().bytes()), (notes, &[9, 99, 199][..]));
    }
}

#[test]
fn a_bmp_is_mono_if_its_palette_is_grey() {
    let sandbox = Sandbox::new();
    let script = "
grey = Image.frombytes('L', (3, 1), bytes([0, 255, 90]))
grey.save('grey.bmp')
grey.convert('1', dither=0).save('bit.bmp')
Image.new('RGB', (1, 1), (9, 9, 99)).quantize().save('colour.bmp')";
    pillow(&sandbox, script);
    for (name, layout, codes) in [
        ("grey.bmp", Layout::Mono, [0, 255, 90]),
        ("bit.bmp", Layout::Mono, [0, 255, 0]),
        ("colour.bmp", Layout::Rgb, [9, 9, 99]),
    ] {
        let picture = picture(sandbox.path(name));
        assert_eq!((picture.format().layout, picture.bytes()), (layout, &codes[..]), "{name}");
    }
}

#[test]
fn a_jpeg_with_a_scan_for_each_component_and_a_bmp_with_a_long_palette_give_what_pillow_sees() {
    let sandbox = Sandbox::new();
    let script = r"
import io, struct
def segment(marker, body): return struct.pack('>BBH', 255, marker, len(body) + 2) + body
scans = b''
for component, (width, height) in enumerate([(40, 24), (20, 12), (20, 12)], 1):
    y, x = np.indices((height, width))
    Image.fromarray((90 + x * component + y).astype('u1')).save(grey := io.BytesIO(), 'JPEG', quality=100)
    data = grey.getvalue()
    frame, scan = data.index(b'\xff\xc0'), data.index(b'\xff\xda')
    scans += segment(0xda, bytes([1, component, 0, 0, 63, 0])) + data[scan + 10:-2]
size = segment(0xc0, struct.pack('>BHHB', 8, 24, 40, 3) + bytes([1, 0x22, 0, 2, 0x11, 0, 3, 0x11, 0]))
open('a.jpg', 'wb').write(data[:frame] + size + data[frame + 13:scan] + scans + b'\xff\xd9')
head = struct.pack('<IiiHHIIiiII', 40, 8, 1, 1, 4, 0, 4, 0, 0, 20, 20) + bytes(range(80))
open('a.bmp', 'wb').write(b'BM' + struct.pack('<I4xI', 138, 134) + head + bytes([0x01, 0x23, 0x45, 0xef]))
for name in 'a.jpg', 'a.bmp': open(name + '.rgb', 'wb').write(Image.open(name).convert('RGB').tobytes())";
    pillow(&sandbox, script);
    for (name, tolerance) in [("a.jpg", 4), ("a.bmp", 0)] {
        assert_near(&codes(&picture(sandbox.path(name))), &planar(&sandbox.read(&format!("{name}.rgb"))), tolerance);
    }
}

#[test]
fn a_tiff_of_every_compression_and_depth_gives_what_libtiff_sees_or_is_refused_by_name() {
    let sandbox = Sandbox::new();
    let script = "
import io, struct, tifffile
y, x = np.indices((21, 37))
rgb = Image.fromarray(np.dstack([5 * x, 9 * y, 200 - x - y]).astype('u1'))
for how in 'tiff_lzw', 'packbits', 'tiff_adobe_deflate', 'jpeg': rgb.save(how + '.tif', compression=how, strip_size=1000)
rgb.save('predictor.tif', compression='tiff_lzw', tiffinfo={317: 2})
rgb.convert('YCbCr').save('jpeg-ycbcr.tif', compression='jpeg')
Image.merge('LA', [rgb.split()[0], Image.new('L', rgb.size, 255)]).save('alpha.tif')
for how in 'group3', 'group4': rgb.convert('1').save(how + '.tif', compression=how)
def write(name, tags, chunks):
    starts = np.cumsum([8] + [len(chunk) for chunk in chunks])
    tags |= {256: [37], 257: [21], 262: [1], 324 if 322 in tags else 273: starts[:-1], 325 if 322 in tags else 279: np.diff(starts)}
    body, table = b''.join(chunks), b''
    for tag, values in sorted(tags.items()):
        table += struct.pack('<HHII', tag, 4, len(values), values[0] if len(values) == 1 else 8 + len(body))
        body += np.array(values, '<u4').tobytes()
    open(name, 'wb').write(b'II*\\0' + struct.pack('<I', 8 + len(body)) + body + struct.pack('<H', len(tags)) + table + bytes(4))
def lzw(tile):
    tile.save(file := io.BytesIO(), 'TIFF', compression='tiff_lzw')
    tags = Image.open(file).tag_v2
    return file.getvalue()[tags[273][0]:][:tags[279][0]]
tiles = [lzw(rgb.split()[0].crop((left, top, left + 16, top + 16))) for top in (0, 16) for left in (0, 16, 32)]
write('tiles.tif', {258: [8], 259: [5], 322: [16], 323: [16]}, tiles)
import os
for name in os.listdir():
    open(name + '.rgb', 'wb').write(Image.open(name).convert('RGB').tobytes())
    print(name)
bits = (100 * x + y)[..., None] >> np.arange(11, -1, -1) & 1
write('twelve.tif', {258: [12]}, [np.packbits(bits.reshape(21, -1), axis=1).tobytes()])
Image.fromarray(((100 * x + y) / 4095).astype('f4')).save('float.tif', compression='tiff_lzw', tiffinfo={317: 3})
tifffile.imwrite('big.tif', ((100 * x + y) * 65535 / 4095).round().astype('u2'), compression='zlib', predictor=2, byteorder='>')
rgb.convert('YCbCr').save('ycbcr.tif')
write('2000.tif', {258: [8], 259: [34712]}, [bytes(8)])
tifffile.imwrite('raw.dng', np.array(rgb), subfiletype=1, extratags=[(50706, 'B', 4, (1, 4, 0, 0), True)])";
    for name in String::from_utf8(pillow(&sandbox, script)).unwrap().lines() {
        let (found, expected) = (codes(&picture(sandbox.path(name))), planar(&sandbox.read(&format!("{name}.rgb"))));
        assert_near(&found, &expected[..found.len()], if name.starts_with("jpeg") { 4 } else { 0 });
    }
    let twelve = (0..21 * 37).map(|at| (f64::from(100 * (at % 37) + at / 37) * 65535.0 / 4095.0).round() as u16);
    for name in ["twelve.tif", "float.tif", "big.tif"] {
        assert_near(
            &codes(&picture(sandbox.path(name))),
            &Vec::from_iter(twelve.clone()),
            u16::from(name == "float.tif"),
        );
    }
    for (name, words) in [("ycbcr.tif", "YCbCr"), ("2000.tif", "JPEG 2000"), ("raw.dng", "raw photograph")] {
        assert_says(&refusal(sandbox.path(name)), words);
    }
}

#[test]
fn pictures_that_follow_the_first_are_refused_but_a_photographs_appendix_is_not() {
    let sandbox = Sandbox::new();
    let script = "
rgb = Image.effect_noise((9, 5), 50).convert('RGB')
for kind in 'ppm', 'png', 'jpg', 'bmp', 'tif', 'gif', 'webp': rgb.save('a.' + kind)
rgb.convert('1').save('a.pbm')
rgb.save('a.mpo', save_all=True, append_images=[rgb])";
    pillow(&sandbox, script);
    for kind in ["ppm", "pbm", "png", "jpg", "bmp", "tif", "gif", "webp"] {
        let twice = sandbox.read(&format!("a.{kind}")).repeat(2);
        let failed = sandbox.command("encode - -o -").write_stdin(twice).assert().code(1);
        assert_says(&String::from_utf8_lossy(&failed.get_output().stderr), "more pictures follow the first; make Y4M");
    }
    assert!(open(sandbox.path("a.mpo")).picture().is_some());
}

#[test]
fn a_drawing_with_html_or_a_linked_picture_is_refused() {
    let sandbox = Sandbox::new();
    for (element, words) in [("<foreignObject></foreignObject>", "HTML"), (r#"<image href="a.png"/>"#, "another file")]
    {
        sandbox
            .write("a.svg", format!(r#"<svg xmlns="http://www.w3.org/2000/svg" width="8" height="8">{element}</svg>"#));
        assert_says(&refusal(sandbox.path("a.svg")), words);
    }
}

#[test]
fn a_drawing_is_drawn_sharp_at_the_size_that_is_asked_for() {
    let sandbox = Sandbox::new();
    let square = r#"<rect x="4" y="4" width="16" height="16" fill="white"/>"#;
    let svg =
        format!(r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" width="24" height="24">{square}</svg>"#);
    sandbox.write("a.svg", format!("<?xml version=\"1.0\"?>\n{svg}"));
    let mut settings = pulseframe::Settings::default();
    settings.size = "300x240".parse().ok();
    let source = Source::open(sandbox.path("a.svg"), &settings.source_options(&SourceOptions::default()));
    let inside = |at: usize| (40..200).contains(&(at % 240)) && (40..200).contains(&(at / 240 % 240));
    assert!(samples(source.unwrap()).into_iter().eq((0..3 * 240 * 240).map(|at| 255 * u8::from(inside(at)))));
}

#[test]
fn a_file_past_the_limit_is_refused_without_being_read() {
    let sandbox = Sandbox::new();
    pillow(&sandbox, "for name in 'a.png', 'a.jpg', 'a.tif': Image.new('L', (2, 2)).save(name)");
    for name in ["a.png", "a.jpg", "a.tif"] {
        std::fs::File::options().write(true).open(sandbox.path(name)).unwrap().set_len(3 << 30).unwrap();
        assert_says(&sandbox.fail_under("-v 1000000", &format!("encode {name} -o a.pdm")), "limit of 2 GiB");
    }
}

#[test]
fn bigtiff_is_read_alone_and_in_a_sequence() {
    let sandbox = Sandbox::new();
    let samples = [0, 1, 32_769, 65_535u16];
    for name in ["1.tif", "2.tif"] {
        let mut tiff = TiffEncoder::new_big(std::fs::File::create(sandbox.path(name)).unwrap()).unwrap();
        tiff.write_image::<Gray16>(2, 2, &samples).unwrap();
    }
    assert_eq!(codes(&picture(sandbox.path("1.tif"))), samples);
    let frames: Vec<_> = open(sandbox.path("%d.tif")).map(|frame| codes(&frame.unwrap())).collect();
    assert_eq!(frames, [samples; 2]);
}

#[test]
fn cut_and_huge_pictures_are_refused() {
    let sandbox = Sandbox::new();
    pillow(&sandbox, "for name in 'a.jpg', 'a.png', 'a.bmp': Image.effect_noise((64, 64), 50).save(name)");
    for name in ["a.jpg", "a.png", "a.bmp"] {
        let whole = sandbox.read(name);
        sandbox.write(name, &whole[..whole.len() * 3 / 4]);
        assert_says(&refusal(sandbox.path(name)), "cut short");
    }
    sandbox.write("huge.pgm", "P5 30000 30000 255 ");
    assert_says(&refusal(sandbox.path("huge.pgm")), "30000x30000 is out of range");
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn the_pngsuite_corpus_gives_what_ffmpeg_decodes() {
    let sandbox = Sandbox::new();
    let files = corpus_files("pngsuite", "png");
    let pictures: Vec<_> = files.iter().map(picture).collect();
    let mut decode = Command::new("ffmpeg");
    for file in &files {
        decode.arg("-i").arg(file);
    }
    for (index, (file, picture)) in files.iter().zip(&pictures).enumerate() {
        // The header's depth and colour type, so that the expectation does not rest on our reading.
        let [depth, kind] = std::fs::read(file).unwrap()[24..26].try_into().unwrap();
        let samples = [["ya8", "ya16le"], ["rgba", "rgba64le"]][usize::from(kind & 2 != 0)][usize::from(depth == 16)];
        assert_eq!(
            (picture.format().layout == Layout::Rgb, picture.format().depth == 16),
            (kind & 2 != 0, depth == 16)
        );
        decode.args(format!("-map {index} -pix_fmt {samples} -f rawvideo {index}").split(' '));
    }
    output(&sandbox, &mut decode);
    for (index, (file, picture)) in files.iter().zip(&pictures).enumerate() {
        let (format, bytes) = (picture.format(), sandbox.read(&index.to_string()));
        let mut samples = if format.depth == 8 { bytes.into_iter().map(u16::from).collect() } else { words(&bytes) };
        // This file's tRNS chunk makes white transparent, which ffmpeg 5.1 misses in grey of 4 bits.
        if file.ends_with("tbbn0g04.png") {
            samples.chunks_mut(2).filter(|pixel| pixel[0] == 255).for_each(|pixel| pixel[1] = 0);
        }
        let (alpha, top) = (samples.len() / format.size.pixels() - 1, f64::from((1 << format.depth) - 1));
        let over_black = |channel: usize| {
            samples
                .chunks(alpha + 1)
                .map(move |pixel| (f64::from(pixel[channel]) * f64::from(pixel[alpha]) / top).round() as u16)
        };
        assert!(codes(picture).into_iter().eq((0..alpha).flat_map(over_black)), "{}", file.display());
    }
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn the_exif_corpus_stands_as_pillow_turns_it() {
    for file in corpus_files("exif", "jpg") {
        let script = format!("sys.stdout.buffer.write(ImageOps.exif_transpose(Image.open({file:?})).tobytes())");
        let (found, expected) = (picture(&file), planar(&pillow(&Sandbox::new(), &script)));
        assert!(found.format().size.width() > found.format().size.height());
        // JPEG leaves the rounding and the chroma filter to the decoder.
        assert_near(&codes(&found), &expected, 6);
    }
}

#[test]
fn a_tiff_may_have_a_palette_or_premultiplied_alpha() {
    let sandbox = Sandbox::new();
    pillow(
        &sandbox,
        "Image.new('RGB', (1, 1), (200, 100, 50)).quantize().save('palette.tif')\n\
         Image.new('RGBA', (1, 1), (100, 50, 20, 128)).save('alpha.tif')",
    );
    assert_eq!(codes(&picture(sandbox.path("palette.tif"))), [200, 100, 50]);
    // The entry of ExtraSamples: one short, which is 2 for plain alpha and 1 for premultiplied.
    let mut file = sandbox.read("alpha.tif");
    let entry = file.windows(9).position(|bytes| bytes == [0x52, 1, 3, 0, 1, 0, 0, 0, 2]).unwrap();
    file[entry + 8] = 1;
    sandbox.write("alpha.tif", file);
    assert_eq!(codes(&picture(sandbox.path("alpha.tif"))), [100, 50, 20]);
}
