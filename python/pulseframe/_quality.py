"""What an eye sees of planes, what it should see, and which rate makes the two alike."""

from __future__ import annotations

import functools
import json
import os
import tempfile
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import input_of, is_array, is_path, numbers_of, pictures_of, take_mask
from ._encode import ENCODER
from ._keywords import Keywords
from ._options import EncoderOptions, Frames, Number, Path, SweepOptions, ViewOptions
from ._planes import Planes
from ._stream import refuse_mapped, with_four_axes, write

if TYPE_CHECKING:
    from typing_extensions import Unpack

VIEW, SWEEP = Keywords("view"), Keywords("sweep")


@overload
def view(
    planes: Path | ArrayLike | Iterable[Planes],
    *,
    rate: Number | None = None,
    fps: Number | None = None,
    packed: bool = False,
    width: int | None = None,
    codes: bool = False,
    output: None = None,
    **options: Unpack[ViewOptions],
) -> NDArray[np.float32]: ...
@overload
def view(
    planes: Path | ArrayLike | Iterable[Planes],
    *,
    rate: Number | None = None,
    fps: Number | None = None,
    packed: bool = False,
    width: int | None = None,
    codes: bool = False,
    output: Path,
    **options: Unpack[ViewOptions],
) -> None: ...
@VIEW.documents
def view(
    planes: Path | ArrayLike | Iterable[Planes],
    *,
    rate: Number | None = None,
    fps: Number | None = None,
    packed: bool = False,
    width: int | None = None,
    codes: bool = False,
    output: Path | None = None,
    **options: Unpack[ViewOptions],
) -> NDArray[np.float32] | None:
    """Gives what an eye sees of planes: one picture for each cycle, which is about 1/60 s.

    Parameters
    ----------
    planes
        A `Stream` or its path, the `Planes` of an encoder, or an array from `encode` or of your own.
    rate, packed, width
        What an array does not tell of its planes, as in `write`. The rate is 960 unless you give it.
    fps
        The frame rate of an array's planes. With a stream, that of `source`.
    codes
        Give code values, for a monitor, in place of light. They follow the stream's curve, and sRGB for an array.
    output
        Write a picture or a video, such as "seen.png" or "seen.mp4", and return nothing.

    Returns
    -------
    Linear light from 0 to 1, as (n, height, width) or (n, height, width, 3) of float32.
    """
    if output is None and options.get("source") is not None:
        raise ValueError("`source` is shown beside the view in a file, so it needs `output`; to_light gives its light")
    # The name of a video asks for all pictures. It is not written.
    seen = "seen.y4m" if output is None else os.fsdecode(output)
    if not is_path(planes):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            path = os.path.join(folder, "planes")
            words = VIEW.words(options, path, output=seen)
            _native.check(words)
            save = functools.partial(write, path, rate=rate, fps=fps, packed=packed, width=width, force=True)
            if is_array(planes):
                array = with_four_axes(planes)
                refuse_mapped(array, seen if output is not None else path)
                save(array[:1])
                planes = array[: _native.planes_to_view(words, len(array), output is not None)]
            return view(save(planes), codes=codes, output=output, **options)
    if rate is not None or width is not None or (fps is not None and options.get("source") is None):
        raise ValueError("a stream has its own header; leave out `rate`, `fps` and `width`")
    words = VIEW.words({**options, "fps": fps}, os.fsdecode(planes), output=seen)
    if output is None:
        return pictures_of(_native.view(words, bool(codes)))
    _native.view_to_file(words)
    return None


@ENCODER.documents
def to_light(source: Frames, **options: Unpack[EncoderOptions]) -> NDArray[np.float32]:
    """Gives the light that `encode` aims at for each frame, which is what a `view` should be compared with.

    It takes the same frames and keywords as `encode`. Only those that change the picture have an effect, such
    as `transfer`, `color`, `size` and `panel`.

    Returns
    -------
    Linear light from 0 to 1, as (n, height, width) or (n, height, width, 3) of float32.
    """
    (name, frames), (others, _) = input_of(source), take_mask(options)
    light = pictures_of(_native.to_light(ENCODER.words(others, name, output=os.devnull), frames))
    if len(light) == 0:
        raise ValueError(f"{name}: there is no frame within `frames`")
    return light


@SWEEP.documents
def sweep(
    inputs: Path | ArrayLike | Sequence[Path | ArrayLike],
    *,
    output: Path | None = None,
    **options: Unpack[SweepOptions],
) -> dict[str, Any]:
    """Measures picture quality against the rate, and recommends a rate, a scheme and a dimming.

    Parameters
    ----------
    inputs
        A picture or a clip, as a path or an array, or a list of them. Arrays are named by their place in the
        list: "0.npy", "1.npy".
    output
        A folder for report.html, results.csv and the plots.

    Returns
    -------
    What ``pulseframe sweep --json`` prints. ``["recommended"]`` is the best trial, and ``["results"]`` has a
    row for each trial and input, ready for ``pandas.DataFrame``.
    """
    listed: list[object] = [inputs]
    if isinstance(inputs, list | tuple) and (not is_array(inputs) or is_path(inputs[0])):
        listed = list(inputs)
    if not listed:
        raise ValueError("there is no input")
    names = [os.fsdecode(each) if is_path(each) else f"<array>/{index}.npy" for index, each in enumerate(listed)]
    others = ((name, each) for name, each in zip(names, listed, strict=True) if not is_path(each))
    arrays = [(name, numbers_of(each, "an input that is no path")) for name, each in others]
    words = SWEEP.words(options, *names, output=os.devnull if output is None else os.fsdecode(output))
    results: dict[str, Any] = json.loads(_native.sweep(words, arrays, output is not None))
    return results
