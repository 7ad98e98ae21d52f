"""A display that stays open between stimuli."""

from __future__ import annotations

import json
import numbers
import os
import time
import weakref
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import input_of, is_path, take_mask
from ._keywords import Keywords
from ._options import Frames, InputOptions, Path, PlayOptions, RecipeOptions
from ._play import PLAY
from ._stream import Stream

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

# The keywords that the methods list. Those left out are parameters of their own, where they apply.
SHOWING = Keywords("play", without=["threads", "to", "live"])
# These hold from the opening to the closing.
OF_THE_DISPLAY = {"panel", "order", "usb", "latency", "delay", "hold", "timeout", "reconnect"}
# These change planes, so they are not passed on to a stream.
OF_ENCODING = set(RecipeOptions.__annotations__) - {"panel"}
# These are not passed on to the idle picture, and nor are the second if it is a grey.
OF_CLIPS = {"duration", "frames", "scroll", "loop", "live", "axes", "interpolate", "compensate", "motion"}
OF_CLIPS |= {"adaptive", "target_ssim", "monitor"}
OF_PICTURES = set(InputOptions.__annotations__) - {"fps"}


class Stimulus:
    """Frames that `Display.prepare` has encoded. That display can show them any number of times."""

    def __init__(self, prepared: _native.Prepared) -> None:
        self._prepared = prepared


class Display:
    """A board, a screen, a DLP controller or a preview that stays open, and shows an idle picture between stimuli.

    Use it in a ``with`` block. The idle picture stands while your program computes or sleeps. Leaving the block, also
    by an exception or Ctrl-C, makes the panel dark and removes the window. Escape or Ctrl-C in the window does so
    too, and the present or the next call then raises KeyboardInterrupt.
    """

    @SHOWING.documents
    def __init__(self, to: str, idle: float | ArrayLike | Path = 0.0, **options: Unpack[PlayOptions]) -> None:
        """Opens the display, and shows `idle`.

        Parameters
        ----------
        to
            As in `play`.
        idle
            A grey from 0.0 to 1.0, or a picture. It is encoded as a frame would be. On a preview, and on a board
            that takes any size, a grey needs `size` or `panel`, or else it appears with the first stimulus.
        **options
            Those of `play`. They apply to `idle`, and are the defaults of every stimulus.
        """
        self._to, self._options = to, by_name(options)
        own = without(self._options_for(idle, {}), OF_CLIPS)
        if isinstance(idle, numbers.Real | np.generic | np.ndarray) and np.ndim(idle) == 0:
            idle, own = grey(idle), {**without(own, OF_PICTURES), "crop": "none"}
        self._native = _native.Display(*self._arguments(idle, own))
        # Also for a display that is forgotten, and at the interpreter's exit.
        self._close = weakref.finalize(self, self._native.close)

    @SHOWING.documents
    def show(self, source: Frames | Stimulus, *, live: bool = False, **options: Unpack[PlayOptions]) -> dict[str, Any]:
        """Shows a stimulus, and returns once the idle picture is back.

        If a generator raises, or at Ctrl-C, the stimulus is cut short and the exception goes on to you.

        Parameters
        ----------
        source
            What `play` takes, or what `prepare` has returned.
        live
            As in `play`.

        Returns
        -------
        What `play` returns, and:

        onset, end
            When the first plane began, and when the idle picture was back, on the clock of `time.monotonic`.
        uncertainty
            How far either may be from the truth, in seconds to each side.
        missed
            A board's planes or a window's refreshes that were shown again, because the next came too late.
        """
        if not isinstance(source, Stimulus):
            text = self._native.show(
                *self._arguments(source, {**self._options_for(source, options), "live": bool(live)})
            )
        elif live or options:
            raise TypeError("a prepared stimulus takes no keywords; give them to `prepare`")
        else:
            text = self._native.show_prepared(source._prepared)
        report: dict[str, Any] = json.loads(text)
        offset, doubt = min((self._compare_clocks() for _ in range(3)), key=lambda found: found[1])
        report.update({key: report[key] + offset for key in ("onset", "end") if report[key] is not None})
        report["uncertainty"] += doubt
        return report

    @SHOWING.documents
    def prepare(self, source: Frames | Stimulus, **options: Unpack[PlayOptions]) -> Stimulus:
        """Encodes a stimulus into memory, and gets the display ready to start it at once.

        The display is ready for one stimulus at a time, and for one showing. Any other that was prepared starts a
        little later, unless you prepare it again first, which encodes nothing.

        Parameters
        ----------
        source
            What `play` takes, or what `prepare` has returned.
        """
        if not isinstance(source, Stimulus):
            return Stimulus(self._native.prepare(*self._arguments(source, self._options_for(source, options))))
        if options:
            raise TypeError("a prepared stimulus takes no keywords; prepare its frames again")
        self._native.ready(source._prepared)
        return source

    def close(self) -> None:
        """Makes the panel dark, and removes the window. Closing again does nothing."""
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _options_for(self, source: object, options: Mapping[str, object]) -> dict[str, object]:
        """The options of one input, with the display's own as their defaults."""
        given = by_name(options)
        for name in OF_THE_DISPLAY & given.keys():
            if PLAY.words({name: given[name]}) != PLAY.words({name: self._options.get(name)}):
                raise TypeError(f"`{name}` cannot change while the display is open; give it to Display")
        return {**without(self._options, OF_ENCODING if is_stream(source) else set()), **given}

    def _arguments(self, source: object, options: Mapping[str, object]) -> tuple[list[str], Any, Any]:
        (name, frames), (others, mask) = input_of(source), take_mask(options)
        return PLAY.words({**others, "to": self._to}, name), frames, mask

    def _compare_clocks(self) -> tuple[float, float]:
        """What turns a time of the compiled module into one of `time.monotonic`, and by how much that may be off."""
        before, own, after = time.monotonic(), self._native.clock(), time.monotonic()
        return (before + after) / 2 - own, (after - before) / 2 + time.get_clock_info("monotonic").resolution


def grey(level: object) -> str:
    """The pattern of a grey. Integers are 8-bit codes, but as in frames 1 is white."""
    number = np.asarray(level).item()
    code = float(number if isinstance(number, int) and number > 1 else 255 * number)
    if not 0 <= code <= 255:
        raise ValueError(f"`idle` is {level}; a grey is from 0.0 to 1.0, or an integer up to 255")
    return f"pattern:flat:level={code}"


def is_stream(source: object) -> bool:
    return isinstance(source, Stream) or is_path(source) and os.fsdecode(source).lower().endswith(".pdm")


def by_name(options: Mapping[str, object]) -> dict[str, object]:
    """The options that are set, each under its own name and not an alias."""
    known = PLAY.by_any_name
    return {known[name].name if name in known else name: value for name, value in options.items() if value is not None}


def without(options: Mapping[str, object], names: set[str]) -> dict[str, object]:
    return {name: value for name, value in options.items() if name not in names}
