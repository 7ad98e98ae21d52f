//! Animated PNG and WebP.

use pulseframe::Layout;

use super::*;

#[test]
fn an_apng_has_every_frame_at_every_size_of_palette_without_ffmpeg() {
    let sandbox = Sandbox::new();
    let script = "
clip = np.zeros((4, 16, 32), 'u1')
for n in range(4): clip[n, 4:10, 6 * n:6 * n + 5] = 1
for bits in 1, 2, 4, 8:
    first, *rest = frames = [Image.frombytes('P', (32, 16), frame.tobytes()) for frame in clip]
    for frame in frames: frame.putpalette([0, 0, 0, 255, 255, 255] + [9] * (3 * 2 ** bits - 6))
    first.save(f'{bits}%d.png', save_all=True, append_images=rest, duration=100)
sys.stdout.buffer.write((255 * clip).repeat(3, 0).tobytes())";
    let expected = pillow(&sandbox, script);
    for bits in [1, 2, 4, 8] {
        let name = format!("{bits}%d.png");
        assert_eq!(sandbox.read(&name)[24], bits);
        let source = open(sandbox.path(&name));
        assert_eq!((source.frames(), source.clip().fps.fraction()), (Some(4), (10, 1)));
        assert!(samples(source) == expected, "{name}");
    }
    sandbox.command("encode - -o -").write_stdin(sandbox.read("1%d.png")).env("PATH", "/nowhere").assert().success();
}

#[test]
fn an_apng_of_sixteen_bits_is_blended_and_disposed_of_as_the_standard_says() {
    let sandbox = Sandbox::new();
    // Grey and alpha. Each frame is its left edge, its pixels, and whether to blend and how to dispose of it.
    let script = "
import struct, zlib
def chunk(name, data): return struct.pack('>I', len(data)) + name + data + struct.pack('>I', zlib.crc32(name + data))
def rows(pixels, interlaced):
    passes = [pixels[:1], pixels[2:], pixels[1:2]] if interlaced else [pixels]
    return zlib.compress(b''.join(b'\\0' + np.array(row, '>u2').tobytes() for row in passes if row))
frames = [(0, [(1001, 65535)] * 3, 0, 0), (1, [(60001, 13107), (7, 0)], 1, 2), (0, [(9, 65535)], 0, 1), (2, [(50000, 13107)], 0, 0)]
for interlaced in 0, 1:
    file = b'\\x89PNG\\r\\n\\x1a\\n' + chunk(b'IHDR', struct.pack('>IIBBBBB', 3, 1, 16, 4, 0, 0, interlaced))
    file += chunk(b'acTL', struct.pack('>II', 4, 0)) + chunk(b'IDAT', rows([(5, 65535)] * 3, interlaced))
    for n, (left, pixels, blend, dispose) in enumerate(frames):
        file += chunk(b'fcTL', struct.pack('>5I2H2B', 2 * n, len(pixels), 1, left, 0, 1, 60, dispose, blend))
        file += chunk(b'fdAT', struct.pack('>I', 2 * n + 1) + rows(pixels, interlaced))
    open(f'{interlaced}.png', 'wb').write(file + chunk(b'IEND', b''))";
    pillow(&sandbox, script);
    for name in ["0.png", "1.png"] {
        let source = open(sandbox.path(name));
        assert_eq!((source.clip().format.layout, source.clip().fps.fraction()), (Layout::Mono, (60, 1)));
        // An alpha of 13,107 is a fifth.
        let expected = [[1001, 1001, 1001], [1001, 12_801, 1001], [9, 1001, 1001], [0, 1001, 10_000]];
        assert_eq!(Vec::from_iter(frames(source).iter().map(codes)), expected, "{name}");
    }
}

#[test]
fn an_animated_webp_gives_the_frames_and_delays_that_libwebp_sees() {
    let sandbox = Sandbox::new();
    let script = "
clip = np.zeros((4, 16, 32, 4), 'u1')
for n in range(4): clip[n, 4:10, 6 * n:6 * n + 5] = 255, 60 * n, 90, 255 - 40 * n
for name, mode, lossless in ('a.webp', 'RGBA', True), ('b.webp', 'RGB', True), ('c.webp', 'RGBA', False), ('d.webp', 'RGB', False):
    first, *rest = [Image.fromarray(frame).convert(mode) for frame in clip]
    first.save(name, save_all=True, append_images=rest, duration=[100, 100, 30, 500], lossless=lossless)
    file, shown = Image.open(name), b''
    for n in range(4):
        file.seek(n)
        rgba = np.array(file.convert('RGBA'), float)
        shown += (rgba[..., :3] * rgba[..., 3:] / 255).round().astype('u1').transpose(2, 0, 1).tobytes()
    open(name + '.rgb', 'wb').write(shown)";
    pillow(&sandbox, script);
    for (name, tolerance) in [("a.webp", 0), ("b.webp", 0), ("c.webp", 1), ("d.webp", 1)] {
        let expected = Vec::from_iter(sandbox.read(&format!("{name}.rgb")).into_iter().map(u16::from));
        assert_near(&Vec::from_iter(frames(open(sandbox.path(name))).iter().flat_map(codes)), &expected, tolerance);
        assert_eq!(ends(open(sandbox.path(name))), [100.0, 200.0, 230.0, 730.0]);
        let mut shard = open(sandbox.path(name));
        shard.seek(3).unwrap();
        assert_near(&codes(&frames(shard)[0]), &expected[3 * 32 * 16 * 3..], tolerance);
    }
}

#[test]
fn frames_without_a_delay_take_the_rate_that_is_set_and_a_cut_or_damaged_file_is_refused() {
    let sandbox = Sandbox::new();
    let script = "
first, *rest = [Image.new('L', (8, 8), grey) for grey in (10, 20, 30)]
for name in 'a.png', 'a.webp': first.save(name, save_all=True, append_images=rest, lossless=True)";
    pillow(&sandbox, script);
    for name in ["a.png", "a.webp"] {
        assert_eq!(ends(open(sandbox.path(name))), [100.0, 200.0, 300.0]);
        let fast = Source::open(sandbox.path(name), &options(|options| options.fps = "1000".parse().ok()));
        assert_eq!(firsts(fast.unwrap()), [10, 20, 30]);
        let whole = sandbox.read(name);
        sandbox.write(name, &whole[..whole.len() - 30]);
        assert_says(&refusal(sandbox.path(name)), "cut short");
        for chunk in [b"acTL", b"fdAT"] {
            let Some(at) = whole.windows(4).rposition(|name| name == chunk) else { continue };
            sandbox.write(name, [&whole[..at + 10], &[!whole[at + 10]], &whole[at + 11..]].concat());
            assert_says(&refusal(sandbox.path(name)), "damaged");
        }
    }
}
