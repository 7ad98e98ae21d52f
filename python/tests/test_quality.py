import json
import pathlib

import numpy as np
import pytest
from conftest import command, exported, noise, same

import pulseframe

CLIP = noise(3, 24, 37, 3)


def srgb_light(codes):
    return np.where(codes <= 0.04045, codes / 12.92, ((codes + 0.055) / 1.055) ** 2.4)


def test_a_view_is_the_mean_of_each_cycle_in_the_layout_of_frames():
    planes = pulseframe.encode(CLIP, rate=480)
    mean = planes.reshape(3, 8, 3, 24, 37).mean(axis=1, dtype=np.float32).transpose(0, 2, 3, 1)
    assert same(pulseframe.view(planes, rate=480), mean)
    assert same(pulseframe.view(np.packbits(planes, axis=-1), rate=480, packed=True, width=37), mean)
    assert same(pulseframe.view(pulseframe.Encoder(rate=480).encode(CLIP)), mean)
    assert same(pulseframe.view(planes[:, 0], rate=480, at=1 / 60, duration=1 / 60), mean[1:2, ..., 0])
    assert srgb_light(pulseframe.view(planes, rate=480, codes=True)) == pytest.approx(mean, abs=1e-5)


def test_a_following_eye_sees_a_moving_dot_stand_still():
    planes = np.eye(16, dtype=bool)[:, None, :]
    assert pulseframe.view(planes, pursuit=(16, 0))[0, 0].tolist() == [1] + [0] * 15


def test_a_view_into_a_file_is_the_commands():
    exported(CLIP)
    command("view command.pdm --pursuit -2,1 --depth 16 -o command.png")
    pulseframe.view("command.pdm", pursuit=(-2, 1), depth=16, output="seen.png")
    assert pathlib.Path("seen.png").read_bytes() == pathlib.Path("command.png").read_bytes()


def test_to_light_follows_the_curve_and_the_placing():
    assert pulseframe.to_light(CLIP, rate=2880) == pytest.approx(srgb_light(CLIP / 255), abs=1e-4)
    turned = pulseframe.to_light(iter(CLIP[..., 0]), transfer="none", rotate=90, frames=(1, 2))
    assert turned == pytest.approx(np.rot90(CLIP[1:2, ..., 0], -1, (1, 2)) / 255, abs=1e-4)


def test_psnr_is_that_of_its_definition_for_any_type_and_layout():
    seen = np.roll(CLIP, 1, axis=2) / 255
    expected = -10 * np.log10(np.mean((CLIP / 255 - seen) ** 2))
    for source in (CLIP, CLIP.astype(">u2") * 257, np.asfortranarray(CLIP / 255)):
        assert pulseframe.psnr(source, seen) == pytest.approx(expected, abs=1e-4)
    assert pulseframe.psnr(CLIP[0], CLIP[:1]) == 200


def test_the_metrics_give_the_figures_of_a_sweep():
    picture = pulseframe.to_light("pattern:card:192x108", color="mono", transfer="none")[0]
    [row] = pulseframe.sweep(picture, rates=[480], schemes=["balanced"], ppd=30)["results"]
    seen = pulseframe.view(pulseframe.encode(picture, rate=480, transfer="none"), rate=480)
    for name in ("ssim", "ssim_full", "psnr", "psnr_blurred"):
        assert getattr(pulseframe, name)(picture, seen) == pytest.approx(row[name], rel=1e-4), name
    light, seen = pulseframe.to_light(picture), pulseframe.view(pulseframe.encode(picture, rate=480), rate=480)
    assert pulseframe.ssim_light(light, seen) == pytest.approx(row["ssim_light"], rel=1e-4)
    assert pulseframe.ssim_eye(light, seen, ppd=30) == pytest.approx(row["ssim_eye"], rel=1e-4)


