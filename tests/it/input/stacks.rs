//! NumPy arrays and TIFF stacks.

use pulseframe::Layout;

use super::*;

/// `clip` has 5 frames of 4 rows of 7 RGB pixels. `expect` stores values from 0 to 1 as the 16-bit codes of components.
const PRELUDE: &str = "
import tifffile
clip = np.random.default_rng(1).integers(0, 256, (5, 4, 7, 3))
grey = clip[..., 0]
def expect(name, values):
    values = np.moveaxis(values, -1, -3) if values.shape[-1] == 3 else values
    open(name + '.codes', 'wb').write(np.floor(values.astype('f8') * 65535 + 0.5).astype('<u2').tobytes())
    print(name)
";

/// Runs a script that calls `expect`, and checks each file, whole and from its last frame.
fn assert_as_expected(sandbox: &Sandbox, script: &str, files: usize) {
    let names = String::from_utf8(pillow(sandbox, &format!("{PRELUDE}{script}"))).unwrap();
    assert_eq!(names.lines().count(), files);
    let wide = |frame: &Frame| {
        Vec::from_iter(codes(frame).into_iter().map(|code| if frame.format().depth == 8 { code * 257 } else { code }))
    };
    for name in names.lines() {
        let (expected, mut shard) = (words(&sandbox.read(&format!("{name}.codes"))), open(sandbox.path(name)));
        assert_eq!(shard.clip().format.size.to_string(), "7x4", "{name}");
        assert_eq!(Vec::from_iter(frames(open(sandbox.path(name))).iter().flat_map(wide)), expected, "{name}");
        shard.seek(shard.frames().unwrap() - 1).unwrap();
        assert!(expected.ends_with(&wide(&frames(shard)[0])), "{name}");
    }
}

