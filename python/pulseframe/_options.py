"""The types of the keywords, for editors and type checkers. A test holds them to the command's options."""

import os
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias, TypedDict

from numpy.typing import ArrayLike, NDArray

Path: TypeAlias = str | os.PathLike[str]
Frames: TypeAlias = Path | ArrayLike | Iterable[ArrayLike]
# A string is read as on the command line, and so may have a unit: "2.88kHz", "250ms".
Number: TypeAlias = float | Fraction | str
Numbers: TypeAlias = Sequence[float] | NDArray[Any] | str


class ComputeOptions(TypedDict, total=False):
    backend: str | None


class ThreadOptions(TypedDict, total=False):
    threads: int | None


class ReadingOptions(TypedDict, total=False):
    duration: Number | None
    scroll: Numbers | None
    range: str | None
    matrix: str | None
    hdr: str | None
    content_peak: int | None
    primaries: Numbers | None
    fields: str | None
    white: float | None
    axes: str | None
    channel: int | None
    ignore_profile: bool
    allow_gaps: bool


class InputOptions(ReadingOptions, total=False):
    fps: Number | None
    frames: range | slice | tuple[int, int] | str | None


class PictureOptions(TypedDict, total=False):
    transfer: str | None
    color: str | None
    size: Numbers | None
    fit: str | None
    scale: str | None
    rotate: int | None
    crop: Numbers | None
    invert: bool
    no_invert: bool
    background: float | Numbers | None
    peak: float | None
    panel_primaries: Numbers | None
    panel: Path | None


class ViewingOptions(TypedDict, total=False):
    ppd: float | None
    distance: str | None
    pitch: str | None


class CorrectionOptions(TypedDict, total=False):
    no_correct: bool
    brightness: Number | None
    load_limit: Number | None
    stagger: bool
    no_stagger: bool


class RecipeOptions(InputOptions, PictureOptions, CorrectionOptions, ViewingOptions, ComputeOptions, total=False):
    rate: Number | None
    scheme: str | None
    effort: str | None
    sf: int | None
    dim: Number | Sequence[Number] | None
    temporal_dither: int | None
    bits: int | None
    dither: bool
    mask: Path | NDArray[Any] | None
    seed: int | None
    interpolate: Number | None
    emission: str | None
    compensate: str | None
    motion: Numbers | None
    adaptive: bool
    target_ssim: float | None
    monitor: bool | Numbers | None


class EncoderOptions(RecipeOptions, ThreadOptions, total=False):
    pass


class EncodeOptions(EncoderOptions, total=False):
    force: bool
    resume: bool
    compress: bool


class PlayOptions(RecipeOptions, total=False):
    order: str | Sequence[str] | None
    usb: str | None
    loop: bool | int | None
    latency: Number | None
    delay: Number | None
    no_drop: bool
    reconnect: bool
    allow_flashing: bool
    timeout: Number | None
    hold: Number | None
    exposure: Number | None
    dark_time: Number | None
    trigger_out: str | None
    trigger_in: str | None
    trigger_delay: Number | None
    trigger_width: Number | None
    trigger_edge: str | None


class DlpOptions(TypedDict, total=False):
    usb: str | None
    timeout: Number | None
    panel: Path | None


class ViewOptions(ReadingOptions, ThreadOptions, total=False):
    force: bool
    pursuit: Numbers | None
    source: Path | None
    smear: bool
    at: Number | None
    exposure: Number | None
    panel: Path | None
    rolling_shutter: Number | None
    camera_fps: Number | None
    depth: int | None


class SweepOptions(
    InputOptions, PictureOptions, CorrectionOptions, ViewingOptions, ComputeOptions, ThreadOptions, total=False
):
    force: bool
    target: float | None
    moments: int | None
    rates: int | Numbers | None
    schemes: Sequence[str] | None
    effort: str | None
    sf: int | Numbers | None
    dim: Sequence[Number | Sequence[Number]] | None
    temporal_dither: int | None
    bits: int | None
    dither: bool
    mask: Path | Sequence[Path] | None
    seed: int | None
    luminance: float | None
    field: float | None
    rolling_shutter: Number | None
    exposure: Number | None
    pursuit: Numbers | None
    emission: Sequence[str] | None
    compensate: Sequence[str] | None
    interpolate: Number | None
    motion: Numbers | None


class PatternOptions(ThreadOptions, total=False):
    force: bool


class FitOptions(PatternOptions, total=False):
    flat: Path | None
    transfer: str | None
    white: float | None
    neutral: Numbers | None


class MaskOptions(ComputeOptions, ThreadOptions, total=False):
    force: bool
    method: str | None
    sweeps: int | None
    seed: int | None
