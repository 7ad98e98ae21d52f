import itertools
import os
import pathlib
from fractions import Fraction

import numpy as np
import pytest
from conftest import exported, noise, output_of, same

import pulseframe

CLIP = noise(4, 20, 27, 3)
Y4M = pathlib.Path(__file__).parents[2] / "testdata" / "clip.y4m"
quiet = pytest.mark.filterwarnings("ignore::pulseframe.AdviceWarning")


def test_a_grey_is_lit_for_its_share_of_the_light():
    planes = pulseframe.encode(np.full((3, 64, 61), 128, np.uint8), rate=960, fps=60)
    assert (planes.shape, planes.dtype, set(np.unique(planes))) == ((48, 1, 64, 61), np.uint8, {0, 1})
    assert planes.mean() == pytest.approx(((128 / 255 + 0.055) / 1.055) ** 2.4, abs=0.002)
    assert planes.flags.writeable and planes.flags.c_contiguous


def test_the_commonest_arguments_need_no_names_and_the_input_may_be_called_frames():
    wanted = pulseframe.encode(CLIP, rate=1920, fps=120, packed=True)
    assert np.array_equal(pulseframe.encode(CLIP, 1920, 120, True), wanted)
    assert np.array_equal(pulseframe.encode(frames=CLIP, rate=1920, fps=120, packed=True), wanted)
    with pytest.raises(TypeError, match="without their names"):
        pulseframe.encode(CLIP, 1920, 120, True, "out.pdm")


@pytest.mark.parametrize("width", [1, 8, 27])
def test_unpacked_planes_are_the_bits_of_the_packed_ones(width):
    clip = CLIP[:, :, :width]
    assert same(pulseframe.encode(clip), np.unpackbits(pulseframe.encode(clip, packed=True), axis=-1, count=width))


@quiet
@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({}, ""),
        (dict(rate=2880, fps=Fraction(30000, 1001), seed=np.int64(7)), "--rate 2880 --fps 30000/1001 --seed 7"),
        (dict(rate="1.2kHz", fps=100 / 3, scheme="split", sf=2), "--rate 1200 --fps 100/3 --scheme split --sf 2"),
        (dict(size=(40, 24), colour="mono", fit="cover"), "--size 40x24 --color mono --fit cover"),
        (dict(crop=[1, 2, 16, 8], rotate=-90, invert=True), "--crop 16x8+1+2 --rotate 270 --invert"),
        (dict(dim=(1 / 8, 1 / 2), transfer="none", invert=False), "--dim 1/8,1/2 --transfer none"),
        (dict(motion=(-2, 0.5), compensate="bounded"), "--motion -2,0.5 --compensate bounded"),
        (dict(frames=range(1, 3), interpolate=120), "--frames 1..3 --interpolate 120"),
        (dict(frames=slice(2, None), scheme="delta-sigma"), "--frames 2.. --scheme delta-sigma"),
        (dict(duration=0.2), "--duration 0.2"),
        (dict(duration=0.11, fps=50, threads=1), "--duration 0.11 --fps 50"),
        (dict(scheme="pwm", backend="scalar"), "--scheme pwm"),
        (dict(color="sequential", rate=1440), "--color sequential --rate 1440"),
        (dict(scheme="diffuse", effort="fast"), "--scheme diffuse --effort fast"),
        (dict(panel="small-fpga"), "--panel small-fpga"),
    ],
)
def test_keywords_give_the_planes_of_the_commands_options(options, flags):
    assert same(pulseframe.encode(CLIP, packed=True, **options), exported(CLIP, flags))


@quiet
@pytest.mark.parametrize("dtype", ["?", "u1", "<u2", ">u2", "u4", "i2", "i8", "f2", "f4", ">f4", "f8"])
@pytest.mark.parametrize("shape", [(20, 27), (20, 27, 3), (2, 20, 27), (2, 20, 27, 1), (2, 20, 27, 3), (2, 20, 27, 4)])
def test_each_type_and_shape_gives_the_planes_of_its_npy_file(dtype, shape):
    values = np.random.default_rng(2).random(shape)
    white = {"u1": 255, "i2": 32767, "i8": 255}.get(dtype, 65535 if "u" in dtype else 1)
    array = (values > 0.5) if dtype == "?" else (values * white).astype(dtype)
    np.save("array.npy", array)
    assert same(pulseframe.encode(array), pulseframe.encode("array.npy"))


@quiet
@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_floats_out_of_range_are_clipped_and_nan_is_black(dtype):
    row = np.array([np.nan, -np.inf, -1, 0, 1, 2, 60000, np.inf] * 5, dtype)
    assert (pulseframe.encode(row[None], white=1) == [0, 0, 0, 0, 1, 1, 1, 1] * 5).all()


