"""The cases that are timed as whole processes, from a file in the page cache to /dev/null."""

import json
import os
import subprocess
import time
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from peers import FFMPEG_FLAGS

ROOT = Path(__file__).resolve().parent.parent
BINARY = ROOT / "target/release/pulseframe"
# A hand-held camera, as ffmpeg's filters: the middle four fifths of the picture, which turn by up to half a degree in a
# frame. At 1080p they also shift by up to 21 pixels across and 15 down. The periods are unrelated, so no path repeats.
SHAKE = (
    "rotate='0.04*sin(0.21*n)':ow=0.92*iw:oh=0.92*ih,crop=iw*20/23:ih*20/23"
    ":'(iw-ow)/2+ow*(0.016*sin(0.37*n)+0.005*sin(0.97*n))':'(ih-oh)/2+oh*(0.02*cos(0.29*n)+0.007*sin(1.13*n))':exact=1"
)


@dataclass(frozen=True)
class Clip:
    """The source, looped and scaled."""

    size: str = "1920x1080"
    frames: int = 480
    fps: int = 60
    pixel_format: str = "yuv420p"
    # ffmpeg's name of an encoder for an MP4 file. Without one the clip is Y4M.
    codec: str = ""
    # Whether the whole picture shakes and turns, so that every block moves, each in its own way.
    shakes: bool = False

    def path(self, source: Path, folder: Path) -> Path:
        name = f"{self.size}-{self.frames}-{self.fps}-{self.pixel_format}{'-shaken' if self.shakes else ''}"
        path = folder / f"{name}.{'mp4' if self.codec else 'y4m'}"
        if not path.exists():
            filters = f"scale={self.size},setsar=1,settb=1/{self.fps},setpts=N"
            filters = f"format=yuv444p,{SHAKE},{filters}" if self.shakes else filters
            command = ["ffmpeg", "-v", "error", "-stream_loop", "-1", "-i", f"file:{source}", "-an", "-vf", filters]
            command += ["-r", str(self.fps), "-frames:v", str(self.frames), "-pix_fmt", self.pixel_format]
            command += ["-c:v", self.codec, "-preset", "fast"] if self.codec else []
            command += ["-strict", "-1", str(path)]
            subprocess.run(command, check=True, stdin=subprocess.DEVNULL)
        return path


@dataclass
class Case:
    name: str
    flags: str = ""
    clip: Clip = Clip()
    rate: int = 2880
    one_core: bool = False
    # A virtual machine may hand idle memory back to its host, and takes seconds to get a gigabyte again.
    warm_up: bool = False
    environment: dict[str, str] = field(default_factory=dict)
    # What the stream holds, as `encode --json` reports it.
    report: dict[str, float] = field(default_factory=dict)
    # For each turn: its time, and the speed of its yardstick just before it, in bytes or frames a second.
    times: list[float] = field(default_factory=list)
    limits: list[float] = field(default_factory=list)
    megabytes: float = 0

    def command(self, path: Path) -> list[str]:
        return [str(BINARY), "encode", str(path), "-o", "/dev/null", "--rate", str(self.rate), "--json", "--quiet"]

    def arguments(self) -> list[str]:
        return self.flags.split()

    def run(self, path: Path, limit: float) -> None:
        pin = ["taskset", "-c", str(min(os.sched_getaffinity(0)))] if self.one_core else []
        # A child of this process would count the memory that it had before it started the program.
        command = ["/usr/bin/time", "-f", "%M", *pin, *self.command(path), *self.arguments()]
        if self.warm_up:
            subprocess.run([*command, "--frames", "..4"], check=True, capture_output=True)
        start = time.perf_counter()
        done = subprocess.run(command, check=True, capture_output=True, env=os.environ | self.environment)
        self.times.append(time.perf_counter() - start)
        self.limits.append(limit)
        self.megabytes = max(self.megabytes, int(done.stderr.split()[-1]) * 1024 / 1e6)
        self.report = json.loads(done.stdout) if done.stdout else self.report

    @property
    def speed(self) -> float:
        """Planes per second."""
        return self.report["planes"] / median(self.times)

    @property
    def frame_seconds(self) -> float:
        """The time for each frame of the input."""
        return median(self.times) / self.report["frames"]

    @property
    def samples(self) -> float:
        """Bits of output."""
        return self.report["planes"] * self.report["channels"] * self.report["width"] * self.report["height"]

    @property
    def of_copy(self) -> float:
        return median(self.samples / 8 / taken / limit for taken, limit in zip(self.times, self.limits, strict=True))

    @property
    def plain_encodes(self) -> float:
        """The time for a frame over that of the plain encode, if that is the yardstick."""
        return (
            median(taken * limit for taken, limit in zip(self.times, self.limits, strict=True)) / self.report["frames"]
        )

    def times_slower(self, other: "Case") -> float:
        """The time for a bit of output over the other case's."""
        return median(self.times) / median(other.times) * other.samples / self.samples


