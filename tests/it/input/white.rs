//! Which value is white, and what the axes of an array mean.

use super::*;

/// The codes of all frames in 16 bits, with options as `key=value`.
fn shown(sandbox: &Sandbox, name: &str, settings: &str) -> Result<Vec<Vec<u16>>> {
    let value = |key: &str| settings.split(' ').find_map(|word| word.strip_prefix(key)?.strip_prefix('='));
    let options = options(|options| {
        (options.white, options.axes) = (value("white").map(|it| it.parse().unwrap()), value("axes").map(String::from));
        options.channel = value("channel").map(|it| it.parse().unwrap());
    });
    let wide = |frame: Frame| {
        codes(&frame).iter().map(|code| code * if frame.format().depth == 8 { 257 } else { 1 }).collect()
    };
    Source::open(sandbox.path(name), &options)?.map(|frame| frame.map(wide)).collect()
}

#[test]
fn zeros_and_ones_are_black_and_white_unless_any_picture_of_the_clip_holds_more() {
    let sandbox = Sandbox::new();
    let script = "
import tifffile
for top, bits in (1, 8), (1, 16), (2, 8):
    clip, name = np.array([[[0, 0]], [[1, 1]], [[0, top]]], f'u{bits // 8}'), f'{top}-{bits}'
    np.save(name + '.npy', clip)
    tifffile.imwrite(name + '.tif', clip, photometric='minisblack')
    first, *rest = pictures = [Image.fromarray(frame) for frame in clip]
    first.save(name + '.png', save_all=True, append_images=rest)
    for n, picture in enumerate(pictures): picture.save(f'{name}-{n}.pgm')
for name in 'lone.png', 'lone.bmp', 'lone.tga': Image.frombytes('L', (2, 1), bytes([0, 1])).save(name)";
    pillow(&sandbox, script);
    for kind in [".npy", ".tif", ".png", "-%d.pgm"] {
        for name in ["1-8", "1-16"].map(|stem| format!("{stem}{kind}")) {
            assert_eq!(shown(&sandbox, &name, "").unwrap(), [[0, 0], [65535, 65535], [0, 65535]], "{name}");
        }
        assert_eq!(shown(&sandbox, &format!("2-8{kind}"), "").unwrap(), [[0, 0], [257, 257], [0, 514]], "{kind}");
        assert_eq!(shown(&sandbox, &format!("1-8{kind}"), "white=255").unwrap()[2], [0, 257], "{kind}");
    }
    for name in ["lone.png", "lone.bmp", "lone.tga"] {
        assert_eq!(shown(&sandbox, name, "").unwrap(), [[0, 65535]], "{name}");
    }
    sandbox.write("a.y4m", b"YUV4MPEG2 W2 H1 F1:1 Cmono XCOLORRANGE=FULL\nFRAME\n\0\x01");
    assert_eq!(shown(&sandbox, "a.y4m", "").unwrap(), [[0, 257]]);
    assert_says(&shown(&sandbox, "a.y4m", "white=1").unwrap_err().to_string(), "`white` does not apply to video");
}

#[test]
fn a_cameras_twelve_bits_take_the_stated_depth_or_need_a_white() {
    let sandbox = Sandbox::new();
    let script = "
import tifffile
from PIL.PngImagePlugin import PngInfo
row, twelve = np.array([[0, 819, 4095]], 'u2'), PngInfo()
twelve.add(b'sBIT', bytes([12]))
tifffile.imwrite('stated.tif', np.stack([row, row]), photometric='minisblack', extratags=[(281, 'H', 1, 4095, True)])
tifffile.imwrite('stated.ome.tif', row, metadata={'SignificantBits': 12})
Image.fromarray(row).save('stated.png', pnginfo=twelve)
Image.fromarray(np.array([[0, 13107, 65535]], 'u2')).save('scaled.png', pnginfo=twelve)
open('stated.pgm', 'wb').write(b'P5 3 1 4095 ' + row.astype('>u2').tobytes())
for name in 'a.png', 'a.tif', 'a.pgm', '0.png': Image.fromarray(row).save(name)
Image.fromarray(row * 16).save('1.png')
for name, kind in ('a', 'u2'), ('signed', 'i2'), ('long', 'i4'), ('float', 'f4'): np.save(name, row.astype(kind))";
    pillow(&sandbox, script);
    // 819 is a fifth of 4,095.
    for name in ["stated.tif", "stated.ome.tif", "stated.png", "scaled.png", "stated.pgm"] {
        assert_eq!(shown(&sandbox, name, "").unwrap().pop().unwrap(), [0, 13107, 65535], "{name}");
    }
    for name in ["a.png", "a.tif", "a.pgm", "a.npy", "signed.npy", "long.npy", "float.npy"] {
        assert_says(&refusal(sandbox.path(name)), if name == "float.npy" { "`white = " } else { "`white = 4095`" });
        assert_eq!(shown(&sandbox, name, "white=4095").unwrap(), [[0, 13107, 65535]], "{name}");
    }
    for name in ["stated.tif", "stated.pgm"] {
        assert_eq!(shown(&sandbox, name, "white=819").unwrap()[0], [0, 65535, 65535], "{name}");
    }
    assert_eq!(shown(&sandbox, "%d.png", "").unwrap(), [[0, 819, 4095], [0, 13104, 65520]]);
    assert_says(&sandbox.fail("encode a.png -o a.pdm", 1), "--white 4095");
}