@pytest.mark.parametrize("dtype", [np.uint8, np.float32, np.float16])
@pytest.mark.parametrize(
    "twist",
    [
        lambda a: a[::-1, ::-1, ::-1, ::-1],
        lambda a: a[::2, 1::3, ::2],
        lambda a: a[..., 1],
        lambda a: a[..., ::-1],
        lambda a: a.transpose(0, 2, 1, 3),
        lambda a: np.asfortranarray(a),
        lambda a: np.moveaxis(np.moveaxis(a, 3, 1).copy(), 1, 3),
        lambda a: np.broadcast_to(a[:1, :, :1, :1], a.shape),
        lambda a: np.frombuffer(b"\0" + a.tobytes(), a.dtype, offset=1).reshape(a.shape),
    ],
)
def test_strides_and_alignment_do_not_change_the_planes(twist, dtype):
    twisted = twist(CLIP if dtype == np.uint8 else (CLIP / 255).astype(dtype))
    assert same(pulseframe.encode(twisted), pulseframe.encode(twisted.copy(order="C")))


@quiet
def test_frames_that_take_several_threads_give_the_commands_planes():
    clip = noise(2, 700, 333, 3)
    planes = exported(clip, "--rate 240")
    assert same(pulseframe.encode(clip, rate=240), np.unpackbits(planes, axis=-1, count=333))
    assert same(pulseframe.encode(np.asfortranarray(clip), rate=240, packed=True), planes)


@quiet
@pytest.mark.parametrize("path", [Y4M, str(Y4M), os.fsencode(Y4M)])
def test_a_path_gives_the_commands_planes(path):
    assert same(pulseframe.encode(path, packed=True, frames=(0, 2)), exported(Y4M, "--frames 0..2"))


def test_a_picture_lasts_a_cycle_unless_it_has_a_duration():
    assert len(pulseframe.encode([[0.0, 1.0]], rate=1920)) == 32
    moving = pulseframe.encode(CLIP[0], duration=0.1, scroll=(-3, 0), packed=True)
    assert same(moving, exported(CLIP[0], "--duration 0.1 --scroll -3,0"))


@quiet
def test_repeats_of_an_adaptive_rate_are_expanded():
    clip = np.broadcast_to(noise(64, 64), (12, 64, 64))
    planes = exported(clip, "--adaptive")
    assert pulseframe.Stream("command.pdm").info()["repeated_planes"] > 0
    assert same(pulseframe.encode(clip, adaptive=True, packed=True), planes)


def test_frames_may_come_from_a_list_or_from_a_generator_that_reuses_its_array():
    def frames():
        canvas = np.empty_like(CLIP[0])
        for frame in CLIP:
            canvas[:] = frame
            yield canvas

    for source in (list(CLIP), frames()):
        assert same(pulseframe.encode(source, fps=50), pulseframe.encode(CLIP, fps=50))
    assert same(pulseframe.encode(frames(), frames=(2, 3)), pulseframe.encode(CLIP)[32:48])


def pushed(frames, **options):
    encoder = pulseframe.Encoder(**options)
    batches = [batch for frame in frames for batch in encoder.push(frame)] + list(encoder.finish())
    return np.unpackbits(np.concatenate([batch.packed for batch in batches]), axis=-1, count=CLIP.shape[2])


@pytest.mark.parametrize("dtype", ["u1", "u2", "i8"])
def test_zeros_and_ones_are_planes_however_they_come(dtype):
    masks = (CLIP[..., 0] % 2).astype(dtype)
    masks[0], masks[1] = 0, 1
    for source in (masks, list(masks), iter(masks)):
        assert np.array_equal(pulseframe.encode(source, fps=960)[:, 0], masks)
    assert np.array_equal(pushed(masks, fps=960)[:, 0], masks)
    assert np.array_equal(pulseframe.to_light(masks), masks)


def test_a_list_has_one_white_for_all_its_frames():
    for clip in (np.stack([CLIP[0] % 2, CLIP[1]]), np.stack([CLIP[0], CLIP[1].astype(np.uint16) * 257])):
        assert same(pulseframe.encode(list(clip)), pulseframe.encode(clip))


