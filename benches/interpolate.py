"""Set `compensate --interpolate` beside ffmpeg's minterpolate and mvtools, as whole processes on the same frames."""

import argparse
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
from peers import Grey, seconds
from processes import BINARY, ROOT, Clip

WIDTH, HEIGHT = 1280, 720
MINTERPOLATE = "mi_mode=mci:mc_mode=aobmc:me_mode=bidir:vsbmc=1"

# The command that writes a clip to standard output as Y4M, at a frame rate.
Program = Callable[[Path, int], list[str]]


def programs(binary: Path, mvtools_python: Path | None) -> dict[str, Program]:
    def ours(clip: Path, fps: int) -> list[str]:
        return [str(binary), "compensate", str(clip), "--interpolate", str(fps), "--quiet", "-o", "-"]

    def ffmpeg(clip: Path, fps: int) -> list[str]:
        filters = f"minterpolate=fps={fps}:{MINTERPOLATE}"
        return ["ffmpeg", "-v", "error", "-i", str(clip), "-vf", filters, "-f", "yuv4mpegpipe", "-"]

    def mvtools(method: str) -> Program:
        return lambda clip, fps: [str(mvtools_python), str(ROOT / "benches/mvtools.py"), str(clip), str(fps), method]

    methods = ["BlockFPS", "FlowFPS"] if mvtools_python else []
    return {"pulseframe": ours, "minterpolate": ffmpeg} | {f"mvtools {method}": mvtools(method) for method in methods}


def run(command: list[str], out: Path) -> float:
    out.unlink(missing_ok=True)
    with out.open("wb") as file:
        return seconds(lambda: subprocess.run(command, check=True, stdin=subprocess.DEVNULL, stdout=file))


def pictures_per_second(command: list[str], out: Path) -> float:
    """The programs end a clip differently, so each is credited with the pictures that it wrote."""
    taken = run(command, out)
    return len(read(out)[1]) / taken


def read(clip: Path) -> tuple[bytes, Grey]:
    """The header, and each frame with its own."""
    with clip.open("rb") as file:
        header = file.readline()
    return header, np.memmap(clip, np.uint8, "r", len(header)).reshape(-1, len(b"FRAME\n") + WIDTH * HEIGHT)


def psnr(program: Program, clip: Path, folder: Path) -> float:
    """Of every other frame, left out and interpolated. The edges and the last pair, which some omit, do not count."""
    header, truth = read(clip)
    (folder / "even.y4m").write_bytes(header.replace(b" F60:1", b" F30:1") + truth[::2].tobytes())
    run(program(folder / "even.y4m", 60), folder / "out.y4m")
    odd = slice(1, len(truth) - 4, 2)
    errors = read(folder / "out.y4m")[1][odd].astype(np.float32) - truth[odd]
    inner = errors[:, len(b"FRAME\n") :].reshape(-1, HEIGHT, WIDTH)[:, 16:-16, 16:-16]
    return float(10 * np.log10(255**2 / np.mean(inner**2, dtype=np.float64)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("video", type=Path, nargs="?", default=ROOT / "testdata/clip.y4m")
    parser.add_argument("--binary", type=Path, default=BINARY)
    parser.add_argument("--mvtools", type=Path, metavar="PYTHON", help="an interpreter that can run mvtools.py")
    parser.add_argument("--without", action="append", default=[], metavar="PROGRAM", help="a peer to leave out")
    parser.add_argument("--frames", type=int, default=48, help="frames of the video, taken as 720p60 grey")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    chosen = {name: it for name, it in programs(args.binary, args.mvtools).items() if name not in args.without}
    print("| Clip | Program | PSNR, dB | Pictures/s at 480 fps | pulseframe is faster by |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as name:
        folder = Path(name)
        for title, shakes in [("As it is", False), ("Shaking", True)]:
            wanted = Clip(f"{WIDTH}x{HEIGHT}", args.frames, pixel_format="gray", shakes=shakes)
            clip = wanted.path(args.video.resolve(), folder)
            turns = [
                {peer: pictures_per_second(program(clip, 480), folder / "out.y4m") for peer, program in chosen.items()}
                for _ in range(args.rounds)
            ]
            for peer, program in chosen.items():
                speed = median(turn[peer] for turn in turns)
                ratio = median(turn["pulseframe"] / turn[peer] for turn in turns)
                print(f"| {title} | {peer} | {psnr(program, clip, folder):.1f} | {speed:.0f} | {ratio:.1f}× |")


if __name__ == "__main__":
    main()