#[test]
fn an_array_of_every_type_order_and_shape_gives_its_values() {
    let sandbox = Sandbox::new();
    let script = "
for at, values in enumerate([grey[0], clip[0], grey, clip]):
    kinds = {'?': (values > 99, 1), 'u1': (values, 255), 'i1': (values // 2, 127), '<u2': (values * 250, 65535),
             '>u2': (values * 250, 65535), '>i4': (values * 250, 65535), '<i8': (values, 255), '<u8': (values % 2, 1),
             '<f2': (values / 255, 1), '>f4': (values / 255, 1), '<f8': (values / 255, 1)}
    for n, (kind, (numbers, white)) in enumerate(kinds.items()):
        for order in 'CF':
            array = np.array(numbers, kind, order=order)
            np.save(f'{at}-{n}{order}.npy', array)
            expect(f'{at}-{n}{order}.npy', array.astype('f8') / white)";
    assert_as_expected(&sandbox, script, 4 * 11 * 2);
    let layouts = [0, 1, 2, 3].map(|at| open(sandbox.path(&format!("{at}-1C.npy"))));
    let layouts = layouts.map(|source| (source.clip().format.layout, source.picture().is_some()));
    assert_eq!(layouts, [(Layout::Mono, true), (Layout::Rgb, true), (Layout::Mono, false), (Layout::Rgb, false)]);
    assert_says(&open(sandbox.path("2-6C.npy")).notes().concat(), "so 255 is taken");
    let piped = sandbox.command("encode - -o -").write_stdin(sandbox.read("3-1F.npy")).assert().success();
    piped.stdout(sandbox.run("encode 3-1C.npy -o -"));
}

#[test]
fn binary_patterns_become_one_plane_each() {
    let sandbox = Sandbox::new();
    let script = "
patterns = np.random.default_rng(1).random((5, 16, 24)) > 0.5
np.save('a.npy', patterns)
first, *rest = map(Image.fromarray, patterns)
first.save('a.tif', save_all=True, append_images=rest, compression='group4')
sys.stdout.buffer.write(np.packbits(patterns).tobytes())";
    let planes = pillow(&sandbox, script);
    for name in ["a.npy", "a.tif"] {
        sandbox.run(&format!("encode {name} --fps 960 --force -o a.pdm"));
        assert_eq!(sandbox.run("export a.pdm --format raw -o -"), planes, "{name}");
    }
}

#[test]
fn a_tiff_stack_of_every_kind_gives_its_pages() {
    let sandbox = Sandbox::new();
    let script = "
def save(name, numbers, white, shown=None, **how):
    tifffile.imwrite(name, numbers, **how)
    expect(name, (numbers if shown is None else shown).astype('f8') / white)
save('8.tif', grey.astype('u1'), 255, compression='zlib')
save('16.tif', (grey * 250).astype('u2'), 65535, bigtiff=True, byteorder='>')
save('32.tif', (grey * 250).astype('u4'), 65535)
save('signed.tif', (grey * 100).astype('i2'), 32767)
save('float.tif', (grey / 255).astype('f4'), 1, byteorder='>')
save('lone.tif', (grey[0] / 255).astype('f4'), 1, tile=(16, 16))
save('double.tif', clip / 255, 1, photometric='rgb')
save('planar.tif', np.moveaxis(clip / 255, 3, 1).astype('f4'), 1, photometric='rgb', planarconfig='separate')
save('tiles.tif', np.moveaxis(clip, 3, 1).astype('u1'), 255, clip, photometric='rgb', planarconfig='separate', tile=(16, 16))
save('float-tiles.tif', np.moveaxis(clip / 255, 3, 1), 1, clip / 255, photometric='rgb', planarconfig='separate', tile=(16, 16))
save('inverse.tif', grey.astype('u1'), 255, 255 - grey, photometric='miniswhite')
table = np.array([np.arange(256), np.arange(256)[::-1], np.arange(256) // 2], 'u2')
save('palette.tif', grey.astype('u1'), 255, table.T[grey], colormap=table * 256, imagej=True)
save('imagej.tif', (grey * 250).astype('u2'), 65535, imagej=True, byteorder='>')
save('bare.tif', (grey / 255).astype('f4'), 1, imagej=True, truncate=True, byteorder='>')
save('bare-rgb.tif', clip.astype('u1'), 255, truncate=True)
with tifffile.TiffWriter('mixed.tif') as tiff:
    tiff.write(grey[0].astype('u1'))
    tiff.write(grey[0, :2, :2].astype('u1'), subfiletype=1)
    tiff.write((clip[1] * 250).astype('u2'))
expect('mixed.tif', np.stack([grey[0, ..., None].repeat(3, 2) / 255, clip[1] * 250 / 65535]))";
    assert_as_expected(&sandbox, script, 16);
    let repeated = options(|options| (options.fps, options.duration) = ("1".parse().ok(), "7".parse().ok()));
    let shown = firsts(Source::open(sandbox.path("8.tif"), &repeated).unwrap());
    assert_eq!((shown.len(), &shown[5..]), (7, &shown[..2]));
}

#[test]
fn what_is_clipped_is_reported_and_no_page_is_left_out() {
    let sandbox = Sandbox::new();
    let script = "
np.save('bright.npy', np.array([[-1, 0.5, 1.2, np.nan]]))
tifffile.imwrite('bright.tif', grey.astype('f4') / 200)
Image.new('L', (2, 2)).save('sizes.tif', save_all=True, append_images=[Image.new('L', (3, 2))])";
    pillow(&sandbox, &format!("{PRELUDE}{script}"));
    assert_eq!(codes(&frames(open(sandbox.path("bright.npy")))[0]), [0, 32_768, 65_535, 0]);
    for (name, words) in [("bright.npy", "outside 0 to 1"), ("bright.npy", "NaN"), ("bright.tif", "outside 0 to 1")] {
        assert_says(&open(sandbox.path(name)).notes().concat(), words);
    }
    assert_says(&refusal(sandbox.path("sizes.tif")), "page 2 is 3x2, but page 1 is 2x2; give a `size`");
    let mixed = Source::open(sandbox.path("sizes.tif"), &options(|options| options.mixed_sizes = true)).unwrap();
    assert_eq!(Vec::from_iter(frames(mixed).iter().map(|frame| frame.format().size.width())), [2, 3]);
}

#[test]
fn a_file_that_is_cut_or_past_a_limit_or_holds_no_pictures_is_refused_as_it_is_opened() {
    let sandbox = Sandbox::new();
    let script = "
for name, shape in ('wide', (2, 40000)), ('long', (10 ** 9, 2, 2)), ('cut', (2, 2)), ('none', (0, 2, 2)), ('flat', (9,)):
    with open(name + '.npy', 'wb') as file:
        np.lib.format.write_array_header_1_0(file, {'descr': '|u1', 'fortran_order': False, 'shape': shape})
np.save('complex.npy', grey * 1j)
np.save('objects.npy', np.array([[{}]]))
open('twice.npy', 'wb').write(2 * (np.save('a.npy', grey) or open('a.npy', 'rb').read()))
for name, how in ('cut.tif', {}), ('bare.tif', {'truncate': True}):
    tifffile.imwrite(name, grey.astype('u2'), imagej=True, **how)
    open(name, 'r+b').truncate(len(open(name, 'rb').read()) - 100)
tifffile.imwrite('loop.tif', grey.astype('u1'))
with tifffile.TiffFile('loop.tif') as tiff: end, second = tiff.pages.next_page_offset, tiff.pages[1].offset
with open('loop.tif', 'r+b') as file: file.seek(end); file.write(second.to_bytes(4, 'little'))";
    pillow(&sandbox, &format!("{PRELUDE}{script}"));
    for (name, words) in [
        ("wide.npy", "40000x2 is out of range"),
        ("long.npy", "limit of 16,777,216 frames"),
        ("cut.npy", "cut short"),
        ("none.npy", "no frames"),
        ("flat.npy", "shape is [9]"),
        ("complex.npy", "<c16 is not bool"),
        ("objects.npy", "|O is not bool"),
        ("twice.npy", "one array"),
        ("cut.tif", "cut short"),
        ("bare.tif", "cut short"),
        ("loop.tif", "loop"),
    ] {
        assert_says(&Source::open(sandbox.path(name), &SourceOptions::default()).err().unwrap().to_string(), words);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_stack_may_be_larger_than_the_memory() {
    let sandbox = Sandbox::new();
    // Sparse files of 400 MB and more, whose first and last frames have one lit pixel.
    let script = "
for order in 'CF':
    np.lib.format.open_memmap(order + '.npy', 'w+', 'u1', (100000, 64, 64), order == 'F')[[0, -1], 0, 1] = 255
tifffile.memmap('a.tif', shape=(1200000, 64, 64), dtype='u1', imagej=True, truncate=True)[[0, -1], 0, 1] = 255";
    pillow(&sandbox, &format!("{PRELUDE}{script}"));
    for (name, last) in [("C.npy", 99_999), ("F.npy", 99_999), ("a.tif", 1_199_999)] {
        let encode = format!("encode {name} --fps 960 --frames {last}.. --backend simd --force -o a.pdm");
        sandbox.limited("-v 250000", &encode).assert().success();
        assert_eq!(sandbox.run("export a.pdm --format raw -o -"), [&[0x40], &[0; 511][..]].concat(), "{name}");
    }
}
