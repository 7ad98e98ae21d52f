"""Feeding a panel in real time."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

from . import _native
from ._arrays import input_of, take_mask
from ._keywords import Keywords
from ._options import Frames, PlayOptions

if TYPE_CHECKING:
    from typing_extensions import Unpack

# Playing computes on threads of its own, which no limit reaches.
PLAY = Keywords("play", without=["threads"])


@PLAY.documents
def play(source: Frames, to: str, *, live: bool = False, **options: Unpack[PlayOptions]) -> dict[str, Any]:
    """Shows frames on a board, a screen or a DLP controller, and returns when all are shown.

    A generator runs on the calling thread, a few frames ahead of the panel. If it raises, or at Ctrl-C, the
    panel is blanked and the exception goes on to you.

    Parameters
    ----------
    source
        Whatever `encode` takes, such as a generator of frames, or a `Stream`.
    to
        A board at "tcp://HOST:PORT" or another address of ``pulseframe play``; "screen" or "screen:N";
        "preview", a window with what an eye would see; or "dlp", the memory of a DLPC900.
    live
        The generator sets the pace, as a camera does, and old frames are dropped if it runs ahead. Otherwise
        the panel sets the pace, and every frame is shown.

    Returns
    -------
    What ``pulseframe play --json`` prints, such as the "planes" shown and the "underruns".
    """
    (name, frames), (others, mask) = input_of(source), take_mask(options)
    report: dict[str, Any] = json.loads(
        _native.play(PLAY.words({**others, "to": to, "live": bool(live)}, name), frames, mask)
    )
    return report