class Apart(Case):
    """Processes that share nothing, and so show how far the machine itself scales."""

    def run(self, path: Path, limit: float) -> None:
        cores = sorted(os.sched_getaffinity(0))
        cuts = [self.clip.frames * nth // len(cores) for nth in range(len(cores) + 1)]
        command = [*self.command(path), *self.arguments(), "--frames"]
        start = time.perf_counter()
        shards = [
            subprocess.Popen(["taskset", "-c", str(core), *command, f"{first}..{end}"], stdout=subprocess.PIPE)
            for core, first, end in zip(cores, cuts, cuts[1:], strict=False)
        ]
        reports = [json.loads(shard.communicate()[0]) for shard in shards]
        self.times.append(time.perf_counter() - start)
        self.limits.append(limit)
        self.report = reports[0] | {"planes": sum(report["planes"] for report in reports)}


class Ffmpeg(Case):
    """ffmpeg with `flags` on the whole clip."""

    def command(self, path: Path) -> list[str]:
        self.report = {"frames": self.clip.frames}
        return ["ffmpeg", "-v", "error", "-nostdin", "-i", str(path)]

    def arguments(self) -> list[str]:
        flags = self.flags.split()
        return [*flags, *([] if "-f" in flags else ["-f", "null"]), "-y", "/dev/null"]


def cases() -> dict[str, Case]:
    """The default case, and cases that differ from it in one way."""
    few = "--frames ..24"
    found = {
        "default": Case("The default", warm_up=True),
        "one": Case("One core", "--threads 1", one_core=True),
        "apart": Apart("A process on each core, with a share of the clip", "--threads 1"),
        "split": Case("`split`, 4 SF", "--scheme split"),
        "8k": Case("7680×4320", clip=Clip("7680x4320", 30), warm_up=True),
        "4k": Case("3840×2160", clip=Clip("3840x2160", 120), warm_up=True),
        "720p": Case("1280×720", clip=Clip("1280x720")),
        "short": Case("A tenth of the clip", "--frames ..48"),
        "mono": Case("Mono", "--color mono"),
        "15300": Case("15,300 Hz", "--frames ..120", rate=15300),
        "480": Case("480 fps mono input", clip=Clip(fps=480, pixel_format="gray")),
        "twe": Case("TWE, `--motion auto`, `inverse`", "--emission twe --motion auto --compensate inverse"),
        "white": Case("`split`, white noise", f"--scheme split --mask white {few}"),
        "grid": Case("`grid2x2`", f"--scheme grid2x2 {few}"),
        "delta": Case("`delta-sigma`", f"--scheme delta-sigma {few}"),
        "pwm": Case("`pwm` (480 Hz)", "--scheme pwm --frames ..120"),
        "diffuse": Case("`diffuse`", "--scheme diffuse --frames ..2"),
        "scalar": Case("`scalar`", "--backend scalar --frames ..1"),
        "ffmpeg": Ffmpeg("One channel plane", FFMPEG_FLAGS, Clip(frames=240)),
    }
    for case in found.values():
        if not isinstance(case, Ffmpeg) and "--backend" not in case.flags:
            case.flags += " --backend simd"
    return found
