"""Arrays on their way to the compiled module, and back from it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set, Sized
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._options import Path

if TYPE_CHECKING:
    from typing_extensions import TypeIs

# What messages call an input that is no file.
ARRAY, FRAMES = "the array", "the frames"


def is_path(thing: object) -> TypeIs[Path]:
    return isinstance(thing, str | bytes | os.PathLike)


def is_array(thing: object) -> bool:
    """Whether NumPy takes it as one array: also a PIL image, a tensor, or nested lists of numbers."""
    if isinstance(thing, list | tuple):
        return len(thing) > 0 and (isinstance(thing[0], list | tuple) or np.ndim(thing[0]) < 2)
    return hasattr(thing, "__array__") or hasattr(thing, "__array_interface__") or isinstance(thing, memoryview)


def is_series(thing: object) -> TypeGuard[Iterable[Any]]:
    return isinstance(thing, Iterable) and not isinstance(thing, Mapping | Set)


def numbers_of(thing: object, what: str) -> NDArray[Any]:
    array = np.asarray(thing)
    if array.dtype.kind not in "biuf" or array.itemsize > 8:
        found = array.dtype if isinstance(thing, np.ndarray) or array.ndim else type(thing).__name__
        raise TypeError(f"{what} must be an array of bool, integers, or floats of up to 64 bits, not {found}")
    return array


def input_of(source: object) -> tuple[str, NDArray[Any] | tuple[Iterator[NDArray[Any]], int | None] | None]:
    """The name of an input, and its frames unless it is a path."""
    if is_path(source):
        return os.fsdecode(source), None
    if is_array(source):
        return ARRAY, numbers_of(source, "the frames")
    if is_series(source):
        return FRAMES, (Series(source), len(source) if isinstance(source, Sized) else None)
    raise TypeError(f"the frames must be an array, a path or an iterable of arrays, not {type(source).__name__}")


class Series(Iterator[NDArray[Any]]):
    """Checked frames. Those of a list also have a `preview`, from which their white is found before any is shown."""

    def __init__(self, source: Iterable[Any]) -> None:
        self._frames = map(FrameChecker().check, source)
        self.preview = map(FrameChecker().check, source) if isinstance(source, list | tuple) else None

    def __next__(self) -> NDArray[Any]:
        return next(self._frames)


class FrameChecker:
    """Holds frames that come one by one to the shape and the depth of the first."""

    def __init__(self) -> None:
        self.first: tuple[tuple[int, ...], np.dtype[Any]] | None = None
        self.count = 0

    def check(self, frame: object) -> NDArray[Any]:
        name = f"frame {self.count}"
        array = numbers_of(frame, name)
        shape, dtype = array.shape, array.dtype
        if array.ndim not in (2, 3):
            raise ValueError(f"{name} has the shape {shape}; a frame is (height, width) or (height, width, 3)")
        first_shape, first_dtype = self.first = self.first or (shape, dtype)
        if shape != first_shape or any((dtype.char in kinds) != (first_dtype.char in kinds) for kinds in ("?B", "efd")):
            raise ValueError(f"{name} is {shape} of {dtype}, but the first was {first_shape} of {first_dtype}")
        self.count += 1
        return array


def take_mask(options: Mapping[str, object]) -> tuple[dict[str, object], NDArray[np.uint16] | None]:
    """The options without a `mask` that is an array, and that as 16-bit greys in the same order."""
    others = dict(options)
    if not is_array(others.get("mask")):
        return others, None
    greys = numbers_of(others.pop("mask"), "`mask`")
    if greys.ndim != 2:
        raise ValueError(f"`mask` has the shape {greys.shape}; a mask is (height, width)")
    values, ranks = np.unique(greys, return_inverse=True)
    levels = ranks.astype(np.uint64) * 65536 // max(len(values), 65536)
    return others, levels.reshape(greys.shape).astype(np.uint16, order="C")


class Lender:
    """Shows NumPy some memory of the compiled module, and keeps its owner alive for as long as any view of it."""

    def __init__(self, owner: object, address: int, shape: Sequence[int], dtype: DTypeLike, read_only: bool) -> None:
        self.owner = owner
        typestr = np.dtype(dtype).str
        self.__array_interface__ = dict(version=3, data=(address, read_only), shape=tuple(shape), typestr=typestr)


def planes_of(lent: tuple[object, int, list[int]]) -> NDArray[np.uint8]:
    return np.asarray(Lender(*lent, np.uint8, read_only=False))


def pictures_of(lent: tuple[object, int, list[int]]) -> NDArray[np.float32]:
    """Pictures in the layout of frames: (n, height, width), or (n, height, width, 3)."""
    pictures: NDArray[np.float32] = np.asarray(Lender(*lent, np.float32, read_only=False))
    return pictures[:, 0] if pictures.shape[1] == 1 else np.moveaxis(pictures, 1, -1)
