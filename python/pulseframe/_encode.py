"""From frames to planes: all at once, or a few at a time."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import FRAMES, FrameChecker, input_of, planes_of, take_mask
from ._keywords import Function, Keywords
from ._options import EncodeOptions, EncoderOptions, Frames, Path
from ._planes import Header, Planes, header_of
from ._stream import Stream, file_name, refuse_mapped

if TYPE_CHECKING:
    from typing_extensions import Unpack

ENCODE = Keywords("encode")
# What `play` lacks is about the output file.
FOR_A_FILE = ENCODE.options.keys() - Keywords("play").options.keys()
ENCODER = Keywords("encode", without=FOR_A_FILE)

IN_ORDER = ("source", "rate", "fps", "packed")


def also_in_order(function: Function) -> Function:
    """Lets the commonest arguments go without their names, and the input be called `frames` if there is no other."""

    @functools.wraps(function)
    def call(*values: object, **keywords: object) -> object:
        if len(values) > len(IN_ORDER):
            raise TypeError(f"only {', '.join(IN_ORDER)} may be given without their names")
        if not values and "source" not in keywords and "frames" in keywords:
            values = (keywords.pop("frames"),)
        return function(**dict(zip(IN_ORDER, values, strict=False)), **keywords)

    return cast(Function, call)


@overload
def encode(
    source: Frames, *, packed: bool = False, output: None = None, **options: Unpack[EncodeOptions]
) -> NDArray[np.uint8]: ...
@overload
def encode(source: Frames, *, packed: bool = False, output: Path, **options: Unpack[EncodeOptions]) -> Stream: ...
@also_in_order
@ENCODE.documents
def encode(
    source: Frames, *, packed: bool = False, output: Path | None = None, **options: Unpack[EncodeOptions]
) -> NDArray[np.uint8] | Stream:
    """Turns frames into 1-bit planes, the same that ``pulseframe encode`` makes.

    Parameters
    ----------
    source
        An array: (height, width) or (height, width, 3) for a picture, and (n, height, width) or
        (n, height, width, 3) for a clip. White is 255 in uint8, 65535 in uint16, 1 in floats and True in bool.
        Values are sRGB codes; add ``transfer="none"`` if they are light. It may also be the path of a video,
        a picture or a sequence, or an iterable of single frames. `rate`, `fps` and `packed` may follow it
        without their names.
    packed
        Put 8 pixels into each byte, the leftmost into the top bit, as ``pulseframe export --format npy`` does.
    output
        Write a stream file, which may be larger than memory, and return it as a `Stream`.

    Returns
    -------
    The planes as (planes, channels, height, width) of uint8, each 0 or 1.

    Examples
    --------
    >>> encode(np.full((2, 48, 64), 0.5), rate=960, fps=60).shape
    (32, 1, 48, 64)
    """
    (name, frames), (others, mask) = input_of(source), take_mask(options)
    if output is None:
        if unused := [keyword for keyword in others if keyword in FOR_A_FILE and others[keyword]]:
            raise ValueError(f"`{unused[0]}` is about a file, so it needs `output`")
        return planes_of(_native.encode(ENCODE.words(others, name, output=os.devnull), frames, mask, bool(packed)))
    path = file_name(output)
    if isinstance(frames, tuple):
        frames = (refuse_mapped(frame, path) for frame in frames[0]), frames[1]
    _native.encode_to_file(ENCODE.words(others, name, output=path), refuse_mapped(frames, path), mask)
    return Stream(path, packed=packed)


class Encoder:
    """Makes the planes of one clip a few at a time, so that memory stays small however long the clip is.

    Either give it all frames::

        for planes in Encoder(rate=960).encode("clip.mp4"):
            send(planes.packed)

    or `push` each frame when you have it, and `finish` after the last. The planes are those of `encode`,
    and so are the keywords. Frames that come one by one are shown at 60 per second unless `fps` is given.
    """

    @ENCODER.documents
    def __init__(self, **options: Unpack[EncoderOptions]) -> None:
        """Takes the settings. They are checked against the first frame."""
        self._options, self._mask = take_mask(options)
        _native.check(ENCODER.words(self._options, FRAMES, output=os.devnull))
        self._checker = FrameChecker()
        self._opened: tuple[_native.Encoder, Header] | None = None
        self._takes_frames = self._needs_frames = True

    @property
    def header(self) -> Header:
        """What the planes have in common. It is known once the encoder has a frame, an array or a path."""
        if self._opened is None:
            raise ValueError("the header depends on the frames; push one first")
        return self._opened[1]

    def push(self, frame: ArrayLike) -> Iterator[Planes]:
        """Takes the next frame, (height, width) or (height, width, 3), and yields the planes that are ready.

        The frame is copied at once, so you may draw the next one into the same array. Planes come a frame
        late where `compensate` or `interpolate` must see the next frame. Those that you leave come next time.
        """
        self._refuse_second_clip(not self._takes_frames)
        checker = self._checker if self._opened else FrameChecker()
        self._push(checker.check(frame))
        self._checker = checker
        return self._ready()

    def finish(self) -> Iterator[Planes]:
        """Ends the clip, and yields the planes that are left."""
        self._takes_frames = False
        if self._opened:
            self._opened[0].finish()
        return self._ready()

    def encode(self, source: Frames) -> Iterator[Planes]:
        """Yields the planes of a whole clip: an array, a path, or an iterable of frames, which may be endless."""
        self._refuse_second_clip(self._opened is not None or not self._takes_frames)
        name, frames = input_of(source)
        if isinstance(frames, tuple):
            self._takes_frames = False
            return self._encode_each(frames[0])
        self._open(name, frames, pushed=False)
        self._takes_frames = False
        return self._ready()

    def _encode_each(self, frames: Iterable[NDArray[Any]]) -> Iterator[Planes]:
        for frame in frames:
            self._push(frame)
            yield from self._ready()
            if not self._needs_frames:
                break
        yield from self.finish()

    def _open(self, name: str, array: NDArray[Any] | None, pushed: bool) -> None:
        words = ENCODER.words(self._options, name, output=os.devnull)
        encoder = _native.Encoder(words, array, self._mask, pushed)
        self._opened = encoder, header_of(encoder.header)

    def _push(self, frame: NDArray[Any]) -> None:
        if self._opened:
            self._needs_frames = self._opened[0].push(frame)
        else:
            self._open(FRAMES, frame, pushed=True)

    def _ready(self) -> Iterator[Planes]:
        while self._opened and (batch := self._opened[0].pull()):
            yield Planes(batch, self.header)

    @staticmethod
    def _refuse_second_clip(is_used: bool) -> None:
        if is_used:
            raise ValueError("an Encoder takes one clip, and this one has had it; make another")
