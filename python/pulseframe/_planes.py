"""A batch of planes, and what all planes of a stream have in common."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._arrays import Lender

if TYPE_CHECKING:
    from ._native import Batch


@dataclass(frozen=True)
class Header:
    """What all planes of a stream have in common.

    Attributes
    ----------
    width, height, channels
        The size of a plane in pixels, and 1 for mono or 3 for RGB.
    rate
        Planes per second; the highest rate if it adapts to the content.
    fps
        The frame rate of the input.
    cycle
        How many planes an eye merges into one picture.
    light
        The light of each plane of a cycle, against the brightest. All are 1 unless there are dim planes
        or the scheme is pwm.
    dimming
        How the panel must show a dim plane, "gating" or "shortening". It is None without dim planes.
    leds
        Under sequential colour, plane n is lit by ``leds[n % len(leds)]``. Otherwise it is None.
    brightness
        The light of white, against a perfect panel that is always lit.
    transfer
        The curve that turned the input's code values into light.
    settings
        Every other setting that changes the planes.
    """

    width: int
    height: int
    channels: int
    rate: float
    fps: float
    cycle: int
    light: list[float]
    dimming: str | None
    leds: list[str] | None
    brightness: float
    transfer: str
    settings: dict[str, str]


def header_of(described: str) -> Header:
    return Header(**json.loads(described))


class Planes:
    """Consecutive planes that show one frame, from `Encoder` or `Stream.batches`. ``len()`` counts them.

    Attributes
    ----------
    packed
        The planes as (planes, channels, height, ceil(width / 8)) of uint8, with the leftmost pixel in the top
        bit. It is the encoder's own memory, so it is read-only, and it stays valid for as long as you keep it.
        ``np.asarray(planes)`` gives it too.
    start
        The number of the first plane, counted from the start of the clip.
    frame
        The number of the frame that they show.
    rate
        The planes per second at which they are shown.
    light
        With dim planes, how long each of these shines, in units of 1 / rate. Otherwise it is None.
    header
        What they have in common with the other planes.
    """

    packed: NDArray[np.uint8]
    start: int
    frame: int
    rate: float
    light: list[float] | None
    header: Header

    def __init__(self, batch: Batch, header: Header) -> None:
        address, self.start, count, self.frame, self.rate, self.light = batch.parts()
        shape = (count, header.channels, header.height, (header.width + 7) // 8)
        self.packed = np.asarray(Lender(batch, address, shape, np.uint8, read_only=True))
        self._batch, self.header = batch, header

    def unpack(self) -> NDArray[np.uint8]:
        """A copy as (planes, channels, height, width) of 0 and 1."""
        return np.unpackbits(self.packed, axis=-1, count=self.header.width)

    def __len__(self) -> int:
        return len(self.packed)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.packed, dtype) if copy else np.asarray(self.packed, dtype)

    def __repr__(self) -> str:
        return f"<Planes {self.start}..{self.start + len(self)} of frame {self.frame}, at {self.rate:g} Hz>"
