#!/usr/bin/env python3
"""Times `calibrate fit` on simulated photographs of an RGB panel, and sets what it finds beside the truth.

It needs NumPy, OpenCV and /usr/bin/time, and by default 3 GB in $TMPDIR.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray
from processes import BINARY

Floats = NDArray[np.float32]

STRENGTHS, DELAY, SAG = np.array([1, 0.75, 0.9]), 25e-6, 0.15
# Each row is one of the camera's channels, and its response to the panel's.
FILTERS = np.array([[0.8, 0.15, 0.05], [0.1, 0.75, 0.15], [0.02, 0.18, 0.8]], np.float32)
# The codes of black and of a gain of 1, and the electrons in a code.
BLACK, WHITE, ELECTRONS = 1024, 30_000, 0.7
# Samples along one pixel of the panel, when it is drawn. Each channel has a stripe of its own.
FINE = 3
# Dark samples around it, into which its light is blurred.
MARGIN = 8


def run(binary: Path, *words: object) -> str:
    return subprocess.run([binary, *map(str, words), "--quiet"], check=True, stdout=subprocess.PIPE, text=True).stdout


class Camera:
    """Turned by a few degrees, askew, with barrel distortion, vignetting and blur."""

    def __init__(self, sensor: tuple[int, int], panel: tuple[int, int]) -> None:
        half = np.array(sensor, np.float32) / 2
        x, y = np.meshgrid(*((np.arange(side, dtype=np.float32) - side / 2) / half[0] for side in sensor))
        square = x * x + y * y
        x, y = x * (1 + 0.03 * square), y * (1 + 0.03 * square)
        scale = FINE * max(panel[0] / 2, panel[1] / 2 * half[0] / half[1]) / 0.88 / (1 + 0.04 * x - 0.03 * y)
        self.places = [scale * (x + 0.03 * y) + FINE * panel[0] / 2, scale * (y - 0.03 * x) + FINE * panel[1] / 2]
        self.shading = (1 - 0.25 * square)[..., None]
        self.noise = np.random.default_rng(1).standard_normal((*x.shape, 3), np.float32)

    def photograph(self, light: Floats) -> NDArray[np.uint16]:
        _, height, width = light.shape
        fine = np.zeros((height, FINE, width, FINE, 3), np.float32)
        for channel in range(3):
            fine[:, :, :, channel, channel] = FINE * light[channel][:, None, :]
        padded = np.pad(fine.reshape(FINE * height, -1, 3), [(MARGIN, MARGIN), (MARGIN, MARGIN), (0, 0)])
        x, y = (place + MARGIN for place in self.places)
        return self.expose(cv2.remap(cv2.GaussianBlur(padded, (0, 0), 1.2), x, y, cv2.INTER_LINEAR))

    def expose(self, light: NDArray[np.generic]) -> NDArray[np.uint16]:
        """In OpenCV's order of channels."""
        codes = cv2.transform(np.asarray(light, np.float32), WHITE * FILTERS[::-1]) * self.shading
        self.noise = np.roll(self.noise, 1_234_567)
        codes += np.sqrt(codes / ELECTRONS + 25) * self.noise + BLACK
        return np.asarray(codes.clip(0, 65535), np.uint16)


def shown(binary: Path, stream: Path, width: int) -> Floats:
    """The mean light of each emitter of an even panel with the delay and the sag."""
    info, planes = json.loads(run(binary, "info", stream, "--json")), stream.with_suffix(".npy")
    run(binary, "export", stream, "--format", "npy", "--planes", "0..4", "-o", planes)
    bits = np.unpackbits(np.load(planes), axis=-1, count=width)
    pulses = (info["brightness"] - DELAY * info["rate"]) * (1 - SAG * bits.mean(axis=(1, 2, 3)))
    return np.asarray(np.tensordot(pulses.astype(np.float32), bits, 1) / 4, np.float32)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=BINARY)
    parser.add_argument("--panel", default="1920x1080")
    parser.add_argument("--sensor", default="6000x4000")
    parser.add_argument("--format", default="tif", choices=["tif", "png", "npy"], help="a TIFF is compressed with LZW")
    parser.add_argument("--keep", type=Path, help="a new folder for all files")
    args = parser.parse_args()
    (width, height), (across, down) = (map(int, size.split("x")) for size in (args.panel, args.sensor))
    random = np.random.default_rng(0)
    gains = np.exp(0.06 * random.normal(size=(3, height, width)) + 0.02 * random.normal(size=(3, 1, width)))
    gains /= gains.mean(axis=(1, 2), keepdims=True)
    camera = Camera((across, down), (width, height))

    with tempfile.TemporaryDirectory() as temporary:
        folder = args.keep or Path(temporary)
        patterns, photos, profile = folder / "patterns", folder / "photos", folder / "panel.toml"
        photos.mkdir(parents=True)

        def save(name: str, codes: NDArray[np.uint16]) -> None:
            path = str(photos / f"{name}.{args.format}")
            np.save(path, codes[..., ::-1]) if args.format == "npy" else cv2.imwrite(path, codes)

        profile.write_text(f'width = {width}\nheight = {height}\ncolor = "rgb"\ndimming = "gating"\n')
        run(args.binary, "calibrate", "patterns", "--panel", profile, "-o", patterns)
        for stream in sorted(patterns.glob("*.pdm")):
            light = shown(args.binary, stream, width) * gains * STRENGTHS[:, None, None]
            save(stream.stem, camera.photograph(light.astype(np.float32)))
        save("flat", camera.expose(np.ones((down, across, 3), np.float32)))

        fit = [args.binary, "calibrate", "fit", patterns, photos, "-o", folder / "new.toml", "--json", "--quiet"]
        timed = ["/usr/bin/time", "-f", "%e %U %S %M", "-o", folder / "time", *fit]
        found = json.loads(subprocess.run(timed, check=True, stdout=subprocess.PIPE).stdout)
        wall, user, system, kilobytes = map(float, (folder / "time").read_text().split())
        measured = np.load(found["map"])

    error = f"{(measured - gains).std():.2%}" if measured.shape == gains.shape else f"a map of {measured.shape}"
    print(f"{args.panel} RGB from {args.sensor} {args.format}: {wall:.1f} s, {user + system:.1f} s of processor time")
    print(f"memory     {kilobytes * 1024 / 1e9:.2f} GB")
    print(f"gains      {error} off, of a spread of {gains.std():.1%}")
    print(f"strengths  {abs(found['channel_strengths'] - STRENGTHS).max():.4f} off")
    print(f"delay      {found['turn_on_delay_ns'] / 1e3:.2f} µs, of {DELAY * 1e6:.2f}")
    print(f"sag        {found['sag']:.4f}, of {SAG}")


if __name__ == "__main__":
    main()
