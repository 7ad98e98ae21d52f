"""Stream files: reading them by slices, and writing planes of your own."""

from __future__ import annotations

import itertools
import json
import operator
import os
from collections.abc import Iterable, Iterator, Sequence
from types import EllipsisType
from typing import Any, SupportsIndex, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native
from ._arrays import is_array, is_path, is_series, numbers_of, planes_of
from ._keywords import text_of
from ._options import Number, Path
from ._planes import Header, Planes, header_of

# Planes of your own are checked and packed in parts of about this many numbers.
PART = 1 << 25

Item = TypeVar("Item")


def file_name(path: Path) -> str:
    """The name of a stream that is read back once it is written."""
    name = path.path if isinstance(path, Stream) else os.fsdecode(path)
    if name == "-" or os.path.exists(name) and not os.path.isfile(name) and not os.path.isdir(name):
        raise ValueError(f"{name}: this is a pipe or a device; name a file, or take the planes from an Encoder")
    return name


def refuse_mapped(array: Item, output: str) -> Item:
    """Passes on an array, unless it is a memory map of the file `output`, or a view of one."""
    owner: object = array
    while owner is not None:
        name = owner.filename if isinstance(owner, np.memmap) else None
        if name and os.path.exists(name) and os.path.exists(output) and os.path.samefile(name, output):
            raise ValueError(f"{output}: this is the input; choose another name for the output")
        owner = owner.obj if isinstance(owner, memoryview) else getattr(owner, "base", None)
    return array


def stamp_of(path: str) -> tuple[int, bytes]:
    """What tells two streams apart: the size, and the two ends, which have the checksums of the header and planes."""
    with open(path, "rb", buffering=0) as file:
        start, size = file.read(24), os.fstat(file.fileno()).st_size
        file.seek(max(size - 1024, 0))
        return size, start + file.read(1024)


class Stream:
    """A stream file, whose planes are read when you index it.

    ``stream[16:32]`` is (16, channels, height, width) of 0 and 1, and ``stream[5]`` is one plane. Only those
    planes are read, and their checksums are tested. No file stays open, and the stream can stand for its path.
    If another stream has replaced the file, using this one raises a ValueError.

    Parameters
    ----------
    path
        The .pdm file.
    packed
        Give 8 pixels in each byte, the leftmost in the top bit.

    Attributes
    ----------
    header
        What the planes have in common, such as ``header.rate``.
    start
        The number in its clip of ``stream[0]``. It is 0 unless the stream was encoded with `frames`.
    """

    path: str
    packed: bool
    header: Header
    start: int

    def __init__(self, path: Path, *, packed: bool = False) -> None:
        name = file_name(path)
        header, self.start, self._count = _native.survey(name)
        self.path, self.packed, self.header = os.path.abspath(name), bool(packed), header_of(header)
        self._stamp = stamp_of(self.path)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The shape of ``stream[:]``."""
        width = (self.header.width + 7) // 8 if self.packed else self.header.width
        return self._count, self.header.channels, self.header.height, width

    def info(self) -> dict[str, Any]:
        """All that ``pulseframe info --json`` reports, such as the seconds, the checksum and the flicker."""
        report: dict[str, Any] = json.loads(_native.info(os.fspath(self)))
        return report

    def batches(self) -> Iterator[Planes]:
        """Yields all planes, a frame's at a time, each with its frame, rate and light."""
        reader = _native.Batches(os.fspath(self))
        header = header_of(reader.header)
        while batch := reader.pull():
            self._refuse_replaced()
            yield Planes(batch, header)

    def __getitem__(self, index: SupportsIndex | slice | EllipsisType | tuple[Any, ...]) -> NDArray[np.uint8]:
        which, *within = index if isinstance(index, tuple) and index else (index,)
        first: slice | int | EllipsisType
        if which is Ellipsis:
            wanted, first = range(self._count), which
        elif isinstance(which, slice):
            wanted, first = range(self._count)[which], slice(None)
        elif not isinstance(which, SupportsIndex):
            raise TypeError(f"planes are chosen by a number or a slice, not {type(which).__name__}")
        elif -self._count <= (plane := operator.index(which)) < self._count:
            wanted, first = range(self._count)[plane:][:1], 0
        else:
            raise IndexError(f"there is no plane {plane}; the stream has {self._count}")
        chosen: NDArray[np.uint8] = self._read(wanted)[(first, *within)]
        return chosen

    def _read(self, wanted: range) -> NDArray[np.uint8]:
        if not wanted:
            return np.zeros((0, *self.shape[1:]), np.uint8)
        low, high = sorted(self.start + wanted[end] for end in (0, -1))
        step = min(abs(wanted.step), self._count)
        planes = planes_of(_native.read(os.fspath(self), low, high + 1, step, self.packed))
        self._refuse_replaced()
        return planes if wanted.step > 0 else planes[::-1]

    def _refuse_replaced(self) -> None:
        if stamp_of(self.path) != self._stamp:
            raise ValueError(f"{self.path}: the file has changed since it was opened; open it again")

    def __iter__(self) -> Iterator[NDArray[np.uint8]]:
        for planes in self.batches():
            yield from planes.packed if self.packed else planes.unpack()

    def __len__(self) -> int:
        return self._count

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[:], dtype)

    def __fspath__(self) -> str:
        self._refuse_replaced()
        return self.path

    def __repr__(self) -> str:
        header = self.header
        return f"<Stream {self.path!r}: {self._count} planes of {header.width}x{header.height} at {header.rate:g} Hz>"