def test_a_sweep_gives_the_commands_results_and_its_report():
    np.save("0.npy", CLIP[0])
    flags = "--rates 480,960 --schemes balanced,split --sf 2 --dim off --dim 1/8,1/2"
    expected = json.loads(command(f"sweep 0.npy pattern:ramp:32x16 {flags} --json -o theirs"))
    options = dict(rates=range(480, 961, 480), schemes=["balanced", "split"], sf=2, dim=["off", (1 / 8, 1 / 2)])
    found = pulseframe.sweep([CLIP[0], "pattern:ramp:32x16"], output="ours", **options)
    assert found["results"] == expected["results"] and found["recommended"]["rate"] == expected["recommended"]["rate"]
    assert pathlib.Path("ours/report.html").exists()


def test_a_view_copies_only_the_planes_that_it_shows():
    endless = np.broadcast_to(True, (10**9, 64, 64))
    seen = pulseframe.view(endless, at=0.1, duration=0.05)
    assert seen.shape == (3, 64, 64) and (seen == 1).all()
    with pytest.raises(pulseframe.TooLargeError):
        pulseframe.view(np.broadcast_to(True, (10**9, 1024, 1024)))
    with pytest.raises(ValueError, match="`pursuit`"):
        pulseframe.view(endless, smear=True)


def test_a_sweep_reads_an_array_in_place():
    long = np.broadcast_to(CLIP[0], (10**7, *CLIP[0].shape))
    assert pulseframe.sweep(long, rates=[480], schemes=["balanced"], moments=1)["results"][0]["picture"] == "0.npy"
    with pytest.raises(ValueError, match=r"0\.npy"):
        pulseframe.sweep(np.broadcast_to(0.5, (10**6, 10**6)))


@pytest.mark.parametrize("options", [dict(size=24), dict(size=16, method="anneal", sweeps=5, seed=2)])
def test_a_mask_is_the_commands(options):
    pulseframe.mask(output="ours.png", **options)
    command("mask -o theirs.png " + " ".join(f"--{name} {value}" for name, value in options.items()))
    assert pathlib.Path("ours.png").read_bytes() == pathlib.Path("theirs.png").read_bytes()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: pulseframe.ssim(CLIP, CLIP[:2]), ValueError, "cannot compare"),
        (lambda: pulseframe.ssim(CLIP[:0], CLIP[:0]), ValueError, "cannot compare"),
        (lambda: pulseframe.ssim([1.0], [1.0]), ValueError, "shape"),
        (lambda: pulseframe.psnr(CLIP.astype(np.int32), CLIP), TypeError, "no set white"),
        (lambda: pulseframe.ssim_eye(CLIP, CLIP, ppd=0), ValueError, "out of range"),
        (lambda: pulseframe.view(CLIP[..., 0] % 2, at=5), ValueError, "shows nothing at 5 s"),
        (lambda: pulseframe.view(CLIP[..., 0] % 2, smear=True), ValueError, "`pursuit`"),
        (lambda: pulseframe.view("a.pdm", rate=960), ValueError, "its own header"),
        (lambda: pulseframe.view("a.pdm"), FileNotFoundError, "a.pdm"),
        (lambda: pulseframe.sweep([]), ValueError, "no input"),
        (lambda: pulseframe.sweep(CLIP, rates=[]), ValueError, "`rates` is empty"),
        (lambda: pulseframe.sweep(CLIP, mask=CLIP[0, ..., 0]), TypeError, "`mask` cannot be an array"),
        (lambda: pulseframe.to_light(CLIP, frames=(3, 4)), ValueError, "no frame within"),
        (lambda: pulseframe.mask(5000), ValueError, "2048|2,048"),
    ],
)
def test_a_mistake_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_view_reads_the_source_of_a_stream_at_the_given_fps():
    np.save("clip.npy", CLIP)
    command("encode clip.npy --fps 30 -o clip.pdm")
    command("view clip.pdm --source clip.npy --fps 30 -o theirs.y4m")
    pulseframe.view("clip.pdm", source="clip.npy", fps=30, output="ours.y4m")
    assert pathlib.Path("ours.y4m").read_bytes() == pathlib.Path("theirs.y4m").read_bytes()
    with pytest.raises(ValueError, match="its own header"):
        pulseframe.view("clip.pdm", fps=30)
