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
import everyday
import numpy as np
import peers
from processes import BINARY, ROOT, Case, Clip, cases

PAGE = ROOT / "docs/performance.md"
PLANE_BYTES = 1920 * 1080 * 3 // 8
# These cases have their one figure in another table.
ELSEWHERE = ("default", "one", "apart", "split", "short", "480", "twe", "ffmpeg")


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


def everyday_table(jobs: dict[str, Case]) -> str:
    def row(case: Case) -> list[str]:
        units = 1 if case is jobs["plain"] else case.plain_encodes
        return [case.name, f"{1 / (60 * case.frame_seconds):.2f}×", f"{units:.2f}", f"{case.megabytes:,.0f}"]

    plain, packed = jobs["view"], jobs["unpack"]
    assert isinstance(plain, everyday.OfStream) and isinstance(packed, everyday.OfStream)
    rows = table(["Job", "Real time", "Plain encodes", "Peak MB"], *map(row, jobs.values()))
    return f"{rows}\n\n`--compress` made the stream {plain.stream_bytes / packed.stream_bytes:.1f} times smaller."


def process_table(found: dict[str, Case]) -> str:
    def row(case: Case) -> list[str]:
        return [case.name, f"{case.speed:,.0f}", f"{case.speed / case.report['rate']:.2f}×", f"{case.megabytes:,.0f}"]

    rows = (row(case) for key, case in found.items() if key not in ELSEWHERE)
    return table(["Case", "Planes/s", "Real time", "Peak MB"], *rows)


def part_table(jobs: dict[str, Case], parts: dict[str, Case]) -> str:
    def row(key: str, part: Case) -> list[str]:
        ratio = median(ours / theirs for ours, theirs in zip(jobs[key].times, part.times, strict=True))
        return [part.name, f"`{part.flags} -f null`".replace("` ", "`"), f"{ratio:.2f}×"]

    return table(["ffmpeg's job", "Its options", "Time of our whole encode"], *(row(*it) for it in parts.items()))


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
        ("One channel plane", f"ffmpeg {ffmpeg} `{peers.FFMPEG_FLAGS}`", found["ffmpeg"].frame_seconds, plane),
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


def memory_table(found: dict[str, Case], folder: Path) -> tuple[str, str]:
    """The machine in words, and the table."""
    report = json.loads(output(BINARY, "bench", "--backend", "simd", "--json", "--rounds", "25"))
    kernel = next(case for case in report["cases"] if case["stage"] == "modulation")
    tiny = folder / "tiny.y4m"
    tiny.write_bytes(b"YUV4MPEG2 W8 H8 F60:1 Cmono\nFRAME\n" + bytes(64))
    start = peers.seconds(lambda: output(BINARY, "encode", tiny, "-o", "/dev/null", "--backend", "simd", "-q"), 21)
    default = found["default"]
    per_pixel = max(found[size].times_slower(default) for size in ("4k", "8k"))
    figures = [
        ("Whole process, planes/s", f"{default.speed:,.0f}"),
        ("Modulation alone, of the copy", f"{kernel['of_copy']:.0%}"),
        ("Whole process, of the copy", f"{default.of_copy:.0%}"),
        (f"{peers.CORES} cores against one", f"{found['one'].times_slower(default):.2f}×"),
        ("Time of `split`, against the default", f"{found['split'].times_slower(default):.2f}×"),
        ("480 fps mono input, against real time", f"{found['480'].speed / 2880:.1f}×"),
        ("Time with TWE, motion and `inverse`", f"{found['twe'].times_slower(default):.2f}×"),
        ("Time per pixel at 4K or 8K, against 1080p", f"{per_pixel:.2f}×"),
        ("Peak memory", f"{default.megabytes:.0f} MB"),
        ("Peak memory, against a tenth of the clip", f"{default.megabytes / found['short'].megabytes:.2f}×"),
        ("Start-up", f"{1000 * start:.0f} ms"),
    ]
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    limit = median(default.limits)
    machine = (
        f"Measured on {peers.CORES} cores of {processor[1] if processor else os.uname().machine}, "
        f"with `{kernel['device']}`.\n"
        f"The copy ran at {limit / 1e9:.1f} GB/s, which is {limit / PLANE_BYTES:,.0f} planes/s.\n"
        f"Separate processes, one on each core, were {found['one'].times_slower(found['apart']):.2f}× as fast as one."
    )
    return machine, table(["Figure", "Measured"], *figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("video", type=Path, nargs="?", default=ROOT / "testdata/clip.y4m")
    parser.add_argument("--rounds", type=int, default=5, help="turns for each case")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, found, copy = Path(name), cases(), peers.Copy(48 * PLANE_BYTES)
        jobs, parts = everyday.jobs(), everyday.peers()
        plain = jobs["plain"]
        every = [*jobs.values(), *parts.values(), *found.values()]
        paths = {case.clip: case.clip.path(args.video.resolve(), folder) for case in every}
        # This also writes the streams that some cases read.
        for case in every:
            case.command(paths[case.clip])
        os.sync()
        for turn in range(args.rounds):
            print(f"round {turn + 1} of {args.rounds}", file=sys.stderr)
            # A shared machine's speed drifts, so each job runs between the two cases that it is compared with.
            for key, case in jobs.items():
                if case is not plain:
                    plain.run(paths[plain.clip], 0)
                    case.run(paths[case.clip], plain.report["frames"] / plain.times[-1])
                if key in parts:
                    parts[key].run(paths[case.clip], 0)
            for case in found.values():
                case.run(paths[case.clip], copy.bytes_per_second() if case is found["default"] else 0)
        machine, memory = memory_table(found, folder)
        tables = {
            "machine": f"The clip is `{args.video.name}`. {machine}",
            "everyday": everyday_table(jobs),
            "memory": memory,
            "processes": process_table(found),
            "parts": part_table(jobs, parts),
            "peers": peer_table(paths[Clip()], folder, found, args.rounds),
        }
    page = PAGE.read_text()
    for key, text in tables.items():
        before, start, rest = page.partition(f"<!-- {key} -->\n")
        page = before + start + text + "\n" + rest[rest.index("<!-- end -->") :]
    PAGE.write_text(page)
    print(*tables.values(), sep="\n\n")


if __name__ == "__main__":
    main()
