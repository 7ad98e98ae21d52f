"""The jobs that users run most, at 960 Hz, each against the plain encode of the same run."""

import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

from live import await_message
from processes import BINARY, Case, Clip, Ffmpeg

SHORT = Clip(frames=240)
SMALL, LARGE = Clip("1280x720"), Clip("3840x2160", 120)
DEEP = Clip(pixel_format="yuv420p10le")
H264 = Clip(frames=240, codec="libx264")
SHAKEN = Clip(frames=120, shakes=True)
TO_1080P = "--size 1920x1080"
GLIDING = "--dim auto --interpolate 480"
BOUNDED = "--emission duty:0.5 --compensate bounded"
FAULTY = f"--panel {os.path.relpath(Path(__file__).with_name('faulty.toml'))} --brightness 0.9"
ZSCALE = "-vf zscale=1920:1080:filter=bicubic"


@dataclass
class OfStream(Case):
    """A command that reads the stream of the clip's first 120 frames."""

    verb: str = "view"
    encoding: str = ""
    stream_bytes: int = 0

    def command(self, path: Path) -> list[str]:
        stream = path.with_suffix(f".{self.verb}.pdm")
        if not stream.exists():
            encode = [str(BINARY), "encode", str(path), "--frames", "..120", *self.encoding.split(), "--json", "-q"]
            made = subprocess.run([*encode, "-o", str(stream)], check=True, capture_output=True)
            self.report, self.stream_bytes = json.loads(made.stdout), stream.stat().st_size
        return [str(BINARY), self.verb, str(stream), "-o", "/dev/null", "--quiet"]


@dataclass
class Play(Case):
    """`play` of a compressed stream to the emulator, which shares the cores.

    The clip runs at four times its speed, so the panel always waits for planes and the host sets the pace.
    """

    clip: Clip = Clip(fps=240)
    address: str = ""

    def command(self, path: Path) -> list[str]:
        stream = path.with_suffix(".play.pdm")
        if not stream.exists():
            encode = [str(BINARY), "encode", str(path), "--rate", str(16 * self.clip.fps), "--compress", "-q"]
            subprocess.run([*encode, "-o", str(stream)], check=True)
        self.report = {"frames": self.clip.frames}
        # The ring then holds as many planes as it does by default at 960 Hz.
        return [str(BINARY), "play", str(stream), "--to", self.address, "--latency", "25", "--quiet"]

    def run(self, path: Path, limit: float) -> None:
        emulator = [str(BINARY), "panel", "--listen", "127.0.0.1:0"]
        with subprocess.Popen(emulator, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as panel:
            try:
                self.address = await_message(panel, "listening on")
                super().run(path, limit)
            finally:
                panel.kill()


def jobs() -> dict[str, Case]:
    def encode(name: str, flags: str, clip: Clip = SHORT, **environment: str) -> Case:
        return Case(name, f"{flags} --backend simd", clip, rate=960, environment=environment)

    def option(flags: str, clip: Clip = SHORT) -> Case:
        return encode(f"`{flags}`", flags, clip)

    shaken = "The same on a clip that shakes and turns"
    found: dict[str, Case] = {
        "plain": encode("**The plain encode**", "", Clip()),
        "segmented": option("--dim auto", Clip()),
        "interpolate": option(GLIDING),
        "interpolate, shaken": encode(shaken, GLIDING, SHAKEN),
        "bounded": option(BOUNDED),
        "bounded, shaken": encode(shaken, BOUNDED, SHAKEN),
        "correct": encode("All corrections, on a panel that gates", f"{FAULTY} --dim auto", Clip()),
        "correct, equal": encode("All corrections, with equal planes", FAULTY, Clip()),
        "from 720p": encode(f"720p with `{TO_1080P}`", TO_1080P, SMALL),
        "from 4k": encode(f"4K with `{TO_1080P}`", TO_1080P, LARGE),
        "10 bits": encode("10-bit input", "", DEEP),
        "hlg": encode("HLG input, tone-mapped", "--hdr hlg", DEEP),
        "h264": encode("H.264 input", "", H264),
        "dim": option("--scheme balanced --dim auto", Clip()),
        "fast": option("--scheme diffuse --effort fast"),
        "target": option("--target-ssim 0.98"),
        "compress": option("--compress"),
        "unpack": OfStream("`export` of a compressed stream", "--format raw", verb="export", encoding="--compress"),
        "play": Play("`play` of a compressed stream to `panel`"),
        "view": OfStream("`view` of the stream to Y4M"),
    }
    if "avx512f" in Path("/proc/cpuinfo").read_text():
        found["avx2"] = encode("The plain encode with AVX2 alone", "", Clip(), PULSEFRAME_SIMD="avx2")
    return found


def peers() -> dict[str, Case]:
    """ffmpeg doing one part of the job of the same key."""
    return {
        "from 720p": Ffmpeg("Scaling 720p to 1080p", ZSCALE, SMALL),
        "from 4k": Ffmpeg("Scaling 4K to 1080p", ZSCALE, LARGE),
        "h264": Ffmpeg("Decoding H.264", "", H264),
    }