#[test]
fn axes_and_channel_give_what_numpy_gives_in_every_order() {
    let sandbox = Sandbox::new();
    let script = "
import itertools, tifffile
clip = np.random.default_rng(1).integers(0, 256, (5, 3, 6, 7), 'u1')
for order in itertools.permutations(range(4)):
    name = ''.join('tcyx'[axis] for axis in order)
    np.save(name, np.array(clip.transpose(order), order='CF'[order[0] % 2]))
    tifffile.imwrite(name + '.tif', clip.transpose(order), photometric='minisblack')
    print(name)
tifffile.imwrite('planar.tif', clip, photometric='rgb', planarconfig='separate')
tifffile.imwrite('three.tif', clip[0], photometric='rgb', planarconfig='separate')
tifffile.imwrite('imagej.tif', clip, imagej=True, metadata={'axes': 'TCYX'})
tifffile.imwrite('shaped.tif', clip, photometric='minisblack', metadata={'axes': 'TCYX'})
tifffile.imwrite('a.ome.tif', clip.swapaxes(0, 1), photometric='minisblack', metadata={'axes': 'CZYX'})
Image.fromarray(np.moveaxis(clip[0], 0, 2)).save('a.png')
open('clip', 'wb').write(clip.tobytes())";
    let orders = String::from_utf8(pillow(&sandbox, script)).unwrap();
    let clip = Vec::from_iter(sandbox.read("clip").into_iter().map(|code| u16::from(code) * 257));
    let (rgb, green) = (Vec::from_iter(clip.chunks(126)), Vec::from_iter(clip.chunks(42).skip(1).step_by(3)));
    for (axes, kind) in orders.lines().flat_map(|axes| [(axes, "npy"), (axes, "tif")]) {
        let name = format!("{axes}.{kind}");
        assert_eq!(shown(&sandbox, &name, &format!("axes={axes}")).unwrap(), rgb, "{name}");
        assert_eq!(shown(&sandbox, &name, &format!("axes={axes} channel=1")).unwrap(), green, "{name}");
    }
    assert_eq!(shown(&sandbox, "planar.tif", "axes=tcyx").unwrap(), rgb);
    assert_eq!(shown(&sandbox, "three.tif", "").unwrap(), rgb[..1]);
    assert_eq!(shown(&sandbox, "three.tif", "axes=tyx").unwrap(), Vec::from_iter(rgb[0].chunks(42)));
    assert_eq!(shown(&sandbox, "a.png", "channel=1").unwrap(), green[..1]);
    for name in ["imagej.tif", "shaped.tif", "a.ome.tif"] {
        assert_says(&refusal(sandbox.path(name)), "`channel`");
        assert_eq!(shown(&sandbox, name, "channel=1").unwrap(), green, "{name}");
        assert_says(&shown(&sandbox, name, "channel=3").unwrap_err().to_string(), "0 to 2");
    }
    for axes in ["tyx", "tcyxz", "tcyq", "ttyx", "tcxx", "é"] {
        assert_says(&shown(&sandbox, "tcyx.npy", &format!("axes={axes}")).unwrap_err().to_string(), "`axes`");
    }
}
