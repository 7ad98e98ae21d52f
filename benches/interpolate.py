"""Time `compensate --interpolate` beside ffmpeg's minterpolate, as whole processes on the same frames."""

import argparse
import subprocess
import tempfile
from pathlib import Path
from statistics import median

from peers import seconds
from processes import BINARY, ROOT, Clip

MINTERPOLATE = "mi_mode=mci:mc_mode=aobmc:me_mode=bidir:vsbmc=1"


def pictures_per_second(command: list[str], picture_bytes: int, out: Path) -> float:
    """The two programs end a clip differently, so each is credited with the pictures that it wrote."""
    out.unlink(missing_ok=True)
    with out.open("wb") as file:
        taken = seconds(lambda: subprocess.run(command, check=True, stdin=subprocess.DEVNULL, stdout=file))
    return out.stat().st_size // picture_bytes / taken


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("video", type=Path, nargs="?", default=ROOT / "testdata/clip.y4m")
    parser.add_argument("--frames", type=int, default=24, help="frames of the video, taken as 720p60 grey")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(dir="/dev/shm") as name:
        folder = Path(name)
        clip = Clip("1280x720", args.frames, pixel_format="gray").path(args.video.resolve(), folder)
        for fps in (120, 480):
            ours = [str(BINARY), "compensate", str(clip), "--interpolate", str(fps), "--quiet", "-o", "-"]
            peer = ["ffmpeg", "-v", "error", "-i", str(clip), "-vf", f"minterpolate=fps={fps}:{MINTERPOLATE}"]
            peer += ["-f", "yuv4mpegpipe", "-"]
            turns = [
                [pictures_per_second(command, 1280 * 720, folder / "out.y4m") for command in (ours, peer)]
                for _ in range(args.rounds)
            ]
            our_speed, peer_speed = map(median, zip(*turns, strict=True))
            ratio = median(a / b for a, b in turns)
            print(f"60 to {fps} fps: {our_speed:.0f} pictures/s, minterpolate {peer_speed:.1f}, ratio {ratio:.0f}")


if __name__ == "__main__":
    main()