def test_white_axes_and_channel_hold_for_arrays_and_for_single_frames():
    camera, planes = np.moveaxis(CLIP, 3, 1).astype(np.uint16) * 4, pulseframe.encode(CLIP)
    for source in (camera, list(camera), iter(camera)):
        assert same(pulseframe.encode(source, white=1020, axes="tcyx"), planes)
    assert same(pushed(camera, white=1020, axes="cyx"), planes)
    assert same(pulseframe.encode(iter(CLIP), channel=2), pulseframe.encode(CLIP[..., 2]))
    light = pulseframe.to_light(camera, white=1020, axes="tcyx", channel=1, transfer="none")
    assert light == pytest.approx(CLIP[..., 1] / 255, abs=1e-4)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
def test_the_exit_of_a_fork_leaves_the_parents_ffmpeg_alone():
    said = output_of("""
        import os, subprocess, sys, warnings
        warnings.simplefilter("ignore")
        subprocess.run("ffmpeg -v error -f lavfi -i testsrc2=s=320x240:d=8 -c:v mjpeg a.avi".split(), check=True)
        batches = pulseframe.Encoder(rate=25, size=(16, 12)).encode("a.avi")
        count = len(next(batches))
        if os.fork() == 0:
            del batches
            sys.exit()
        os.wait()
        print(count + sum(map(len, batches)))
    """)
    assert said.strip() == "200"


def test_an_endless_generator_is_cut_by_a_duration():
    assert len(pulseframe.encode(itertools.repeat(CLIP[0]), duration=0.25)) == 240


def test_a_generators_exception_reaches_the_caller():
    def frames():
        yield CLIP[0]
        raise ZeroDivisionError("mine")

    for output in (None, "out.pdm"):
        with pytest.raises(ZeroDivisionError, match="mine"):
            pulseframe.encode(frames(), output=output)
    assert not os.path.exists("out.pdm")


@quiet
def test_an_output_is_the_commands_file_and_is_replaced_only_by_force():
    exported(CLIP, "--dim auto --compress")
    stream = pulseframe.encode(CLIP, dim="auto", compress=True, output=pathlib.Path("-out.pdm"))
    assert pathlib.Path(stream).read_bytes() == pathlib.Path("command.pdm").read_bytes()
    with pytest.raises(ValueError, match="the file exists; add `force`"):
        pulseframe.encode(CLIP, output=stream)
    assert len(pulseframe.encode(iter(CLIP), output=stream, force=True, rate=480)) == 32


def test_a_mask_is_the_commands_and_serves_as_an_array():
    mask = pulseframe.mask((32, 16), seed=3, output="mask.png")
    assert (mask.shape, mask.dtype, len(np.unique(mask))) == ((16, 32), np.uint16, 512)
    planes = exported(CLIP, "--mask mask.png")
    for same_order in (mask, mask / 7.0 - 100, "mask.png"):
        assert same(pulseframe.encode(CLIP, mask=same_order, packed=True), planes)
    assert not same(pulseframe.encode(CLIP, packed=True), planes)


