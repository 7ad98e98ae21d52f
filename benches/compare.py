"""Measure pulseframe beside the memory limit and its peers, and write the tables of docs/performance.md."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from statistics import median

import cv2
import numpy as np
import peers
from processes import BINARY, ROOT, Case, Clip, cases

PAGE = ROOT / "docs/performance.md"
PLANE_BYTES = 1920 * 1080 * 3 // 8
BACKENDS = ("simd", "gpu", "scalar")


def output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, cwd=ROOT).stdout


def table(*rows: Iterable[str]) -> str:
    head, *body = ("| " + " | ".join(row) + " |" for row in rows)
    return "\n".join([head, "|" + "---|" * (head.count("|") - 1), *body])


def stages(clip: Path, folder: Path, only: str) -> dict[tuple[str, str], float]:
    """Run the criterion benchmarks that match, and give the median seconds of each that has run."""
    environment = os.environ | {"PULSEFRAME_BENCH_CLIP": str(clip), "CRITERION_HOME": str(folder / "criterion")}
    command = ["cargo", "bench", "--quiet", "--bench", "stages", "--", only]
    subprocess.run(command, check=True, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return {
        (path.parts[-4], path.parts[-3]): json.loads(path.read_text())["median"]["point_estimate"] / 1e9
        for path in sorted(folder.glob("criterion/*/*/new/estimates.json"))
    }


def stage_table(times: dict[tuple[str, str], float]) -> str:
    def cell(stage: str, backend: str) -> str:
        return f"{1000 * times[stage, backend]:,.1f}" if (stage, backend) in times else ""

    names = dict.fromkeys(stage for stage, _ in times)
    rows = ([name, *(cell(name, backend) for backend in BACKENDS)] for name in names)
    return table(["Stage, ms per frame", *(f"`{backend}`" for backend in BACKENDS)], *rows)


def process_table(found: dict[str, Case]) -> str:
    def row(case: Case) -> list[str]:
        real_time = f"{case.speed / case.report['rate']:.2f}×" if "rate" in case.report else ""
        memory = f"{case.megabytes:,.0f}" if case.megabytes else ""
        return [case.name, f"{case.speed:,.0f}", real_time, f"{case.of_copy:.1%}", memory]

    return table(["Case", "Planes/s", "Real time", "Of the copy", "Peak MB"], *map(row, found.values()))


def peer_table(clip: Path, folder: Path, found: dict[str, Case], rounds: int) -> str:
    first, second = peers.luma(clip, 30), peers.luma(clip, 31)
    turns = []
    for _ in range(min(rounds, 3)):
        ours = stages(clip, folder, "^(motion|ssim-full|mask-void)/simd")
        turn = [ours[stage, "simd"] for stage in ("motion", "ssim-full", "mask-void")]
        turns.append([*turn, peers.dis(first, second), peers.ssim(first, second), peers.packbits(first)])
    motion, ssim, mask, dis, skimage_ssim, packbits = np.median(turns, axis=0)
    plane = 1 / (3 * found["default"].speed)
    ffmpeg = output("ffmpeg", "-version").split()[2].split("-")[0]
    jobs = [
        ("One channel plane", f"ffmpeg {ffmpeg} `{peers.FFMPEG_FLAGS}`", 1 / found["ffmpeg"].speed, plane),
        ("One channel plane", f"NumPy {np.__version__} `packbits(frame > mask)`, on one core", packbits, plane),
        ("256×256 mask", "libplacebo `pl_generate_blue_noise`, run once", peers.placebo_mask(), mask),
        (
            "`ssim_full`",
            f"scikit-image {version('scikit-image')} `structural_similarity` on float32, `gaussian_weights=True`",
            skimage_ssim,
            ssim,
        ),
        ("Motion of a frame", f"OpenCV {cv2.__version__} DIS, `PRESET_ULTRAFAST`, on grey; ours on RGB", dis, motion),
    ]
    rows = ([job, peer, f"{1000 * a:,.3f}", f"{1000 * b:,.3f}", f"{a / b:.1f}×"] for job, peer, a, b in jobs)
    return table(["Job, at 1080p", "Peer", "Peer, ms", "Ours, ms", "Our speed"], *rows)


def target_table(found: dict[str, Case], folder: Path) -> str:
    report = json.loads(output(BINARY, "bench", "--json", "--rounds", "25"))
    kernels = {case["backend"]: case for case in report["cases"] if case["stage"] == "modulation"}
    tiny = folder / "tiny.y4m"
    tiny.write_bytes(b"YUV4MPEG2 W8 H8 F60:1 Cmono\nFRAME\n" + bytes(64))
    start = peers.seconds(lambda: output(BINARY, "encode", tiny, "-o", "/dev/null", "--backend", "simd", "-q"), 21)
    default = found["default"]
    per_pixel = max(found[size].times_slower(default) for size in ("4k", "8k"))
    # The name, the figure, its format, and the bound, which is negative where it is an upper one.
    figures = [
        ("Modulation on `simd`, of the copy", kernels["simd"]["of_copy"], "{:.0%}", 0.7),
        ("Whole process, of the copy", default.of_copy, "{:.0%}", 0.3),
        ("Whole process, against ffmpeg", found["ffmpeg"].times_slower(default), "{:.0f}×", 40),
        (f"{peers.CORES} cores against one", found["one"].times_slower(default), "{:.2f}×", 1.7),
        ("Time of `split`, against the default", found["split"].times_slower(default), "{:.2f}×", -1.5),
        ("480 fps mono input, against real time", found["480"].speed / 2880, "{:.1f}×", 1),
        ("Time with TWE, motion and `inverse`", found["twe"].times_slower(default), "{:.2f}×", -3),
        ("Modulation on `gpu`, planes/s", kernels["gpu"]["planes_per_second"], "{:,.0f}", 700),
        ("Time per pixel at 4K or 8K, against 1080p", per_pixel, "{:.2f}×", -1.2),
        ("Peak memory", default.megabytes, "{:.0f} MB", -400),
        ("Peak memory, against a tenth of the clip", default.megabytes / found["short"].megabytes, "{:.2f}×", -1.05),
        ("Start-up on `simd`", 1000 * start, "{:.0f} ms", -50),
    ]

    def row(name: str, figure: float, form: str, bound: float) -> list[str]:
        met = figure >= bound if bound > 0 else figure <= -bound
        goal = f"{'at least' if bound > 0 else 'at most'} {form.format(abs(bound))}"
        return [name, form.format(figure), goal if met else f"{goal}: **missed**"]

    devices = " and ".join(f"`{kernel['device']}`" for kernel in kernels.values())
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    limit = median(default.limits)
    machine = (
        f"Measured on {peers.CORES} cores of {processor[1] if processor else os.uname().machine}, with {devices}.\n"
        f"The copy ran at {limit / 1e9:.1f} GB/s, which is {limit / PLANE_BYTES:,.0f} planes/s.\n"
        f"Separate processes, one on each core, were {found['one'].times_slower(found['apart']):.2f}× as fast as one."
    )
    return machine + "\n\n" + table(["Figure", "Measured", "Target"], *(row(*figure) for figure in figures))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("video", type=Path, nargs="?", default=ROOT / "testdata/clip.y4m")
    parser.add_argument("--rounds", type=int, default=5, help="turns for each case")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, found, copy = Path(name), cases(), peers.Copy(48 * PLANE_BYTES)
        paths = {case.clip: case.clip.path(args.video.resolve(), folder) for case in found.values()}
        os.sync()
        for turn in range(args.rounds):
            print(f"round {turn + 1} of {args.rounds}", file=sys.stderr)
            for case in found.values():
                case.run(paths[case.clip], copy.bytes_per_second())
        tables = {
            "targets": f"The clip is `{args.video.name}`. " + target_table(found, folder),
            "processes": process_table(found),
            "peers": peer_table(paths[Clip()], folder, found, args.rounds),
            "stages": stage_table(stages(paths[Clip()], folder, ".")),
        }
    page = PAGE.read_text()
    for key, text in tables.items():
        before, start, rest = page.partition(f"<!-- {key} -->\n")
        page = before + start + text + "\n" + rest[rest.index("<!-- end -->") :]
    PAGE.write_text(page)
    print(*tables.values(), sep="\n\n")


if __name__ == "__main__":
    main()
