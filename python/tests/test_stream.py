import json
import os
import pathlib
import pickle

import numpy as np
import pytest
from conftest import command, exported, noise, same

import pulseframe

CLIP = noise(5, 12, 21, 3)
OWN = noise(40, 9, 13) % 2


@pytest.mark.parametrize("flags", ["", "--frames 2..", "--adaptive", "--compress"])
@pytest.mark.parametrize("packed", [False, True])
def test_a_stream_is_indexed_as_its_array_is(flags, packed):
    planes = exported(CLIP[[0, 1, 1, 1, 2]], flags)
    planes = planes if packed else np.unpackbits(planes, axis=-1, count=21)
    stream = pickle.loads(pickle.dumps(pulseframe.Stream("command.pdm", packed=packed)))
    assert (stream.shape, len(stream), stream.start) == (planes.shape, len(planes), 32 * ("frames" in flags))
    at = np.s_
    slices = at[:], at[5:37], at[-3:999], at[3::7], at[::-5], at[9:2]
    for index in (0, -1, np.int8(7), *slices, at[:4, 1], at[2, :, 3:], at[..., 1]):
        assert same(stream[index], planes[index]), index
    assert same(np.asarray(stream), planes) and same(np.stack(list(stream)), planes)
    with pytest.raises(IndexError):
        stream[len(planes)]
    with pytest.raises(TypeError):
        stream[[1, 2]]


def test_info_is_the_commands_report():
    exported(CLIP, "--color sequential --rate 1440")
    stream, report = pulseframe.Stream("command.pdm"), json.loads(command("info command.pdm --json"))
    assert stream.info() == report
    assert vars(stream.header) == {name: report[name] for name in vars(stream.header)}


def test_only_the_damaged_plane_is_refused():
    planes = pulseframe.write("own.pdm", OWN)[:]
    path = pathlib.Path("own.pdm")
    damaged = bytearray(path.read_bytes())
    damaged[4096] ^= 0x80
    path.write_bytes(damaged)
    with pytest.raises(ValueError, match="plane 0 is damaged"):
        pulseframe.Stream(path)[:3]
    assert same(pulseframe.Stream(path)[1:], planes[1:])
    path.write_bytes(damaged[:5000])
    with pytest.raises(ValueError, match="cut short"):
        pulseframe.Stream(path)


@pytest.mark.parametrize("other", [OWN[:5], 1 - OWN])
def test_a_stream_that_was_replaced_is_noticed(other):
    stream = pulseframe.write("own.pdm", OWN)
    begun = stream.batches()
    next(begun)
    pulseframe.write(stream, other, force=True)
    for use in (np.asarray, list, pulseframe.view, pulseframe.Stream.info, lambda _: next(begun)):
        with pytest.raises(ValueError, match="changed"):
            use(stream)


@pytest.mark.parametrize(
    "call",
    [
        lambda array: pulseframe.encode(array, output="own.npy", force=True),
        lambda array: pulseframe.encode(np.asarray(array)[1:, ::2], output="own.npy", force=True),
        lambda array: pulseframe.encode(iter(array), output="own.npy", force=True),
        lambda array: pulseframe.write("own.npy", array, force=True),
        lambda array: pulseframe.view(array, output="own.npy", force=True),
    ],
)
def test_a_memory_map_is_not_its_own_output(call):
    np.save("own.npy", OWN == 1)
    with pytest.raises(ValueError, match="this is the input"):
        call(np.load("own.npy", mmap_mode="r"))
    assert same(np.load("own.npy"), OWN == 1)


@pytest.mark.parametrize(
    ("planes", "options"),
    [
        (OWN, {}),
        (OWN[:, None] == 1, {}),
        (np.asfortranarray(OWN * 1.0), {}),
        (list(OWN), dict(compress=True)),
        (np.array_split(OWN, 7), {}),
        (np.packbits(OWN, axis=-1), dict(packed=True, width=13)),
    ],
)
def test_the_command_exports_the_planes_that_were_written(planes, options):
    stream = pulseframe.write("own.pdm", planes, rate=2000, fps=100, **options)
    command("verify own.pdm")
    command("export own.pdm --format npy -o own.npy")
    assert same(np.load("own.npy"), np.packbits(OWN[:, None], axis=-1))
    assert (stream.header.rate, stream.header.width, stream.info()["frames"]) == (2000, 13, 2)
    assert stream.info()["compression"] == ("zstd" if "compress" in options else None)


def test_own_planes_can_be_dim():
    lit = np.array([1, 0, 0, 1] * 4).reshape(16, 1, 1)
    seen = pulseframe.view(pulseframe.write("own.pdm", lit, light=[0.25, 1, 1, 0.5]))
    assert seen.item() == pytest.approx(0.75 / 2.75)


def test_an_encoders_planes_are_written_with_their_header():
    exported(CLIP, "--dim auto")
    stream = pulseframe.write("own.pdm", pulseframe.Encoder(dim="auto").encode(CLIP))
    assert stream.info() == pulseframe.Stream("command.pdm").info() == pulseframe.write("copy.pdm", stream).info()


@pytest.mark.parametrize(
    ("planes", "options", "error", "words"),
    [
        (OWN * 255, {}, ValueError, "only 0 and 1"),
        (OWN * np.nan, {}, ValueError, "only 0 and 1"),
        (OWN[:0], {}, ValueError, "no planes"),
        ([], {}, ValueError, "no planes"),
        (OWN[:, :0], {}, ValueError, "13x0"),
        (OWN[..., None], {}, ValueError, "shape"),
        ([OWN, OWN[:, 1:]], {}, ValueError, "but the first were"),
        (OWN, dict(rate=0.5), ValueError, "`rate`"),
        (OWN, dict(light=[2]), ValueError, "at most 1"),
        (OWN, dict(light=[]), ValueError, "above 0"),
        (OWN, dict(packed=True, width=13), ValueError, "does not fit rows of 13 bytes"),
        (OWN, dict(packed=True, width=100), ValueError, "past the end of a row"),
        ("planes.npy", {}, TypeError, "str"),
    ],
)
def test_planes_that_are_refused_leave_no_file(planes, options, error, words):
    with pytest.raises(error, match=words):
        pulseframe.write("own.pdm", planes, **options)
    assert os.listdir() == []


def test_planes_of_two_encodings_are_not_mixed():
    batches = [list(pulseframe.Encoder(seed=seed).encode(CLIP))[seed] for seed in (0, 1)]
    with pytest.raises(ValueError, match="seed 1 instead of 0"):
        pulseframe.write("own.pdm", batches)