@pytest.mark.parametrize(
    ("source", "options", "error", "words"),
    [
        (CLIP, dict(rate=0), ValueError, "for `rate`: the rate 0 is out of range"),
        (CLIP, dict(rate=float("nan")), ValueError, "`rate`"),
        (CLIP, dict(rate=True), TypeError, "`rate` takes a number or a string"),
        (CLIP, dict(rat=960), TypeError, "did you mean 'rate'"),
        (CLIP, dict(json=True), TypeError, "unexpected keyword 'json'"),
        (CLIP, dict(scheme="best"), ValueError, "balanced"),
        (CLIP, dict(adaptive="no"), TypeError, "True or False"),
        (CLIP, dict(seed=-1), ValueError, "`seed`"),
        (CLIP, dict(ppd=60, distance="1m"), ValueError, "`ppd` cannot be used with `distance`"),
        (CLIP, dict(monitor=(5, 8, 3)), ValueError, "`adaptive`"),
        (CLIP, dict(distance="1m"), ValueError, "add `pitch`, or a `panel`"),
        (CLIP, dict(compensate="inverse"), ValueError, '`compensate="bounded"`'),
        (CLIP, dict(frames=range(9, 12)), ValueError, "ends before frame 9"),
        (CLIP, dict(frames=range(0, 4, 2)), ValueError, "step"),
        (CLIP, dict(mask=np.zeros(4)), ValueError, "`mask` has the shape"),
        (CLIP, dict(mask=np.zeros((0, 4))), ValueError, "4x0"),
        (CLIP, dict(compress=True), ValueError, "needs `output`"),
        (CLIP, dict(output="-"), ValueError, "name a file"),
        (CLIP, dict(output="no/such/folder.pdm"), FileNotFoundError, "folder.pdm"),
        ("missing.y4m", {}, FileNotFoundError, "missing.y4m"),
        ("a\0b", {}, OSError, "NUL"),
        (CLIP.transpose(0, 3, 1, 2), {}, ValueError, "reshape or transpose"),
        (CLIP[:0], {}, ValueError, "no frames"),
        (CLIP[:, :0], {}, ValueError, "27x0"),
        (np.zeros(5), {}, ValueError, "shape"),
        (np.float32(1), {}, ValueError, "shape"),
        (CLIP.astype(complex), {}, TypeError, "complex128"),
        (["a.png", "b.png"], {}, TypeError, "must be an array of"),
        (None, {}, TypeError, "NoneType"),
        ([], {}, ValueError, "the frames: there is none"),
        ([CLIP[0], None], {}, TypeError, "frame 1 must be an array"),
        ([CLIP[0], CLIP[1, 1:]], {}, ValueError, r"frame 1 is \(19, 27, 3\)"),
        ([CLIP[0], CLIP[1] / 255], {}, ValueError, "frame 1 .* of float64, but the first"),
        (CLIP * 1.0, {}, ValueError, "`white=255`"),
        (CLIP.astype(np.uint16) * 16, {}, ValueError, "`white=4095`"),
        ([CLIP[0].astype(np.uint16) * 16], {}, ValueError, "`white=4095`"),
        (iter([CLIP[0] % 2, CLIP[1]]), {}, ValueError, "frame 1 has values above 1"),
        (CLIP, dict(white=0), ValueError, "`white` must be"),
        (CLIP, dict(axes="tyx"), ValueError, "`axes` needs a letter for each axis"),
        ([CLIP], {}, ValueError, "a frame is"),
    ],
)
def test_a_mistake_is_named_in_pythons_terms(source, options, error, words):
    with pytest.raises(error, match=words) as raised:
        pulseframe.encode(source, **options)
    assert "--" not in str(raised.value)


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (CLIP / 200, {}, "outside 0 to 1"),
        (list(CLIP / 128 - 1), {}, "outside 0 to 1"),
        (np.pad(np.full((40, 40), np.nan), ((100, 940), (700, 1180))), dict(rate=240), "NaN"),
        (CLIP.astype(np.int64), {}, "255 is taken"),
        (noise(20, 27, 4), {}, r"if it is one picture, pass a\[None\]"),
        (CLIP, dict(sf=4), "`sf`"),
        (CLIP, dict(frames=(0, 9)), "0..4"),
        (CLIP, dict(dim="auto"), "differ in length, light or LED"),
        (noise(20, 27) > 128, dict(size=(50, 37)), '`scale="nearest"`'),
    ],
)
def test_advice_is_one_warning_at_the_callers_line(source, options, words):
    with pytest.warns(pulseframe.AdviceWarning, match=words) as caught:
        pulseframe.encode(source, **options)
    assert [warning.filename for warning in caught] == [__file__]


@quiet
def test_planes_that_flash_have_a_warning_of_their_own():
    with pytest.warns(pulseframe.FlashWarning, match="seizures"):
        pulseframe.encode(CLIP, fps=15, emission="duty:0.5")


@pytest.mark.parametrize("source", [np.broadcast_to(np.uint8(128), (10**7, 1080, 1920)), [noise(2000, 2000)] * 10**6])
def test_a_result_too_large_for_memory_is_refused_at_once(source):
    with pytest.raises(pulseframe.TooLargeError, match=r"takes \d+(\.\d)? TB.*pulseframe.Encoder"):
        pulseframe.encode(source)


@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="it limits memory as Linux does")
def test_an_endless_result_is_refused_when_memory_runs_out():
    said = output_of("""
        import itertools, resource
        frame = np.zeros((500, 500))
        pulseframe.encode(frame)
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + (200 << 20),) * 2)
        try:
            pulseframe.encode(itertools.repeat(frame))
        except MemoryError as error:
            print(error)
    """)
    assert "more than" in said and "Encoder" in said


def test_the_options_of_correction_reach_the_encoder():
    pathlib.Path("p.toml").write_text("width = 64\nheight = 64\nsag = 0.2\n")
    white = np.ones((64, 64))

    def loads(**options):
        return np.asarray(pulseframe.encode(white, panel="p.toml", **options)).mean(axis=(1, 2, 3))

    corrected = loads(brightness=0.25)
    assert np.mean(corrected * (1 - 0.2 * corrected)) == pytest.approx(0.25 * 0.8, abs=0.002)
    assert loads(brightness=0.5, no_correct=True).mean() == pytest.approx(0.5, abs=0.002)
    assert 0.28 < loads(load_limit="30%").min() and loads(load_limit=0.3).max() <= 0.3
