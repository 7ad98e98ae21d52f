"""How close two pictures are. Each is a picture or a clip in a shape and type that `encode` takes."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import numbers_of


def ssim_eye(source: ArrayLike, seen: ArrayLike, ppd: float | None = None) -> float:
    """Structural similarity of two pictures in linear light, after an eye's blur. 0.98 counts as good.

    `ppd` is how many of the panel's pixels the viewer sees in one degree: 60. Fewer is closer.
    """
    return score("ssim_eye", source, seen, ppd)


def ssim_light(source: ArrayLike, seen: ArrayLike) -> float:
    """Structural similarity of two pictures in linear light, at a usual viewing distance. 0.98 counts as good."""
    return score("ssim_light", source, seen)


def ssim(source: ArrayLike, seen: ArrayLike) -> float:
    """Structural similarity of two pictures in code values, both shrunk to about 256 pixels on the shorter side."""
    return score("ssim", source, seen)


def ssim_full(source: ArrayLike, seen: ArrayLike) -> float:
    """Structural similarity of two pictures in code values, at full size."""
    return score("ssim_full", source, seen)


def psnr(source: ArrayLike, seen: ArrayLike) -> float:
    """The peak signal to noise ratio in dB; 200 for equal pictures."""
    return score("psnr", source, seen)


def psnr_blurred(source: ArrayLike, seen: ArrayLike) -> float:
    """`psnr` after a Gaussian blur of σ = 1.5 pixels on the error."""
    return score("psnr_blurred", source, seen)


def score(metric: str, source: ArrayLike, seen: ArrayLike, ppd: float | None = None) -> float:
    first, second = by_channel(source, "`source`"), by_channel(seen, "`seen`")
    if first.shape != second.shape or first.size == 0:
        raise ValueError(f"cannot compare pictures of the shapes {np.shape(source)} and {np.shape(seen)}")
    shape = (-1, *first.shape[2:])
    return _native.score(metric, first.reshape(shape), second.reshape(shape), ppd)


def by_channel(pictures: ArrayLike, what: str) -> NDArray[np.float32]:
    """Contiguous (n, channels, height, width), with white at 1."""
    array = numbers_of(pictures, what)
    kind, size = array.dtype.kind, array.itemsize
    if kind == "i" or kind == "u" and size > 2:
        raise TypeError(f"{what} is {array.dtype}, which has no set white; make it uint8, uint16, or floats")
    if array.ndim == 2 or array.ndim == 3 and array.shape[2] == 3:
        array = array[None]
    if array.ndim == 3:
        array = array[..., None]
    if array.ndim != 4 or array.shape[3] not in (1, 3):
        shapes = "(height, width) or (height, width, 3), perhaps with an axis of frames in front"
        raise ValueError(f"{what} has the shape {np.shape(pictures)}; make it {shapes}")
    floats: NDArray[np.float32] = np.require(np.moveaxis(array, 3, 1), np.float32, ["C", "A"])
    is_pattern = kind == "u" and array.size > 0 and (array.min(), array.max()) == (0, 1)
    return floats / np.float32(256**size - 1) if kind == "u" and not is_pattern else floats