def write(
    path: Path,
    planes: ArrayLike | Iterable[ArrayLike] | Iterable[Planes],
    *,
    rate: Number | None = None,
    fps: Number | None = None,
    packed: bool = False,
    width: int | None = None,
    light: Sequence[float] | None = None,
    transfer: str | None = None,
    compress: bool = False,
    force: bool = False,
) -> Stream:
    """Writes planes to a stream file, which `play`, `view` and every command take. It appears whole or not at all.

    Parameters
    ----------
    path
        The .pdm file.
    planes
        An array of 0 and 1: (planes, channels, height, width), (planes, height, width), or (height, width) for
        one plane. It may also be an iterable of such arrays, or of the `Planes` of an encoder or a stream.
        Those bring their own header, so of the other arguments only `compress` and `force` apply.
    rate
        Planes per second: 960.
    fps
        The frame rate, by which `frames` and `pursuit` count. By default a frame is one cycle, about 1/60 s.
    packed
        The arrays have 8 pixels in each byte, the leftmost in the top bit.
    width
        The pixels in a packed row, if they do not fill its last byte.
    light
        For dim planes: plane n is lit for the part ``light[n % len(light)]`` of its time.
    transfer
        The curve by which `view` turns light into code values: "srgb".
    compress
        Compress the planes with zstd, without loss.
    force
        Replace an existing file.
    """
    name = file_name(path)
    file = name, bool(force), bool(compress)
    first, items = first_and_all(planes)
    if isinstance(first, Planes):
        if any(value is not None for value in (rate, fps, width, light, transfer)):
            raise ValueError("Planes bring their own header; leave out `rate`, `fps`, `width`, `light` and `transfer`")
        _native.copy(file, map(batch_of, items))
        return Stream(name, packed=packed)

    _, channels, height, row = with_four_axes(first).shape
    pixels = operator.index(width) if width is not None else 8 * row if packed else row
    if row != ((pixels + 7) // 8 if packed else pixels):
        raise ValueError(f"`width={width}` does not fit rows of {row} {'bytes' if packed else 'pixels'}")
    arrays = (refuse_mapped(with_four_axes(item), name) for item in items)
    parts = (part for array in arrays for part in packed_parts(array, (channels, height, row), packed))
    rate_text, transfer_text = text_of("rate", 960 if rate is None else rate), text_of("transfer", transfer or "srgb")
    timing = rate_text, None if fps is None else text_of("fps", fps), transfer_text
    lights = None if light is None else [float(part) for part in light]
    _native.write(file, parts, (channels, height, pixels), timing, lights)
    return Stream(name, packed=packed)


def first_and_all(planes: object) -> tuple[object, Iterator[object]]:
    if isinstance(planes, Stream):
        planes = planes.batches()
    elif is_array(planes):
        planes = [planes]
    if is_path(planes) or not is_series(planes):
        raise TypeError(f"the planes must be an array or an iterable of arrays, not {type(planes).__name__}")
    items = iter(planes)
    for first in items:
        return first, itertools.chain([first], items)
    raise ValueError("there are no planes")


def batch_of(planes: object) -> _native.Batch:
    if not isinstance(planes, Planes):
        raise TypeError(f"Planes cannot be followed by {type(planes).__name__}")
    return planes._batch


def with_four_axes(planes: object) -> NDArray[Any]:
    array = numbers_of(planes, "the planes")
    if array.ndim not in (2, 3, 4) or array.ndim == 4 and array.shape[1] not in (1, 3):
        raise ValueError(f"the planes have the shape {array.shape}; make it (planes, 1 or 3 channels, height, width)")
    return array if array.ndim == 4 else array[:, None] if array.ndim == 3 else array[None, None]


def packed_parts(planes: NDArray[Any], shape: tuple[int, int, int], packed: bool) -> Iterator[NDArray[np.uint8]]:
    if planes.shape[1:] != shape:
        raise ValueError(f"some planes are {planes.shape[1:]}, but the first were {shape}")
    if packed and planes.dtype != np.uint8:
        raise TypeError(f"packed planes are uint8, not {planes.dtype}")
    count = max(PART // int(np.prod(shape)), 1)
    for start in range(0, len(planes), count):
        part = planes[start : start + count]
        if not packed:
            lit = part.astype(bool, copy=False)
            if lit is not part and (lit != part).any():
                raise ValueError("planes hold only 0 and 1; compare them with a threshold, or add `packed=True`")
            part = np.packbits(lit, axis=-1)
        yield np.ascontiguousarray(part)
